"""Both directions of a tile's edges, laid out for finding the triangles of dropped ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daskgraph._algorithms.triangles.tiles import Tile
from daskgraph._engine.kernels import (
    AHEAD,
    Counts,
    Degrees,
    Flags,
    Indices,
    Offsets,
    kernel,
    prefetch,
)

NO_FLOORS = np.empty(0, np.int32)
EDGES_A_SIGNPOST = 8


class Neighbours(NamedTuple):
    """Each vertex's row of entries is in *segments* of descending floor.

    An entry's edge is at ``place`` in the row of the later of its two ends. Edges run towards
    higher degree, so no such row in a tile is longer than 2^16.
    """

    vertex: Indices
    place: NDArray[np.uint16]
    rows: Indices  # for each vertex and one more: its first entry, and its first segment
    segments: Indices  # the floor of each, and the entry after its last
    floor: Counts  # of each edge; with no floors there are no segments
    signposts: Indices  # the tail of every eighth edge


def neighbours(tile: Tile, present: Flags, floor: Counts = NO_FLOORS) -> Neighbours:
    """Of the edges flagged in ``present``."""
    rows = np.zeros((len(tile.vertices) + 1, 2), np.uint32)
    signposts = np.empty(tile.num_edges // EDGES_A_SIGNPOST + 1, np.uint32)
    degree = np.zeros(len(tile.vertices), np.uint32)
    least, most = _survey(tile.offsets, tile.heads, present, floor, degree, signposts)
    np.cumsum(degree, out=rows[1:, 0])
    size = int(rows[-1, 0])
    vertex, place = np.empty(size, np.uint32), np.empty(size, np.uint16)
    near = Neighbours(vertex, place, rows, np.empty((0, 2), np.uint32), floor, signposts)
    _fill(tile.offsets, tile.heads, present, rows[:-1, 0].copy(), near)
    if least >= most:
        return near
    segments = np.empty((size + 1, 2), np.uint32)
    spare = np.empty((int(degree.max()), 3), np.uint32)
    count = _segment(tile.offsets, near, np.zeros(most + 1, np.uint32), spare, segments)
    segments.resize((count, 2), refcheck=False)
    return near._replace(segments=segments)


@kernel(writes="degree signposts")
def _survey(
    offsets: Offsets,
    heads: Indices,
    present: Flags,
    floor: Counts,
    degree: Degrees,
    signposts: Indices,
) -> tuple[int, int]:
    """Returns the least and the greatest floor."""
    least, most = 2**31, 0
    for tail in range(len(degree)):
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            if edge % np.uint64(EDGES_A_SIGNPOST) == 0:
                signposts[edge // np.uint64(EDGES_A_SIGNPOST)] = tail
            degree[tail] += present[edge]
            degree[heads[edge]] += present[edge]
    for edge in range(len(floor)):
        if present[edge]:
            least, most = min(least, floor[edge]), max(most, floor[edge])
    return least, most


@kernel(writes="cursors near")
def _fill(
    offsets: Offsets, heads: Indices, present: Flags, cursors: Indices, near: Neighbours
) -> None:
    vertex, place, last = near.vertex, near.place, len(heads) - 1
    for tail in range(len(cursors)):
        for edge in range(offsets[tail], offsets[tail + 1]):
            prefetch(cursors, heads[min(edge + 2 * AHEAD, last)])
            soon = cursors[heads[min(edge + AHEAD, last)]]
            prefetch(vertex, soon)
            prefetch(place, soon)
            if present[edge]:
                head, here, there = heads[edge], cursors[tail], cursors[heads[edge]]
                vertex[here], vertex[there] = head, tail
                place[here] = place[there] = edge - offsets[tail]
                cursors[tail], cursors[head] = here + 1, there + 1


@kernel(writes="near counts spare segments")
def _segment(
    offsets: Offsets, near: Neighbours, counts: Indices, spare: Indices, segments: Indices
) -> int:
    """Sort each row by floor, with a counting sort that visits only the floors that it has."""
    vertex, place, rows, _, floor, _ = near
    size = 0
    for u in range(len(rows) - 1):
        start, stop, first = np.int64(rows[u, 0]), np.int64(rows[u + 1, 0]), size
        for at in range(start, stop):
            spare[at - start, 0], spare[at - start, 1] = vertex[at], place[at]
            spare[at - start, 2] = floor[offsets[max(u, vertex[at])] + place[at]]
        for level in spare[: stop - start, 2]:
            if not counts[level]:
                slot, size = size, size + 1
                while slot > first and segments[slot - 1, 0] < level:
                    segments[slot, 0], slot = segments[slot - 1, 0], slot - 1
                segments[slot, 0] = level
            counts[level] += 1
        reached = start
        for segment in range(first, size):
            level = segments[segment, 0]
            counts[level], reached = reached, reached + counts[level]
            segments[segment, 1] = reached
        for row in range(stop - start if size > first + 1 else 0):
            at = counts[spare[row, 2]]
            vertex[at], place[at], counts[spare[row, 2]] = spare[row, 0], spare[row, 1], at + 1
        for segment in range(first, size):
            counts[segments[segment, 0]] = 0
        rows[u + 1, 1] = size
    return size
