"""The generators that tests and the benchmark share give the graphs that they name."""

from collections import Counter

import networkx as nx
import pytest

from tests import trees
from tests.benchmarks import shapes


def _graph(ends):
    graph = nx.Graph(zip(*(end.tolist() for end in ends)))
    assert graph.number_of_edges() == len(ends[0])
    assert nx.number_of_selfloops(graph) == 0
    return graph


def _degrees(graph):
    return Counter(degree for _, degree in graph.degree)


@pytest.mark.parametrize("size", [2, 3, 52, 1001])
@pytest.mark.parametrize(
    "shape", [trees.path, trees.random_tree, trees.caterpillar, trees.subdivided_binary_tree]
)
def test_a_shuffled_tree_has_the_size_asked_for(shape, size):
    graph = _graph(trees.shuffled(*shape(size)))
    assert nx.is_tree(graph)
    assert sorted(graph) == list(range(size))


def test_random_trees_are_equally_likely():
    drawn = Counter(
        frozenset(map(frozenset, zip(*trees.random_tree(4, seed)))) for seed in range(4800)
    )
    assert len(drawn) == 16
    assert all(240 < count < 360 for count in drawn.values())


def test_degrees():
    assert _degrees(_graph(trees.caterpillar(20))) == {1: 10, 2: 2, 3: 8}
    assert _degrees(_graph(trees.subdivided_binary_tree(1 + 6 * 51))) == {1: 4, 2: 301, 3: 2}
    assert _degrees(_graph(trees.path_on_clique(10, clique=5))) == {1: 1, 2: 4, 4: 4, 5: 1}
    assert _degrees(_graph(shapes.mesh(10))) == {2: 2, 3: 2, 4: 32, 6: 64}


@pytest.mark.parametrize(
    ("shape", "size", "mean_degree"), [(shapes.geometric, 5000, 12), (shapes.roads, 60, 2.5)]
)
def test_mean_degree(shape, size, mean_degree):
    graph = _graph(shape(size))
    assert 2 * graph.number_of_edges() / len(graph) == pytest.approx(mean_degree, rel=0.05)
