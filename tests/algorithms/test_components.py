import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given

import daskgraph as dg
from tests.strategies import cases, edge_list, rows

METHODS = ["union-find", "leader"]


@pytest.mark.parametrize("method", METHODS)
@given(case=cases())
def test_components_match_networkx(case, method):
    groups = nx.connected_components(case.reference)
    expected = sorted((vertex, min(group)) for group in groups for vertex in group)
    assert case.rows(dg.connected_components, method=method) == expected


@given(cases())
def test_spanning_forest_is_kruskals(case):
    weighted = nx.Graph()
    weighted.add_weighted_edges_from(
        (u, v, i) for i, (u, v) in enumerate(edge_list(case.reference))
    )
    assert case.rows(dg.spanning_forest) == edge_list(nx.minimum_spanning_tree(weighted))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", ["ascending", "descending", "shuffled"])
def test_a_path_takes_tens_of_rounds(order, method, local_finish):
    ids = np.arange(2000)[:: -1 if order == "descending" else 1]
    if order == "shuffled":
        ids = np.random.default_rng(1).permutation(ids)
    graph = dg.from_edges(np.column_stack([ids[:-1], ids[1:]]), npartitions=8)
    result = dg.connected_components(graph, method=method)
    assert rows(result) == [(vertex, 0) for vertex in range(2000)]
    assert len(result.rounds) < 80


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_million_shuffled_vertices_take_logarithmic_rounds(method):
    graph = dg.generate.path(1_000_000, shuffle=True, npartitions=4)
    result = dg.connected_components(graph, method=method)
    assert not result.to_pandas()["component"].any()
    assert len(result.rounds) < 5 * math.log2(1_000_000)
