"""Inside one tile: find the triangles of dropped edges, and take them from their other edges."""

from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.shared.bisection import DROPPED
from daskgraph._algorithms.triangles.tiles import WHOLE_CLAIM, Tile
from daskgraph._engine.arrays import Array, Counts, Flags, Indices, Offsets
from daskgraph._engine.edges import NONE
from daskgraph._engine.grouping import count, group
from daskgraph._engine.intrinsics import prefetch
from daskgraph._engine.jit import helper, kernel

GONE = -2  # the slack of a dropped edge once its triangles have been removed
_CHANGED = 2**30  # a bit in the slack, during a cascade
_SPARED = 2**31  # a bit in an edge's index
_MARKING_IS_CHEAPER = 24  # than a binary search, by this factor an entry


class Neighbours(NamedTuple):
    """Both directions of a tile's edges, each row in *segments* of descending floor."""

    floor: Counts  # of each edge
    vertex: Indices  # of each entry
    edge: Indices
    segments: Indices  # rows of: its vertex, where that vertex's row starts, its start, its stop
    ends: Indices  # of each edge: its two segments, the one that is quicker to scan first


class _Scratch(NamedTuple):
    queue: Indices  # the edges that have dropped, for the next wave
    wave: Indices
    changed: Indices  # the edges that have lost triangles
    amounts: Indices
    cursor: Indices  # by segment
    mark: Indices  # by vertex
    hits: Indices
    losers: Indices


def neighbours(tile: Tile, floor: Counts, present: Flags) -> Neighbours:
    """Of the edges flagged in ``present``."""
    order = np.flatnonzero(present).astype(np.uint32)
    floors, tails = floor[order], tile.tails()
    degree = np.zeros(len(tile.vertices), np.uint32)
    count(tails[order], degree)
    count(tile.heads[order], degree)
    if len(order) and (top := int(floors.max())) > floors.min():
        _, order = group((top - floors).astype(np.uint32), top + 1, order)
    cursor = (np.cumsum(degree) - degree).astype(np.uint32)
    vertex, edge = np.empty(2 * len(order), np.uint32), np.empty(2 * len(order), np.uint32)
    segments, ends = np.empty((2 * len(order), 4), np.uint32), np.empty((len(floor), 2), np.uint32)
    current = np.full((len(degree), 2), NONE)
    near = Neighbours(floor, vertex, edge, segments, ends)
    size = _fill(order, tails, tile.heads, cursor, current, near)
    return near._replace(segments=segments[:size].copy())


def cascade(
    tile: Tile, near: Neighbours, slack: Counts, dropped: Indices
) -> tuple[Indices, Indices]:
    """Remove dropped edges' triangles, in place. Returns the edges that lost some, and how many."""
    queue, wave, changed, amounts = (np.empty(tile.num_edges + 1, np.uint32) for _ in range(4))
    queue[: len(dropped)] = dropped
    cursor, mark = np.zeros(len(near.segments), np.uint32), np.full(len(tile.vertices), NONE)
    hits, losers = (np.empty(2 * len(tile.vertices) + 1, np.uint32) for _ in range(2))
    scratch = _Scratch(queue, wave, changed, amounts, cursor, mark, hits, losers)
    total = _cascade(tile.offsets, tile.heads, tile.claim, near, slack, len(dropped), scratch)
    return changed[:total], amounts[:total]


@kernel(writes="cursor current near")
def _fill(
    order: Indices,
    tails: Indices,
    heads: Indices,
    cursor: Indices,
    current: Indices,
    near: Neighbours,
) -> int:
    floor, vertex, edge, segments, ends = near
    size = 0
    for e in order:
        for side in range(2):
            u, v = (tails[e], heads[e]) if side == 0 else (heads[e], tails[e])
            segment, at = current[u, 0], cursor[u]
            if current[u, 1] != floor[e]:
                segments[size, 0], segments[size, 2] = u, at
                segments[size, 1] = at if segment == NONE else segments[segment, 1]
                segment = np.uint32(size)
                current[u, 0], current[u, 1] = segment, floor[e]
                size += 1
            vertex[at], edge[at], ends[e, side] = v, e, segment
            cursor[u] = segments[segment, 3] = at + 1
    for e in order:
        a, b = ends[e, 0], ends[e, 1]
        if segments[a, 3] - segments[a, 1] > segments[b, 3] - segments[b, 1]:
            ends[e, 0], ends[e, 1] = b, a
    return size


@helper
def _all_ones_if_less(value: int, other: int) -> int:
    return int((np.int64(value) - np.int64(other)) >> 63)


@helper
def _edge_between(offsets: Offsets, heads: Indices, u: int, v: int) -> np.uint32:
    low, high, stop = offsets[max(u, v)], offsets[max(u, v) + 1], offsets[max(u, v) + 1]
    while low < high:
        middle = (low + high) >> 1
        if heads[middle] < min(u, v):
            low = middle + 1
        else:
            high = middle
    return np.uint32(low) if low < stop and heads[low] == min(u, v) else NONE


@helper
def _group_by_larger_end(dropped: Indices, ends: Indices, cursor: Indices, wave: Indices) -> None:
    """A counting sort that touches only the segments that occur. It leaves ``cursor`` zero."""
    placed = np.uint32(2**31)
    for e in dropped:
        cursor[ends[e, 1]] += 1
    size = 0
    for e in dropped:
        segment = ends[e, 1]
        if cursor[segment] < placed:
            cursor[segment], size = placed + size, size + cursor[segment]
        wave[cursor[segment] - placed] = e
        cursor[segment] += 1
    for e in dropped:
        cursor[ends[e, 1]] = 0


@kernel(writes="slack scratch")
def _cascade(
    offsets: Offsets,
    heads: Indices,
    claim: Array,
    near: Neighbours,
    slack: Counts,
    back: int,
    scratch: _Scratch,
) -> int:
    """Edges drop in waves, grouped by their end of larger degree so that one marking serves many.

    The work on an edge is written out here: Numba counts references to a helper's arrays.
    """
    floor, vertex, edge, segments, ends = near
    queue, wave, changed, amounts, cursor, mark, hits, losers = scratch
    total, done, size, marked, segment = np.uint64(0), 0, 0, False, NONE
    one = np.uint64(1)
    v = row = start = stop = np.uint32(0)
    while done < size or back:
        if done == size:
            _group_by_larger_end(queue[:back], ends, cursor, wave)
            done, size, back, segment = 0, back, 0, NONE
        e = wave[done]
        # Each edge starts a chain of cache misses, so fetch its links some edges ahead.
        far, nearer, next_up = (
            wave[min(done + 12, size - 1)],
            wave[min(done + 7, size - 1)],
            wave[min(done + 2, size - 1)],
        )
        prefetch(ends, 2 * far)
        prefetch(slack, far)
        prefetch(segments, 4 * ends[nearer, 0])
        ahead = segments[ends[next_up, 0], 1]
        for at in range(ahead, min(segments[ends[next_up, 0], 3], ahead + 160), 16):
            prefetch(vertex, at)
            prefetch(edge, at)

        if ends[e, 1] != segment:
            segment = ends[e, 1]
            v, row = segments[segment, 0], segments[segment, 1]
            start, stop = segments[segment, 2], segments[segment, 3]
            unpaid, later = np.int64(stop - row), done  # of the marking, by the searches it saves
            while later < size and ends[wave[later], 1] == segment and unpaid > 0:
                small = ends[wave[later], 0]
                unpaid -= np.int64(segments[small, 3] - segments[small, 1]) * _MARKING_IS_CHEAPER
                later += 1
            marked = bool(unpaid <= 0)
            if marked:  # old marks need no clearing: they point outside this row, or are right
                for at in range(row, stop):
                    mark[vertex[at]] = at
        done += 1
        u, its_row = segments[ends[e, 0], 0], segments[ends[e, 0], 1]
        its_start, its_stop = segments[ends[e, 0], 2], segments[ends[e, 0], 3]

        # Find its triangles, except those whose other edges are both held fixed.
        found = np.uint64(0)
        if marked:
            for at in range(its_row, its_start):
                hits[found] = at
                found += np.uint64(np.uint32(mark[vertex[at]] - start) < np.uint32(stop - start))
            for at in range(its_start, its_stop):
                hits[found] = at
                found += np.uint64(np.uint32(mark[vertex[at]] - row) < np.uint32(stop - row))
        else:
            for at in range(its_row, its_stop):
                hits[found], other = at, _edge_between(offsets, heads, v, vertex[at])
                found += np.uint64(other != NONE and floor[other] >= floor[e])
        claimed = claim[u] | claim[v]
        if claimed != WHOLE_CLAIM:
            candidates, found = found, np.uint64(0)
            for hit in range(candidates):
                at = hits[hit]
                hits[found] = at
                found += np.uint64(claimed | claim[vertex[at]] == WHOLE_CLAIM)

        # List the edges that lose one. This loop takes the most time, so it has no branch to miss.
        for hit in range(found):
            at = hits[hit]
            first, second_is_fixed = edge[at], _all_ones_if_less(mark[vertex[at]], start)
            if marked:
                second = edge[mark[vertex[at]]]
            else:
                second = _edge_between(offsets, heads, v, vertex[at])
                second_is_fixed = _all_ones_if_less(floor[e], floor[second])
            first_slack = slack[first] | _all_ones_if_less(at, its_start)  # fixed reads as DROPPED
            second_slack = slack[second] | second_is_fixed
            removed = min(first_slack, second_slack) - DROPPED  # negative if either is GONE
            losers[hit + hit] = first | ((first_slack | removed) & _SPARED)
            losers[hit + hit + one] = second | ((second_slack | removed) & _SPARED)
        lost = np.uint64(0)
        for side in range(found + found):
            hits[lost] = losers[side]
            lost += np.uint64(losers[side] < _SPARED)
        slack[e] = GONE

        for loser in range(lost):
            other = hits[loser]
            before = slack[other]
            changed[total], amounts[total] = other, before
            total += np.uint64(before < _CHANGED)
            slack[other] = (before | _CHANGED) - 1
            if before & ~_CHANGED == 0:
                slack[other], queue[back] = DROPPED, other
                back += 1

    for i in range(total):
        if slack[changed[i]] >= 0:
            slack[changed[i]] -= _CHANGED
        amounts[i] -= max(slack[changed[i]], DROPPED)
    return int(total)
