"""Peeling vertices: drop those with too few neighbours, which takes one from each neighbour.

Edges stay in their partitions. A dropped vertex's owner sees to the edges that it holds, telling
ghosts' owners of their losses, and notifies the partitions that hold its other edges. Drops cascade
inside a partition, and a step takes one exchange.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from daskgraph._algorithms.cores.layout import Adjacency, Sharing
from daskgraph._algorithms.shared.bisection import DROPPED, Items, by_floor
from daskgraph._engine.arrays import Array, Counts, Flags, Indices, Keys, Offsets, Totals
from daskgraph._engine.intrinsics import prefetch
from daskgraph._engine.iterate import Job
from daskgraph._engine.jit import helper, high_half, kernel, low_half, pack
from daskgraph._engine.messages import Inbox, Outbox
from daskgraph._engine.run import Step
from daskgraph._engine.shards import Shards
from daskgraph._engine.task import Output, only_with_mail

_SEARCH_COSTS = 200  # as much as scanning this many entries
_RUN = 64  # ghosts that are compared at once


class _News(NamedTuple):
    """A vertex is named by its place among those that its owner shares with the other partition."""

    key: Keys  # (place, neighbours lost) to its owner, or (place, 0) from there if it has dropped


@dataclass(frozen=True)
class VertexPeeling:
    sharing: Shards[Sharing]
    live: Shards[Adjacency]
    last: Step[Counts, _News]

    @classmethod
    def start(
        cls, job: Job, sharing: Shards[Sharing], live: Shards[Adjacency], slack: Shards[Counts]
    ) -> Self:
        return cls(sharing, live, job.step("peel", _start, slack.each, sharing.each, live.each))

    def advance(self, job: Job) -> Self:
        slack, news = self.last.state, self.last.mail
        step = job.step("peel", _peel, slack.each, news.inbox, self.sharing.each, self.live.each)
        return replace(self, last=step)

    def end(self) -> Shards[Counts]:
        return self.slack

    @property
    def slack(self) -> Shards[Counts]:
        return self.last.state

    @property
    def is_done(self) -> bool:
        return not self.last.mail


def within_ranges(
    live: Adjacency, items: Items, floors: list[int]
) -> Output[Adjacency, tuple[()], Totals]:
    """Keep the edges whose ends share one of these floors, and report how many each floor has."""
    place = by_floor({floor: i + 1 for i, floor in enumerate(floors)}, items)
    place = place.astype(np.min_scalar_type(len(floors))).take(items.floor)  # to fit the cache
    kept: list[Array] = []
    for offsets, ends in (live.offsets, live.heads), (live.reverse_offsets, live.tails):
        new_offsets, new_ends = np.empty_like(offsets), np.empty_like(ends)
        sizes = np.zeros(len(floors) + 1, np.int64)
        _filter(offsets, ends, place, new_offsets, new_ends, sizes)
        kept += [new_offsets, new_ends[: new_offsets[-1]]]
    return Output(Adjacency(*kept), report=sizes[1:])


def cascade(live: Adjacency, slack: Counts, dropped: Array) -> Indices:
    """Remove dropped vertices' edges, in place. Returns them, then those that they took along."""
    queue = np.empty(len(slack) + 1, np.uint32)
    queue[: len(dropped)] = dropped
    return queue[: _cascade(live, slack, queue, len(dropped))]


def _start(before: Counts, sharing: Sharing, live: Adjacency) -> Output[Counts, _News]:
    slack = before.copy()
    return _tell(sharing, before, slack, cascade(live, slack, np.flatnonzero(slack < 0)))


@only_with_mail
def _peel(
    before: Counts, news: Inbox[_News], sharing: Sharing, live: Adjacency
) -> Output[Counts, _News]:
    slack, queue = before.copy(), np.empty(len(before) + 1, np.uint32)
    size = _hear(news.rows.key, news.cuts, sharing, slack, queue)
    return _tell(sharing, before, slack, queue[: _cascade(live, slack, queue, size)])


def _tell(
    sharing: Sharing, before: Counts, slack: Counts, dropped: Indices
) -> Output[Counts, _News]:
    """Tell each partition which of its ghosts have dropped, and what its vertices have lost."""
    news = np.empty(len(sharing.shared) + len(slack) + 1, np.uint64)
    cuts = np.zeros(len(sharing.cuts), np.int64)
    _list_news(sharing, before, slack, dropped, np.zeros(len(slack), np.bool_), news, cuts)
    return Output(slack, Outbox(_News(news[: cuts[-1]].copy()), cuts))


@kernel(writes="new_offsets new_ends sizes")
def _filter(
    offsets: Offsets,
    ends: Indices,
    place: Array,
    new_offsets: Offsets,
    new_ends: Indices,
    sizes: Totals,
) -> None:
    size = np.uint64(0)
    for vertex in range(len(place)):
        new_offsets[vertex], level = size, place[vertex]
        if offsets[vertex + 1] > offsets[vertex] and level:
            for at in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
                new_ends[size] = ends[at]
                size += np.uint64(place[ends[at]] == level)
            sizes[level] += np.int64(size) - new_offsets[vertex]
    new_offsets[len(place)] = size


@kernel(writes="slack queue")
def _hear(news: Keys, cuts: Offsets, sharing: Sharing, slack: Counts, queue: Indices) -> int:
    size, shared = 0, sharing.shared
    for sender in range(len(cuts) - 1):
        first_ghost, first_shared = sharing.cuts[sender], sharing.shared_cuts[sender]
        for key in news[cuts[sender] : cuts[sender + 1]]:
            place, lost = high_half(key), low_half(key)
            if lost:
                vertex = shared[first_shared + place]
                had = slack[vertex]
                slack[vertex], queue[size] = had - lost, vertex
                size += (had >= 0) & (had < lost)
            else:
                slack[first_ghost + place], queue[size] = DROPPED, first_ghost + place
                size += 1
    return size


@kernel(writes="is_new news ends")
def _list_news(
    sharing: Sharing,
    before: Counts,
    slack: Counts,
    dropped: Indices,
    is_new: Flags,
    news: Keys,
    ends: Offsets,
) -> None:
    here, _, cuts, shared, shared_cuts = sharing
    for vertex in dropped:
        is_new[vertex] = True
    size = 0
    for other in range(len(cuts) - 1):
        theirs = shared[shared_cuts[other] : shared_cuts[other + 1]]
        size += _list_notices(theirs, dropped, is_new, news[size:])
        if other != here:
            start, stop = cuts[other], cuts[other + 1]
            size += _list_losses(before[start:stop], slack[start:stop], news[size:])
        ends[other + 1] = size


@helper
def _list_notices(theirs: Indices, dropped: Indices, is_new: Flags, notices: Keys) -> int:
    size = np.uint64(0)
    if _SEARCH_COSTS * len(dropped) < len(theirs):
        for vertex in dropped:
            place = int(np.searchsorted(theirs, vertex))
            notices[size] = pack(place, 0)
            size += np.uint64(place < len(theirs) and theirs[place] == vertex)
    else:
        for place in range(len(theirs)):
            notices[size] = pack(place, 0)
            size += np.uint64(is_new[theirs[place]])
    return int(np.int64(size))


@helper
def _list_losses(had: Counts, has: Counts, losses: Keys) -> int:
    """Most steps change few ghosts, and a run with no change is quick to pass over."""
    size = np.uint64(0)
    for start in range(0, len(has), _RUN):
        run = range(np.uint64(start), np.uint64(min(start + _RUN, len(has))))
        differ = np.int32(0)
        for place in run:
            differ = np.int32(differ | (has[place] ^ had[place]))
        if differ:
            for place in run:
                losses[size] = pack(place, np.uint32(had[place] - has[place]))
                size += np.uint64((has[place] != had[place]) & (has[place] >= 0))
    return int(np.int64(size))


@helper
def _weaken(ends: Indices, start: int, stop: int, slack: Counts, queue: Indices, size: int) -> int:
    for at in range(np.uint64(start), np.uint64(stop)):
        other = ends[at]
        slack[other] -= 1
        if slack[other] == DROPPED:
            queue[size] = other
            size += 1
    return size


@kernel(writes="slack queue")
def _cascade(live: Adjacency, slack: Counts, queue: Indices, size: int) -> int:
    offsets, heads, reverse_offsets, tails = live
    done = 0
    while done < size:
        far, near = queue[min(done + 8, size - 1)], queue[min(done + 4, size - 1)]
        prefetch(offsets, far)
        prefetch(reverse_offsets, far)
        prefetch(heads, offsets[near])
        prefetch(tails, reverse_offsets[near])
        vertex, done = queue[done], done + 1
        size = _weaken(heads, offsets[vertex], offsets[vertex + 1], slack, queue, size)
        size = _weaken(
            tails, reverse_offsets[vertex], reverse_offsets[vertex + 1], slack, queue, size
        )
    return size
