"""The spanning forest."""

from daskgraph._algorithms.forest import summary, verify
from daskgraph._algorithms.forest.boruvka import best_forest
from daskgraph._algorithms.solve import Folder, solve
from daskgraph._graph import Graph
from daskgraph._result import Algorithm, Result


def spanning_forest(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """A tree for each component: the path in it shows why two vertices are connected.

    It is the forest that Kruskal's algorithm finds when it takes the edges in sorted order.
    With weights it takes the heaviest first, which gives the single-linkage tree.

    Returns
    -------
    Result
        With columns ``source`` and ``target``, and ``weight`` if the graph has weights.

    Examples
    --------
    >>> dg.spanning_forest(dg.from_edges([(2, 3), (1, 3), (1, 2)])).to_pandas().values.tolist()
    [[1, 2], [1, 3]]
    """
    return solve(_SPANNING_FOREST, graph, checkpoint)


_SPANNING_FOREST = Algorithm(
    "spanning_forest",
    "source target",
    best_forest,
    verify.spanning_forest,
    summary.SPANNING_FOREST,
)
