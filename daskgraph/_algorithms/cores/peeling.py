"""Peeling vertices: drop those with too few neighbours, which takes one from each neighbour.

Edges stay in their partitions. A dropped vertex's owner sees to the edges that it holds, telling
ghosts' owners of their losses, and notifies the partitions that hold its other edges. Drops cascade
inside a partition, and a step takes one exchange.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from daskgraph._algorithms.cores.layout import GHOST, Sharing
from daskgraph._algorithms.shared.adjacency import Adjacency
from daskgraph._algorithms.shared.bisection import DROPPED, Items, by_floor
from daskgraph._engine import Each, Inbox, Job, Live, Outbox, Output, Shards, Step, only_with_mail
from daskgraph._engine.kernels import (
    NO_VERTICES,
    Array,
    Counts,
    Flags,
    Indices,
    Keys,
    Ledger,
    Offsets,
    Totals,
    Vertices,
    fetch_and_add,
    grain,
    helper,
    high_half,
    in_parallel,
    kernel,
    low_half,
    neighbours_if_few,
    pack,
    prefetch,
    threads_for,
)

_SEARCH_COSTS = 200  # as much as scanning this many entries


class _News(NamedTuple):
    """A vertex is named by its place among those that its owner shares with the other partition."""

    key: Keys  # (place, neighbours lost) to its owner, or (place, 0) from there if it has dropped


class _Values(NamedTuple):
    slack: Counts  # a ghost's is GHOST between steps, or negative once it has dropped


_Slack = Ledger[_Values, Flags]
_Peeled = Output[_Slack, _News, Live | None]
_DEEP = 8  # exchanges, after which trees are contracted


@dataclass(frozen=True)
class VertexPeeling:
    sharing: Shards[Sharing]
    live: Shards[Adjacency]
    find_trees: Callable[[], Shards[Vertices]] | None  # that this stage would peel slowly
    last: Step[_Slack, _News, Live | None]  # which reports all that a partition has lost so far
    exchanges: int = 0

    @classmethod
    def start(
        cls,
        job: Job,
        sharing: Shards[Sharing],
        live: Shards[Adjacency],
        slack: Shards[Counts],
        find_trees: Callable[[], Shards[Vertices]] | None,
        counts_losses: bool,
    ) -> Self:
        lost = Live(0, 0) if counts_losses else None
        first = job.step("peel", _start, slack.each, sharing.each, live.each, lost)
        return cls(sharing, live, find_trees, first)

    def advance(self, job: Job) -> Self:
        last, lost = self.last, Each(self.last.reports).each
        inputs = last.state.each, last.mail.inbox, self.sharing.each, self.live.each, lost
        if self.find_trees and self.exchanges == _DEEP:
            step = job.step("peel", _peel_with, *inputs, self.find_trees().each)
        else:
            step = job.step("peel", _peel, *inputs)
        return replace(self, last=step, exchanges=self.exchanges + 1)

    def end(self) -> Shards[Counts]:
        return self.slack

    @property
    def slack(self) -> Shards[Counts]:
        return self.last.state.view(_values)

    @property
    def lost(self) -> Live:
        return Live.added([each for each in self.last.reports if each])

    @property
    def is_done(self) -> bool:
        return not self.last.mail


def _values(slack: _Slack) -> Counts:
    return slack.read().slack


def within_ranges(
    live: Adjacency, items: Items, floors: list[int]
) -> Output[Adjacency, tuple[()], Totals]:
    """Keep the edges whose ends share one of these floors, and report how many each floor has."""
    place = by_floor({floor: i + 1 for i, floor in enumerate(floors)}, items)
    place = place.astype(np.min_scalar_type(len(floors))).take(items.floor)  # to fit the cache
    offsets, neighbours = np.empty_like(live.offsets), np.empty(len(live.neighbours) + 1, np.uint32)
    sizes = np.zeros(len(floors) + 1, np.int64)
    _filter(live, place, offsets, neighbours, sizes)
    return Output(Adjacency(offsets, neighbours[: offsets[-1]]), report=sizes[1:] // 2)


def cascade(live: Adjacency, slack: Counts, dropped: Array) -> Indices:
    """Remove dropped vertices' edges, in place. Returns them, then those that they took along."""
    queue = np.empty(len(slack) + 1, np.uint32)
    queue[: len(dropped)] = dropped
    return _drain(live, slack, queue, len(dropped))


def _drain(live: Adjacency, slack: Counts, queue: Indices, size: int) -> Indices:
    """As ``cascade``, for the first vertices of a queue. The threads share each large wave."""
    end, done, most = np.array([size]), 0, threads_for(len(live.neighbours))
    while done < end[0]:
        size = int(end[0]) - done
        threads = threads_for(_ends_in(live.offsets, queue[done : end[0]])) if most > 1 else 1
        cuts = [done + size * thread // threads for thread in range(threads + 1)]
        remove = partial(_remove, live, slack, queue, end, threads > 1, 2 * grain() * (most > 1))
        done = in_parallel(remove, map(slice, cuts[:-1], cuts[1:]))[-1]
    return queue[:done]


def _start(slack: Counts, sharing: Sharing, live: Adjacency, lost: Live | None) -> _Peeled:
    slack[: sharing.owned.start] = slack[sharing.owned.stop :] = GHOST
    dropped = cascade(live, slack, np.flatnonzero(slack < 0))
    scratch = np.zeros(len(slack), np.bool_)
    outbox = _tell(sharing, slack, dropped, None, scratch)
    lost = lost and _more_lost(lost, sharing, live, slack, dropped, scratch)
    return Output(Ledger(_Values(slack)), outbox, lost)


@only_with_mail
def _peel(
    before: _Slack, news: Inbox[_News], sharing: Sharing, live: Adjacency, lost: Live | None
) -> _Peeled:
    return _peel_with(before, news, sharing, live, lost, NO_VERTICES)


def _peel_with(
    before: _Slack,
    news: Inbox[_News],
    sharing: Sharing,
    live: Adjacency,
    lost: Live | None,
    doomed: Vertices,
) -> _Peeled:
    draft = before.edit(lambda: np.zeros(len(sharing.vertices), np.bool_))
    slack, heard = draft.arrays.slack, np.empty(len(news), np.uint32)
    queue = np.empty(len(slack) + 1, np.uint32)
    size = _hear(news.rows.key, news.cuts, sharing, slack, heard, queue)
    if len(doomed):
        heard = np.concatenate([heard, at := sharing.local(doomed)])
        at = at[slack[at] >= 0]
        slack[at], queue[size : size + len(at)], size = DROPPED, at, size + len(at)
    dropped = _drain(live, slack, queue, size)
    touched = neighbours_if_few(live.offsets, live.neighbours, dropped)
    outbox = _tell(sharing, slack, dropped, touched, draft.scratch)
    changed = None if touched is None else [np.concatenate([heard, touched])]
    lost = lost and _more_lost(lost, sharing, live, slack, dropped, draft.scratch)
    return Output(before.commit(draft, changed), outbox, lost)


def _more_lost(
    lost: Live, sharing: Sharing, live: Adjacency, slack: Counts, dropped: Indices, is_new: Flags
) -> Live:
    is_new[dropped] = True
    edges = _count_halves(live, slack, dropped, is_new) // 2
    is_new[dropped] = False
    owned = np.count_nonzero((dropped >= sharing.owned.start) & (dropped < sharing.owned.stop))
    return Live.added([lost, Live(edges, int(owned))])


def _tell(
    sharing: Sharing, slack: Counts, dropped: Indices, touched: Indices | None, is_new: Flags
) -> Outbox[_News]:
    """Tell each partition which of its ghosts have dropped, and what its vertices have lost."""
    # The kernel reads an empty list as all ghosts, and passes over a vertex that has not changed.
    some = NO_VERTICES if touched is None else np.sort(np.append(touched, np.uint32(0)))
    news = np.empty(len(sharing.shared) + len(slack) + 1, np.uint64)
    cuts = np.zeros(len(sharing.cuts), np.int64)
    _list_news(sharing, slack, dropped, some, is_new, news, cuts)
    return Outbox(_News(news[: cuts[-1]].copy()), cuts)


@kernel(writes="new_offsets new_neighbours sizes")
def _filter(
    live: Adjacency, place: Array, new_offsets: Offsets, new_neighbours: Indices, sizes: Totals
) -> None:
    (offsets, neighbours), size = live, np.uint64(0)
    for vertex in range(len(place)):
        new_offsets[vertex], level = size, place[vertex]
        if offsets[vertex + 1] > offsets[vertex] and level:
            for at in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                new_neighbours[size] = neighbours[at]
                size += np.uint64(place[neighbours[at]] == level)
            sizes[level] += np.int64(size) - new_offsets[vertex]
    new_offsets[len(place)] = size


@kernel()
def _count_halves(live: Adjacency, slack: Counts, dropped: Indices, is_new: Flags) -> int:
    """Of the edges that went with these vertices. One between two of them is met twice."""
    (offsets, neighbours), halves = live, 0
    for vertex in dropped:
        for other in neighbours[offsets[vertex] : offsets[vertex + 1]]:
            halves += 2 * (slack[other] >= 0) + is_new[other]
    return halves


@kernel(writes="slack heard queue")
def _hear(
    news: Keys, cuts: Offsets, sharing: Sharing, slack: Counts, heard: Indices, queue: Indices
) -> int:
    size, shared = 0, sharing.shared
    for sender in range(len(cuts) - 1):
        first_ghost, first_shared = sharing.cuts[sender], sharing.shared_cuts[sender]
        for row in range(cuts[sender], cuts[sender + 1]):
            place, lost = high_half(news[row]), low_half(news[row])
            vertex = heard[row] = shared[first_shared + place] if lost else first_ghost + place
            had = slack[vertex]
            slack[vertex], queue[size] = had - lost if lost else DROPPED, vertex
            size += (had >= 0) & (slack[vertex] < 0)
    return size


@kernel(writes="slack is_new news ends")
def _list_news(
    sharing: Sharing,
    slack: Counts,
    dropped: Indices,
    touched: Indices,
    is_new: Flags,
    news: Keys,
    ends: Offsets,
) -> None:
    """``touched`` ascends, or is empty if any ghost may have been. Ghosts' slack is reset."""
    here, _, cuts, shared, shared_cuts = sharing
    for vertex in dropped:
        is_new[vertex] = True
    size = seen = 0
    for other in range(len(cuts) - 1):
        theirs = shared[shared_cuts[other] : shared_cuts[other + 1]]
        size += _list_notices(theirs, dropped, is_new, news[size:])
        first, stop = cuts[other], cuts[other + 1]
        start = seen
        while seen < len(touched) and touched[seen] < stop:
            seen += 1
        for turn in range((seen - start if len(touched) else stop - first) * (other != here)):
            ghost = touched[start + turn] if len(touched) else first + turn
            has = slack[np.uint64(ghost)]
            news[np.uint64(size)] = pack(ghost - first, GHOST - has)
            size += (has >= 0) & (has != GHOST)
            slack[np.uint64(ghost)] = GHOST if has >= 0 else has
        ends[other + 1] = size
    for vertex in dropped:
        is_new[vertex] = False


@helper
def _list_notices(theirs: Indices, dropped: Indices, is_new: Flags, notices: Keys) -> int:
    size = np.uint64(0)
    if _SEARCH_COSTS * len(dropped) < len(theirs):
        for vertex in dropped:
            if not theirs[0] <= vertex <= theirs[-1]:  # It is a ghost here, as most are.
                continue
            place = int(np.searchsorted(theirs, vertex))
            notices[size] = pack(place, 0)
            size += np.uint64(theirs[place] == vertex)
    else:
        for place in range(len(theirs)):
            notices[size] = pack(place, 0)
            size += np.uint64(is_new[theirs[place]])
    return int(np.int64(size))


@helper
def _count_ends(offsets: Offsets, vertices: Indices) -> int:
    ends = 0
    for vertex in vertices:
        ends += offsets[vertex + 1] - offsets[vertex]
    return ends


@kernel()
def _ends_in(offsets: Offsets, vertices: Indices) -> int:
    return int(_count_ends(offsets, vertices))


@kernel(writes="slack queue end")
def _remove(
    live: Adjacency,
    slack: Counts,
    queue: Indices,
    end: Totals,
    is_shared: bool,
    large: int,
    span: slice,
) -> int:
    """Remove a span of the queue, and return where that stopped.

    A lone thread goes on with the vertices that drop, until a wave has ``large`` ends, if not 0.
    """
    (offsets, neighbours), done, size = live, span.start, span.stop
    while done < size:
        prefetch(offsets, queue[min(done + 12, size - 1)])
        prefetch(neighbours, offsets[queue[min(done + 8, size - 1)]])
        soon = queue[min(done + 4, size - 1)]
        for at in range(offsets[soon], min(offsets[soon + 1], offsets[soon] + 8)):
            prefetch(slack, neighbours[np.uint64(at)])
        vertex, done = queue[done], done + 1
        for entry in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
            other = neighbours[entry]
            if is_shared and slack[other] < 0:  # An atomic operation costs more than a branch.
                continue
            if fetch_and_add(slack, other, -1, is_shared) == 0:
                queue[fetch_and_add(end, 0, 1, is_shared)] = other
        if not is_shared and (
            not large or (done == size and _count_ends(offsets, queue[done : end[0]]) < large)
        ):
            size = end[0]
    return int(done)
