"""Connected components, labelled by their smallest vertex: the choice between two contractions."""

from daskgraph._algorithms.coin_flipping import label_by_coins
from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._algorithms.uniting import label_components
from daskgraph._arguments import choice
from daskgraph._engine.rows import Rows
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph
from daskgraph._result import Result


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
    return solve("connected_components", _solve, graph, checkpoint, by_owner=True, method=method)


def _solve(job: Job, method: str) -> Shards[Rows]:
    run, graph = job.run, job.graph
    contract = label_by_coins if method == "leader" else label_components
    return contract(run, graph.edges, graph.bounds, job.local_finish, job.checkpoints)
