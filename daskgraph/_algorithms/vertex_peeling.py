"""Peeling vertices: drop those with too few neighbours, which takes one from each neighbour.

Edges stay in their partitions. A dropped vertex's owner sees to the edges that it holds, telling
ghosts' owners of their losses, and notifies the partitions that hold its other edges. Drops cascade
inside a partition, and a step takes one exchange.
"""

from dataclasses import dataclass

import numpy as np

from daskgraph._algorithms.splitting import DROPPED, by_floor, first_slack
from daskgraph._engine.edges import Edges
from daskgraph._engine.grouping import group
from daskgraph._engine.jit import Array, helper, kernel
from daskgraph._engine.machine import prefetch
from daskgraph._engine.mail import Inbox, column, slices
from daskgraph._engine.outcome import Sized
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output

_GHOST = 2**31 - 1  # its reach: only its owner can drop it
_NOTHING = np.empty(0, np.int32)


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

    vertices: Array
    owned: slice
    cuts: Array  # the local index at which each partition's vertices begin
    readers: dict[int, Array]  # for each other partition, the owned vertices that are its ghosts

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


def add_degrees(
    edges: Edges, whole: Adjacency, inbox: Inbox, owned: range, bounds: Array
) -> Output:
    cuts = np.searchsorted(edges.vertices, bounds.astype(np.uint32))
    sharing = Sharing(edges.vertices, edges.local(owned), cuts, {})
    items, span = sharing.blank_items(), slice(sharing.owned.start, sharing.owned.stop + 1)
    items["reach"][sharing.owned] = np.diff(whole.offsets[span] + whole.reverse_offsets[span])
    for reader, (vertices, degrees) in inbox.items():
        sharing.readers[reader] = sharing.local(vertices)
        items["reach"][sharing.readers[reader]] += degrees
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
    ways = live.offsets, live.heads, live.reverse_offsets, live.tails
    return queue[: _cascade(*ways, slack, queue, len(dropped))]


def start(sharing: Sharing, live: Adjacency, items: Rows, pivots: dict[int, int]) -> Output:
    slack = first_slack(items, pivots)
    return _drop(sharing, live, slack, slack.copy(), np.flatnonzero(slack < 0), [])


def peel(sharing: Sharing, live: Adjacency, items: Rows, before: Array, inbox: Inbox) -> Output:
    if not inbox:
        return Output(before)
    slack, own, ghosts = before.copy(), [], []
    for sender, (notices, losers, amounts) in inbox.items():
        ghosts.append(notices + sharing.cuts[sender])
        slack[ghosts[-1]] = DROPPED
        losers = sharing.local(losers)
        had = slack[losers]
        slack[losers] = had - amounts
        own.append(losers[(had >= 0) & (had < amounts)])
    return _drop(sharing, live, before, slack, np.concatenate(own), ghosts)


def _drop(
    sharing: Sharing, live: Adjacency, before: Array, slack: Array, own: Array, ghosts: list[Array]
) -> Output:
    """Cascade from the vertices that have just dropped, and tell the others of the outcome."""
    dropped = cascade(live, slack, np.concatenate([*ghosts, own]))[sum(map(len, ghosts)) :]
    if len(dropped) == 0:
        return Output(slack)
    changed = slack != before
    changed[sharing.owned] = False
    losers = np.flatnonzero(changed)
    losers = losers[slack[losers] >= 0]
    amounts = before[losers] - slack[losers]
    losses = slices(np.searchsorted(losers, sharing.cuts), sharing.vertices[losers], amounts)
    outbox = {owner: (_NOTHING, *message) for owner, message in losses.items()}
    flags = np.zeros(len(slack), np.bool_)
    flags[dropped] = True
    for reader, wanted in sharing.readers.items():
        if 100 * len(dropped) < len(wanted):
            at = np.minimum(np.searchsorted(wanted, dropped), len(wanted) - 1)
            notices = at[wanted[at] == dropped]
        else:
            notices = np.flatnonzero(flags.take(wanted))
        if len(notices):
            rest = losses.get(reader, (sharing.vertices[:0], _NOTHING))
            outbox[reader] = notices.astype(np.int32), *rest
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
    return Output(items, {to: (items["floor"][wanted],) for to, wanted in sharing.readers.items()})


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
