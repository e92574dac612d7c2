"""Inside one tile: find the triangles of dropped edges, and take them from their other edges."""

from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.shared.bisection import DROPPED
from daskgraph._algorithms.triangles.classes import WHOLE_CLAIM
from daskgraph._algorithms.triangles.tiles import Tile
from daskgraph._algorithms.truss.neighbours import EDGES_A_SIGNPOST, Neighbours
from daskgraph._engine.kernels import (
    NONE,
    Array,
    Counts,
    Indices,
    Offsets,
    helper,
    kernel,
    prefetch,
)

GONE = -2  # the slack of a dropped edge once its triangles have been removed
_CHANGED = 2**30  # a bit in the slack, during a cascade
_SPARED = 2**31  # a bit in an edge's index
_MARKING_IS_CHEAPER = 24  # than a binary search, by this factor an entry


_BATCH = 64  # edges that are looked up together, so that their cache misses overlap


class Scratch(NamedTuple):
    """Working memory for one ``Neighbours``, which a cascade leaves fit for the next."""

    cursor: Indices  # by vertex
    mark: Indices
    hits: Indices
    losers: Indices
    batch: Indices

    @classmethod
    def of(cls, tile: Tile) -> "Scratch":
        size = len(tile.vertices)
        hits, losers = (np.empty(2 * size + 1, np.uint32) for _ in range(2))
        batch = np.empty((_BATCH, 8), np.uint32)
        return cls(np.zeros(size, np.uint32), np.full(size, NONE), hits, losers, batch)


class Changes(NamedTuple):
    edge: Indices
    amount: Indices  # of triangles lost


def cascade(
    tile: Tile,
    near: Neighbours,
    slack: Counts,
    dropped: Indices,
    scratch: Scratch,
    listed: bool = True,
) -> Changes:
    """Remove dropped edges' triangles, in place. No changes are returned unless ``listed``."""
    queue, wave = (np.empty(tile.num_edges + 1, np.uint32) for _ in range(2))
    edges, amounts = (np.empty(len(queue) * listed, np.uint32) for _ in range(2))
    queue[: len(dropped)] = dropped
    work = _Work(queue, wave, edges, amounts)
    total = _cascade(tile.offsets, tile.heads, tile.claim, near, slack, len(dropped), work, scratch)
    for column in edges, amounts:
        column.resize(total, refcheck=False)
    return Changes(edges, amounts)


class _Work(NamedTuple):
    queue: Indices  # the edges that have dropped, for the next wave
    wave: Indices
    changed: Indices
    amounts: Indices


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
def _group_by_head(dropped: Indices, heads: Indices, cursor: Indices, wave: Indices) -> None:
    """A counting sort that touches only the heads that occur. It leaves ``cursor`` zero."""
    placed = np.uint32(2**31)
    for e in dropped:
        cursor[heads[e]] += 1
    size = 0
    for e in dropped:
        head = heads[e]
        if cursor[head] < placed:
            cursor[head], size = placed + size, size + cursor[head]
        wave[cursor[head] - placed] = e
        cursor[head] += 1
    for e in dropped:
        cursor[heads[e]] = 0


@helper
def _look_up(
    edges: Indices, offsets: Offsets, heads: Indices, near: Neighbours, batch: Indices
) -> None:
    """For each edge's tail, then its head: the vertex, its row, its segment's start and stop."""
    vertex, place, rows, segments, floor, signposts = near
    for i in range(len(edges)):
        batch[i, 0], batch[i, 4] = signposts[edges[i] // EDGES_A_SIGNPOST], heads[edges[i]]
        prefetch(offsets, batch[i, 0])
        prefetch(rows, 2 * batch[i, 0])
        prefetch(rows, 2 * batch[i, 4])
        prefetch(floor, edges[i] * (len(segments) > 0))
    for i in range(len(edges)):
        while offsets[batch[i, 0] + 1] <= edges[i]:
            batch[i, 0] += 1
        for end in (0, 4):
            batch[i, end + 1] = batch[i, end + 2] = rows[batch[i, end], 0]
            batch[i, end + 3] = rows[batch[i, end] + 1, 0]
            prefetch(segments, 2 * rows[batch[i, end], 1])
            prefetch(vertex, batch[i, end + 1])
            prefetch(place, batch[i, end + 1])
    for i in range(len(edges) if len(segments) else 0):
        for end in (0, 4):
            segment = rows[batch[i, end], 1]
            while segments[segment, 0] > floor[edges[i]]:
                batch[i, end + 2] = segments[segment, 1]
                segment += np.uint32(1)
            batch[i, end + 3] = segments[segment, 1]


@kernel(writes="slack work scratch")
def _cascade(
    offsets: Offsets,
    heads: Indices,
    claim: Array,
    near: Neighbours,
    slack: Counts,
    back: int,
    work: _Work,
    scratch: Scratch,
) -> int:
    """Edges drop in waves, grouped by their end of larger degree so that one marking serves many.

    The work on an edge is written out here: Numba counts references to a helper's arrays.
    """
    vertex, place, floor = near.vertex, near.place, near.floor
    (queue, wave, changed, amounts), (cursor, mark, hits, losers, batch) = work, scratch
    total, done, size, one = np.uint64(0), 0, 0, np.uint64(1)
    v, marked, searched = NONE, np.uint32(0), 0  # how far v's row is marked, and what that saved
    while done < size or back:
        if done == size:
            _group_by_head(queue[:back], heads, cursor, wave)
            done, size, back = 0, back, 0
        turn, e = done % _BATCH, wave[done]
        if turn == 0:
            _look_up(wave[done : min(done + _BATCH, size)], offsets, heads, near, batch)
        done += 1
        prefetch(slack, wave[min(done + 4, size - 1)])
        if turn + 2 < _BATCH and done + 1 < size:
            ahead = batch[turn + 2, 1]
            for at in range(ahead + 16, min(batch[turn + 2, 3], ahead + 160), 16):
                prefetch(vertex, at)
                prefetch(place, at)

        u, its_row, its_start, its_stop = (
            batch[turn, 0],
            batch[turn, 1],
            batch[turn, 2],
            batch[turn, 3],
        )
        row, start, stop = batch[turn, 5], batch[turn, 6], batch[turn, 7]
        if batch[turn, 4] != v:
            v, marked, searched = batch[turn, 4], row, 0
        searched += int(np.int64(its_stop - its_row)) * _MARKING_IS_CHEAPER
        if marked < stop and searched >= stop - marked:
            # Old marks need no clearing: they point outside this row, or are right.
            for at in range(marked, stop):
                mark[vertex[at]] = at
            marked, searched = stop, 0

        # Find its triangles, except those whose other edges are both held fixed.
        found, is_marked = np.uint64(0), marked >= stop
        if is_marked:
            for at in range(its_row, its_start):
                hits[found] = at
                found += np.uint64(np.uint32(mark[vertex[at]] - start) < np.uint32(stop - start))
            for at in range(its_start, its_stop):
                hits[found] = at
                found += np.uint64(np.uint32(mark[vertex[at]] - row) < np.uint32(stop - row))
        else:
            for at in range(its_row, its_stop):
                hits[found], other = at, _edge_between(offsets, heads, v, vertex[at])
                found += np.uint64(other != NONE and (not len(floor) or floor[other] >= floor[e]))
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
            w = vertex[at]
            first = np.uint32(offsets[max(u, w)] + place[at])
            if is_marked:
                second = np.uint32(offsets[max(v, w)] + place[mark[w]])
                second_is_fixed = _all_ones_if_less(mark[w], start)
            else:
                second = _edge_between(offsets, heads, v, w)
                second_is_fixed = _all_ones_if_less(floor[e], floor[second]) if len(floor) else 0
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
            if len(changed):
                changed[total], amounts[total] = other, before
                total += np.uint64(before < _CHANGED)
                before |= _CHANGED
            slack[other] = before - 1
            if before & ~_CHANGED == 0:
                slack[other], queue[back] = DROPPED, other
                back += 1

    for i in range(total):
        if slack[changed[i]] >= 0:
            slack[changed[i]] -= _CHANGED
        amounts[i] -= max(slack[changed[i]], DROPPED)
    return int(total)
