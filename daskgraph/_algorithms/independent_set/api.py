"""The maximal independent set: its arguments, and the choice between its four methods."""

from functools import partial
from typing import Any

from daskgraph._algorithms.independent_set import summary, verify
from daskgraph._algorithms.independent_set.counters import greedy_set
from daskgraph._algorithms.independent_set.luby import all_but_excluded, luby
from daskgraph._algorithms.independent_set.pairwise import pairwise
from daskgraph._algorithms.shared.priorities import Priorities, checked
from daskgraph._algorithms.solve import Folder, solve
from daskgraph._arguments import choice, integer, random_seed
from daskgraph._engine import Job, Shards
from daskgraph._engine.kernels import Rows
from daskgraph._graph import Graph, on_all_workers
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._result import Algorithm, Result


def maximal_independent_set(
    graph: Graph,
    *,
    method: str | None = None,
    seed: int = 0,
    trials: int = 1,
    priorities: Any = None,
    checkpoint: Folder = None,
) -> Result:
    """A set of vertices, no two of them adjacent, that has a neighbour of every other vertex.

    Parameters
    ----------
    graph : Graph
    method : {"luby", "pairwise", "counter", "tournament"}, optional
        By default ``"luby"``, or ``"counter"`` if there are priorities.
        ``"counter"`` and ``"tournament"`` give the set of a serial greedy pass by priority.
    seed : int
        With the graph, it fixes the answer.
    trials : int
        For ``"pairwise"``: how many choices of random numbers an iteration tries, up to 256.
    priorities : Series, mapping or "degree", optional
        For ``"counter"`` and ``"tournament"``: a number for each id. The higher goes first, and
        the larger id wins a tie. ``"degree"`` puts low degrees first. The default is random.
        A Dask Series is computed once, and stays on the workers.
    checkpoint : path, optional
        A folder in which progress is saved, and from which the same call resumes.

    Returns
    -------
    Result
        With columns ``vertex`` and ``in_set``.

    Examples
    --------
    >>> graph = dg.from_edges([("a", "b"), ("b", "c")])
    >>> quality = {"a": 0.2, "b": 0.9, "c": 0.5}
    >>> kept = dg.maximal_independent_set(graph, priorities=quality)
    >>> kept.to_pandas().query("in_set")["vertex"].tolist()
    ['b']
    """
    parts = on_all_workers(graph)
    if method is None:
        method = "luby" if priorities is None else "counter"
    method = choice("method", method, ("luby", "pairwise", "counter", "tournament"))
    trials = integer("trials", trials, 1, 256)
    if trials != 1 and method != "pairwise":
        raise ValueError(f"trials belongs to method='pairwise', not {method!r}")
    if priorities is not None and method not in ("counter", "tournament"):
        raise ValueError(f"priorities belongs to method='counter' or 'tournament', not {method!r}")
    options = {"method": method, "seed": random_seed(seed), "trials": trials}
    given = checked(priorities, parts)
    return solve(_MAXIMAL_INDEPENDENT_SET, parts, checkpoint, **options, priorities=given)


def _independent_set(
    job: Job, graph: PartitionedGraph, method: str, seed: int, trials: int, priorities: Priorities
) -> Shards[Rows]:
    if method in ("counter", "tournament"):
        return greedy_set(job, graph, priorities, seed, tournament=method == "tournament")
    if method == "luby":
        return all_but_excluded(job, graph, partial(luby, seed=seed))
    return all_but_excluded(job, graph, partial(pairwise, seed=seed, trials=trials))


_MAXIMAL_INDEPENDENT_SET = Algorithm(
    "maximal_independent_set",
    "vertex in_set",
    _independent_set,
    verify.maximal_independent_set,
    summary.MAXIMAL_INDEPENDENT_SET,
    by_owner=True,
)
