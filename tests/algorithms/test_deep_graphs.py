"""Graphs whose peeling or priorities make long chains of decisions."""

import math

import dask
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._algorithms.cores import peeling, trees
from daskgraph._algorithms.triangles.tiles import lone_tile
from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._engine.kernels import ledger
from daskgraph._engine.kernels.edges import join, row_indices
from daskgraph._engine.loops import finishing
from daskgraph._engine.loops.finishing import Finishing, OneTaskCost
from tests import trees as shapes
from tests.algorithms.calls import CALLS
from tests.depth import examples
from tests.strategies import Case, cases, edge_list, rows


@st.composite
def trees_with_cycles(draw):
    size, seed = draw(st.integers(2, 120)), draw(st.integers(0, 2**16))
    rng, reach = np.random.default_rng(seed), draw(st.sampled_from([1, 3, 100]))
    graph = nx.Graph((v, max(v - rng.integers(1, reach + 1), 0)) for v in range(1, size))
    graph.add_edges_from(rng.integers(0, size, (draw(st.integers(0, 6)), 2)))
    graph.add_edges_from(nx.complete_graph(draw(st.sampled_from([0, 3, 5]))).edges)
    graph.remove_edges_from([*nx.selfloop_edges(graph), *list(graph.edges)[5::23]])
    ids = rng.permutation(size + 5).tolist()
    return Case(nx.relabel_nodes(graph, lambda v: ids[v]), draw(st.sampled_from([3, 8])), 0)


@examples(25)
@given(trees_with_cycles(), st.sampled_from([0, 1]))
def test_contracted_trees_give_the_same_cores(case, deep):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(peeling, "_DEEP", deep)
        assert case.rows(dg.core_number) == sorted(nx.core_number(case.reference).items())
        assert case.rows(dg.k_core, 2) == edge_list(nx.k_core(case.reference, 2))


def test_two_neighbours_are_recovered_from_their_sums_whatever_their_size():
    ends = np.array([[0, 2**32 - 1], [2**32 - 6, 2**32 - 7], [5, 5], [2**31 + 1, 3]], np.uint64)
    found = trees._neighbours(np.full(4, 2), ends.sum(axis=1), (ends * ends).sum(axis=1))
    assert np.column_stack(found).tolist() == np.sort(ends)[:, ::-1].tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    "shape", ["path", "random_tree", "caterpillar", "subdivided_binary_tree", "path_on_clique"]
)
def test_trees_and_chains_take_few_exchanges(shape):
    edges = np.column_stack(shapes.shuffled(*getattr(shapes, shape)(20_000)))
    graph = dg.from_edges(edges, npartitions=8)
    result = dg.core_number(graph)
    assert rows(result) == sorted(nx.core_number(nx.Graph(edges.tolist())).items())
    assert len(result.rounds) < 100
    assert len(dg.k_core(graph, 2).rounds) < 100


def mesh(side, among):
    grid = np.random.default_rng(0).permutation(among)[: side * side].reshape(side, side)
    sides = (grid[:-1], grid[1:]), (grid[:, :-1], grid[:, 1:]), (grid[:-1, :-1], grid[1:, 1:])
    edges = np.concatenate([np.c_[one.ravel(), other.ravel()] for one, other in sides])
    return edges, grid.ravel()


def deep_calls(ids):
    along = {"priorities": pd.Series(np.arange(len(ids)), ids)}
    return {
        "cores": dg.core_number,
        "k_core": CALLS["k_core"],
        "k_truss": CALLS["k_truss"],
        "decomposition": dg.truss_decomposition,
        "counter": lambda graph: dg.maximal_independent_set(graph, method="counter", **along),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", deep_calls([]))
def test_most_steps_of_a_narrow_front_copy_nothing(name, monkeypatch):
    copies, replayed = [], ledger.Ledger._replayed
    monkeypatch.setattr(ledger.Ledger, "_replayed", lambda self: copies.append(1) or replayed(self))
    # A mesh that is eaten from its border, beside a large part that takes no exchanges.
    edges, ids = mesh(140, among=200_000)
    rest = np.setdiff1d(np.arange(200_000), ids)[:120_000].reshape(-1, 6)
    cliques = [rest[:, [a, b]] for a in range(6) for b in range(a)]
    graph = dg.from_edges(np.concatenate([edges, *cliques]), npartitions=4)
    with dask.config.set(num_workers=4):
        result = deep_calls(np.concatenate([ids, rest.ravel()]))[name](graph)
    deep = result.rounds["phase"].isin(["peel", "decide"]).sum()
    assert len(copies) < deep > 15  # where each of four partitions might have made one


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cores", "k_core", "k_truss", "decomposition"])
def test_auto_finishes_a_deep_graph_in_one_task_once_its_exchanges_have_cost_enough(
    name, monkeypatch
):
    edges, ids = mesh(120, among=14_400)
    graph, call = dg.from_edges(edges, npartitions=10), deep_calls(ids)[name]
    distributed, pays, asked = call(graph), Finishing.pays, []

    def dear_exchanges(self, size, cost, wasted=0, least=0):
        asked.extend([size] * (wasted > 0))
        return len(asked) > 3 and pays(self, size, cost, math.inf, least)

    monkeypatch.setattr(Finishing, "pays", dear_exchanges)
    monkeypatch.setattr(finishing, "_SMALL", 0)
    with dask.config.set({"daskgraph.local-finish": "auto"}, num_workers=16):
        finished = call(graph)
    assert rows(finished) == rows(distributed)
    phases = finished.rounds["phase"].tolist()
    assert "peel" in phases[: phases.index("gather")]
    assert len(phases) < len(distributed.rounds)
    assert "gather" not in set(distributed.rounds["phase"])


class Machine(Scheduler):
    """So many workers of one thread."""

    client = "of a cluster"

    def __init__(self, threads, memory):
        super().__init__(threads=1)
        self.capacity = lambda: (threads, memory)
        self.free_memory = lambda: (memory / 2, memory)


@pytest.mark.parametrize(
    ("setting", "edges", "threads", "wasted", "expected"),
    [
        ("auto", 10**6, 64, 0, True),
        ("auto", 10**7, 64, 1.1, False),
        ("auto", 10**7, 64, 1.3, True),
        ("auto", 10**7, 2, 0, True),  # sharing it out would not pay
        ("auto", 10**8, 2, 1000, False),  # it would not fit
        (10**8, 10**8, 64, 0, True),
        (10**6, 10**7, 2, 1000, False),
        (0, 1, 2, 1000, False),
    ],
)
def test_when_one_task_finishes(setting, edges, threads, wasted, expected):
    with dask.config.set({"daskgraph.local-finish": setting}):
        choice = Finishing(Machine(threads, 4 * 10**9), num_vertices=10**6)
    assert choice.pays(edges, OneTaskCost(1e-7, 50, 50, overhead=2), wasted) == expected


@pytest.mark.parametrize("name", [n for n in CALLS if n not in ("triangles", "clustering")])
def test_the_rounds_show_a_local_finish(name):
    graph = dg.generate.rmat(8, 2000, npartitions=3)
    assert "gather" not in set(CALLS[name](graph).rounds["phase"])
    with dask.config.set({"daskgraph.local-finish": "auto"}):
        assert "gather" in set(CALLS[name](graph).rounds["phase"])


@pytest.mark.parametrize(
    "name", ["components", "cores", "k_core", "color", "triangles", "decomposition"]
)
@examples(12)
@given(case=cases())
def test_a_whole_graph_in_one_task_gives_the_same_answer(case, name):
    expected = case.in_one_piece().rows(CALLS[name])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(finishing, "_SMALL", 0)
        assert Case(case.reference, case.npartitions, "auto").rows(CALLS[name]) == expected


def test_short_rows_whose_vertices_clash_in_the_table():
    ids = 4096 * np.arange(12)
    edges = np.array(nx.gnp_random_graph(12, 0.7, 1).edges)
    graph = dg.from_edges(ids[edges], vertices=range(ids[-1]), npartitions=2)
    with dask.config.set({"daskgraph.local-finish": "auto"}):
        alone = dg.triangles(graph)
    assert "gather" in set(alone.rounds["phase"])
    assert rows(alone) == rows(dg.triangles(graph))


def test_a_sparse_tile_is_laid_out_breadth_first():
    edges, _ = mesh(200, among=40_000)
    hub = np.c_[np.arange(500), np.full(500, 40_000)]
    tile = lone_tile({"key": join(*np.concatenate([edges, hub]).T)})
    assert tile.vertices[0] == 40_000
    assert np.median(row_indices(tile.offsets) - tile.heads) < 500
    graph = dg.from_edges(np.concatenate([edges, hub]), npartitions=2)
    dg.triangles(graph).verify()
    dg.k_truss(graph, 3).verify()


def test_one_task_colours_beyond_a_word_of_colours():
    graph = dg.generate.gnm(400, 60_000, npartitions=2)
    with dask.config.set({"daskgraph.local-finish": "auto"}):
        alone = rows(dg.greedy_color(graph))
    assert alone == rows(dg.greedy_color(graph))
    assert max(color for _, color in alone) > 70
