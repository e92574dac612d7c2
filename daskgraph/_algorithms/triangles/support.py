"""Counting triangles in tiles.

A triangle's vertices are u, v and w in ascending order of degree. For each v, mark the heads of its
edges. Then, for each edge from a u to v, look for marks among u's heads before v. Those lists are
short, as edges run towards higher degree.
"""

from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.triangles.classes import WHOLE_CLAIM
from daskgraph._algorithms.triangles.tiles import Arriving, Tile, by_head
from daskgraph._engine import Inbox, Output, Run, Shards
from daskgraph._engine.kernels import (
    Array,
    Counts,
    Indices,
    Offsets,
    Totals,
    high_half,
    kernel,
    low_half,
    narrow,
    prefetch,
)

MOST_SUPPORT = 2**30 - 1  # peeling has a use for the next bit


class _Support(NamedTuple):
    triangles: Counts  # of each edge of a bucket, in the sender's tile


def local_triangles(tile: Tile, arriving: Arriving, by_edge: bool) -> Array:
    """For each edge, or else each vertex, the number of this tile's triangles that it lies in."""
    size = len(tile.vertices)
    support, at_vertex = np.zeros(tile.num_edges * by_edge, np.int32), np.zeros(size, np.int64)
    mark, tally = np.zeros(size, np.uint8), np.zeros(size, np.int32)
    _count(tile.offsets, tile.heads, tile.claim, arriving, mark, tally, support, at_vertex)
    return support if by_edge else at_vertex


def count_support(run: Run, tiles: Shards[Tile]) -> Shards[Counts]:
    """The number of triangles that each edge lies in."""
    counted = run.step("support", _share_support, tiles.each)
    return run.map("support", _add_support, tiles.each, counted.state.spent, counted.mail.inbox)


def _share_support(tile: Tile) -> Output[Counts, _Support]:
    support = checked_support(local_triangles(tile, by_head(tile), by_edge=True))
    return Output(support, tile.to_peers(_Support(support[tile.on_wire]), tile.cuts))


def _add_support(tile: Tile, own: Counts, inbox: Inbox[_Support]) -> Counts:
    elsewhere = np.zeros(len(tile.on_wire), np.int32)
    for peer, message in inbox.messages():
        bucket = elsewhere[tile.cuts[tile.shared_with()[peer]] :][: len(message.triangles)]
        bucket += message.triangles  # each term is within the limit, so the sum fits
        checked_support(bucket)
    support = own.copy()
    np.add.at(support, tile.on_wire, elsewhere)
    return checked_support(support)


def checked_support(support: Counts) -> Counts:
    return narrow(support, MOST_SUPPORT, "the triangles on one edge")


@kernel(writes="mark tally support at_vertex")
def _count(
    offsets: Offsets,
    heads: Indices,
    claim: Array,
    incoming: Arriving,
    mark: Array,
    tally: Counts,
    support: Counts,
    at_vertex: Totals,
) -> None:
    """The inner loops have no branch: hits are too random to predict."""
    starts, arriving = incoming
    last, by_edge = len(arriving) - 1, len(support) > 0
    for v in range(len(claim)):
        if offsets[v] == offsets[v + 1] or starts[v] == starts[v + 1]:
            continue
        for at in range(offsets[v], offsets[v + 1]):
            mark[heads[at]], tally[heads[at]] = 1 + 2 * claim[heads[at]], 0
        for i in range(starts[v], starts[v + 1]):
            prefetch(offsets, high_half(arriving[min(i + 12, last)]))
            soon = arriving[min(i + 4, last)]
            for at in range(offsets[high_half(soon)], np.int64(low_half(soon)) + 1, 16):
                prefetch(heads, at)
                if by_edge:
                    prefetch(support, at)

            u, edge = high_half(arriving[i]), low_half(arriving[i])
            shift = np.uint8(WHOLE_CLAIM & ~(claim[u] | claim[v]))  # to the bit that w must add
            found = 0
            for before in range(np.uint64(offsets[u]), np.uint64(edge)):
                w = heads[before]
                hit = (mark[w] >> shift) & 1
                tally[w] += hit
                found += hit
                if by_edge:
                    support[before] += hit
            if by_edge:
                support[edge] += found
            else:
                at_vertex[u] += found
        for at in range(offsets[v], offsets[v + 1]):
            w, mark[heads[at]] = heads[at], 0
            at_vertex[v] += tally[w]
            at_vertex[w] += tally[w]
            if by_edge:
                support[at] += tally[w]
