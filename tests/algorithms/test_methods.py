"""Each algorithm goes about its work as documented. A right answer alone does not show that."""

import itertools
import math

import dask
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import daskgraph as dg
from daskgraph._algorithms.components import union_find
from daskgraph._algorithms.shared import contraction
from daskgraph._algorithms.triangles.tiles import lone_tile
from daskgraph._engine.kernels.edges import NO_KEYS, join
from daskgraph._engine.kernels.jit import shuffled
from daskgraph._graph import partitioned
from tests.strategies import rows
from tests.watching import watch


def draws(size, seed, iteration):
    return shuffled(np.arange(size, dtype=np.uint32), seed, iteration).tolist()


def live_edges(result, phase):
    """At the start of each iteration, whose first exchange has this phase."""
    return result.rounds.query("phase == @phase")["active_edges"].tolist()


def cliques(sizes):
    return nx.disjoint_union_all(map(nx.complete_graph, sizes))


@pytest.mark.parametrize(("method", "updates"), [("counter", 15), ("tournament", 2)])
def test_a_tournament_spares_the_hubs_owner(method, updates):
    star = dg.generate.star(1600, npartitions=16)
    with watch() as seen:
        dg.maximal_independent_set(star, method=method, priorities=pd.Series(np.arange(1601)))
    to_owner = sum(traffic.bytes[:, 0].sum() for p, traffic in seen.exchanges if p == "decide")
    assert to_owner == 8 * updates


def test_luby_draws_fresh_priorities_in_each_iteration():
    graph = dg.generate.gnm(400, 2000, npartitions=3)
    left, chosen, sizes = graph.to_networkx(), set(), []
    while left.number_of_edges():
        priority = draws(400, 9, len(sizes))
        sizes.append(left.number_of_edges())
        winners = {v for v in left if all(priority[v] > priority[u] for u in left[v])}
        chosen |= winners
        left.remove_nodes_from(winners | {u for v in winners for u in left[v]})
    result = dg.maximal_independent_set(graph, seed=9)
    assert {vertex for vertex, in_set in rows(result) if in_set} == chosen | set(left)
    assert live_edges(result, "compete") == sizes


def test_leaders_are_chosen_by_coins_and_followers_take_the_smallest():
    graph = dg.generate.gnm(300, 500, npartitions=1)
    links, sizes = set(rows(graph)), []
    while links:
        leads = [draw >= 2**31 for draw in draws(300, 0, len(sizes))]
        sizes.append(len(links))
        became = {}
        for u, v in sorted({*links, *((v, u) for u, v in links)}, reverse=True):
            if leads[v] and not leads[u]:
                became[u] = v
        ends = ((became.get(u, u), became.get(v, v)) for u, v in links)
        links = {(min(u, v), max(u, v)) for u, v in ends if u != v}
    result = dg.connected_components(graph, method="leader")
    assert live_edges(result, "choose leaders") == sizes


def test_a_local_finish_flips_the_same_coins(monkeypatch):
    def iterations_with_coins(finish):
        flipped, choose = set(), contraction.choose_leaders
        with monkeypatch.context() as patch, dask.config.set({"daskgraph.local-finish": finish}):
            patch.setattr(
                contraction, "choose_leaders", lambda v, n: flipped.add(n) or choose(v, n)
            )
            phases = set(dg.connected_components(graph, method="leader").rounds["phase"])
        assert ("gather" in phases) == bool(finish)
        return flipped

    graph = dg.generate.path(500, shuffle=True, npartitions=3)
    on_all_partitions = iterations_with_coins(0)
    assert len(on_all_partitions) > 8
    assert iterations_with_coins(100) == iterations_with_coins(10**6) == on_all_partitions


def test_union_find_contracts_whole_local_components_at_once():
    result = dg.connected_components(dg.generate.path(40_000, npartitions=4))
    assert live_edges(result, "contract")[2] < 10


def test_the_forest_drops_local_cycles_before_it_contracts():
    result = dg.spanning_forest(dg.generate.gnm(200, 15_000, npartitions=2))
    assert live_edges(result, "choose edges")[0] <= 2 * 199


def test_the_prefilter_keeps_leaves_out_of_the_tiles():
    graph = dg.from_networkx(nx.disjoint_union(nx.star_graph(5000), cliques([5])), npartitions=2)
    tiling = dg.k_truss(graph, 4).rounds.query("phase == 'support'")
    assert 0 < tiling["max_partition_edges"].max() <= 10


@pytest.mark.parametrize(
    "call",
    [lambda g: dg.k_truss(g, 6), lambda g: dg.truss_groups(g, range(3, 8)), dg.truss_decomposition],
)
def test_support_is_counted_once_and_then_maintained(call):
    phases = call(dg.generate.rmat(8, 3000, npartitions=2)).rounds["phase"].tolist()
    assert phases.count("support") == 1
    assert phases.count("peel") > 1


@pytest.mark.parametrize("algorithm", [dg.core_number, dg.truss_decomposition])
def test_levels_are_bisected_in_few_stages(algorithm):
    graph = dg.from_networkx(cliques(range(3, 67)), npartitions=2)
    with watch() as seen:
        levels = algorithm(graph).to_pandas().iloc[:, -1]
    assert levels.nunique() == 64
    assert 6 < seen.steps.count("bisect") < 24


def test_drops_cascade_inside_a_partition():
    assert len(dg.k_core(dg.generate.path(20_000, npartitions=4), 2).rounds) < 12
    strip = [(v, v + step) for v in range(2000) for step in (1, 2, 3) if v + step < 2000]
    mesh = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(30, 60))
    for graph, k in (nx.Graph(strip), 5), (mesh, 4):
        result = dg.k_truss(dg.from_networkx(graph, npartitions=1), k)
        assert rows(result) == []
        assert result.rounds["phase"].tolist().count("peel") <= 1


def test_a_tiles_edges_run_towards_the_higher_degree():
    for hub in 0, 1000:
        spokes = itertools.product([hub], range(1, 1000))
        tile = lone_tile({"key": join(*np.array(list(spokes), np.uint32).T)})
        assert np.diff(tile.offsets).max() <= math.isqrt(2 * tile.num_edges)


def test_union_find_turns_to_random_leaders_if_it_goes_on_for_long():
    graph = partitioned(dg.generate.path(100, npartitions=1))
    (edges,) = graph.edges
    leaders = [
        set(union_find._unite(edges, NO_KEYS, iteration, graph.owners).outbox.rows.leader)
        for iteration in (0, 10, 11)
    ]
    assert leaders == [{0}, *({int(np.argmin(draws(100, 0, n)))} for n in (10, 11))]


@pytest.mark.parametrize("algorithm", [dg.greedy_color, lambda graph: dg.k_core(graph, 2)])
def test_a_small_deep_graph_cascades_in_one_task(algorithm, local_finish):
    rounds = algorithm(dg.generate.path(300, shuffle=True, npartitions=3)).rounds
    crossing = rounds.query("phase in ('decide', 'peel')")["messages"].sum()
    assert (crossing == 0) == bool(local_finish)
