"""Core numbers and the k-core."""

from daskgraph._algorithms.cores import summary, verify
from daskgraph._algorithms.cores.core_number import find_core, find_core_numbers
from daskgraph._algorithms.solve import Folder, solve, solve_densest
from daskgraph._arguments import integer
from daskgraph._graph import Graph
from daskgraph._result import Algorithm, Result


def core_number(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """For each vertex, the largest k for which it is in the k-core.

    Returns
    -------
    Result
        With columns ``vertex`` and ``core``, which is 0 for an isolated vertex.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)], vertices=[5])
    >>> dg.core_number(graph).to_pandas()["core"].tolist()
    [2, 2, 2, 1, 0]
    """
    return solve(_CORE_NUMBER, graph, checkpoint)


def k_core(graph: Graph, k: int | None = None, *, checkpoint: Folder = None) -> Result:
    """The edges of the largest subgraph in which every vertex has at least k neighbours.

    With no k, it is the densest core that has an edge, and ``summary["k"]`` says which: 0 if the
    graph has no edges.

    Returns
    -------
    Result
        With columns ``source`` and ``target``.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.k_core(graph, 2).to_pandas().values.tolist()
    [[1, 2], [1, 3], [2, 3]]
    """
    if k is None:
        return solve_densest(_K_CORE, graph, checkpoint, summary.least_degree)
    return solve(_K_CORE, graph, checkpoint, k=integer("k", k, 0))


_CORE_NUMBER = Algorithm(
    "core_number",
    "vertex core",
    find_core_numbers,
    verify.core_number,
    summary.CORE_NUMBER,
    by_owner=True,
)
_K_CORE = Algorithm("k_core", "source target", find_core, verify.k_core, summary.K_CORE)
