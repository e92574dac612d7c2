"""Degrees."""

from daskgraph._algorithms.degrees import summary, verify
from daskgraph._algorithms.degrees.count import count_degrees
from daskgraph._algorithms.solve import Folder, solve
from daskgraph._graph import Graph
from daskgraph._result import Algorithm, Result


def degree(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """For each vertex, the number of its neighbours. Weights, loops and repeats do not count.

    Returns
    -------
    Result
        With columns ``vertex`` and ``degree``.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3)], vertices=[4])
    >>> dg.degree(graph).to_pandas()["degree"].tolist()
    [1, 2, 1, 0]
    """
    return solve(_DEGREE, graph, checkpoint)


_DEGREE = Algorithm(
    "degree", "vertex degree", count_degrees, verify.degree, summary.DEGREE, by_owner=True
)
