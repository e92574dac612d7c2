"""Reading and writing on S3, against moto's server on loopback."""

import os
import uuid

import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import daskgraph as dg
from daskgraph._io import intake
from tests.io import writers
from tests.io.reading import contents, simple, strict

moto_server = pytest.importorskip("moto.server")
s3fs = pytest.importorskip("s3fs")

pytestmark = strict

EDGES = [(1, 2), (2, 3), (7, 8)]
ROWS = pa.table(list(zip(*EDGES)), ["source", "target"])
ENVIRONMENT = {"AWS_EC2_METADATA_DISABLED": "true", "AWS_DEFAULT_REGION": "us-east-1"}


@pytest.fixture(scope="module")
def options():
    """The server tells milliseconds in listings and seconds in HEAD, as MinIO does."""
    server = moto_server.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    application = server._server.app

    def with_milliseconds(environ, start):
        return [b"".join(application(environ, start)).replace(b".000Z</Last", b".123Z</Last")]

    server._server.app = with_milliseconds
    port = server.get_host_and_port()[1]
    yield {"key": "dummy", "secret": "dummy", "endpoint_url": f"http://127.0.0.1:{port}"}
    server.stop()


@pytest.fixture
def store(options, monkeypatch):
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    return s3fs.S3FileSystem(**options, skip_instance_cache=True, use_listings_cache=False)


@pytest.fixture
def bucket(store):
    store.mkdir(name := uuid.uuid4().hex)
    return f"s3://{name}"


@pytest.fixture
def configured(options, monkeypatch):
    """Writing takes no storage_options, so they come from fsspec's configuration."""
    monkeypatch.setitem(fsspec.config.conf, "s3", options)


@pytest.fixture
def workers(scheduler):
    if scheduler:
        scheduler.run(lambda settings: os.environ.update(settings), ENVIRONMENT)


def put_parquet(store, url, rows=ROWS):
    with store.open(url, "wb") as stream:
        pq.write_table(rows, stream)


@pytest.mark.slow
def test_a_folder_with_markers(store, bucket, options, workers):
    put_parquet(store, f"{bucket}/t[1]/k=1/a.parquet", ROWS[:1])
    put_parquet(store, f"{bucket}/t[1]/k=2/a.parquet", ROWS[1:])
    for name in ("t[1]", "t[1]/k=1", "t[1]/k=2/", "t[1]/k=2_$folder$", "t[1]/_temporary/a.parquet"):
        store.call_s3("put_object", Bucket=bucket[5:], Key=name, Body=b"")
    listed = store.ls(f"{bucket}/t[1]/k=1/", detail=True)[-1]
    assert listed["LastModified"] != store.info(listed["name"])["LastModified"]
    for pattern in ("", "/t[1]", "/t[1]/*/*.parquet", "/**/*.parquet"):
        assert contents(dg.read(bucket + pattern, storage_options=options)) == simple(EDGES)


@pytest.mark.slow
@pytest.mark.parametrize("content", [b"1 2\n", b"1 3\n"], ids=["same", "changed"])
def test_an_object_is_put_again_during_the_read(store, bucket, options, monkeypatch, content):
    store.pipe_file(f"{bucket}/t/a", b"1 2\n")
    parse = intake.parse
    monkeypatch.setattr(
        intake, "parse", lambda *a: (store.pipe_file(f"{bucket}/t/a", content), parse(*a))[1]
    )
    if content == b"1 2\n":
        assert contents(dg.read(f"{bucket}/t", storage_options=options)) == simple([(1, 2)])
    else:
        with pytest.raises(dg.InputError, match="has changed"):
            dg.read(f"{bucket}/t", storage_options=options)


@pytest.mark.slow
def test_a_file_is_not_written_over_a_folder(store, bucket, configured):
    result = dg.connected_components(dg.from_edges(EDGES))
    put_parquet(store, f"{bucket}/out.parquet/part-0.parquet")
    with pytest.raises(IsADirectoryError, match=r"s3://.*out\.parquet: it is a folder"):
        result.write(f"{bucket}/out.parquet")
    with pytest.raises(NotADirectoryError, match=r"part-0\.parquet is a file"):
        result.write(f"{bucket}/out.parquet/part-0.parquet/a.csv")
    assert store.find(bucket) == [f"{bucket[5:]}/out.parquet/part-0.parquet"]
    with pytest.raises(ValueError, match="checkpoint"):
        dg.connected_components(dg.from_edges(EDGES), checkpoint=f"{bucket}/checkpoints")


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["run[1]", "a*b?"])
def test_glob_characters_are_themselves(store, bucket, configured, workers, folder):
    for other in ("run1", "axbx"):
        store.pipe_file(f"{bucket}/{other}/out.parquet", b"other")
    graph, url = dg.from_edges(EDGES), f"{bucket}/{folder}"
    dg.connected_components(graph).write(f"{url}/out.parquet")
    assert pq.read_table(pa.BufferReader(store.cat_file(f"{url}/out.parquet"))).num_rows == 5
    assert dg.read(f"{url}/out.parquet", source=0, target=1).num_vertices == 5
    dg.from_edges([(5, 6)]).save(f"{url}/saved")
    graph.save(f"{url}/saved")
    assert contents(dg.read(f"{url}/saved")) == simple(EDGES)
    assert len(store.ls(f"{url}/saved")) == 2
    assert [path for path in store.find(bucket) if "/." in path] == []
    assert store.cat_file(f"{bucket}/run1/out.parquet") == b"other"


@pytest.mark.slow
@pytest.mark.parametrize("cache", ["filecache", "simplecache"])
def test_through_a_cache(store, bucket, options, workers, tmp_path, cache):
    settings = {"s3": options, cache: {"cache_storage": str(tmp_path)}}
    for edges in (EDGES, EDGES[:1]):  # the second time, the copies are out of date
        put_parquet(store, f"{bucket}/t/a.parquet", ROWS[: len(edges)])
        store.pipe_file(f"{bucket}/a.txt", writers.text(edges[::-1]))
        for path in ("t", "t/a.parquet", "a.txt"):
            graph = dg.read(f"{cache}::{bucket}/{path}", storage_options=settings)
            assert contents(graph) == simple(edges)
        assert list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_delta_table(store, bucket, options, workers, tmp_path):
    deltalake = pytest.importorskip("deltalake")
    deltalake.write_deltalake(tmp_path, ROWS, partition_by="source")
    deltalake.DeltaTable(tmp_path).delete("target = 3")
    store.put(f"{tmp_path}/", f"{bucket}/t", recursive=True)
    for path in (bucket, f"{bucket}/t", f"{bucket}/t/*/*.parquet"):
        assert contents(dg.read(path, storage_options=options)) == simple([(1, 2), (7, 8)])
    assert contents(dg.read(f"{bucket}/t/source=7", storage_options=options)) == simple([(7, 8)])


@pytest.mark.slow
def test_keys_with_a_doubled_slash(store, bucket, options):
    put_parquet(store, f"{bucket}/ds/a.parquet", ROWS[:1])
    put_parquet(store, f"{bucket}/ds//b.parquet", ROWS[1:])
    put_parquet(store, f"{bucket}/ds//_temporary/c.parquet", ROWS)
    graph = dg.read(f"{bucket}/ds", storage_options=options)
    assert f"{len(ROWS)} edges" in repr(graph)
    assert "0 repeated edges merged" in repr(graph)
