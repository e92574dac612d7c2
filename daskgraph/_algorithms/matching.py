"""A maximal matching, by Luby's rule on edges.

Each round every live edge draws a priority. One that beats all the edges it touches is matched,
and both its ends are deleted.
"""

from functools import partial

import numpy as np

from daskgraph._algorithms.elimination import Live, eliminate
from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._arguments import random_seed
from daskgraph._engine.edges import Edges
from daskgraph._engine.jit import Array, draw, kernel, pack
from daskgraph._engine.mail import Inbox, column, split
from daskgraph._engine.owners import agree
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph
from daskgraph._partitioned.table import edge_rows
from daskgraph._result import Result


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
    return solve("maximal_matching", _solve, graph, checkpoint, seed=random_seed(seed))


def _solve(job: Job, seed: int) -> Shards[Rows]:
    matched = eliminate(job, partial(_round, seed=seed), np.uint64)
    return job.run.step("list", _list, matched).state


def _round(live: Live, seed: int) -> None:
    contest = live.tell_owners("compete", _compete, seed, live.number)
    best = agree(live.run, "select", contest.mail, np.maximum, census=True)
    matching = live.tell_owners("match", _match, best, live.found)
    live.delete(matching.state, agree(live.run, "remove", matching.mail, np.bitwise_or))


def _compete(edges: Edges, seed: int, number: int, bounds: Array) -> Output:
    best = np.zeros(len(edges.vertices), np.uint64)
    _best_edges(edges.vertices, edges.offsets, edges.heads, seed, number, best)
    return Output(outbox=split(bounds, edges.vertices, best))


def _match(edges: Edges, best: Inbox, found: Array, bounds: Array) -> Output:
    matched, keys = (
        np.zeros(len(edges.vertices), np.bool_),
        np.empty(len(edges.vertices), np.uint64),
    )
    size = _mutual(
        edges.vertices, edges.offsets, edges.heads, column(best, 0, np.uint64), matched, keys
    )
    return Output(np.concatenate([found, keys[:size]]), split(bounds, edges.vertices, matched))


def _list(keys: Array) -> Output:
    return Output(edge_rows(keys))


@kernel(writes="best")
def _best_edges(
    vertices: Array, offsets: Array, heads: Array, seed: int, number: int, best: Array
) -> None:
    for tail in range(len(vertices)):
        for head in heads[offsets[tail] : offsets[tail + 1]]:
            u, v = vertices[tail], vertices[head]
            priority = draw(seed, number, pack(min(u, v), max(u, v)))
            best[tail] = max(best[tail], priority)
            best[head] = max(best[head], priority)


@kernel(writes="matched keys")
def _mutual(
    vertices: Array, offsets: Array, heads: Array, best: Array, matched: Array, keys: Array
) -> int:
    size = 0
    for tail in range(len(vertices)):
        for head in heads[offsets[tail] : offsets[tail + 1]]:
            if best[tail] == best[head]:  # no two edges tie, so this edge is the best of both
                u, v = vertices[tail], vertices[head]
                matched[tail] = matched[head] = True
                keys[size] = pack(min(u, v), max(u, v))
                size += 1
    return size
