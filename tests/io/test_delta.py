"""Delta tables, read as their log says."""

import base64
import json
import struct
import sys
import uuid
import zlib
from itertools import pairwise

import fsspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import daskgraph as dg
from daskgraph._io import parquet_file
from daskgraph._io.files import find_files
from tests.io.reading import contents, put, simple, strict

deltalake = pytest.importorskip("deltalake")

pytestmark = strict

ROWS = pa.table({"source": [1, 2, 3], "target": [2, 3, 4], "k": ["a b/%20é", "a b/%20é", "z"]})
LEFT = simple([(1, 2), (3, 4)])


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "lake" / "table"
    deltalake.write_deltalake(tmp_path / "new", ROWS, partition_by="k")
    deltalake.DeltaTable(tmp_path / "new").delete("source = 2")
    path.parent.mkdir()
    return (tmp_path / "new").rename(path)


def commit(path, *actions):
    version = deltalake.DeltaTable(path).version() + 1
    put(path, "\n".join(map(json.dumps, actions)), f"_delta_log/{version:020}.json")


def logged(path, kind):
    lines = (path / f"_delta_log/{0:020}.json").read_text().splitlines()
    return next(action[kind] for action in map(json.loads, lines) if kind in action)


def z85(data):
    alphabet = (
        b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"
    )
    digits = bytes(base64.b85encode(bytes([0, 0, 0, i]))[-1] for i in range(85))
    return base64.b85encode(data).translate(bytes.maketrans(digits, alphabet)).decode()


def test_deleted_rows_stay_deleted(table, scheduler):
    for path in (table, table.parent, table / "*/*.parquet", table.parent / "**/*.parquet"):
        assert contents(dg.read(path)) == LEFT
    (partition,) = table.glob("k=a*")
    for path in (partition, partition / "*.parquet", table / "k=a*"):
        assert contents(dg.read(path)) == simple([(1, 2)])


def test_files_named_outright(table):
    with pytest.warns(UserWarning, match="its Delta table lacks; read .*lake"):
        assert dg.read(list(table.glob("*/*.parquet"))).num_edges == 3
    assert contents(dg.read(deltalake.DeltaTable(table).file_uris())) == LEFT


def test_overwritten_after_a_checkpoint(table):
    deltalake.DeltaTable(table).create_checkpoint()
    (table / f"_delta_log/{0:020}.json").unlink()
    deltalake.write_deltalake(table, ROWS[1:], mode="overwrite")
    assert (
        contents(dg.read(table)) == contents(dg.read(in_memory(table))) == simple([(2, 3), (3, 4)])
    )


def in_memory(path):
    url = f"memory://{uuid.uuid4().hex}"
    for file in filter(lambda file: file.is_file(), path.rglob("*")):
        fsspec.filesystem("memory").pipe_file(f"{url}/{file.relative_to(path)}", file.read_bytes())
    return url


@pytest.mark.parametrize("keys", [["source"], ["source", "target"]], ids="-".join)
@pytest.mark.parametrize("ids", [[1, 2, 3], ["007", "a=b/c", "%41"]], ids=["integers", "text"])
def test_partition_columns_as_ids(tmp_path, keys, ids):
    rows = pa.table({"source": ids[:2], "target": ids[1:], "w": [0.5, 0.5]})
    deltalake.write_deltalake(tmp_path, rows, partition_by=keys)
    assert contents(dg.read(tmp_path)) == simple(pairwise(ids))


def test_a_column_that_was_added_later(tmp_path):
    deltalake.write_deltalake(tmp_path, ROWS[:1].drop_columns("k"))
    deltalake.write_deltalake(tmp_path, ROWS[2:], mode="append", schema_mode="merge")
    files = find_files([str(tmp_path)], None)
    assert [parquet_file.describe(file) for file in files] == [(ROWS.schema, [1])] * 2
    rows = pa.concat_tables(parquet_file.first_rows(file, ["source", "k"], 5) for file in files)
    assert rows.sort_by("source").to_pydict() == {"source": [1, 3], "k": [None, "z"]}


def test_an_empty_table_keeps_its_columns(table):
    deltalake.DeltaTable(table).delete()
    (file,) = find_files([str(table)], None)
    assert parquet_file.describe(file) == (ROWS.schema, [])
    assert parquet_file.first_rows(file, ["k"], 5) == ROWS.select(["k"])[:0]
    assert contents(dg.read(table)) == simple([])


@pytest.mark.parametrize("mode", ["name", "id"])
def test_renamed_columns(tmp_path, mode):
    settings = {"delta.columnMapping.mode": mode}
    deltalake.write_deltalake(tmp_path, ROWS, partition_by="source", configuration=settings)
    metadata = logged(tmp_path, "metaData")
    metadata["schemaString"] = (
        metadata["schemaString"].replace('"target"', '"old"').replace('"k"', '"target"')
    )
    commit(tmp_path, {"metaData": metadata})
    graph = dg.read(tmp_path, source="source", target="old")
    assert contents(graph) == simple([(1, 2), (2, 3), (3, 4)])
    files = find_files([str(tmp_path)], None)
    names = {parquet_file.first_rows(file, ["target"], 1)[0][0].as_py() for file in files}
    assert names == set(ROWS["k"].to_pylist())


@pytest.mark.parametrize(("folder", "blocksize"), [("t [é]", None), ("t%20", 64)])
def test_deletion_vectors(tmp_path, folder, blocksize, scheduler):
    path, gone = tmp_path / folder, [0, 7, 8, *range(30, 60), 71]
    rows = pa.table({"source": range(100), "target": range(1, 101), "k": ["a b%"] * 100})
    settings = {"delta.enableDeletionVectors": "true"}
    deltalake.write_deltalake(tmp_path / "t", rows, partition_by="k", configuration=settings)
    (file,) = (tmp_path / "t").glob("*/*.parquet")
    pq.write_table(rows.drop_columns("k"), file, row_group_size=30)
    # deltalake writes none, so this follows the protocol: a roaring bitmap with one container.
    header = struct.pack("<IQIIIHHI", 1681511377, 1, 0, 12346, 1, 0, len(gone) - 1, 16)
    bitmap, name = header + struct.pack(f"<{len(gone)}H", *gone), uuid.UUID(int=7)
    stored = struct.pack(">BI", 1, len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))
    put(tmp_path / "t", stored, f"deletion_vector_{name}.bin")
    vector = {"storageType": "u", "pathOrInlineDv": z85(name.bytes), "offset": 1}
    vector |= {"sizeInBytes": len(bitmap), "cardinality": len(gone)}
    add = logged(tmp_path / "t", "add") | {"size": file.stat().st_size}
    remove = {"path": add["path"], "dataChange": True}
    commit(tmp_path / "t", {"remove": remove}, {"add": add | {"deletionVector": vector}})
    (tmp_path / "t").rename(path)
    expected = simple((i, i + 1) for i in range(100) if i not in gone)
    for place in [path] if scheduler else [path, in_memory(path)]:
        assert contents(dg.read(place, blocksize=blocksize)) == expected
    (path / f"deletion_vector_{name}.bin").unlink()
    with pytest.raises(dg.InputError, match="cannot be followed"):
        dg.read(path)


def test_a_shallow_clone(tmp_path):
    deltalake.write_deltalake(tmp_path / "a b", ROWS)
    deltalake.DeltaTable.create(tmp_path / "clone", ROWS.schema)
    add = logged(tmp_path / "a b", "add")
    commit(tmp_path / "clone", {"add": add | {"path": (tmp_path / "a b" / add["path"]).as_uri()}})
    assert dg.read(tmp_path / "clone").num_edges == 3


def test_refusals(table, monkeypatch):
    next(table.glob("k=z/*")).unlink()
    with pytest.raises(dg.InputError, match="listed in the log of its Delta table"):
        dg.read(table)
    features = {"readerFeatures": ["teleport"], "writerFeatures": ["teleport"]}
    commit(table, {"protocol": {"minReaderVersion": 3, "minWriterVersion": 7, **features}})
    with pytest.raises(dg.InputError, match="teleport"):
        dg.read(table)
    put(table, "{", f"_delta_log/{2:020}.json")
    with pytest.raises(dg.InputError, match="cannot be followed"):
        dg.read(table)
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(dg.InputError, match=r"pip install .daskgraph\[delta\]"):
        dg.read(table / "*/*.parquet")
