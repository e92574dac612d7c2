"""The maximal matching."""

from daskgraph._algorithms.matching import summary, verify
from daskgraph._algorithms.matching.local_maxima import match_edges
from daskgraph._algorithms.solve import Folder, solve
from daskgraph._arguments import random_seed
from daskgraph._graph import Graph
from daskgraph._result import Algorithm, Result


def maximal_matching(graph: Graph, *, seed: int = 0, checkpoint: Folder = None) -> Result:
    """Edges that share no vertex, and to which no other edge could be added.

    Returns
    -------
    Result
        With columns ``source`` and ``target``.

    Examples
    --------
    >>> len(dg.maximal_matching(dg.generate.star(10)).to_pandas())
    1
    """
    return solve(_MAXIMAL_MATCHING, graph, checkpoint, seed=random_seed(seed))


_MAXIMAL_MATCHING = Algorithm(
    "maximal_matching",
    "source target",
    match_edges,
    verify.maximal_matching,
    summary.MAXIMAL_MATCHING,
)
