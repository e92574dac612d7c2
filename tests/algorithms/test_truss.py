import itertools

import dask
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from tests.depth import examples
from tests.strategies import Case, cases, edge_list, rows


def trusses(graph):
    """Each k with NetworkX's k-truss, up to the first that is empty."""
    for k in itertools.count(2):
        graph = nx.k_truss(graph, k)
        yield k, graph
        if not graph:
            return


def trussness(graph):
    highest = {edge: k for k, truss in trusses(graph) for edge in edge_list(truss)}
    return [(*edge, k) for edge, k in sorted(highest.items())]


@examples(25)
@given(cases())
def test_k_truss_matches_networkx_for_every_k(case):
    for k, truss in trusses(case.reference):
        expected = [(u, v, len(nx.common_neighbors(truss, u, v))) for u, v in edge_list(truss)]
        assert case.rows(dg.k_truss, k) == expected


@given(cases())
def test_decomposition_matches_networkx(case):
    assert case.rows(dg.truss_decomposition) == trussness(case.reference)


@pytest.fixture(scope="module")
def with_hubs():
    graph = dg.generate.rmat(9, 9000).to_networkx()
    return graph, trussness(graph)


@pytest.mark.parametrize("plan", [(1, 0), (4, 0, 2), (4, 0, 4), (20, 0), (4, 2500, 4)])
def test_decomposition_with_hubs_and_many_levels(plan, with_hubs):
    graph, expected = with_hubs
    assert Case(graph, *plan).rows(dg.truss_decomposition) == expected


@examples(25)
@given(cases(), st.sampled_from([range(2, 10**12), range(3, 9, 2), range(5, 2, -1), range(0), 3]))
def test_groups_match_networkx(case, levels):
    expected = sorted(
        (k, vertex, min(group))
        for k, truss in trusses(case.reference)
        if k == levels or (isinstance(levels, range) and k in levels)
        for group in nx.connected_components(truss)
        for vertex in group
    )
    assert case.rows(dg.truss_groups, levels) == expected


@examples(25)
@given(cases(), st.integers(2, 5))
def test_communities_match_a_search_over_triangles(case, k):
    truss, joined = nx.k_truss(case.reference, k), nx.Graph()
    for u, v in edge_list(truss):
        joined.add_node((u, v))
        for w in nx.common_neighbors(truss, u, v):
            joined.add_edges_from(((u, v), tuple(sorted((end, w)))) for end in (u, v))
    groups = sorted(nx.connected_components(joined), key=min)
    expected = sorted((*edge, number) for number, group in enumerate(groups) for edge in group)
    assert case.rows(dg.truss_communities, k) == expected


@examples(25)
@given(cases())
def test_triangles_and_clustering_match_networkx(case):
    assert case.rows(dg.triangles) == sorted(nx.triangles(case.reference).items())
    assert case.rows(dg.clustering) == sorted(nx.clustering(case.reference).items())


@given(cases())
def test_cores_match_networkx_for_every_k(case):
    cores = nx.core_number(case.reference)
    assert case.rows(dg.core_number) == sorted(cores.items())
    for k in {0, *cores.values(), max(cores.values(), default=0) + 1}:
        assert case.rows(dg.k_core, k) == edge_list(nx.k_core(case.reference, k, cores))


def test_a_deep_remainder_is_finished_by_one_task():
    mesh = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(60, 120))
    mesh.add_edges_from(itertools.combinations(range(-5, 0), 2))
    graph = dg.from_networkx(mesh, npartitions=10)
    distributed = dg.k_truss(graph, 4)
    with dask.config.set({"daskgraph.local-finish": graph.num_edges - 100}):
        finished = dg.k_truss(graph, 4)
    clique = [(*edge, 3) for edge in itertools.combinations(range(-5, 0), 2)]
    assert rows(finished) == rows(distributed) == clique
    assert len(finished.rounds) < len(distributed.rounds)


@pytest.fixture(scope="module")
def rmat16():
    return dg.generate.rmat(16, 16 * 2**16, npartitions=4)


@pytest.mark.slow
def test_decomposition_takes_few_rounds(rmat16):
    with dask.config.set(num_workers=4):  # for four tiles
        distributed = dg.truss_decomposition(rmat16)
    with dask.config.set({"daskgraph.local-finish": 1_000_000}):
        finished = dg.truss_decomposition(rmat16)
    assert len(distributed.rounds) <= 400
    assert len(finished.rounds) <= 36
    assert distributed.to_pandas().equals(finished.to_pandas())


@pytest.mark.parametrize(("threads", "share"), [(2, 3 / 4), (4, 2 / 3)])
def test_four_partitions_make_four_tiles_only_with_threads_for_them(rmat16, threads, share):
    with dask.config.set(num_workers=threads):
        held = dg.triangles(rmat16).rounds["max_partition_edges"].max()
    assert held / rmat16.num_edges == pytest.approx(share, abs=0.03)


def test_no_task_holds_a_quarter_of_the_edges():
    graph = dg.generate.rmat(16, 16 * 2**16, npartitions=64)
    held = dg.k_truss(graph, 3).rounds["max_partition_edges"].max()
    assert graph.num_edges / 64 < held < graph.num_edges / 4


@pytest.mark.parametrize("hub", [0, 20_001])
def test_a_wheel_stays_linear(hub, local_finish):
    rim = np.arange(1, 20_001)
    edges = np.concatenate([np.c_[rim, np.roll(rim, 1)], np.c_[rim, np.full(20_000, hub)]])
    graph = dg.from_edges(edges, npartitions=4)
    assert dg.triangles(graph).to_pandas()["triangles"].sum() == 3 * 20_000
    result = dg.truss_decomposition(graph)
    assert result.to_pandas()["trussness"].tolist() == [3] * 40_000
    assert result.rounds["bytes"].sum() < 100 * 40_000


@pytest.mark.parametrize(
    ("algorithm", "k", "error"),
    [
        (dg.k_truss, 1, ValueError),
        (dg.k_truss, 3.5, TypeError),
        (dg.truss_groups, range(5), ValueError),
        (dg.truss_groups, [3, 4], TypeError),
        (dg.truss_communities, "3", TypeError),
        (dg.k_core, -1, ValueError),
    ],
)
def test_wrong_k(algorithm, k, error):
    with pytest.raises(error, match="k must be"):
        algorithm(dg.generate.path(3), k)


@pytest.mark.parametrize("algorithm", [dg.k_truss, dg.truss_groups, dg.k_core])
def test_a_huge_k_gives_no_rows(algorithm):
    assert rows(algorithm(dg.from_networkx(nx.complete_graph(5)), 10**30)) == []
