"""Triangles and clustering at each vertex."""

from daskgraph._algorithms.solve import Folder, solve
from daskgraph._algorithms.triangles import summary, verify
from daskgraph._algorithms.triangles.count import count_triangles, measure_clustering
from daskgraph._graph import Graph
from daskgraph._result import Algorithm, Result


def triangles(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """The number of triangles that each vertex lies in.

    Returns
    -------
    Result
        With columns ``vertex`` and ``triangles``.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.triangles(graph).to_pandas()["triangles"].tolist()
    [1, 1, 1, 0]
    """
    return solve(_TRIANGLES, graph, checkpoint)


def clustering(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """For each vertex, the share of its pairs of neighbours that are adjacent; 0 below degree 2.

    Returns
    -------
    Result
        With columns ``vertex`` and ``clustering``.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.clustering(graph).to_pandas()["clustering"].round(2).tolist()
    [1.0, 1.0, 0.33, 0.0]
    """
    return solve(_CLUSTERING, graph, checkpoint)


_TRIANGLES = Algorithm(
    "triangles",
    "vertex triangles",
    count_triangles,
    verify.triangles,
    summary.TRIANGLES,
    by_owner=True,
)
_CLUSTERING = Algorithm(
    "clustering",
    "vertex clustering",
    measure_clustering,
    verify.clustering,
    summary.CLUSTERING,
    by_owner=True,
)
