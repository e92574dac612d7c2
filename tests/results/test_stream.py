import subprocess
import sys

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import daskgraph as dg
from daskgraph._partitioned import fetching
from tests.id_kinds import KINDS, graph_of


@pytest.fixture(autouse=True)
def _small_batches(monkeypatch):
    monkeypatch.setattr(fetching, "_BATCH_ROWS", 3)


@pytest.mark.parametrize("edges", [0, 20])
def test_other_libraries_take_a_result(scheduler, edges):
    rows = pd.DataFrame({"source": range(edges), "target": range(1, edges + 1), "w": 0.5})
    graph = dg.from_edges(rows.astype({"source": str, "target": str}), weight="w", npartitions=3)
    result = dg.connected_components(graph, min_weight=[0.1, 0.9])
    expected = list(result.to_pandas().itertuples(index=False, name=None))
    assert pl.DataFrame(result).rows() == expected
    assert len(pl.from_arrow(result)) == len(expected)
    assert duckdb.sql("select * from result").fetchall() == expected
    twice = "select count(*) from result a join result b using (vertex)"
    assert duckdb.sql(twice).fetchall() == [(2 * len(expected),)]
    pd.testing.assert_frame_equal(pa.table(result).to_pandas(), result.to_pandas())
    forest = dg.from_edges(dg.spanning_forest(graph), weight="weight")
    pd.testing.assert_frame_equal(forest.to_pandas(), graph.to_pandas())


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_id(kind, scheduler):
    types, ids = KINDS[kind]
    result = dg.connected_components(graph_of(types, [ids[:2]], ids[2:9], npartitions=3))
    assert pa.table(result).schema.types == types * 2
    assert len(pl.DataFrame(result)) == len(duckdb.sql("from result").df()) == result.num_rows == 9
    for n in 0, 4, 100:
        pd.testing.assert_frame_equal(result.head(n), result.to_pandas().head(n))


def test_only_what_is_read_is_fetched(monkeypatch):
    result = dg.connected_components(dg.generate.path(50, npartitions=2))
    rows_of, fetched = fetching.rows_of, []
    monkeypatch.setattr(fetching, "rows_of", lambda *x: fetched.append(rows_of(*x)) or fetched[-1])
    wanted = pa.schema({"vertex": pa.int32(), "component": pa.string()})
    reader = pa.RecordBatchReader.from_stream(result, wanted)
    assert not fetched
    assert reader.read_next_batch().to_pydict() == {"vertex": [0, 1, 2], "component": ["0"] * 3}
    assert result.head(2)["vertex"].tolist() == [0, 1]
    assert list(map(len, fetched)) == [3, 2]
    with pytest.raises(ValueError, match="n must be at least 0"):
        result.head(-1)


@pytest.mark.slow
@pytest.mark.parametrize("on_cluster", [False, True], ids=["threads", "processes"])
def test_a_program_that_reads_only_some_rows_ends(on_cluster, worker_processes):
    code = f"""
import daskgraph as dg, distributed, duckdb
client = {on_cluster} and distributed.Client({worker_processes.scheduler_address!r})
result = dg.connected_components(dg.generate.path(3_000_000, npartitions=40))
print(duckdb.sql("select * from result limit 1").fetchall())
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=90)
    assert (done.returncode, done.stdout) == (0, "[(0, 0)]\n"), done.stderr
