"""Counting triangles in tiles.

A triangle's vertices are u, v and w in ascending order of degree. For each v, mark the heads of its
edges. Then, for each edge from a u to v, look for marks among u's heads before v. Those lists are
short, as edges run towards higher degree.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from daskgraph._algorithms.tiles import WHOLE_CLAIM, Tile
from daskgraph._engine.edges import join
from daskgraph._engine.grouping import group
from daskgraph._engine.jit import Array, high_half, kernel, low_half
from daskgraph._engine.machine import prefetch
from daskgraph._engine.mail import Inbox
from daskgraph._engine.run import Output, Run
from daskgraph._engine.shards import Shards


def local_triangles(tile: Tile, by_edge: bool) -> Array:
    """For each edge, or else each vertex, the number of this tile's triangles that it lies in."""
    size = len(tile.vertices)
    edges = np.arange(tile.num_edges, dtype=np.uint32)
    starts, arriving = group(tile.heads, size, join(tile.tails(), edges))
    support, at_vertex = np.zeros(tile.num_edges * by_edge, np.int32), np.zeros(size, np.int64)
    scratch = np.zeros(size, np.uint8), np.zeros(size, np.int32)
    _count(tile.offsets, tile.heads, tile.claim, starts, arriving, *scratch, support, at_vertex)
    return support if by_edge else at_vertex


def count_support(
    run: Run, tiles: Shards[Tile], use: Callable[[Tile, Array], Output]
) -> Shards[Any]:
    """Count the triangles that each edge lies in, and keep the state of ``use(tile, counts)``."""
    counted = run.step("support", _share_support, tiles, to=len(tiles))
    return run.step("support", _add_support, tiles, counted.state, counted.mail, use).state


def _share_support(tile: Tile) -> Output:
    support = local_triangles(tile, by_edge=True)[tile.on_wire]
    return Output(support, tile.to_peers(np.split(support, tile.starts[1:-1])))


def _add_support(tile: Tile, own: Array, inbox: Inbox, use: Callable[..., Output]) -> Output:
    support, peers = own.copy(), tile.peers()
    for peer, (theirs,) in inbox.items():
        support[tile.starts[peers[peer]] : tile.starts[peers[peer] + 1]] += theirs
    return use(tile, support[tile.wire])


@kernel(writes="mark tally support at_vertex")
def _count(
    offsets: Array,
    heads: Array,
    claim: Array,
    starts: Array,
    arriving: Array,
    mark: Array,
    tally: Array,
    support: Array,
    at_vertex: Array,
) -> None:
    """The inner loops have no branch: hits are too random to predict."""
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
