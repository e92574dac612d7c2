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

_NUMBER, _BEST = 0, 1  # A vertex has both in one row of a table, which halves the cache misses.


class _Best(NamedTuple):
    vertex: Vertices
    priority: Words  # of its best edge


def match_edges(job: Job, graph: PartitionedGraph, seed: int) -> Shards[Rows]:
    return eliminate(job, graph, partial(_match_best, seed=seed), NO_KEYS).view(edge_rows)


def _match_best(
    job: Job, live: Shards[LiveEdges], owners: Owners, iteration: int, seed: int
) -> Shards[LiveEdges]:
    contests = job.step("compete", _compete, live.each, seed, iteration, owners)
    best = agree(job, "select", contests.mail, owners, Combine.MAX)
    matched = job.step("match", _match, live.each, contests.state.each, best.inbox, owners)
    return delete(job, live, matched, owners)


def _compete(live: LiveEdges, seed: int, iteration: int, owners: Owners) -> Output[Indices, _Best]:
    """Return for each vertex the head of the best edge in its row, or NONE."""
    edges = live.edges
    table, choices = np.zeros((len(edges.vertices), 2), np.uint64), np.empty_like(edges.vertices)
    table[:, _NUMBER] = edges.vertices
    _best_edges(edges.offsets, edges.heads, seed, iteration, table, choices)
    return Output(choices, owners.address(_Best(edges.vertices, table[:, _BEST].copy())))


def _match(
    live: LiveEdges, choices: Indices, best: Inbox[Answer[Words]], owners: Owners
) -> Output[Keys, Flagged]:
    vertices = live.edges.vertices
    matched, keys = np.zeros(len(vertices), np.bool_), np.empty(len(vertices), np.uint64)
    size = _mutual(vertices, choices, best.rows.value, matched, keys)
    return Output(keys[:size], owners.address(Flagged(vertices, matched)))


@kernel(writes="table choices")
def _best_edges(
    offsets: Offsets, heads: Indices, seed: int, iteration: int, table: Words, choices: Indices
) -> None:
    stream = stream_of(seed, iteration)
    for tail in range(len(table)):
        u, mine, choice = table[tail, _NUMBER], np.uint64(0), NONE
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            prefetch(table, 2 * ahead(heads, edge, 24))
            head = heads[edge]
            v = table[head, _NUMBER]
            priority = draw_from(stream, pack(min(u, v), max(u, v)))
            choice = head if priority >= mine else choice
            mine, table[head, _BEST] = max(mine, priority), max(table[head, _BEST], priority)
        table[tail, _BEST], choices[tail] = max(table[tail, _BEST], mine), choice


@kernel(writes="matched keys")
def _mutual(vertices: Vertices, choices: Indices, best: Words, matched: Flags, keys: Keys) -> int:
    size, last = 0, np.uint32(len(best) - 1)
    for tail, choice in enumerate(choices):
        prefetch(best, min(ahead(choices, tail, 32), last))
        keys[np.uint64(size)] = pack(tail, choice)
        # No two edges tie, so an edge whose ends agree is the best of both.
        size += (choice != NONE) & (best[min(choice, last)] == best[tail])
    for pair in range(size):
        one, other = high_half(keys[pair]), low_half(keys[pair])
        matched[one] = matched[other] = True
        keys[pair] = pack(vertices[min(one, other)], vertices[max(one, other)])
    return size
