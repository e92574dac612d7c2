"""Archives, web servers and other file systems that do not behave as a local disk does."""

import http.server
import io
import ntpath
import os
import sys
import tarfile
import threading
import time
import types
from email.utils import formatdate

import dask
import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import daskgraph as dg
from daskgraph import _atomic
from daskgraph._io import intake, remote
from tests.io.reading import contents, load, simple, strict

pytestmark = strict

EDGES = [(i, i + 1) for i in range(100)]
TEXT = "".join(f"{a} {b}\n" for a, b in EDGES).encode()


@pytest.mark.parametrize("system", ["tar", "memory"])
def test_threads_may_share_one_handle(system, tmp_path, request):
    text = b"".join(b"%d %d\n" % (i, i + 1) for i in range(100_000, 300_000))
    if system == "tar":
        with tarfile.open(tmp_path / "a.tar", "w") as archive:
            member = tarfile.TarInfo("all.csv")
            member.size = len(text)
            archive.addfile(member, io.BytesIO(text))
        url = f"tar://all.csv::{tmp_path / 'a.tar'}"
    else:
        fsspec.filesystem("memory").pipe(url := "memory://shared.csv", text)
        request.addfinalizer(lambda: fsspec.filesystem("memory").rm(url))
    interval = sys.getswitchinterval()
    request.addfinalizer(lambda: sys.setswitchinterval(interval))
    sys.setswitchinterval(1e-6)
    with dask.config.set(num_workers=8):
        graph = dg.read(url, blocksize=5000)
    assert (graph.num_edges, graph.num_vertices) == (200_000, 200_001)


class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        served = self.server
        served.requests += 1
        body, status = served.body, served.status(served.requests)
        if status == 200 and served.has_ranges and "Range" in self.headers:
            first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
            body, status = body[first : last + 1], 206
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Last-Modified", formatdate(served.modified, usegmt=True))
        self.end_headers()
        self.wfile.write(body if self.command == "GET" else b"")

    def do_HEAD(self):
        self.do_GET()

    def log_message(self, *details):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setattr(remote, "_PAUSES", (0, 0))
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as served:
        served.body, served.has_ranges, served.modified = TEXT, True, time.time() - 100
        served.requests, served.status = 0, lambda request: 200
        served.url = f"http://127.0.0.1:{served.server_port}/edges"
        threading.Thread(target=served.serve_forever, args=[0.01], daemon=True).start()
        yield served
        served.shutdown()


def replace_with_one_as_long(server):
    server.body, server.modified = TEXT.replace(b"0 1\n", b"0 7\n", 1), time.time() + 2


def test_a_file_with_no_etag_that_changes_in_mid_read_is_refused(server, monkeypatch):
    parse = intake.parse
    monkeypatch.setattr(intake, "parse", lambda *x: replace_with_one_as_long(server) or parse(*x))
    with pytest.raises(dg.InputError, match="has changed"):
        dg.read(server.url)


def test_a_cache_does_not_serve_the_old_one(server, tmp_path):
    url, options = f"filecache::{server.url}", {"filecache": {"cache_storage": str(tmp_path)}}
    assert contents(dg.read(url, storage_options=options)) == simple(EDGES)
    replace_with_one_as_long(server)
    assert contents(dg.read(url, storage_options=options)) == simple([(0, 7), *EDGES[1:]])


def test_a_busy_server_is_asked_again_whichever_request_it_turns_away(server):
    dg.read(server.url)
    for refused in range(1, server.requests + 1):
        server.requests, server.status = (
            0,
            lambda at, refused=refused: 503 if at == refused else 200,
        )
        assert contents(dg.read(server.url)) == simple(EDGES), refused


@pytest.mark.parametrize("status", [401, 403, 429, 503])
@pytest.mark.parametrize("first", [1, 4])
def test_a_refusal_is_named(server, status, first):
    server.status = lambda request: status if request >= first else 200
    with pytest.raises(dg.InputError, match=f"the server answered {status}"):
        dg.read(server.url)


def test_parquet_needs_ranges(server):
    pq.write_table(pa.table(dict(zip("uv", zip(*EDGES)))), written := io.BytesIO())
    server.body = written.getvalue()
    assert contents(dg.read(server.url)) == simple(EDGES)
    server.has_ranges = False
    with pytest.raises(dg.InputError, match="download the file"):
        dg.read(server.url)


@pytest.mark.parametrize("codec", ["lz4", "zstd"])
def test_a_skippable_frame_may_come_first(codec, tmp_path):
    skippable = b"\x50\x2a\x4d\x18\x03\0\0\0abc"
    assert load(tmp_path, 2 * skippable + pa.compress(TEXT, codec, asbytes=True)) == simple(EDGES)


def test_a_windows_glob_is_cut_at_its_backslashes(monkeypatch):
    windows = types.SimpleNamespace(path=ntpath, sep="\\", fsdecode=os.fsdecode)
    monkeypatch.setattr(_atomic, "os", windows)
    assert _atomic.locate(r"C:\data\*\*.csv")[1] == "C:/data/*/*.csv"
