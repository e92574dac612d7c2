import errno
import io
import os
import subprocess
import sys

import fsspec
import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._graph import partitioned
from daskgraph._io.writing import tables
from daskgraph._io.writing.tables import write_csv, write_table
from daskgraph._partitioned.table import vertex_rows, with_own_ids
from tests.depth import examples
from tests.io.reading import strict

AWKWARD = ["007", "7", "NA", "null", "#a", "%b", " c ", 'd"e', "f,g", "h\ti", "j\nk", "l\r\nm", "é"]


def table_of(pairs, npartitions=2):
    return partitioned(dg.from_edges(pairs, npartitions=npartitions)).edge_table()


def read_back(path, **options):
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    sep = "," if path.suffix == ".csv" else "\t"
    return pd.read_csv(path, sep=sep, keep_default_na=False, **options)


@pytest.fixture(params=["csv", "tsv", "parquet"])
def path(request, tmp_path):
    return tmp_path / f"out.{request.param}"


def test_every_kind_of_column_in_many_batches(path, scheduler, monkeypatch):
    def rows(owned):
        numbers = np.array(owned, np.uint32)
        return vertex_rows(owned, even=numbers % 2 == 0, eighth=numbers / 8, size=numbers)

    monkeypatch.setattr(tables, "_BATCH_ROWS", 7)
    graph = partitioned(dg.from_edges([(2**64 - 1 - i, i) for i in range(20)], npartitions=3))
    with graph.job("test") as job:
        table = with_own_ids(job, job.map("rows", rows, graph.owners.ranges), graph.ids)
    write_table(table, path)
    pd.testing.assert_frame_equal(read_back(path), table.to_pandas())
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.filterwarnings("ignore:ids such as")
@given(st.lists(st.text(st.characters(codec="utf-8", min_codepoint=1), min_size=1), max_size=6))
@example(AWKWARD)
@examples(15)
def test_any_text_reads_back_exactly(tmp_path_factory, ids):
    table = table_of([(u, v) for u in ids for v in ["x", *ids]] + [("x", "y")])
    expected = table.to_pandas().to_numpy().tolist()
    for ending in ("csv", "tsv"):
        path = tmp_path_factory.getbasetemp() / f"text.{ending}"
        write_table(table, path)
        assert read_back(path, dtype=str).to_numpy().tolist() == expected
        assert dg.read(path).to_pandas().to_numpy().tolist() == expected


def test_the_text_is_plain():
    for pairs, body in [([], b""), ([(2, -1)], b"-1,2\n"), ([("a", 'b"')], b'"a","b"""\n')]:
        stream = io.BytesIO()
        write_csv(table_of(pairs), stream)
        assert stream.getvalue() == b"source,target\n" + body


def test_an_empty_table_keeps_its_columns(path):
    write_table(table_of([]), path)
    assert read_back(path).to_dict("list") == {"source": [], "target": []}


@strict
@pytest.mark.parametrize("formula", ["=1+1", "+a", "-a", "@SUM(A1)", "\tx", " =1"])
def test_formulas(tmp_path, formula):
    table, path = table_of([(formula, "z=<b>x</b>")]), tmp_path / "out.csv"
    with pytest.warns(UserWarning, match="spreadsheet_safe=True"):
        write_table(table, path)
    assert read_back(path).to_numpy().tolist() == [[formula, "z=<b>x</b>"]]
    write_table(table, path, spreadsheet_safe=True)
    assert read_back(path).to_numpy().tolist() == [[f"'{formula}", "z=<b>x</b>"]]


def test_a_full_disk_leaves_the_earlier_file(path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        write_table(table_of([(1, 2)]), path)
    assert {file.name: file.read_text() for file in path.parent.iterdir()} == {path.name: "earlier"}


def test_a_killed_process_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("earlier")
    script = """
import os, sys
from daskgraph._atomic import locate, replacing
with replacing(*locate(sys.argv[1])) as stream:
    stream.write(b"half")
    stream.flush()
    os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 9
    assert path.read_text() == "earlier"
    assert list(tmp_path.glob("*.csv")) == [path]


def test_a_link_and_a_private_mode_are_kept(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.touch(0o600)
    link.symlink_to(real)
    write_table(table_of([(1, 2)]), link)
    assert real.read_text() == "source,target\n1,2\n"
    assert real.stat().st_mode & 0o777 == 0o600


def test_a_url(path):
    table = table_of([(1, 2)])
    write_table(table, path)
    write_table(table, f"memory://{path}")
    memory = fsspec.filesystem("memory")
    assert memory.cat(memory.find(str(path.parent))) == {str(path): path.read_bytes()}


def test_bad_destinations(tmp_path):
    table = table_of([(1, 2)])
    (tmp_path / "folder.csv").mkdir()
    with pytest.raises(ValueError, match=r"\.csv, \.tsv or \.parquet"):
        write_table(table, tmp_path / "out.xlsx")
    with pytest.raises(ValueError, match="spreadsheet_safe"):
        write_table(table, tmp_path / "out.parquet", spreadsheet_safe=True)
    with pytest.raises(FileNotFoundError, match="absent does not exist"):
        write_table(table, tmp_path / "absent" / "out.csv")
    with pytest.raises(IsADirectoryError):
        write_table(table, tmp_path / "folder.csv")
