"""A maximal matching, by Luby's rule on edges.

In each iteration every live edge draws a priority. One that beats all the edges it touches is
matched, and both its ends are deleted.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.shared.elimination import Flagged, delete, eliminate
from daskgraph._engine import (
    Answer,
    Combine,
    Inbox,
    Job,
    LiveEdges,
    Outbox,
    Output,
    Owners,
    Shards,
    agree,
)
from daskgraph._engine.kernels import (
    NO_KEYS,
    NONE,
    Flags,
    Indices,
    Keys,
    Offsets,
    Rows,
    Vertices,
    Words,
    ahead,
    draw_from,
    high_half,
    kernel,
    low_half,
    pack,
    prefetch,
    stream_of,
)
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
    best = agree(job, "select", contests, owners, Combine.MAX)
    return delete(job, live, job.step("match", _match, live.each, best.inbox, owners), owners)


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
    stream = stream_of(seed, iteration)
    for tail in range(len(vertices)):
        u, mine = vertices[tail], np.uint64(0)
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            prefetch(best, ahead(heads, edge, 24))
            prefetch(vertices, ahead(heads, edge, 24))
            head = heads[edge]
            priority = draw_from(stream, pack(min(u, vertices[head]), max(u, vertices[head])))
            mine, best[head] = max(mine, priority), max(best[head], priority)
        best[tail] = max(best[tail], mine)


@kernel(writes="matched keys")
def _mutual(
    vertices: Vertices, offsets: Offsets, heads: Indices, best: Words, matched: Flags, keys: Keys
) -> int:
    size = 0
    for tail in range(len(vertices)):
        mine, partner = best[tail], NONE
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            prefetch(best, ahead(heads, edge, 32))
            # No two edges tie, so an edge whose ends agree is the best of both.
            partner = heads[edge] if best[heads[edge]] == mine else partner
        keys[np.uint64(size)] = pack(tail, partner)
        size += partner != NONE
    for pair in range(size):
        one, other = high_half(keys[pair]), low_half(keys[pair])
        matched[one] = matched[other] = True
        keys[pair] = pack(vertices[min(one, other)], vertices[max(one, other)])
    return size
