"""Tiles: overlapping sets of edges, such that every triangle belongs to exactly one."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.shared.disjoint_sets import singletons
from daskgraph._algorithms.triangles.classes import (
    buckets_of,
    classes_for,
    classes_of,
    scheme_of,
    shared_buckets,
)
from daskgraph._algorithms.triangles.ordering import order_vertices
from daskgraph._algorithms.triangles.roles import name_buckets, name_tiles
from daskgraph._engine import Inbox, Mail, Outbox, Run, Shards, indices, scatter, to_first
from daskgraph._engine.kernels import (
    AHEAD,
    NO_VERTICES,
    NONE,
    Array,
    Degrees,
    Edges,
    Flags,
    Indices,
    Keys,
    Offsets,
    Rows,
    Sized,
    Vertices,
    ahead,
    check_limit,
    high_half,
    in_parallel,
    kernel,
    length,
    low_half,
    pack,
    places,
    prefetch,
    renumber,
    row_spans,
    spans,
    tallies,
    threads_for,
)
from daskgraph._engine.tasks.messages import NOTHING, N

_MOST_EDGES = 2**31 - 1


@dataclass(frozen=True)
class Tile(Sized):
    """Vertices are in the order of ``order_vertices``, and an edge runs to its earlier end.

    An edge's *wire* position is its place in the buckets that other tiles hold too, and they
    agree on the order of each.
    """

    index: int
    classes: int
    vertices: Vertices
    claim: Array  # a triangle belongs here if its vertices' bits make a WHOLE_CLAIM
    offsets: Offsets
    heads: Indices  # ascending in each row
    wire: Indices  # of each edge, or NONE; empty in a lone tile
    on_wire: Indices  # the edge at each wire position
    cuts: Offsets  # the wire position of each bucket
    primary: Flags  # flags the copies that speak for their edges; every edge has one
    columns: Rows  # what came along with the edges

    @property
    def num_edges(self) -> int:
        return len(self.heads)

    def keys(self, chosen: Flags) -> Keys:
        """The (smaller end, larger end) keys of some edges."""
        rows, offsets = self.row_spans(), self.offsets
        sizes = [np.count_nonzero(chosen[offsets[x.start] : offsets[x.stop]]) for x in rows]
        keys = np.empty(sum(sizes), np.uint64)
        list_keys = partial(_list_keys, self.vertices, offsets, self.heads, chosen)
        in_parallel(list_keys, rows, np.split(keys, np.cumsum(sizes[:-1], dtype=int)))
        return keys

    def row_spans(self) -> list[slice]:
        """Return a span of the rows for each thread that may have a table of the vertices."""
        return row_spans(self.offsets, threads_for(self.num_edges, table=len(self.vertices)))

    def shared_with(self) -> Array:
        """For each tile, which of our buckets it holds too, or NOTHING."""
        return shared_buckets(self.classes, self.index)

    def to_peers(self, rows: N, cuts: Offsets) -> Outbox[N]:
        """Send each bucket's run of rows to its other holders."""
        return Outbox(rows, cuts, self.shared_with())


def key_rows(edges: Edges) -> Rows:
    return {"key": edges.keys()}


class Arriving(NamedTuple):
    """A tile's edges by head."""

    starts: Offsets
    keys: Keys  # (tail, edge)


def make_tiles(run: Run, rows: Shards[Rows], partitions: int) -> Shards[Tile]:
    """Tile the edges in the column ``key``, using them up. Other columns go along with them."""
    mail, classes = send_to_tiles(run, rows, partitions)
    return run.map("tile", _receive, mail.inbox, indices(len(mail)), classes)


def send_to_tiles(run: Run, rows: Shards[Rows], partitions: int) -> tuple[Mail[Rows], int]:
    """The mail from which each tile is built, and the number of classes."""
    classes = classes_for(partitions, rows.num_edges, run)
    run.tidy(rows.num_edges)
    name_buckets(run, len(rows), classes)
    phase = "gather" if partitions == 1 < len(rows) else "bucket"
    sent = run.send(phase, _send_to_buckets, rows.spent, classes)
    if classes > 1:
        sent = run.send("tile", _copy_to_tiles, sent.inbox, indices(len(sent)), classes)
        name_tiles(run, len(sent), partitions)
    return sent, classes


def lone_tile(rows: Rows) -> Tile:
    """As ``make_tiles`` for one partition, inside a task. It changes the keys."""
    return _receive(Inbox(rows, np.array([0, length(rows)])), 0, 1)


def _send_to_buckets(rows: Rows, classes: int) -> Outbox[Rows]:
    if classes == 1:
        return to_first(rows, 1)
    return scatter(buckets_of(rows["key"], classes), len(scheme_of(classes).holders), rows)


def _copy_to_tiles(inbox: Inbox[Rows], bucket: int, classes: int) -> Outbox[Rows]:
    scheme = scheme_of(classes)
    choices = np.full(len(scheme.buckets), NOTHING)
    choices[scheme.holders[bucket]] = 0
    return Outbox(inbox.rows, np.array([0, len(inbox)]), choices)


def _receive(inbox: Inbox[Rows], index: int, classes: int) -> Tile:
    tile, arrival = build_tile(inbox, index, classes, keep_arrival=True)[::2]
    scheme = scheme_of(classes)
    starts = inbox.cuts[[*scheme.buckets[index], -1]]
    primary, shared = np.zeros(len(arrival), np.bool_), []
    for bucket, (start, stop) in zip(scheme.buckets[index], pairwise(starts)):
        holders = scheme.holders[bucket]  # who take turns
        primary[start + holders.index(index) : stop : len(holders)] = True
        shared += [start, stop] if len(holders) > 1 else []
    columns = {name: values[arrival] for name, values in inbox.rows.items() if name != "key"}
    if not shared:
        return replace(tile, primary=primary, columns=columns)
    first, last = min(shared), max(shared)
    tile = replace(tile, primary=primary.take(arrival), columns=columns)
    on_wire = np.empty(last - first, np.uint32)
    in_parallel(partial(_wire_up, arrival, first, on_wire), spans(len(arrival)))
    return replace(tile, wire=arrival, on_wire=on_wire, cuts=np.clip(starts, first, last) - first)


def build_tile(
    inbox: Inbox[Rows], index: int, classes: int, keep_arrival: bool
) -> tuple[Tile, Arriving, Indices]:
    """A tile with no wire, and for each edge its place in the inbox if that is wanted."""
    check_limit(len(inbox), _MOST_EDGES, "the edges of one tile (use more partitions)")
    vertices, (ends,) = renumber(inbox.rows["key"].view(np.uint32), in_place=True)
    size, parts = len(vertices), spans(len(inbox), table=len(vertices))
    pairs = [slice(2 * part.start, 2 * part.stop) for part in parts]
    order = order_vertices(ends, tallies(ends, pairs, size).sum(axis=0, dtype=np.uint32))
    rank = np.empty_like(order)
    rank[order] = singletons(size)

    # Two counting sorts, by head and then by tail, leave each row in order.
    counts = np.zeros((len(parts), size), np.uint32)
    in_parallel(partial(_orient, rank), (ends[pair] for pair in pairs), counts)
    starts, cursors = places(counts)
    arriving = Arriving(starts, np.empty(len(inbox), np.uint64))
    in_parallel(partial(_group_by_head, ends, arriving.keys), parts, cursors)

    parts, counts = row_spans(starts, len(parts)), np.zeros_like(counts)
    in_parallel(partial(_count_tails, arriving), parts, counts)
    offsets, cursors = places(counts)
    heads, arrival = np.empty(len(inbox), np.uint32), np.empty(len(inbox) * keep_arrival, np.uint32)
    in_parallel(partial(_group_by_tail, arriving, heads, arrival), parts, cursors)

    vertices = vertices[order]
    claim = scheme_of(classes).claims[index][classes_of(vertices, classes)]
    wiring = NO_VERTICES, NO_VERTICES, np.zeros(2, np.int64), np.empty(0, np.bool_)
    return Tile(index, classes, vertices, claim, offsets, heads, *wiring, {}), arriving, arrival


def by_head(tile: Tile) -> Arriving:
    rows, keys = tile.row_spans(), np.empty(tile.num_edges, np.uint64)
    edges = [slice(*tile.offsets[[span.start, span.stop]]) for span in rows]
    starts, cursors = places(tallies(tile.heads, edges, len(tile.vertices)))
    in_parallel(partial(_transpose, tile.offsets, tile.heads, keys), rows, cursors)
    return Arriving(starts, keys)


@kernel(writes="ends arriving")
def _orient(rank: Indices, ends: Indices, arriving: Degrees) -> None:
    """Make each pair of ends (head, tail), by their ranks, and count the edges at each head."""
    for at in range(0, len(ends), 2):
        prefetch(rank, ahead(ends, at, 48))
        prefetch(rank, ahead(ends, at, 49))
        one, other = rank[ends[at]], rank[ends[at + 1]]
        ends[at], ends[at + 1] = min(one, other), max(one, other)
    for at in range(0, len(ends), 2):
        arriving[ends[at]] += np.uint32(1)


@kernel(writes="keys cursors")
def _group_by_head(ends: Indices, keys: Keys, edges: slice, cursors: Indices) -> None:
    last = edges.stop - 1
    for edge in range(edges.start, edges.stop):
        prefetch(cursors, ends[2 * min(edge + 2 * AHEAD, last)])
        prefetch(keys, cursors[ends[2 * min(edge + AHEAD, last)]])
        head, tail = ends[2 * edge], ends[2 * edge + 1]
        keys[cursors[head]] = pack(tail, edge)
        cursors[head] += np.uint32(1)


@kernel(writes="leaving")
def _count_tails(arriving: Arriving, rows: slice, leaving: Degrees) -> None:
    for key in arriving.keys[arriving.starts[rows.start] : arriving.starts[rows.stop]]:
        leaving[high_half(key)] += np.uint32(1)


@kernel(writes="arriving heads arrival cursors")
def _group_by_tail(
    arriving: Arriving, heads: Indices, arrival: Indices, rows: slice, cursors: Indices
) -> None:
    """Also names the arriving edges by their new places."""
    starts, keys = arriving
    last = starts[rows.stop] - 1
    for head in range(rows.start, rows.stop):
        for at in range(starts[head], starts[head + 1]):
            prefetch(cursors, high_half(keys[min(at + 2 * AHEAD, last)]))
            soon = cursors[high_half(keys[min(at + AHEAD, last)])]
            prefetch(heads, soon)
            tail = high_half(keys[at])
            edge = cursors[tail]
            cursors[tail] += np.uint32(1)
            if len(arrival):
                prefetch(arrival, soon)
                arrival[edge] = low_half(keys[at])
            heads[edge], keys[at] = head, pack(tail, edge)


@kernel(writes="keys cursors")
def _transpose(offsets: Offsets, heads: Indices, keys: Keys, rows: slice, cursors: Indices) -> None:
    for tail in range(rows.start, rows.stop):
        for edge in range(offsets[tail], offsets[tail + 1]):
            prefetch(cursors, ahead(heads, edge, 2 * AHEAD))
            prefetch(keys, cursors[ahead(heads, edge, AHEAD)])
            keys[cursors[heads[edge]]] = pack(tail, edge)
            cursors[heads[edge]] += np.uint32(1)


@kernel(writes="arrival on_wire")
def _wire_up(arrival: Indices, first: int, on_wire: Indices, edges: slice) -> None:
    """Turn places in the inbox into wire positions."""
    for edge in range(edges.start, edges.stop):
        position = arrival[edge] - first
        arrival[edge] = position if 0 <= position < len(on_wire) else NONE
        if arrival[edge] != NONE:
            on_wire[position] = edge


@kernel(writes="keys")
def _list_keys(
    vertices: Vertices, offsets: Offsets, heads: Indices, chosen: Flags, rows: slice, keys: Keys
) -> None:
    size = np.uint64(0)
    for tail in range(rows.start, rows.stop):
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            if size == len(keys):  # The next place is another thread's.
                return
            u, v = vertices[tail], vertices[heads[edge]]
            keys[size] = pack(min(u, v), max(u, v))
            size += np.uint64(chosen[edge])
