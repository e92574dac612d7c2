"""Both directions of a tile's edges, laid out for finding the triangles of dropped ones."""

from functools import partial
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
    ahead,
    concatenated,
    in_parallel,
    kernel,
    places,
    prefetch,
    row_spans,
    threads_for,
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
    parts, edges = tile.row_spans(), (tile.offsets, tile.heads, present)
    counts = np.zeros((len(parts), len(tile.vertices)), np.uint32)
    signposts = np.empty(tile.num_edges // EDGES_A_SIGNPOST + 1, np.uint32)
    least, most = zip(*in_parallel(partial(_survey, *edges, floor, signposts), parts, counts))
    starts, cursors = places(counts)
    rows = np.zeros((len(starts), 2), np.uint32)
    rows[:, 0] = starts
    vertex, place = np.empty(starts[-1], np.uint32), np.empty(starts[-1], np.uint16)
    near = Neighbours(vertex, place, rows, np.empty((0, 2), np.uint32), floor, signposts)
    in_parallel(partial(_fill, *edges, near), parts, cursors)
    return near if min(least) >= max(most) else _in_segments(tile, near, starts, max(most))


def _in_segments(tile: Tile, near: Neighbours, starts: Offsets, highest: int) -> Neighbours:
    def sort(span: slice) -> Indices:
        segments = np.empty((starts[span.stop] - starts[span.start] + 1, 2), np.uint32)
        spare = np.empty((np.diff(starts[span.start : span.stop + 1]).max(initial=0), 3), np.uint32)
        count = _segment(
            tile.offsets, near, span, np.zeros(highest + 1, np.uint32), spare, segments
        )
        segments.resize((count, 2), refcheck=False)
        return segments

    parts = row_spans(starts, threads_for(len(near.vertex)))
    segments = in_parallel(sort, parts)
    np.cumsum(near.rows[:, 1], out=near.rows[:, 1])
    return near._replace(segments=concatenated(segments))


@kernel(writes="signposts degree")
def _survey(
    offsets: Offsets,
    heads: Indices,
    present: Flags,
    floor: Counts,
    signposts: Indices,
    rows: slice,
    degree: Degrees,
) -> tuple[int, int]:
    """Returns the least and the greatest floor."""
    least, most = 2**31, 0
    for tail in range(rows.start, rows.stop):
        leaving = np.uint32(0)
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            if edge % np.uint64(EDGES_A_SIGNPOST) == 0:
                signposts[edge // np.uint64(EDGES_A_SIGNPOST)] = tail
            leaving += present[edge]
            degree[heads[edge]] += present[edge]
        degree[tail] += leaving
    for edge in range(offsets[rows.start], offsets[rows.stop] if len(floor) else 0):
        if present[edge]:
            least, most = min(least, floor[edge]), max(most, floor[edge])
    return least, most


@kernel(writes="near cursors")
def _fill(
    offsets: Offsets,
    heads: Indices,
    present: Flags,
    near: Neighbours,
    rows: slice,
    cursors: Indices,
) -> None:
    vertex, place = near.vertex, near.place
    for tail in range(rows.start, rows.stop):
        for edge in range(offsets[tail], offsets[tail + 1]):
            if present[edge]:
                prefetch(cursors, ahead(heads, edge, 2 * AHEAD))
                soon = cursors[ahead(heads, edge, AHEAD)]
                prefetch(vertex, soon)
                prefetch(place, soon)
                head, here, there = heads[edge], cursors[tail], cursors[heads[edge]]
                vertex[here], vertex[there] = head, tail
                place[here] = place[there] = edge - offsets[tail]
                cursors[tail], cursors[head] = here + 1, there + 1


@kernel(writes="near counts spare segments")
def _segment(
    offsets: Offsets,
    near: Neighbours,
    span: slice,
    counts: Indices,
    spare: Indices,
    segments: Indices,
) -> int:
    """Sort each row by floor, with a counting sort that visits only the floors that it has.

    Each row's number of segments is left in the place of the next row's first segment.
    """
    vertex, place, rows, _, floor, _ = near
    size = 0
    for u in range(span.start, span.stop):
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
        rows[u + 1, 1] = size - first
    return size
