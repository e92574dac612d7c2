"""Peeling vertices: drop those with too few neighbours, which takes one from each neighbour.

Edges stay in their partitions. A dropped vertex's owner sees to the edges that it holds, telling
ghosts' owners of their losses, and notifies the partitions that hold its other edges. Drops cascade
inside a partition, and a step takes one exchange.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from daskgraph._algorithms.splitting import DROPPED, by_floor, first_slack
from daskgraph._engine.edges import Edges
from daskgraph._engine.grouping import group
from daskgraph._engine.jit import Array, helper, high_half, kernel, low_half, pack
from daskgraph._engine.machine import prefetch
from daskgraph._engine.mail import Inbox, column, slices
from daskgraph._engine.outcome import Sized
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output

_GHOST = 2**31 - 1  # its reach: only its owner can drop it
_SEARCH_COSTS = 200  # as much as scanning this many entries
_RUN = 64  # ghosts that are compared at once


@dataclass(frozen=True)
class Adjacency(Sized):
    """Edges by tail and by head, over a partition's local vertices."""

    offsets: Array
    heads: Array
    reverse_offsets: Array
    tails: Array

    @property
    def num_edges(self) -> int:
        return len(self.heads)


@dataclass(frozen=True)
class Sharing(Sized):
    """Which of a partition's vertices other partitions have too."""

    index: int
    vertices: Array
    cuts: Array  # the local index at which each partition's vertices begin
    shared: Array  # the owned vertices that are ghosts elsewhere, partition by partition
    shared_cuts: Array

    @property
    def owned(self) -> slice:
        return slice(*self.cuts[self.index : self.index + 2].tolist())

    def local(self, owned_vertices: Array) -> Array:
        return owned_vertices - (self.vertices[self.owned][:1].astype(np.int64) - self.owned.start)

    def blank_items(self) -> Rows:
        size = len(self.vertices)
        counted = np.zeros(size, np.bool_)
        counted[self.owned] = True
        floor, reach = np.zeros(size, np.int32), np.full(size, _GHOST, np.int32)
        return {"floor": floor, "reach": reach, "counted": counted}


def both_ways(edges: Edges, owned: range, bounds: Array) -> Output:
    """Also tells the ghosts' owners how many edges they have here."""
    offsets, tails = group(edges.heads, len(edges.vertices), edges.tails())
    cuts = np.searchsorted(edges.vertices, bounds.astype(np.uint32))
    outbox = slices(cuts, edges.vertices, np.diff(offsets).astype(np.int32))
    ghosts = {
        owner: message for owner, message in outbox.items() if int(message[0][0]) not in owned
    }
    return Output(Adjacency(edges.offsets, edges.heads, offsets, tails), ghosts)


def add_degrees(edges: Edges, whole: Adjacency, inbox: Inbox, index: int, bounds: Array) -> Output:
    cuts = np.searchsorted(edges.vertices, bounds.astype(np.uint32))
    shared = column(inbox, 0, np.uint32) - np.uint32(bounds[index] - cuts[index])
    sizes = [len(inbox[reader][0]) if reader in inbox else 0 for reader in range(len(bounds) - 1)]
    sharing = Sharing(index, edges.vertices, cuts, shared, np.cumsum([0, *sizes]))
    items, span = sharing.blank_items(), slice(sharing.owned.start, sharing.owned.stop + 1)
    items["reach"][sharing.owned] = np.diff(whole.offsets[span] + whole.reverse_offsets[span])
    np.add.at(items["reach"], shared, column(inbox, 1, np.int32))
    return Output((sharing, items))


def within_ranges(live: Adjacency, items: Rows, floors: list[int]) -> Output:
    """Keep the edges whose ends share one of these floors, and report how many each floor has."""
    place = by_floor({floor: i + 1 for i, floor in enumerate(floors)}, items)
    place = place.astype(np.min_scalar_type(len(floors))).take(items["floor"])  # to fit the cache
    kept = []
    for offsets, ends in (live.offsets, live.heads), (live.reverse_offsets, live.tails):
        new_offsets, new_ends = np.empty_like(offsets), np.empty_like(ends)
        sizes = np.zeros(len(floors) + 1, np.int64)
        _filter(offsets, ends, place, new_offsets, new_ends, sizes)
        kept += [new_offsets, new_ends[: new_offsets[-1]]]
    return Output(Adjacency(*kept), report=sizes[1:], edges=len(kept[1]))


def cascade(live: Adjacency, slack: Array, dropped: Array) -> Array:
    """Remove dropped vertices' edges, in place. Returns them, then those that they took along."""
    queue = np.empty(len(slack) + 1, np.uint32)
    queue[: len(dropped)] = dropped
    return _cascade_from(live, slack, queue, len(dropped))


def _cascade_from(live: Adjacency, slack: Array, queue: Array, size: int) -> Array:
    ways = live.offsets, live.heads, live.reverse_offsets, live.tails
    return queue[: _cascade(*ways, slack, queue, size)]


def start(sharing: Sharing, live: Adjacency, items: Rows, pivots: dict[int, int]) -> Output:
    before = first_slack(items, pivots)
    slack = before.copy()
    return _tell(sharing, before, slack, cascade(live, slack, np.flatnonzero(slack < 0)))


def peel(sharing: Sharing, live: Adjacency, items: Rows, before: Array, inbox: Inbox) -> Output:
    if not inbox:
        return Output(before)
    slack, queue, size = before.copy(), np.empty(len(before) + 1, np.uint32), 0
    for sender, message in inbox.items():
        theirs = sharing.shared[sharing.shared_cuts[sender] :]
        size = _hear(*message, sharing.cuts[sender], theirs, slack, queue, size)
    return _tell(sharing, before, slack, _cascade_from(live, slack, queue, size))


def _tell(sharing: Sharing, before: Array, slack: Array, dropped: Array) -> Output:
    """Tell each partition which of its ghosts have dropped, and what its vertices have lost here.

    A vertex is named by its place among those that its owner shares with the other partition.
    """
    notices, losses = np.empty(len(sharing.shared) + 1, np.uint32), np.empty(len(slack), np.uint64)
    ends = np.zeros((len(sharing.cuts), 2), np.int64)
    _list_news(
        sharing.shared, sharing.shared_cuts, sharing.cuts, sharing.index, before, slack,
        dropped, np.zeros(len(slack), np.bool_), notices, losses, ends,
    )  # fmt: skip
    outbox = {
        receiver: (notices[first[0] : last[0]].copy(), losses[first[1] : last[1]].copy())
        for receiver, (first, last) in enumerate(pairwise(ends.tolist()))
        if first != last
    }
    return Output(slack, outbox)


def snapshot(sharing: Sharing, items: Rows, slack: Array) -> Rows:
    known = {"vertex": sharing.vertices, "floor": items["floor"], "reach": items["reach"]}
    return {name: values[sharing.owned] for name, values in {**known, "dropped": slack < 0}.items()}


def place_owned(sharing: Sharing, inbox: Inbox) -> Output:
    """Restore a snapshot's rows, and tell readers of their ghosts' floors."""
    items = {**sharing.blank_items(), "dropped": np.zeros(len(sharing.vertices), np.bool_)}
    for vertices, *columns in inbox.values():
        for name, values in zip(("floor", "reach", "dropped"), columns):
            items[name][sharing.local(vertices)] = values
    return Output(items, slices(sharing.shared_cuts, items["floor"][sharing.shared]))


def place_ghosts(items: Rows, floors: Inbox) -> Output:
    floor = items["floor"].copy()
    floor[~items["counted"]] = column(floors, 0, np.int32)
    return Output({**items, "floor": floor})


@kernel(writes="new_offsets new_ends sizes")
def _filter(
    offsets: Array,
    ends: Array,
    place: Array,
    new_offsets: Array,
    new_ends: Array,
    sizes: Array,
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
def _hear(
    notices: Array,
    losses: Array,
    first_ghost: int,
    shared: Array,
    slack: Array,
    queue: Array,
    size: int,
) -> int:
    for place in notices:
        slack[first_ghost + place], queue[size] = DROPPED, first_ghost + place
        size += 1
    for loss in losses:
        vertex, had = shared[high_half(loss)], slack[shared[high_half(loss)]]
        slack[vertex], queue[size] = had - low_half(loss), vertex
        size += (had >= 0) & (had < low_half(loss))
    return size


@kernel(writes="is_new notices losses ends")
def _list_news(
    shared: Array,
    shared_cuts: Array,
    cuts: Array,
    index: int,
    before: Array,
    slack: Array,
    dropped: Array,
    is_new: Array,
    notices: Array,
    losses: Array,
    ends: Array,
) -> None:
    for vertex in dropped:
        is_new[vertex] = True
    told = lost = 0
    for other in range(len(cuts) - 1):
        theirs = shared[shared_cuts[other] : shared_cuts[other + 1]]
        told += _list_notices(theirs, dropped, is_new, notices[told:])
        if other != index:
            start, stop = cuts[other], cuts[other + 1]
            lost += _list_losses(before[start:stop], slack[start:stop], losses[lost:])
        ends[other + 1, 0], ends[other + 1, 1] = told, lost


@helper
def _list_notices(theirs: Array, dropped: Array, is_new: Array, notices: Array) -> int:
    size = np.uint64(0)
    if _SEARCH_COSTS * len(dropped) < len(theirs):
        for vertex in dropped:
            notices[size] = place = np.searchsorted(theirs, vertex)
            size += np.uint64(place < len(theirs) and theirs[place] == vertex)
    else:
        for place in range(len(theirs)):
            notices[size] = place
            size += np.uint64(is_new[theirs[place]])
    return int(np.int64(size))


@helper
def _list_losses(had: Array, has: Array, losses: Array) -> int:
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
def _weaken(ends: Array, start: int, stop: int, slack: Array, queue: Array, size: int) -> int:
    for at in range(np.uint64(start), np.uint64(stop)):
        other = ends[at]
        slack[other] -= 1
        if slack[other] == DROPPED:
            queue[size] = other
            size += 1
    return size


@kernel(writes="slack queue")
def _cascade(
    offsets: Array,
    heads: Array,
    reverse_offsets: Array,
    tails: Array,
    slack: Array,
    queue: Array,
    size: int,
) -> int:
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
