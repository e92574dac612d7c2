"""A maximal matching, by Luby's rule on edges.

In each iteration every live edge draws a priority. One that beats all the edges it touches is
matched, and both its ends are deleted.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.shared.elimination import Flagged, delete, eliminate
from daskgraph._engine.arrays import Flags, Indices, Keys, Offsets, Rows, Vertices, Words
from daskgraph._engine.edges import NO_KEYS
from daskgraph._engine.iterate import Job
from daskgraph._engine.jit import draw, kernel, pack
from daskgraph._engine.messages import Inbox, Outbox
from daskgraph._engine.owners import Answer, Combine, Owners, agree
from daskgraph._engine.shards import Shards
from daskgraph._engine.shrinking import LiveEdges
from daskgraph._engine.task import Output
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import edge_rows


class _Best(NamedTuple):
    vertex: Vertices
    priority: Words  # of its best edge


def match_edges(job: Job, graph: PartitionedGraph, seed: int) -> Shards[Rows]:
    return eliminate(job, graph, partial(_match_best, seed=seed), NO_KEYS).view(edge_rows)


def _match_best(
    job: Job, live: Shards[LiveEdges], owners: Owners, iteration: int, seed: int
) -> Shards[LiveEdges]:
    contests = job.send("compete", _compete, live.each, seed, iteration, owners)
    best = agree(job, "select", contests, Combine.MAX)
    return delete(job, live, job.step("match", _match, live.each, best.inbox, owners))


def _compete(live: LiveEdges, seed: int, iteration: int, owners: Owners) -> Outbox[_Best]:
    edges = live.edges
    best = np.zeros(len(edges.vertices), np.uint64)
    _best_edges(edges.vertices, edges.offsets, edges.heads, seed, iteration, best)
    return owners.address(_Best(edges.vertices, best))


def _match(live: LiveEdges, best: Inbox[Answer[Words]], owners: Owners) -> Output[Keys, Flagged]:
    edges = live.edges
    matched = np.zeros(len(edges.vertices), np.bool_)
    keys = np.empty(len(edges.vertices), np.uint64)
    size = _mutual(edges.vertices, edges.offsets, edges.heads, best.rows.value, matched, keys)
    return Output(keys[:size], owners.address(Flagged(edges.vertices, matched)))


@kernel(writes="best")
def _best_edges(
    vertices: Vertices, offsets: Offsets, heads: Indices, seed: int, iteration: int, best: Words
) -> None:
    for tail in range(len(vertices)):
        for head in heads[offsets[tail] : offsets[tail + 1]]:
            u, v = vertices[tail], vertices[head]
            priority = draw(seed, iteration, pack(min(u, v), max(u, v)))
            best[tail] = max(best[tail], priority)
            best[head] = max(best[head], priority)


@kernel(writes="matched keys")
def _mutual(
    vertices: Vertices, offsets: Offsets, heads: Indices, best: Words, matched: Flags, keys: Keys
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
