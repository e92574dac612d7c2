"""The maximal independent set: its arguments, and the choice between its four methods."""

from functools import partial
from typing import Any

import numpy as np

from daskgraph._algorithms.counters import greedy_set
from daskgraph._algorithms.elimination import eliminate
from daskgraph._algorithms.luby import luby_round
from daskgraph._algorithms.pairwise import pairwise_phase
from daskgraph._algorithms.priorities import Priorities, checked
from daskgraph._algorithms.solve import Folder, Job, check_graph, solve
from daskgraph._arguments import choice, integer, random_seed
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, split
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph, partitioned
from daskgraph._partitioned.table import vertex_rows
from daskgraph._result import Result


def maximal_independent_set(
    graph: Graph,
    *,
    method: str = "luby",
    seed: int = 0,
    trials: int = 1,
    priorities: Any = None,
    checkpoint: Folder = None,
) -> Result:
    """A set of vertices, no two of them adjacent, that has a neighbour of every other vertex.

    Parameters
    ----------
    graph : Graph
    method : {"luby", "pairwise", "counter", "tournament"}
        ``"counter"`` and ``"tournament"`` give the set of a serial greedy pass by priority.
    seed : int
        With the graph, it fixes the answer.
    trials : int
        For ``"pairwise"``: how many choices of random numbers a phase simulates, up to 256.
    priorities : Series, mapping or "degree", optional
        For ``"counter"`` and ``"tournament"``: a number for each id. The higher goes first, and
        the larger id wins a tie. ``"degree"`` puts low degrees first. The default is random.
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
    >>> kept = dg.maximal_independent_set(graph, method="counter", priorities=quality)
    >>> kept.to_pandas().query("in_set")["vertex"].tolist()
    ['b']
    """
    check_graph(graph)
    method = choice("method", method, ("luby", "pairwise", "counter", "tournament"))
    trials = integer("trials", trials, 1, 256)
    if trials != 1 and method != "pairwise":
        raise ValueError(f"trials belongs to method='pairwise', not {method!r}")
    if priorities is not None and method not in ("counter", "tournament"):
        raise ValueError(f"priorities belongs to method='counter' or 'tournament', not {method!r}")
    return solve(
        "maximal_independent_set",
        _solve,
        graph,
        checkpoint,
        by_owner=True,
        method=method,
        seed=random_seed(seed),
        trials=trials,
        priorities=checked(priorities, partitioned(graph)),
    )


def _solve(job: Job, method: str, seed: int, trials: int, priorities: Priorities) -> Shards[Rows]:
    if method in ("counter", "tournament"):
        return greedy_set(job, priorities, seed, tournament=method == "tournament")
    play = luby_round if method == "luby" else partial(pairwise_phase, trials=trials)
    excluded = eliminate(job, partial(play, seed=seed), np.uint32)
    graph = job.graph
    sent = job.run.step("collect", _send, excluded, graph.bounds, to=graph.npartitions)
    return job.run.step("list", _list, sent.mail, graph.owned).state


def _send(excluded: Array, bounds: Array) -> Output:
    return Output(outbox=split(bounds, renumber(excluded)[0]))


def _list(excluded: Inbox, owned: range) -> Output:
    in_set = np.ones(len(owned), np.bool_)
    for (vertices,) in excluded.values():
        in_set[vertices - np.uint32(owned.start)] = False
    return Output(vertex_rows(owned, in_set=in_set))
