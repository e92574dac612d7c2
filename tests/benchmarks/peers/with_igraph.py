"""igraph, on a graph that is already built."""

import functools

import numpy as np

from tests.benchmarks import answers
from tests.benchmarks.inputs import adjacency, simple_edges
from tests.benchmarks.measure import need


@functools.lru_cache(maxsize=1)
def _loaded(source):
    igraph = need("igraph")
    edges = np.column_stack(simple_edges(source)).astype(np.int64)
    return igraph, igraph.Graph(adjacency(source).shape[0], edges)


def components(bench, source):
    igraph, graph = _loaded(source)
    # The base class gives a plain list, and spares igraph its Python wrapper.
    return bench.time(lambda: igraph.GraphBase.connected_components(graph), answers.components)


def cores(bench, source):
    return bench.time(_loaded(source)[1].coreness, answers.cores)


def color(bench, source):
    return bench.time(
        _loaded(source)[1].vertex_coloring_greedy, lambda colors: answers.coloring(source, colors)
    )
