"""Arrow streams, Polars queries, and the columns of Polars that Arrow has trouble with."""

import uuid

import duckdb
import polars as pl
import pyarrow as pa
import pytest

import daskgraph as dg
from daskgraph._io.memory import streams
from tests.strategies import rows

FRAME = pl.DataFrame({"note": ["x"] * 400, "src": range(400), "dst": range(1, 401)}).with_columns(
    p=pl.col("src") % 4
)
KEPT = [(i, i + 1, i % 4) for i in range(400) if i % 4]


def reader(frame):
    table = pa.table(frame)
    return pa.RecordBatchReader.from_batches(table.schema, table.to_batches(30))


kinds = pytest.mark.parametrize("kind", [reader, pl.DataFrame.lazy], ids=["stream", "query"])


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_ROWS", 150)


@kinds
def test_chunks_make_one_table(kind):
    graph = dg.from_edges(kind(FRAME), where="p > 0", weight="p")
    assert (graph.num_vertices, rows(graph)) == (401, KEPT)
    assert dg.from_edges(kind(FRAME[:0]), source="src", target="dst").num_vertices == 0
    assert rows(graph.subgraph(kind(FRAME.select("dst")[:2]))) == KEPT[:1]
    assert dg.from_edges([(0, 1)], vertices=kind(FRAME), vertex_column="dst").num_vertices == 401
    with pytest.raises(dg.InputError, match="row 333 "):
        dg.from_edges(kind(FRAME.with_columns(pl.col("src").replace(333, None))))


@kinds
def test_lists_in_different_chunks_are_different_groups(kind):
    lists = pl.DataFrame({"members": [[2 * i, 2 * i + 1] for i in range(400)]})
    assert rows(dg.from_groups(kind(lists), member="members")) == list(map(tuple, lists["members"]))


def test_a_query_computes_only_the_columns_that_are_needed():
    query = FRAME.lazy().with_columns(pl.col("note").cast(pl.Int64))  # which would fail
    assert rows(dg.from_edges(query, source="src", target="dst", where="p > 0", weight="p")) == KEPT


def test_two_relations_of_one_connection():
    edges = duckdb.sql("select range as src, range + 1 as dst from range(1100000)")
    graph = dg.from_edges(edges, vertices=duckdb.sql("select -1 - range as id from range(5)"))
    assert (graph.num_vertices, graph.num_edges) == (1_100_006, 1_100_000)


def test_workers_have_a_chunk_before_the_stream_ends(client):
    held = []

    def batches():
        yield from reader(FRAME)
        held.extend(key for key in client.who_has() if "data-" in str(key))

    stream = pa.RecordBatchReader.from_batches(pa.table(FRAME).schema, batches())
    assert rows(dg.from_edges(stream, where="p > 0", weight="p")) == KEPT
    assert len(held) == 2


@pytest.mark.slow
def test_a_stream_outlives_the_workers_that_had_it(client):
    def batches():
        yield from reader(FRAME)
        client.restart_workers(list(client.nthreads()))

    stream = pa.RecordBatchReader.from_batches(pa.table(FRAME).schema, batches())
    assert rows(dg.from_edges(stream, where="p > 0", weight="p")) == KEPT


@pytest.mark.parametrize(
    "ids",
    [pl.Series([uuid.UUID(int=i) for i in (1, 2, 3)]), pl.Series([1, 2, 3], dtype=pl.Int128)],
    ids=["objects", "int128"],
)
def test_polars_columns_that_arrow_cannot_have(ids):
    frame, (a, b, c) = pl.DataFrame({"src": ids[:2], "dst": ids[1:]}), ids
    graph = dg.from_edges(frame)
    assert rows(graph) == rows(dg.from_edges(frame.lazy())) == [(a, b), (b, c)]
    assert rows(graph.subgraph(ids[1:])) == [(b, c)]
    assert dg.degree(graph).join(frame, on="src")["degree"].to_list() == [1, 2]


@pytest.mark.parametrize(
    "kind", [pl.DataFrame, pa.table, reader], ids=["polars", "arrow", "stream"]
)
def test_where_tests_the_categories_of_polars(kind):
    frame = pl.DataFrame({"src": [1, 2], "dst": [2, 3], "kind": ["same", "other"]})
    frame = frame.with_columns(pl.col("kind").cast(pl.Categorical))
    assert rows(dg.from_edges(kind(frame), where="kind == 'same'")) == [(1, 2)]
