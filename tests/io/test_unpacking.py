"""How often a compressed file is decompressed, and how much of its text is kept."""

import bz2
import gc
import gzip
import io
import lzma
import zlib

import psutil
import pyarrow as pa
import pytest
import zstandard
from distributed import Client, LocalCluster
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._io import decoding, intake, unpacking
from daskgraph._io.portions import Portion
from tests.io import writers
from tests.io.reading import contents, load, put, simple, strict

pytestmark = strict

EDGES = [(i, i + 1) for i in range(100_000, 160_000)]
TEXT = writers.text(EDGES)
BLOCK = 2**16


@pytest.fixture(autouse=True)
def _small_portions(monkeypatch):
    monkeypatch.setattr(unpacking, "_LEAST_PORTION", 1)
    monkeypatch.setattr(decoding, "CHUNK", 2**12)


@pytest.fixture
def decompressed(monkeypatch):
    """The sizes of the chunks that this process has decompressed."""
    sizes, original = [], decoding.decompressed

    def counting(raw, compression, name):
        for chunk in original(raw, compression, name):
            sizes.append(len(chunk) if compression else 0)
            yield chunk

    monkeypatch.setattr(decoding, "decompressed", counting)
    return sizes


def portions():
    return [each for each in gc.get_objects() if type(each) is Portion]


def leave_room(monkeypatch, size):
    monkeypatch.setattr(unpacking, "_KEPT_SHARE", size / psutil.virtual_memory().total)


@pytest.mark.parametrize("compress", writers.COMPRESSORS.values(), ids=writers.COMPRESSORS)
def test_a_file_is_decompressed_once(tmp_path, decompressed, compress):
    assert dg.read(put(tmp_path, compress(TEXT)), blocksize=BLOCK).num_edges == len(EDGES)
    assert len(TEXT) <= sum(decompressed) < 1.1 * len(TEXT)


@pytest.mark.parametrize("write", [writers.csv, writers.metis, writers.ligra, writers.gra])
def test_formats_that_take_several_passes_decompress_once(tmp_path, decompressed, write):
    hub = [(20_000, i) for i in range(30_000, 60_000)]  # a line of several blocks
    raw, options, expected = write(60_000, [(i, i + 1) for i in range(59_999)] + hub)
    assert load(tmp_path, gzip.compress(raw, 1), blocksize=BLOCK, **options) == expected
    assert sum(decompressed) < 1.1 * len(raw)


def test_many_files_are_decompressed_once(tmp_path, decompressed):
    for i, part in enumerate([TEXT, b"", b"1 2\n", TEXT, b"2 3"]):
        put(tmp_path, gzip.compress(part), f"{i}.gz")
    assert dg.read(tmp_path, blocksize=BLOCK).num_edges == len(EDGES) + 2
    assert sum(decompressed) < 2.2 * len(TEXT)


def test_naming_a_line_decompresses_nothing_more(tmp_path, decompressed):
    with pytest.raises(dg.InputError, match="line 60001: the line has 1 field"):
        load(tmp_path, gzip.compress(TEXT + b"1\n"), blocksize=BLOCK)
    assert sum(decompressed) < 1.1 * len(TEXT)


@pytest.mark.parametrize("room", [0, 300_000, 10**7])
def test_text_is_kept_within_the_room_and_only_until_it_is_parsed(tmp_path, monkeypatch, room):
    leave_room(monkeypatch, room)
    held = {}
    for name in "parse", "build_graph":

        def spy(*arguments, name=name, original=getattr(intake, name)):  # noqa: B008
            held[name] = sum(portion.nbytes for portion in portions())
            return original(*arguments)

        monkeypatch.setattr(intake, name, spy)
    gc.collect()
    assert dg.read(put(tmp_path, gzip.compress(TEXT)), blocksize=BLOCK).num_edges == len(EDGES)
    assert min(room, len(TEXT)) - 2 * BLOCK < held["parse"] <= room
    assert held["build_graph"] == 0


@given(
    widths=st.lists(st.sampled_from([1, 2, 9, 5000, 20_000]), min_size=1, max_size=12),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    blocksize=st.integers(2000, 30_000),
    room=st.sampled_from([0, 30_000, 10**7]),
    hands_over=st.booleans(),
)
def test_any_cuts_give_the_same_edges_and_lines(
    tmp_path, monkeypatch, widths, end, blocksize, room, hands_over
):
    edges = [(f"a{i}", "b" * width) for i, width in enumerate(widths)]
    text = end.join(f"{u},{v}" for u, v in [("from", "to"), *edges])
    with monkeypatch.context() as patch:
        leave_room(patch, room)
        if not hands_over:
            patch.setattr(unpacking, "_resumed", lambda relay: None)
        assert load(tmp_path, gzip.compress(text.encode()), blocksize=blocksize) == simple(edges)
        with pytest.raises(dg.InputError, match=f"line {len(edges) + 2}: "):
            load(tmp_path, gzip.compress(f"{text}{end}x".encode()), blocksize=blocksize)


def test_the_first_damaged_file_is_named(tmp_path):
    put(tmp_path, gzip.compress(TEXT)[:-1], "a.gz")
    put(tmp_path, gzip.compress(TEXT[:BLOCK])[:-1], "b.gz")
    with pytest.raises(dg.InputError, match=r"a\.gz: the gzip data is truncated"):
        dg.read(tmp_path, blocksize=BLOCK)


def test_both_gzip_decoders_agree(tmp_path, monkeypatch):
    pytest.importorskip("isal")
    raw = gzip.compress(TEXT[:9000])
    flipped = [raw[:i] + bytes([raw[i] ^ 4]) + raw[i + 1 :] for i in (2, 3, 50, 900, -6, -2)]

    def outcome(data):
        try:
            with put(tmp_path, data).open("rb") as file:
                return b"".join(decoding.decompressed(file, "gzip", "a"))
        except dg.InputError as error:
            return str(error)

    cases = [raw, raw * 300, raw[:-1], raw[:99], raw + b"\0" * 9, raw + b"?", *flipped]
    quick = list(map(outcome, cases))
    monkeypatch.setattr(decoding, "igzip_lib", None)
    assert quick == list(map(outcome, cases))


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress, "without ISA-L"])
def test_zeros_after_a_stream(tmp_path, monkeypatch, compress):
    if isinstance(compress, str):
        monkeypatch.setattr(decoding, "igzip_lib", None)
        compress = gzip.compress
    padded = compress(b"1 2\n") + bytes(512) + compress(b"3 4\n") + bytes(2**19)
    assert load(tmp_path, padded) == simple([(1, 2), (3, 4)])
    with pytest.raises(dg.InputError, match="damaged"):
        load(tmp_path, padded + b"5 6\n")


def long_zstd(data):
    settings = zstandard.ZstdCompressionParameters(window_log=31, write_checksum=True)
    packer = zstandard.ZstdCompressor(compression_params=settings).compressobj()
    return packer.compress(data) + packer.flush()


PACKERS = {
    "long.zst": long_zstd,
    "a.lz4": lambda data: pa.compress(data, "lz4", asbytes=True),
    "a.deflate": zlib.compress,
    "quick.deflate": lambda data: zlib.compress(data, 1),
}


@pytest.mark.parametrize("name", PACKERS)
def test_rarer_compressions(tmp_path, name):
    edges, pack = [(i, i * i) for i in range(9000)], PACKERS[name]
    raw = pack(writers.text(edges[:99])) + pack(writers.text(edges[99:]))
    assert load(tmp_path, raw, name) == simple(edges)
    for damaged in (raw[:-1], raw[: len(raw) // 2], raw + b"1 2\n"):
        with pytest.raises(dg.InputError, match="truncated or damaged"):
            load(tmp_path, damaged, name)


def test_a_long_window_in_a_later_frame_or_in_a_stream():
    class Stream(io.BytesIO):
        def seek(self, *_):
            raise ValueError("cannot seek")

    later = io.BytesIO(zstandard.compress(TEXT) + long_zstd(TEXT))
    for raw in (later, Stream(long_zstd(TEXT * 2))):
        assert b"".join(decoding.decompressed(raw, "zstd", "a")) == TEXT * 2


@pytest.mark.parametrize(
    ("name", "head", "kind"),
    [
        ("a.Z", b"\x1f\x9d\x90", "Unix compress"),
        ("a.sz", b"\xff\x06\0\0sNaPpY", "Snappy"),
        ("a.snappy", b"\0\0\0\x04\0\0\0\x06\x04\x0c", "Hadoop's Snappy"),
        ("a.lz4", b"\0\0\0\x04\0\0\0\x05\x40", "Hadoop's LZ4"),
        ("a.lzma", lzma.compress(b"", lzma.FORMAT_ALONE), "old lzma"),
    ],
    ids=["compress", "snappy", "hadoop-snappy", "hadoop-lz4", "lzma"],
)
def test_other_compressions_are_named(tmp_path, name, head, kind):
    with pytest.raises(dg.InputError, match=f"{kind}.*; unpack it"):
        load(tmp_path, head + b"1 2\n", name)


def test_a_cluster_decompresses_once(tmp_path, decompressed):
    local = {"processes": False, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, protocol="tcp://", **local)
    with cluster, Client(cluster):
        assert dg.read(put(tmp_path, gzip.compress(TEXT)), blocksize=BLOCK).num_edges == len(EDGES)
    assert sum(decompressed) < 1.1 * len(TEXT)


@pytest.mark.slow
@pytest.mark.parametrize("before", ["parse", "build_graph"])
def test_lost_text_is_unpacked_again(tmp_path, client, monkeypatch, before):
    original = getattr(intake, before)

    def lose_all_then_go_on(*arguments):
        client.restart_workers([worker for worker, keys in client.has_what().items() if keys])
        return original(*arguments)

    monkeypatch.setattr(intake, before, lose_all_then_go_on)
    assert contents(dg.read(put(tmp_path, gzip.compress(TEXT)), blocksize=BLOCK)) == simple(EDGES)
