"""Where files are, how they are packed, and what `read` does on worker processes."""

import functools
import gzip
import http.server
import os
import threading
import tracemalloc
import uuid

import dask
import fsspec
import pytest

import daskgraph as dg
from daskgraph._io import intake
from daskgraph._partitioned.block import Block
from tests.io import writers
from tests.io.reading import contents, load, put, simple, strict

pytestmark = strict

PATH = [(i, i + 1) for i in range(3000)]
each_compression = pytest.mark.parametrize(
    "compress", writers.COMPRESSORS.values(), ids=writers.COMPRESSORS
)


def test_list_glob_and_folder(tmp_path):
    files = [
        put(tmp_path, "from,to\n1,2\n2,1\n", "a.csv"),
        put(tmp_path, gzip.compress(b"2 3\n3 2\n"), "b.csv"),
        put(tmp_path, "w,to,from\n9,1,3\n9,3,1\n", "c[1].csv"),
        put(tmp_path, "", "d.csv"),
    ]
    put(tmp_path, "About these files\n", "README.txt")
    for path in (files, tmp_path, tmp_path / "*", f"file://{tmp_path}/*.csv", [*files, files[0]]):
        graph = dg.read(path)
        assert contents(graph) == simple([(1, 2), (2, 3), (1, 3)])
        assert "3 repeated edges merged" in repr(graph)


def test_header_only_in_the_first_part(tmp_path):
    put(tmp_path, "w,from,to\nx,a,b\n", "part-aa")
    put(tmp_path, "y,c,d\ny,d,e\n", "part-ab")
    assert contents(dg.read(tmp_path)) == simple([("a", "b"), ("c", "d"), ("d", "e")])


def test_unknown_header_repeated_in_every_part(tmp_path):
    put(tmp_path, "fan,idol\na,b\n", "0.csv")
    put(tmp_path, "fan,idol\nc,d\n", "1.csv")
    assert contents(dg.read(tmp_path, header=True)) == simple([("a", "b"), ("c", "d")])


@pytest.mark.parametrize("nodes", ["id,age\n1,33\n", "Id,Label\n1,Ann\n", "Id,Label\nx,Ann\n"])
@pytest.mark.usefixtures("recwarn")
def test_table_of_vertices_is_not_taken_for_edges(tmp_path, nodes):
    put(tmp_path, "from,to\n1,2\n", "edges.csv")
    put(tmp_path, nodes, "nodes.csv")
    with pytest.raises(dg.InputError, match=r"nodes\.csv.*hold no edges"):
        dg.read(tmp_path)


def test_text_in_one_file_makes_all_ids_text(tmp_path):
    put(tmp_path, "1 2\n", "a")
    put(tmp_path, "2 x\n", "b")
    with pytest.warns(UserWarning, match="b, line 1"):
        assert contents(dg.read(tmp_path)) == simple([("1", "2"), ("2", "x")])


def test_missing_files(tmp_path):
    for path in (tmp_path / "nothing", tmp_path / "*.csv", tmp_path):
        with pytest.raises(dg.InputError, match="no such file"):
            dg.read(path)


@each_compression
def test_compressed_file_is_cut_into_blocks(tmp_path, compress, monkeypatch):
    rows, make = [], Block.of
    monkeypatch.setattr(Block, "of", lambda *ids: rows.append(len(ids[0])) or make(*ids))
    raw = writers.text(PATH)
    two_streams = compress(raw[:1001]) + compress(raw[1001:])
    with dask.config.set({"daskgraph.blocksize": "2 kB"}):
        assert load(tmp_path, two_streams) == simple(PATH)
    assert max(rows) < len(PATH) / 2


@each_compression
def test_truncated_or_damaged_archive(tmp_path, compress):
    raw = compress(writers.text(PATH))
    for damaged in (raw[: len(raw) // 2], raw[:-1], raw + b"?" + raw[1:]):
        with pytest.raises(dg.InputError, match="truncated or damaged"):
            load(tmp_path, damaged)


def test_long_line_that_ends_beyond_its_block(tmp_path):
    edges = [("1", "x" * 200_000), ("1", "2")]
    assert load(tmp_path, writers.text(edges).replace(b"\n", b"\r\n"), blocksize=50_000) == simple(
        edges
    )


@pytest.mark.slow
@pytest.mark.parametrize(("before", "packed"), [(0, False), (20_000, False), (3, True)])
def test_line_of_100_mb_is_refused(tmp_path, before, packed):
    with (functools.partial(gzip.open, compresslevel=1) if packed else open)(
        tmp_path / "a", "wb"
    ) as file:
        file.write(b"1 2\n" * before)
        file.writelines([b"7" * 10**6] * 100)
    load(tmp_path, "1 2\n")  # so that loading the kernels is not counted
    tracemalloc.start()
    try:
        with pytest.raises(dg.InputError, match=f"line {before + 1}: .*limit of 64 MiB"):
            dg.read(tmp_path / "a")
        assert tracemalloc.get_traced_memory()[1] < 90 * 2**20
    finally:
        tracemalloc.stop()
        (tmp_path / "a").unlink()


@pytest.mark.parametrize("write", [writers.snap, writers.parquet])
def test_file_that_changes_after_planning(tmp_path, monkeypatch, write):
    path, parse = put(tmp_path, write(3, [(0, 1)])[0]), intake.parse

    def change_then_parse(*arguments):
        path.write_bytes(write(3, [(0, 2)])[0])
        os.utime(path, (1, 1))
        return parse(*arguments)

    monkeypatch.setattr(intake, "parse", change_then_parse)
    with pytest.raises(dg.InputError, match="has changed"):
        dg.read(path)


@pytest.mark.slow
def test_file_that_changes_before_a_lost_block_is_read_again(tmp_path, client, monkeypatch):
    path, build = put(tmp_path, "1 2\n"), intake.build_graph

    def lose_blocks_then_build(*arguments):
        path.write_text("1 23\n")
        client.restart_workers([worker for worker, keys in client.has_what().items() if keys])
        return build(*arguments)

    monkeypatch.setattr(intake, "build_graph", lose_blocks_then_build)
    with pytest.raises(dg.InputError, match=r"graph\.txt has changed"):
        dg.read(path)


@pytest.fixture
def in_memory():
    url = f"memory://{uuid.uuid4().hex}/edges"
    with fsspec.open(url, "wb") as file:
        file.write(writers.text(PATH))
    yield url
    fsspec.filesystem("memory").rm(url)


def test_url(in_memory):
    assert contents(dg.read(in_memory, blocksize=9000)) == simple(PATH)


def test_web_server_without_ranges(tmp_path):
    pytest.importorskip("aiohttp")
    put(tmp_path, writers.text(PATH))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            graph = dg.read(f"http://127.0.0.1:{server.server_port}/graph.txt", blocksize=9000)
        finally:
            server.shutdown()
    assert contents(graph) == simple(PATH)


def test_saved_graph(tmp_path):
    dg.read(put(tmp_path, "7 a\n"), vertices=["b"]).save(tmp_path / "saved")
    graph = dg.read(tmp_path / "saved", npartitions=2)
    assert (contents(graph), graph.npartitions) == (simple([("7", "a")], ["b"]), 2)


def test_on_worker_processes(tmp_path, client, in_memory, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the workers stay where they were
    for write in (writers.csv, writers.metis, writers.ligra, writers.gra, writers.parquet):
        raw, options, expected = write(9, [(0, 1), (1, 5), (2, 7), (5, 7)])
        put(tmp_path, raw)
        assert contents(dg.read("graph.txt", blocksize=30, npartitions=2, **options)) == expected
    with pytest.raises(dg.InputError, match=r"line 3001: the line has 1 field"):
        load(tmp_path, gzip.compress(writers.text([*PATH, [1]])), blocksize=5000)
    with pytest.raises(dg.InputError, match="a worker cannot see it"):
        dg.read(in_memory)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"path": 5}, TypeError),
        ({"path": [(1, 2)]}, TypeError),
        ({"path": []}, ValueError),
        ({"format": "graphml"}, ValueError),
        ({"source": 1.5}, TypeError),
        ({"source": -1}, ValueError),
        ({"source": "a", "target": "a"}, ValueError),
        ({"vertices": 5}, TypeError),
        ({"npartitions": 0}, ValueError),
        ({"sep": "::"}, ValueError),
        ({"header": 0}, TypeError),
        ({"encoding": "klingon"}, ValueError),
        ({"offsets": 3}, TypeError),
        ({"blocksize": 0}, ValueError),
        ({"blocksize": "big"}, ValueError),
        ({"storage_options": "x"}, TypeError),
    ],
)
def test_wrong_argument_is_caught_before_any_file_is_opened(options, error):
    with pytest.raises(error, match=next(iter(options))) as caught:
        dg.read(**{"path": "absent", **options})
    assert not isinstance(caught.value, dg.InputError)
