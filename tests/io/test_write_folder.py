import errno
import os

import dask.dataframe as dd
import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

import daskgraph as dg
from daskgraph._io.writing import dataset, folders, tables
from tests.id_kinds import KINDS, graph_of
from tests.io.test_object_stores import (  # noqa: F401
    bucket,
    configured,
    options,
    store,
    workers,
)


def path_of(length):
    return dg.generate.path(length + 1, npartitions=3)


def files(folder):
    return {str(path): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def fail(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("edges", [0, 40])
def test_every_reader_finds_the_rows_in_order(tmp_path, scheduler, edges):
    graph, out = dg.generate.gnm(30, edges, npartitions=12), f"{tmp_path}/new/out/"
    graph.write(out)
    expected = graph.to_pandas()
    for found in (
        pq.read_table(out).to_pandas(),
        pd.read_parquet(out),
        dd.read_parquet(out).compute().reset_index(drop=True),
        duckdb.sql(f"from '{out}*.parquet'").df(),
        pl.read_parquet(out).to_pandas(),
        dg.read(out).to_pandas(),
    ):
        pd.testing.assert_frame_equal(found, expected)
    assert os.listdir(tmp_path / "new") == ["out"]
    assert all(name.startswith("part-") for name in os.listdir(out))


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_id_in_many_files(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(dataset, "_FILE_ROWS", 3)
    monkeypatch.setattr(dataset, "_GROUP_ROWS", 2)
    types, ids = KINDS[kind]
    result = dg.connected_components(graph_of(types, [ids[:2]], ids[2:12]))
    result.write(tmp_path)
    assert len(os.listdir(tmp_path)) >= 4
    assert pq.read_table(tmp_path).to_pylist() == pa.table(result).to_pylist()


@pytest.mark.parametrize("other", [None, "notes.md", ".hidden", "here"])
def test_an_earlier_write_is_replaced_and_nothing_else(tmp_path, monkeypatch, other):
    out = tmp_path / "out.parquet"
    path_of(9).write(f"{out}/")
    out.chmod(0o750)
    (stale := out / f".daskgraph-{'0' * 32}.partial").mkdir()
    (stale / ".daskgraph").touch()
    if other == "here":
        monkeypatch.chdir(out)
    elif other:
        (out / other).write_text("mine")
    dg.from_edges([(5, 6)], npartitions=1).write(out)
    (part,) = set(os.listdir("." if other == "here" else out)) - {other}
    assert pd.read_parquet(out / part).values.tolist() == [[5, 6]]
    assert other in (None, "here") or (out / other).read_text() == "mine"
    assert (os.listdir(tmp_path), out.stat().st_mode & 0o777) == ([out.name], 0o750)


def test_a_link_is_followed(tmp_path):
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "real")
    path_of(4).write(tmp_path / "link")
    assert (tmp_path / "link").is_symlink()
    assert len(pd.read_parquet(tmp_path / "real")) == 4


def test_other_data_is_never_mixed_in(tmp_path):
    path_of(2).write(f"{tmp_path}/ours/")
    path_of(2).save(tmp_path / "saved")
    path_of(2).to_dask().to_parquet(tmp_path / "dask")
    path_of(2).write(tmp_path / "ours" / "more.parquet")
    before = files(tmp_path)
    for name in "ours", "saved", "dask", "":
        with pytest.raises(FileExistsError, match="name a new or empty folder"):
            path_of(3).write(f"{tmp_path}/{name}/")
    with pytest.raises(NotADirectoryError, match=r"more\.parquet is a file"):
        path_of(3).write(f"{tmp_path}/ours/more.parquet/below/")
    with pytest.raises(ValueError, match="ends in / for a folder"):
        path_of(3).write(tmp_path / "absent")
    assert files(tmp_path) == before


@pytest.mark.parametrize("earlier", [False, True])
def test_a_full_disk_changes_nothing(tmp_path, monkeypatch, earlier):
    if earlier:
        path_of(2).write(f"{tmp_path}/out/")
    before, graph = files(tmp_path), dg.generate.path(9, npartitions=1)
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        graph.write(f"{tmp_path}/out/")
    assert (files(tmp_path), os.listdir(tmp_path)) == (before, ["out"] * earlier)


def test_a_switch_that_is_cut_short_stops_readers(tmp_path, monkeypatch):
    path_of(2).write(tmp_path)
    (tmp_path / ".mine").touch()
    with monkeypatch.context() as patch:
        move = folders.move
        patch.setattr(folders, "move", lambda *x: fail() if "00001" in x[1][-35:] else move(*x))
        with pytest.raises(OSError, match="No space"):
            path_of(9).write(tmp_path)
    for read in pd.read_parquet, dg.read, lambda path: duckdb.sql(f"from '{path}/*.parquet'"):
        with pytest.raises((ValueError, OSError, duckdb.Error), match="unfinished"):
            read(tmp_path)
    path_of(9).write(tmp_path)
    assert len(pd.read_parquet(tmp_path)) == 9


def test_a_task_may_run_twice(tmp_path, monkeypatch):
    write = dataset._write_files
    monkeypatch.setattr(dataset, "_write_files", lambda *x: write(*x) or write(*x))
    path_of(9).write(tmp_path)
    assert len(pd.read_parquet(tmp_path)) == 9


def test_a_worker_that_cannot_see_the_folder_says_so(client):
    with pytest.raises(OSError, match=r"a worker cannot see memory://.*one \.parquet file"):
        path_of(9).write("memory://unshared/")
    path_of(9).write("memory://unshared.parquet")
    assert len(pd.read_parquet("memory://unshared.parquet")) == 9


@pytest.mark.slow
@pytest.mark.usefixtures("configured", "workers")
def test_on_s3(store, bucket):  # noqa: F811
    out = f"{bucket}/run[1]"
    store.pipe_file(f"{bucket}/run1/mine", b"mine")
    path_of(9).write(f"{out}/")
    path_of(5).write(out)
    assert dg.read(out).to_pandas().equals(path_of(5).to_pandas())
    names = [path.rpartition("/")[2] for path in store.find(bucket)]
    assert [name for name in names if not name.startswith("part-")] == ["mine"]
    with pytest.raises(FileExistsError):
        path_of(5).write(f"{bucket}/run1/")


@pytest.mark.parametrize(("name", "sep"), [("a.csv.gz", ","), ("a.TSV.gz", "\t")])
def test_gzip(tmp_path, scheduler, monkeypatch, name, sep):
    monkeypatch.setattr(tables, "_BATCH_ROWS", 4)
    graph, path = path_of(20), tmp_path / name
    graph.write(path)
    assert path.read_bytes().startswith(b"\x1f\x8b")
    for found in (
        pd.read_csv(path, sep=sep),
        pyarrow.csv.read_csv(path, None, pyarrow.csv.ParseOptions(delimiter=sep)).to_pandas(),
        duckdb.read_csv(str(path)).df(),
        pl.read_csv(path, separator=sep).to_pandas(),
        dg.read(path).to_pandas(),
    ):
        pd.testing.assert_frame_equal(found, graph.to_pandas())
