"""Trusses, with their groups and communities."""

from dataclasses import replace

from daskgraph._algorithms.solve import Folder, solve, solve_densest
from daskgraph._algorithms.truss import summary, verify
from daskgraph._algorithms.truss.communities import find_communities
from daskgraph._algorithms.truss.decomposition import decompose
from daskgraph._algorithms.truss.densest import find_densest_truss
from daskgraph._algorithms.truss.groups import find_groups, measure_trusses
from daskgraph._algorithms.truss.k_truss import find_truss
from daskgraph._arguments import integer
from daskgraph._graph import Graph, partitioned
from daskgraph._result import Algorithm, Result


def k_truss(graph: Graph, k: int | None = None, *, checkpoint: Folder = None) -> Result:
    """The largest subgraph in which every edge lies in at least ``k - 2`` triangles.

    Parameters
    ----------
    graph : Graph
    k : int, optional
        At least 2. A clique of four vertices is a 4-truss. By default it is the largest whose
        truss has an edge, or 2 if none has; ``summary["k"]`` says which.
    checkpoint : path, optional
        A folder in which progress is saved, and from which the same call resumes.

    Returns
    -------
    Result
        With columns ``source``, ``target`` and ``support``, which is counted within the truss.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.k_truss(graph, 3).to_pandas().values.tolist()
    [[1, 2, 1], [1, 3, 1], [2, 3, 1]]
    """
    if k is None:
        return solve_densest(_DENSEST_TRUSS, graph, checkpoint, summary.least_trussness)
    return solve(_K_TRUSS, graph, checkpoint, k=integer("k", k, 2))


def truss_decomposition(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """For each edge, the largest k for which it is in the k-truss.

    Returns
    -------
    Result
        With columns ``source``, ``target`` and ``trussness``, 2 for an edge in no triangle.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.truss_decomposition(graph).to_pandas()["trussness"].tolist()
    [3, 3, 3, 2]
    """
    return solve(_TRUSS_DECOMPOSITION, graph, checkpoint)


def truss_groups(graph: Graph, k: int | range, *, checkpoint: Folder = None) -> Result:
    """The connected components of the k-truss, for one k or each of a range.

    Returns
    -------
    Result
        With columns ``k``, ``vertex`` and ``group``, the smallest id in the vertex's component.
        An empty truss has no rows.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.truss_groups(graph, range(3, 10)).to_pandas().values.tolist()
    [[3, 1, 1], [3, 2, 1], [3, 3, 1]]
    """
    if not isinstance(k, range):
        k = range(integer("k", k), integer("k", k) + 1)
    ascending = k if k.step > 0 else k[::-1]
    if ascending:
        integer("k", ascending[0], 2)
    return solve(_TRUSS_GROUPS, graph, checkpoint, k=ascending)


def truss_communities(graph: Graph, k: int, *, checkpoint: Folder = None) -> Result:
    """The k-truss's edges, grouped by chains of triangles that share edges.

    Unlike truss groups, communities may overlap in a vertex.

    Returns
    -------
    Result
        With columns ``source``, ``target`` and ``community``. Communities are numbered from 0 in
        the order of their smallest edges.

    Examples
    --------
    >>> bowtie = dg.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (3, 5), (4, 5)])
    >>> dg.truss_communities(bowtie, 3).to_pandas()["community"].tolist()
    [0, 0, 0, 1, 1, 1]
    """
    return solve(_TRUSS_COMMUNITIES, graph, checkpoint, k=integer("k", k, 2))


def truss_sizes(graph: Graph, ks: range) -> dict[int, tuple[int, int]]:
    """The edges and vertices of the k-truss for ascending ks, up to the first that is empty."""
    integer("k", ks.start, 2)
    parts = partitioned(graph)
    with parts.job("truss_sizes") as job:
        return measure_trusses(job, parts, ks)


_DENSEST_TRUSS = Algorithm(
    "k_truss", "source target support", find_densest_truss, verify.k_truss, summary.K_TRUSS
)
_K_TRUSS = replace(_DENSEST_TRUSS, driver=find_truss, checkpoint_version=4)
_TRUSS_DECOMPOSITION = Algorithm(
    "truss_decomposition",
    "source target trussness",
    decompose,
    verify.truss_decomposition,
    summary.TRUSS_DECOMPOSITION,
)
_TRUSS_GROUPS = Algorithm(
    "truss_groups",
    "k vertex group",
    find_groups,
    verify.truss_groups,
    summary.TRUSS_GROUPS,
    checkpoint_version=4,
)
_TRUSS_COMMUNITIES = Algorithm(
    "truss_communities",
    "source target community",
    find_communities,
    verify.truss_communities,
    summary.TRUSS_COMMUNITIES,
    checkpoint_version=4,
)
