"""Tiles: overlapping sets of edges, such that every triangle belongs to exactly one.

A hash puts each vertex in one of c classes, and the edges between two classes form a *bucket*. A
tile is three buckets: ab, ac and bc for the triangles of three classes, or aa, ab and bb for those
of two. So a tile holds about 6/c^2 of the edges, an edge has c - 1 copies, and two tiles share at
most one bucket. Triangles of one class lie in several tiles, and belong to that with the next
class. Two classes make two tiles: aa and ab, and ab and bb.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from math import comb

import numpy as np

from daskgraph._engine.arrays import (
    Array,
    Flags,
    Indices,
    Keys,
    Offsets,
    Rows,
    Sized,
    Vertices,
    check_limit,
    length,
)
from daskgraph._engine.edges import Edges, halves, join, row_indices
from daskgraph._engine.grouping import count, group
from daskgraph._engine.jit import high_half, kernel, low_half, pack, shuffled
from daskgraph._engine.messages import NOTHING, Inbox, N, Outbox, scatter, to_first
from daskgraph._engine.renumber import renumber
from daskgraph._engine.run import Run
from daskgraph._engine.shards import Shards, indices

WHOLE_CLAIM = 3
_MOST_EDGES = 2**31 - 1


def _classes_for(partitions: int, run: Run) -> int:
    """The number of classes that makes about as many tiles as there are partitions."""
    if partitions <= 2:
        return partitions
    classes = max(classes for classes in range(3, 75) if comb(classes + 1, 3) <= partitions + 4)
    # Of three classes' tiles one is twice the work of the others, so they need threads to pay.
    return 2 if classes == 3 and run.scheduler.capacity()[0] <= 2 else classes


@dataclass(frozen=True)
class _Scheme:
    bucket_of: Array  # by two classes
    holders: list[list[int]]  # the tiles that hold each bucket
    buckets: list[list[int]]  # of each tile, ascending
    claims: list[Array]  # of each tile, by class


@cache
def _scheme(classes: int) -> _Scheme:
    bucket_of = np.zeros((classes, classes), np.uint32)
    upper = np.triu_indices(classes)
    bucket_of[upper] = bucket_of[upper[::-1]] = np.arange(len(upper[0]))
    sides = [[(a, b), (a, c), (b, c)] for a, b, c in combinations(range(classes), 3)]
    if classes <= 2:
        sides = [[(0, 0)]] if classes == 1 else [[(0, 0), (0, 1)], [(0, 1), (1, 1)]]
    claims = [np.full(classes, WHOLE_CLAIM, np.uint8)] * len(sides)
    for a, b in combinations(range(classes if classes > 2 else 0), 2):
        sides.append([(a, a), (a, b), (b, b)])
        claims.append(np.zeros(classes, np.uint8))
        claims[-1][a] = WHOLE_CLAIM if b == a + 1 else 1
        claims[-1][b] = WHOLE_CLAIM if a == (b + 1) % classes else 2
    buckets = [[int(bucket_of[side]) for side in tile] for tile in sides]
    holders: list[list[int]] = [[] for _ in upper[0]]
    for tile, held in enumerate(buckets):
        for bucket in held:
            holders[bucket].append(tile)
    return _Scheme(bucket_of, holders, buckets, claims)


@dataclass(frozen=True)
class Tile(Sized):
    """Vertices are in descending order of degree here, and an edge runs to its earlier end.

    An edge's *wire* position is its place in the tile's buckets, which other holders agree on.
    """

    index: int
    classes: int
    vertices: Vertices
    claim: Array  # a triangle belongs here if its vertices' bits make a WHOLE_CLAIM
    offsets: Offsets
    heads: Indices  # ascending in each row
    wire: Indices  # of each edge
    on_wire: Indices  # the edge at each wire position
    starts: Offsets  # the wire position of each bucket
    primary: Flags  # flags the copies that speak for their edges; every edge has one
    columns: Rows  # what came along with the edges

    @property
    def num_edges(self) -> int:
        return len(self.heads)

    def tails(self) -> Indices:
        return row_indices(self.offsets)

    def keys(self, edges: Array) -> Keys:
        """The (smaller end, larger end) keys of some edges."""
        ends = self.vertices[self.tails()[edges]], self.vertices[self.heads[edges]]
        return join(np.minimum(*ends), np.maximum(*ends))

    def shared_with(self) -> Array:
        """For each tile, which of our buckets it holds too, or NOTHING."""
        return _shared_with(self.classes, self.index)

    def to_peers(self, rows: N, cuts: Offsets) -> Outbox[N]:
        """Send each bucket's run of rows to its other holders."""
        return Outbox(rows, cuts, self.shared_with())


@cache
def _shared_with(classes: int, tile: int) -> Array:
    scheme = _scheme(classes)
    places = np.full(len(scheme.buckets), NOTHING)
    for place, bucket in enumerate(scheme.buckets[tile]):
        places[scheme.holders[bucket]] = place
    places[tile] = NOTHING
    return places


def key_rows(edges: Edges) -> Rows:
    return {"key": edges.keys()}


def make_tiles(run: Run, rows: Shards[Rows], partitions: int) -> Shards[Tile]:
    """Tile the edges in the column ``key``, using them up. Other columns go along with them."""
    classes = _classes_for(partitions, run)
    sent = run.send("bucket", _send_to_buckets, rows.spent, classes)
    copied = run.send("tile", _copy_to_tiles, sent.inbox, indices(len(sent)), classes)
    return run.map("tile", _receive, copied.inbox, indices(len(copied)), classes)


def lone_tile(rows: Rows) -> Tile:
    """As ``make_tiles`` for one partition, inside a task."""
    return _build(rows, np.array([0, length(rows)]), 0, 1)


def _class_of(vertices: Vertices, classes: int) -> Indices:
    return shuffled(vertices, 0, -1) % np.uint32(classes)


def _send_to_buckets(rows: Rows, classes: int) -> Outbox[Rows]:
    if classes == 1:
        return to_first(rows, 1)
    scheme = _scheme(classes)
    first, second = (_class_of(ends, classes) for ends in halves(rows["key"]))
    bucket = scheme.bucket_of.take(first * np.uint32(classes) + second)
    return scatter(bucket, len(scheme.holders), rows)


def _copy_to_tiles(inbox: Inbox[Rows], bucket: int, classes: int) -> Outbox[Rows]:
    scheme = _scheme(classes)
    choices = np.full(len(scheme.buckets), NOTHING)
    choices[scheme.holders[bucket]] = 0
    return Outbox(inbox.rows, np.array([0, len(inbox)]), choices)


def _receive(inbox: Inbox[Rows], index: int, classes: int) -> Tile:
    return _build(inbox.rows, inbox.cuts[[*_scheme(classes).buckets[index], -1]], index, classes)


def _build(rows: Rows, starts: Offsets, index: int, classes: int) -> Tile:
    """Takes the keys out of ``rows``, to free them."""
    scheme = _scheme(classes)
    check_limit(int(starts[-1]), _MOST_EDGES, "the edges of one tile (use more partitions)")
    vertices, ends = renumber(*halves(rows.pop("key")))
    degree = np.zeros(len(vertices), np.uint32)
    count(ends[0], degree)
    count(ends[1], degree)
    by_degree = np.sort(join(~degree, np.arange(len(degree), dtype=np.uint32))).astype(np.uint32)
    rank = np.empty_like(by_degree)
    rank[by_degree] = np.arange(len(degree), dtype=np.uint32)
    offsets, heads, wire = _sorted_rows(rank, *ends)
    on_wire = np.empty_like(wire)
    on_wire[wire] = np.arange(len(wire), dtype=np.uint32)
    vertices = vertices[by_degree]
    claim = scheme.claims[index][_class_of(vertices, classes)]
    primary = np.zeros(len(wire), np.bool_)
    for bucket, (start, stop) in zip(scheme.buckets[index], pairwise(starts)):
        holders = scheme.holders[bucket]  # who take turns
        primary[start + holders.index(index) : stop : len(holders)] = True
    columns = {name: values[wire] for name, values in rows.items()}
    shape = vertices, claim, offsets, heads, wire, on_wire, starts
    return Tile(index, classes, *shape, primary[wire], columns)


def _sorted_rows(
    rank: Indices, first: Indices, second: Indices
) -> tuple[Offsets, Indices, Indices]:
    """Two counting sorts, by head and then by tail, that carry the wire position along."""
    keys, carried = np.empty(len(first), np.uint32), np.empty(len(first), np.uint64)
    _by_head(rank, first, second, keys, carried)
    starts, by_head = group(keys, len(rank), carried)
    _by_tail(starts, by_head, keys, carried)
    del by_head
    offsets, by_tail = group(keys, len(rank), carried)
    return offsets, *halves(by_tail)


@kernel(writes="heads carried")
def _by_head(rank: Indices, first: Indices, second: Indices, heads: Indices, carried: Keys) -> None:
    for wire in range(len(first)):
        one, other = rank[first[wire]], rank[second[wire]]
        heads[wire], carried[wire] = min(one, other), pack(max(one, other), wire)


@kernel(writes="tails carried")
def _by_tail(starts: Offsets, by_head: Keys, tails: Indices, carried: Keys) -> None:
    for head in range(len(starts) - 1):
        for at in range(starts[head], starts[head + 1]):
            tails[at], carried[at] = high_half(by_head[at]), pack(head, low_half(by_head[at]))
