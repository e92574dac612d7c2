"""Small inputs on which graph tools have been seen to fail."""

import itertools

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import daskgraph as dg
from tests.algorithms.calls import CALLS
from tests.strategies import rows

pytestmark = pytest.mark.usefixtures("local_finish")


def values(result):
    return result.to_pandas().iloc[:, -1].tolist()


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_no_edges_gives_the_usual_columns(call):
    usual = call(dg.from_edges([(0, 1), (1, 2), (0, 2)])).to_pandas()
    empty = call(dg.from_edges([], npartitions=3))
    empty.verify()
    pd.testing.assert_frame_equal(empty.to_pandas(), usual[:0])


@pytest.mark.parametrize("parquet", [False, True])
def test_three_vertices_and_no_edge(parquet, tmp_path):
    graph = dg.from_edges([], vertices=[7, 8, 9], npartitions=2)
    if parquet:
        pd.DataFrame({"source": [1], "target": [2]})[:0].to_parquet(tmp_path / "none.parquet")
        graph = dg.read(tmp_path / "none.parquet", vertices=[7, 8, 9])
    assert values(dg.connected_components(graph)) == [7, 8, 9]
    assert values(dg.maximal_independent_set(graph)) == [True] * 3
    assert values(dg.k_truss(graph, 2)) == []


def test_isolated_vertices():
    graph = dg.from_edges([(1, 2)], vertices=range(1, 6), npartitions=2)
    assert values(dg.connected_components(graph)) == [1, 1, 3, 4, 5]
    assert values(dg.core_number(graph)) == [1, 1, 0, 0, 0]


def test_loops_are_dropped_and_their_vertices_stay():
    graph = dg.from_edges([(0, 1), (0, 0), (1, 1), (2, 2)], npartitions=2)
    assert (graph.num_vertices, graph.num_edges) == (3, 1)
    assert "3 loops dropped" in repr(graph)
    assert values(dg.connected_components(graph)) == [0, 0, 2]
    assert values(dg.maximal_independent_set(graph))[2]


def test_one_triangle_on_sixteen_partitions():
    graph = dg.from_edges([(0, 1), (1, 2), (2, 0)], npartitions=16)
    assert values(dg.connected_components(graph)) == [0, 0, 0]
    assert sum(values(dg.maximal_independent_set(graph))) == 1
    assert values(dg.truss_decomposition(graph)) == [3, 3, 3]


def test_both_directions_over_three_files(tmp_path):
    for index, text in enumerate(["0 1\n2 1\n", "1 2\n0 2\n", "2 0\n1 0\n"]):
        (tmp_path / f"{index}.txt").write_text(text)
    graph = dg.read(str(tmp_path / "*.txt"), npartitions=2)
    assert "3 repeated edges merged" in repr(graph)
    assert rows(dg.k_truss(graph, 3)) == [(0, 1, 1), (0, 2, 1), (1, 2, 1)]


def test_cliques():
    cliques = range(4), range(10, 14), range(20, 23)
    edges = [edge for clique in cliques for edge in itertools.combinations(clique, 2)]
    graph = dg.from_edges(edges, npartitions=3)
    assert [len(rows(dg.k_truss(graph, k))) for k in (3, 4, 5)] == [15, 12, 0]
    subgraph = dg.k_truss(graph, 4).to_graph()
    assert (subgraph.num_vertices, rows(subgraph)) == (8, edges[:12])


def test_two_triangles_that_share_a_vertex():
    graph = dg.from_edges([(0, 1), (0, 2), (1, 2), (2, 3), (2, 4), (3, 4)], npartitions=2)
    assert values(dg.truss_groups(graph, 3)) == [0] * 5
    assert values(dg.truss_communities(graph, 3)) == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("npartitions", [129, 257])
def test_more_partitions_than_fit_a_byte(npartitions):
    path = pd.DataFrame({"source": np.arange(1999, dtype=np.int32), "target": np.arange(1, 2000)})
    graph = dg.from_edges(path, npartitions=npartitions)
    assert graph.num_edges == 1999
    assert values(dg.connected_components(graph)) == [0] * 2000


@pytest.mark.parametrize("hub", ["0" * 64, "z" * 64])
def test_a_star_is_spread_evenly(hub):
    leaves = [f"{leaf:064}" for leaf in range(1, 100_001)]
    graph = dg.from_edges(pd.DataFrame({"source": hub, "target": leaves}), npartitions=8)
    result = dg.connected_components(graph)
    assert set(values(result)) == {min(hub, leaves[0])}
    assert result.rounds["max_partition_edges"].max() < 1.2 * 100_000 / 8


def test_partitions_of_a_skewed_graph_are_even():
    ids = (np.random.default_rng(0).pareto(0.4, (200_000, 2)) * 50).clip(0, 1e15).astype(np.int64)
    graph = dg.from_edges(ids, npartitions=8)
    assert max(graph._partitions.sizes) < 1.3 * graph.num_edges / 8


@pytest.mark.parametrize(
    "edges",
    [
        [(5, 9007199254740993), (6, 9007199254740992)],
        [(1, 2**64 - 1), (2**63, 2**63 + 1)],
        [(-(2**63), 2**63 - 1), (-5, -4)],
    ],
)
def test_exact_ids_come_back(edges):
    graph = dg.from_edges(edges, npartitions=2)
    expected = sorted((end, edge[0]) for edge in edges for end in edge)
    assert rows(dg.connected_components(graph)) == expected
    assert rows(dg.k_truss(graph, 2)) == [(*edge, 0) for edge in edges]


def test_a_frame_whose_rows_come_in_any_order():
    ends = np.random.default_rng(0).integers(0, 300, (400, 2)).astype(str)
    frame = pd.DataFrame(ends, columns=["source", "target"])
    parts = [dask.delayed(part.sample)(frac=1) for part in (frame[:150], frame[150:])]
    lazy = dd.from_delayed(parts, meta=frame[:0])
    for algorithm in dg.connected_components, dg.maximal_independent_set:
        expected = rows(algorithm(dg.from_edges(frame)))
        assert [rows(algorithm(dg.from_edges(lazy, npartitions=n))) for n in (2, 3)] == [
            expected
        ] * 2
