"""Which files of a folder or glob belong to the table."""

import gzip
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import daskgraph as dg
from daskgraph._io.files import find_files
from tests.io.reading import contents, put, simple, strict

pytestmark = strict

UUID = "0f8fad5b-d9cb-469f-a165-70867728950e"


def parquet(*edges):
    sink, (source, target) = pa.BufferOutputStream(), zip(*edges)
    pq.write_table(pa.table({"source": source, "target": target}), sink)
    return sink.getvalue().to_pybytes()


def found(folder, pattern=""):
    files = find_files([f"{folder}/{pattern}"], None)
    return [file.path.removeprefix(f"{folder}/") for file in files]


@pytest.mark.parametrize("pattern", ["", "*", "**", "**/*", "**/*.parquet", "**/**/p*"])
def test_hidden_parts_are_passed_over_at_any_depth(tmp_path, pattern):
    root = tmp_path / "_my" / ".run[1]"  # what the user wrote out is not judged
    data = ["_k=1/p.parquet", "domain=gov.md/p.parquet", "license/p.parquet", "p.parquet"]
    hidden = ["_temporary/0/p.parquet", "k=1/.hive-staging_1/k=2/p.parquet", "_tmp.k=1/p.parquet"]
    for i, name in enumerate([*data, *hidden, "k=1/_p.parquet"]):
        put(root, parquet((i, i + 1)), name)
    assert found(root, pattern) == data
    assert contents(dg.read(root / pattern)) == simple((i, i + 1) for i in range(4))


def test_a_glob_gets_what_it_spells_out(tmp_path):
    for name in ("a/_x/1.csv", "a/_2.csv", "a/3.tmp", "a/4.csv", "b[1]/5.csv", "b1/6.csv"):
        put(tmp_path, "1,2\n", name)
    assert found(tmp_path, "*/_x/*") == ["a/_x/1.csv"]
    assert found(tmp_path, "a/_*.csv") == ["a/_2.csv"]
    assert found(tmp_path, "a/*.tmp") == ["a/3.tmp"]
    assert found(tmp_path, "b[1]/*.csv") == ["b[1]/5.csv"]
    assert found(tmp_path, "b[12]/*.csv") == ["b1/6.csv"]
    with pytest.raises(dg.InputError, match="must stand alone"):
        found(tmp_path, "**.csv")


SIDE_FILES = {
    "manifest": '{\n  "entries": [\n    {"url":"s3://b/0000_part_00"}\n  ]\n}',
    "edges_manifest": '{"entries": [' + '{"url":"s3://b/0000_part_00"},' * 5000 + "{}]}",
    "x.csv.metadata": b"\n\x1b2024\x12\x04hive",
    "x.metadata": b"\n\x1b2024\x12\x04hive\0\xff",
    "x-manifest.csv": "s3://b/1.gz\ns3://b/2.gz\n",
    "_committed_12": '{"added":[]}',
    "day=1_$folder$": "",
    "a.csv.crc": b"crc\0",
    "a.csv.md5": f"{'d4' * 16}  a.csv\n",
    "a.csv.sha256": "ab" * 32,
    "SHA256SUMS": f"{'ab' * 32} *a.csv\n{'cd' * 32} *b.csv\n",
    "edges.json": '{"type":"struct","fields":[{"name":"source"}]}',
    "columns.json": '[{"name":"source","type":"INT64"}]',
    "schema.json": '{"source": "int"}',
    "metadata.yaml": "rows: 1\nname: x\n",
    "meta.karate": "name: Zachary\ncode: ZA\n",
    "README.karate": "Zachary's club\n\nThis holds a network, as edges.\n",
    "LICENSE": "MIT License\n\nCopyright (c) 2020, Someone\n",
    "NOTICE.txt.gz": gzip.compress(b"Free to use.\n"),
    "notes.md": "# Columns\n\n| a | b |\n|---|---|\n",
    "b.csv._COPYING_": "7,8\n",
}


@pytest.mark.parametrize("name", SIDE_FILES)
def test_side_file(tmp_path, name):
    put(tmp_path, "1,2\n", "a.csv")
    put(tmp_path, SIDE_FILES[name], name)
    assert found(tmp_path) == found(tmp_path, "*") == ["a.csv"]
    assert found(tmp_path, name) == [name]


DATA_FILES = {
    "license_edges.csv": "3,4\n",
    "license.parquet": parquet((3, 4)),
    "license": parquet((3, 4)),
    "meta.csv": "source,target\n3,4\n",
    "manifest.csv": "3,4\n",
    "readme.txt": "3 4\n",
    "license.txt.gz": gzip.compress(b"ann\tbo\nbo\tcy\n"),
    "gov.md": "source,target\na.md,b.md\n",
    "links.md5": f"{'ab' * 16} {'cd' * 16}\n".replace(" ", "\t"),
    "rows.json": '{"source": 3, "target": 4}\n',
}


@pytest.mark.parametrize("name", DATA_FILES)
def test_data_with_the_name_of_a_side_file(tmp_path, name):
    put(tmp_path, DATA_FILES[name], name)
    assert found(tmp_path) == found(tmp_path, "*") == [name]


@pytest.mark.parametrize("name", ["license.txt", "b.txt.tmp", "a.txt~"])
def test_doubt_is_told(tmp_path, name):
    put(tmp_path, "source target\nx y\n", "a.txt")
    doubtful = put(tmp_path, "source target\ny z\n", name)
    with pytest.warns(UserWarning, match=f"passed over .*{name}.*in a list"):
        assert contents(dg.read(tmp_path)) == simple(["xy"])
    assert contents(dg.read([tmp_path / "a.txt", doubtful])) == simple(["xy", "yz"])


def test_links(tmp_path):
    put(tmp_path, "1 2\n", "elsewhere/a")
    put(tmp_path, "2 3\n", "table/b")
    (tmp_path / "table/more").symlink_to(tmp_path / "elsewhere")
    (tmp_path / "table/circle").symlink_to(tmp_path / "table")
    (tmp_path / "table/c").symlink_to(tmp_path / "elsewhere/a")
    assert found(tmp_path / "table") == ["b", "c", "more/a"]


def test_a_saved_graph_among_files(tmp_path):
    dg.from_edges([(1, 2)], vertices=[9]).save(tmp_path / "saved")
    put(tmp_path, "2,3\n", "a.csv")
    for pattern in ("", "*", "**/*.parquet", "*/*/edges*"):
        with pytest.raises(dg.InputError, match="saved is a saved graph"):
            dg.read(tmp_path / pattern)
    assert found(tmp_path, "**/*.csv") == ["a.csv"]
    assert contents(dg.read(tmp_path / "saved")) == simple([(1, 2)], [9])
    assert contents(dg.read(tmp_path / "saved/*/edges*")) == simple([(1, 2)])


UNFOLLOWED = [
    ("Iceberg", "data/k=1/a.parquet", "metadata/00001-a.metadata.json"),
    ("Hudi", "k=1/a.parquet", ".hoodie/hoodie.properties"),
    ("Hudi", "2020/january/a.parquet", "2020/january/.hoodie_partition_metadata"),
    ("Paimon", f"bucket-0/data-{UUID}-0.parquet", "_"),
    ("Hive ACID", "delete_delta_0000002_0000002_0000/a.parquet", "_"),
    ("DuckLake", f"main/t/ducklake-{UUID}.parquet", "_"),
    ("Lance", "data/a.lance", "_versions/1.manifest"),
]


@pytest.mark.parametrize(("kind", "data", "marker"), UNFOLLOWED)
def test_a_log_that_is_not_followed(tmp_path, kind, data, marker):
    file = put(tmp_path / "t", parquet((1, 2)), data)
    put(tmp_path / "t", "{}", marker)
    for path in (tmp_path, tmp_path / "t", file.parent, tmp_path / f"**/*{file.suffix}"):
        with pytest.raises(dg.InputError, match=f"in the {kind} format.*from_edges"):
            dg.read(path)
    assert contents(dg.read(file)) == simple([(1, 2)])
    put(tmp_path, "1,2\n", "a.csv")
    assert found(tmp_path, "**/*.csv") == ["a.csv"]


def test_folders_that_only_sound_like_a_table_format(tmp_path):
    names = ["data/a.parquet", "delta_20240101_20240102/a.parquet", "metadata/a.parquet"]
    for name in names:
        put(tmp_path, parquet((1, 2)), name)
    assert found(tmp_path) == names


def test_a_spark_stream_has_only_its_committed_files(tmp_path):
    for i in range(4):
        put(tmp_path, f"{i},{i + 1}\n", f"k=1/part-{i}.csv")
    for batch, parts in {"8": [1], "9.compact": [0, 1], "10": [2], ".11.tmp": [3]}.items():
        lines = [json.dumps({"path": f"hdfs://moved/k=1/part-{i}.csv"}) for i in parts]
        put(tmp_path, "\n".join(["v1", *lines]), f"_spark_metadata/{batch}")
    for pattern in ("", "k=1", "*/*.csv"):
        assert contents(dg.read(tmp_path / pattern)) == simple([(0, 1), (1, 2), (2, 3)])


def test_folder_keys(tmp_path):
    root = tmp_path / "run=1" / "table"
    put(root, "1,2\n", "day=-3/code=007/at=a%2Fb c/x")
    put(root, "1,2\n", "day=12/code=8/at=__HIVE_DEFAULT_PARTITION__/x=1")
    put(root, "1,2\n", "day=__HIVE_DEFAULT_PARTITION__/x")
    expected = {"day": [-3, 12, None], "code": ["007", "8", None], "at": ["a/b c", None, None]}
    for paths in ([root], [root / "**/x*"], sorted(root.iterdir())):
        keys = [file.folder_keys for file in find_files(list(map(str, paths)), None)]
        columns = {key: pa.array([row[key] for row in keys]) for key in keys[0]}
        assert pa.table(columns) == pa.table(expected)


def test_a_glob_that_begins_at_the_root(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = str(put(tmp_path, "1,2\n"))
    assert [file.path for file in find_files([f"/[{path[1]}]{path[2:]}"], None)] == [path]
