"""Connected components, labelled by their smallest vertex."""

from daskgraph._algorithms.components import summary, verify
from daskgraph._algorithms.components.leaders import contract_by_coins
from daskgraph._algorithms.components.union_find import find_components
from daskgraph._algorithms.solve import Folder, solve
from daskgraph._arguments import choice
from daskgraph._engine.arrays import Rows
from daskgraph._engine.iterate import Job
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._result import Algorithm, Result


def connected_components(
    graph: Graph, *, method: str = "union-find", checkpoint: Folder = None
) -> Result:
    """Label each vertex with the smallest id in its connected component.

    Parameters
    ----------
    graph : Graph
    method : {"union-find", "leader"}
        ``"leader"`` is plain coin-flip contraction. The answer is the same, in more rounds.
    checkpoint : path, optional
        A folder in which progress is saved, and from which the same call resumes.

    Returns
    -------
    Result
        With columns ``vertex`` and ``component``.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (4, 3)], vertices=[5])
    >>> dg.connected_components(graph).to_pandas()["component"].tolist()
    [1, 1, 3, 3, 5]
    """
    method = choice("method", method, ("union-find", "leader"))
    return solve(_CONNECTED_COMPONENTS, graph, checkpoint, method=method)


def _components(job: Job, graph: PartitionedGraph, method: str) -> Shards[Rows]:
    if method == "leader":
        return contract_by_coins(job, graph.edges, graph.owners)
    return find_components(job, graph)


_CONNECTED_COMPONENTS = Algorithm(
    "connected_components",
    "vertex component",
    _components,
    verify.connected_components,
    summary.CONNECTED_COMPONENTS,
    by_owner=True,
)
