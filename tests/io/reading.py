"""What the tests of `read` share."""

import pytest

import daskgraph as dg

# What the garbage of an earlier test raises when it is collected is no fault of this one.
strict = pytest.mark.filterwarnings(
    "error::UserWarning", "default::pytest.PytestUnraisableExceptionWarning"
)


def contents(graph):
    """The vertices and the edges, exactly as the graph gives them back."""
    found = graph.to_networkx()
    assert (graph.num_vertices, graph.num_edges) == (len(found), found.number_of_edges())
    return set(found), {frozenset(edge) for edge in found.edges}


def simple(edges, vertices=()):
    """What `contents` should give for these edges."""
    edges = list(edges)
    ends = {end for edge in edges for end in edge}
    return ends | set(vertices), {frozenset(edge) for edge in edges if edge[0] != edge[1]}


def put(folder, data, name="graph.txt"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


def load(folder, data, name="graph.txt", **options):
    return contents(dg.read(put(folder, data, name), **options))
