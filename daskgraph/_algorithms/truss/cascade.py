"""Inside one tile: find the triangles of dropped edges, and take them from their other edges.

Edges drop in *waves*, and the threads share each wave, as in Kabir and Madduri's PKT. A triangle
with several edges in a wave is removed by the first of those. So each is removed once, whichever
thread comes first, and the outcome does not depend on how the threads interleave.
"""

from functools import partial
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
    Totals,
    fetch_and_add,
    grain,
    helper,
    in_parallel,
    kernel,
    prefetch,
    spans,
    swap_if,
    threads_for,
)

# The slack of an edge whose triangles have been removed. That of an edge in the wave is GONE plus
# its place, counted from 1. So of a triangle's edges, the one with the least slack removes it.
GONE = -(2**31)
_CHANGED = 2**30  # a bit in the slack, during a cascade
_SPARED = 2**31  # a bit in an edge's index
_MARKING_IS_CHEAPER = 24  # than a binary search, by this factor an entry
_BATCH = 64  # edges that are looked up together, so that their cache misses overlap
_RUNS_A_THREAD = 8  # Threads take turns at runs of a wave, which evens out their work.
_WAVE, _QUEUE, _LISTED = 0, 8, 16  # places in ``_Work.sizes``, each in a cache line of its own


class _Tables(NamedTuple):
    """One thread's working memory."""

    mark: Indices  # by vertex
    hits: Indices
    losers: Indices
    batch: Indices


class Scratch:
    """Working memory for one ``Neighbours``, which a cascade leaves fit for the next."""

    def __init__(self, tile: Tile, near: Neighbours) -> None:
        self.cursor = np.zeros(len(tile.vertices), np.uint32)
        self._tables: dict[int, _Tables] = {}
        degrees = np.diff(near.rows[:, 0])
        self._longest_row = int(degrees.max(initial=0))
        # An edge's work is mostly to scan the row of its tail.
        leaving = np.minimum(np.diff(tile.offsets), degrees)
        self.effort = max(int(np.einsum("i,i", degrees, leaving)) // max(int(leaving.sum()), 1), 1)

    def of_thread(self, thread: int) -> _Tables:
        if thread not in self._tables:
            hits, losers = np.empty((2, 2 * self._longest_row + 1), np.uint32)
            batch = np.empty((_BATCH, 8), np.uint32)
            self._tables[thread] = _Tables(np.full(len(self.cursor), NONE), hits, losers, batch)
        return self._tables[thread]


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
    sizes = np.zeros(_LISTED + 1, np.int64)
    sizes[_QUEUE] = len(dropped)
    work = _Work(queue, wave, edges, amounts, sizes, scratch.cursor)
    graph = partial(_remove_waves, tile.offsets, tile.heads, tile.claim, near, slack, work)
    most_threads = len(tile.row_spans())
    small = 2 * grain() // scratch.effort if most_threads > 1 else len(queue)

    def remove(thread: int) -> None:
        graph(scratch.of_thread(thread), thread, threads, small)

    while size := _begin_wave(tile.heads, slack, work):
        threads = min(threads_for(size * scratch.effort), most_threads)
        in_parallel(remove, range(threads))
    for column in edges, amounts:
        column.resize(sizes[_LISTED], refcheck=False)
    in_parallel(partial(_subtract, slack, edges, amounts), spans(len(edges)))
    return Changes(edges, amounts)


class _Work(NamedTuple):
    queue: Indices  # the edges that have dropped, for the next wave
    wave: Indices
    changed: Indices
    amounts: Indices  # the slack that each changed edge had before
    sizes: Totals  # of the wave, the queue and the changes
    cursor: Indices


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
def _next_wave(heads: Indices, slack: Counts, work: _Work) -> int:
    """End the wave, make the queue the next one, and return its size.

    It is grouped by the edges' ends of larger degree, so that one marking of a row serves many.
    That is a counting sort which touches only the heads that occur, and leaves ``cursor`` zero.
    """
    wave, sizes, cursor = work.wave, work.sizes, work.cursor
    for e in wave[: sizes[_WAVE]]:
        slack[e] = GONE
    dropped, placed, size = work.queue[: sizes[_QUEUE]], np.uint32(2**31), 0
    for e in dropped:
        cursor[heads[e]] += 1
    for e in dropped:
        head = heads[e]
        if cursor[head] < placed:
            cursor[head], size = placed + size, size + cursor[head]
        wave[cursor[head] - placed] = e
        cursor[head] += 1
        slack[e] = GONE + np.int64(cursor[head] - placed)
    for e in dropped:
        cursor[heads[e]] = 0
    sizes[_WAVE], sizes[_QUEUE] = size, 0
    return size


@kernel(writes="slack work")
def _begin_wave(heads: Indices, slack: Counts, work: _Work) -> int:
    return int(_next_wave(heads, slack, work))


@kernel(writes="slack amounts")
def _subtract(slack: Counts, changed: Indices, amounts: Indices, span: slice) -> None:
    """Turn what the changed edges had into what they have lost."""
    for i in range(span.start, span.stop):
        if slack[changed[i]] >= 0:
            slack[changed[i]] -= _CHANGED
        amounts[i] -= max(slack[changed[i]], DROPPED)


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


@kernel(writes="slack work tables")
def _remove_waves(
    offsets: Offsets,
    heads: Indices,
    claim: Array,
    near: Neighbours,
    slack: Counts,
    work: _Work,
    tables: _Tables,
    thread: int,
    threads: int,
    small: int,
) -> None:
    """Do one thread's share of the wave. A lone thread goes on while waves are ``small``."""
    vertex, place, floor = near.vertex, near.place, near.floor
    (queue, wave, changed, amounts, sizes, _), (mark, hits, losers, batch) = work, tables
    one, is_shared, flag = np.uint64(1), threads > 1, _CHANGED if len(changed) else 0
    v, marked, searched = NONE, np.uint32(0), 0  # how far v's row is marked, and what that saved
    run = sizes[_WAVE] // (_RUNS_A_THREAD * threads) + 1
    first_in_run = done = thread * run
    size = min(done + run, sizes[_WAVE])  # where the run ends
    while True:
        if done >= size:
            first_in_run = done = first_in_run + threads * run
            if done >= sizes[_WAVE]:
                if is_shared or not 0 < sizes[_QUEUE] < small:
                    return
                first_in_run, done, run = 0, 0, _next_wave(heads, slack, work)
            size = min(done + run, sizes[_WAVE])
        turn, e = (done - first_in_run) % _BATCH, wave[done]
        if turn == 0:
            _look_up(wave[done : min(done + _BATCH, size)], offsets, heads, near, batch)
        done += 1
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
            removed = _all_ones_if_less(min(first_slack, second_slack), GONE + done)
            losers[hit + hit] = first | ((first_slack | removed) & _SPARED)
            losers[hit + hit + one] = second | ((second_slack | removed) & _SPARED)
        lost = np.uint64(0)
        for side in range(found + found):
            hits[lost] = losers[side]
            lost += np.uint64(losers[side] < _SPARED)

        for loser in range(lost):
            other = hits[loser]
            while True:
                before = slack[other]
                after = (before | flag) - 1 if before & ~_CHANGED else DROPPED
                if before < 0 or swap_if(slack, other, before, after, is_shared):
                    break
            if 0 <= before < flag:
                at = fetch_and_add(sizes, _LISTED, 1, is_shared)
                changed[at], amounts[at] = other, before
            if before & ~_CHANGED == 0:
                queue[fetch_and_add(sizes, _QUEUE, 1, is_shared)] = other
