"""Peeling: drop the edges with too little support, and take their triangles from the others.

After Mittal and Sharma's MPI report: support is counted once and then maintained, and no triangle
is stored. Every tile that holds an edge keeps its whole *slack*, the support that it can spare, and
sends what it takes off to the others. A tile's figure is never too low, so drops cascade in it
without waiting, and a step takes one exchange.

Several ranges of trussness are peeled at once. An edge's *floor* is the least trussness of its
range. A triangle supports its edges of lowest floor only, so each range is a problem of its own, in
which the edges of higher ranges are held fixed.
"""

from dataclasses import dataclass

import numpy as np

from daskgraph._algorithms.splitting import DROPPED
from daskgraph._algorithms.tiles import WHOLE_CLAIM, Tile
from daskgraph._engine.edges import NONE, join
from daskgraph._engine.grouping import count, group
from daskgraph._engine.jit import Array, helper, kernel
from daskgraph._engine.mail import Inbox
from daskgraph._engine.outcome import Sized
from daskgraph._engine.run import Output

GONE = -2  # the slack of a dropped edge once its triangles have been removed
_CHANGED = 2**30  # a bit in the slack, during a cascade
_MARKING_IS_CHEAPER = 24  # than a binary search, by this factor an entry


@dataclass(frozen=True)
class Neighbours(Sized):
    """Both directions of a tile's edges, each row in *segments* of descending floor."""

    floor: Array  # of each edge
    vertex: Array  # of each entry
    edge: Array
    segments: Array  # rows of: its vertex, where that vertex's row starts, its start, its stop
    ends: Array  # of each edge: its two segments, the one that is quicker to scan first


def neighbours(tile: Tile, floor: Array, present: Array) -> Neighbours:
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
    size = _fill(order, tails, tile.heads, floor, cursor, current, vertex, edge, segments, ends)
    return Neighbours(floor, vertex, edge, segments[:size].copy(), ends)


def cascade(tile: Tile, near: Neighbours, slack: Array, dropped: Array) -> tuple[Array, Array]:
    """Remove the triangles of dropped edges, in place. Returns the edges that lost some, and how many."""
    size, segments = tile.num_edges + 1, len(near.segments)
    changed, amounts, following = (np.empty(size, np.uint32) for _ in range(3))
    waiting, queue = np.zeros(segments, np.uint32), np.empty(segments + 1, np.uint32)
    mark, hits = np.full(len(tile.vertices), NONE), np.empty(len(tile.vertices) + 1, np.uint32)
    losers = np.empty(2 * len(hits), np.uint32)
    total = _cascade(
        tile.offsets, tile.heads, tile.claim, near.floor, near.vertex, near.edge, near.segments,
        near.ends, dropped, slack, changed, amounts, following, waiting, queue, mark, hits, losers,
    )  # fmt: skip
    return changed[:total], amounts[:total]


def start_peeling(tile: Tile, near: Neighbours, slack: Array) -> Output:
    """The first step, in which the edges that start with too little slack drop."""
    return _peel(tile, near, slack.copy(), np.flatnonzero(slack == DROPPED).astype(np.uint32))


def peel(tile: Tile, near: Neighbours, slack: Array, inbox: Inbox) -> Output:
    """Each later step. Reports how many copies of edges went."""
    if not inbox:
        return Output(slack, report=0)
    slack, peers, dropped = slack.copy(), tile.peers(), []
    for peer, (losses,) in inbox.items():
        dropped.append(np.empty(len(losses), np.uint32))
        size = _take_off(losses, tile.on_wire[tile.starts[peers[peer]] :], slack, dropped[-1])
        dropped[-1] = dropped[-1][:size]
    return _peel(tile, near, slack, np.concatenate(dropped))


def _peel(tile: Tile, near: Neighbours, slack: Array, dropped: Array) -> Output:
    changed, amounts = cascade(tile, near, slack, dropped) if len(dropped) else (dropped, dropped)
    gone = len(dropped) + int(np.count_nonzero(slack[changed] < 0))
    wire = tile.wire[changed]
    bucket = np.zeros(len(wire), np.uint32)
    for start in tile.starts[1:-1]:
        bucket += wire >= start
    losses = join(wire - tile.starts.astype(np.uint32)[bucket], amounts)
    cuts, losses = group(bucket, len(tile.starts) - 1, losses)
    return Output(slack, tile.to_peers(np.split(losses, cuts[1:-1])), report=gone)


@kernel(writes="cursor current vertex edge segments ends")
def _fill(
    order: Array,
    tails: Array,
    heads: Array,
    floor: Array,
    cursor: Array,
    current: Array,
    vertex: Array,
    edge: Array,
    segments: Array,
    ends: Array,
) -> int:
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


@kernel(writes="slack dropped")
def _take_off(losses: Array, on_wire: Array, slack: Array, dropped: Array) -> int:
    size = 0
    for loss in losses:
        e = on_wire[loss >> np.uint64(32)]
        if slack[e] >= 0:
            slack[e] = max(slack[e] - np.int32(loss), DROPPED)
            if slack[e] < 0:
                dropped[size] = e
                size += 1
    return size


@helper
def _edge_between(offsets: Array, heads: Array, u: int, v: int) -> np.uint32:
    low, high, stop = offsets[max(u, v)], offsets[max(u, v) + 1], offsets[max(u, v) + 1]
    while low < high:
        middle = (low + high) >> 1
        if heads[middle] < min(u, v):
            low = middle + 1
        else:
            high = middle
    return np.uint32(low) if low < stop and heads[low] == min(u, v) else NONE


@kernel(writes="slack changed amounts following waiting queue mark hits losers")
def _cascade(
    offsets: Array,
    heads: Array,
    claim: Array,
    floor: Array,
    vertex: Array,
    edge: Array,
    segments: Array,
    ends: Array,
    dropped: Array,
    slack: Array,
    changed: Array,
    amounts: Array,
    following: Array,
    waiting: Array,
    queue: Array,
    mark: Array,
    hits: Array,
    losers: Array,
) -> int:
    """Dropped edges wait in a list at their end of larger degree, so one marking serves them all.

    ``waiting`` and ``following`` link the lists, holding an edge plus one. Numba counts references
    to arrays that are passed to helpers, which would double the time, so this is one function.
    """
    front, back, total = 0, 0, np.uint64(0)
    for e in dropped:
        segment = ends[e, 1]
        following[e], waiting[segment] = waiting[segment], e + 1
        if following[e] == 0:
            queue[back] = segment
            back += 1

    while front != back:
        segment, front = queue[front], (front + 1) % len(queue)
        v, row, start, stop = segments[segment]
        link, scans = waiting[segment], 0
        while link and scans * _MARKING_IS_CHEAPER < stop - row:
            scans += segments[ends[link - 1, 0], 3] - segments[ends[link - 1, 0], 1]
            link = following[link - 1]
        marked = scans * _MARKING_IS_CHEAPER >= stop - row
        if marked:  # old marks need no clearing: they point outside this row, or are still right
            for at in range(row, stop):
                mark[vertex[at]] = at

        link, waiting[segment] = waiting[segment], 0
        while link:
            e = np.uint32(link - 1)
            link = following[e]
            u, its_row, its_start, its_stop = segments[ends[e, 0]]

            # Find its triangles, except those whose other edges are both held fixed.
            found = np.uint64(0)
            if marked:
                for at in range(its_row, its_start):
                    hits[found] = at
                    found += np.uint64(
                        np.uint32(mark[vertex[at]] - start) < np.uint32(stop - start)
                    )
                for at in range(its_start, its_stop):
                    hits[found] = at
                    found += np.uint64(np.uint32(mark[vertex[at]] - row) < np.uint32(stop - row))
            else:
                for at in range(its_row, its_stop):
                    hits[found], other = at, _edge_between(offsets, heads, v, vertex[at])
                    found += np.uint64(other != NONE and floor[other] >= floor[e])

            # List the edges that lose one. e, which cannot, stands in for an edge held fixed.
            claimed, lost = claim[u] | claim[v], np.uint64(0)
            for at in hits[:found]:
                w, first = vertex[at], edge[at]
                first = first if at >= its_start else e
                if marked:
                    second = edge[mark[w]]
                    second = second if mark[w] >= start else e
                else:
                    second = _edge_between(offsets, heads, v, w)
                    second = second if floor[second] == floor[e] else e
                intact = (min(slack[first], slack[second]) != GONE) & (
                    claimed | claim[w] == WHOLE_CLAIM
                )
                losers[lost] = first
                lost += np.uint64(intact & (slack[first] >= 0))
                losers[lost] = second
                lost += np.uint64(intact & (slack[second] >= 0))
            slack[e] = GONE

            for other in losers[:lost]:
                before = slack[other]
                changed[total], amounts[total] = other, before
                total += np.uint64(before < _CHANGED)
                slack[other] = (before | _CHANGED) - 1
                if before & ~_CHANGED == 0:
                    slack[other], home = DROPPED, ends[other, 1]
                    following[other], waiting[home] = waiting[home], other + 1
                    if following[other] == 0:
                        queue[back], back = home, (back + 1) % len(queue)

    for i in range(total):
        if slack[changed[i]] >= 0:
            slack[changed[i]] -= _CHANGED
        amounts[i] -= max(slack[changed[i]], DROPPED)
    return int(total)
