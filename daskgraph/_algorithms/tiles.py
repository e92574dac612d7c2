"""Tiles: overlapping sets of edges, such that every triangle belongs to exactly one.

Vertices get one of c colours by a hash, and the edges between two colours form a *bucket*. A tile
is three buckets: ab, ac and bc for the triangles of three colours, or aa, ab and bb for those of
two. So a tile holds about 6/c^2 of the edges, an edge has c - 1 copies, and two tiles share at most
one bucket. Triangles of one colour lie in several tiles, and belong to that with the next colour.
Two colours make two tiles: aa and ab, and ab and bb.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from math import comb

import numpy as np

from daskgraph._engine.edges import halves, join, row_indices
from daskgraph._engine.grouping import count, group
from daskgraph._engine.jit import Array, high_half, kernel, low_half, pack, shuffled
from daskgraph._engine.mail import Inbox, Outbox, column, scatter
from daskgraph._engine.outcome import Sized
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Run, indices
from daskgraph._engine.shards import Shards

WHOLE_CLAIM = 3


def _colors_for(partitions: int, run: Run) -> int:
    """The number of colours that makes about as many tiles as there are partitions."""
    if partitions <= 2:
        return partitions
    colors = max(colors for colors in range(3, 75) if comb(colors + 1, 3) <= partitions + 4)
    # Of three colours' tiles one is twice the work of the others, so they need threads to pay.
    return 2 if colors == 3 and run.scheduler.capacity()[0] <= 2 else colors


@dataclass(frozen=True)
class _Plan:
    bucket_of: Array  # by two colours
    holders: list[list[int]]  # the tiles that hold each bucket
    buckets: list[list[int]]  # of each tile, ascending
    claims: list[Array]  # of each tile, by colour


@cache
def _plan(colors: int) -> _Plan:
    bucket_of = np.zeros((colors, colors), np.uint32)
    upper = np.triu_indices(colors)
    bucket_of[upper] = bucket_of[upper[::-1]] = np.arange(len(upper[0]))
    sides = [[(a, b), (a, c), (b, c)] for a, b, c in combinations(range(colors), 3)]
    if colors <= 2:
        sides = [[(0, 0)]] if colors == 1 else [[(0, 0), (0, 1)], [(0, 1), (1, 1)]]
    claims = [np.full(colors, WHOLE_CLAIM, np.uint8)] * len(sides)
    for a, b in combinations(range(colors if colors > 2 else 0), 2):
        sides.append([(a, a), (a, b), (b, b)])
        claims.append(np.zeros(colors, np.uint8))
        claims[-1][a] = WHOLE_CLAIM if b == a + 1 else 1
        claims[-1][b] = WHOLE_CLAIM if a == (b + 1) % colors else 2
    buckets = [[int(bucket_of[side]) for side in tile] for tile in sides]
    holders: list[list[int]] = [[] for _ in upper[0]]
    for tile, held in enumerate(buckets):
        for bucket in held:
            holders[bucket].append(tile)
    return _Plan(bucket_of, holders, buckets, claims)


@dataclass(frozen=True)
class Tile(Sized):
    """Vertices are in descending order of degree here, and an edge runs to its earlier end.

    An edge's *wire* position is its place in the tile's buckets, which other holders agree on.
    """

    index: int
    colors: int
    vertices: Array
    claim: Array  # a triangle belongs here if its vertices' bits make a WHOLE_CLAIM
    offsets: Array
    heads: Array  # ascending in each row
    wire: Array  # of each edge
    on_wire: Array  # the edge at each wire position
    starts: Array  # the wire position of each bucket
    primary: Array  # flags the copies that speak for their edges; every edge has one
    columns: Rows  # what came along with the edges

    @property
    def num_edges(self) -> int:
        return len(self.heads)

    def tails(self) -> Array:
        return row_indices(self.offsets)

    def keys(self, edges: Array) -> Array:
        """The (smaller end, larger end) keys of some edges."""
        ends = self.vertices[self.tails()[edges]], self.vertices[self.heads[edges]]
        return join(np.minimum(*ends), np.maximum(*ends))

    def peers(self) -> dict[int, int]:
        """For each other tile that shares a bucket, which of ours that is."""
        plan = _plan(self.colors)
        return {
            peer: place
            for place, bucket in enumerate(plan.buckets[self.index])
            for peer in plan.holders[bucket]
            if peer != self.index
        }

    def to_peers(self, by_bucket: list[Array]) -> Outbox:
        peers = self.peers().items()
        return {peer: (by_bucket[place],) for peer, place in peers if len(by_bucket[place])}


def make_tiles(run: Run, rows: Shards[Rows], partitions: int) -> Shards[Tile]:
    """Tile the edges in the column ``key``. Other columns go along with them."""
    colors = _colors_for(partitions, run)
    plan = _plan(colors)
    buckets, tiles = len(plan.holders), len(plan.buckets)
    sent = run.step("bucket", _send_to_buckets, rows, colors, to=buckets)
    dtypes = sent.reports[0]
    copied = run.step("tile", _copy_to_tiles, sent.mail, indices(buckets), colors, dtypes, to=tiles)
    return run.step("tile", _build, copied.mail, indices(tiles), colors, dtypes).state


def lone_tile(rows: Rows) -> Tile:
    """As ``make_tiles`` for one partition, inside a task."""
    return _build({0: tuple(rows.values())}, 0, 1, {n: v.dtype for n, v in rows.items()}).state


def _color(vertices: Array, colors: int) -> Array:
    return shuffled(vertices, 0, -1) % np.uint32(colors)


def _send_to_buckets(rows: Rows, colors: int) -> Output:
    plan = _plan(colors)
    first, second = (_color(ends, colors) for ends in halves(rows["key"]))
    bucket = plan.bucket_of.take(first * np.uint32(colors) + second)
    dtypes = {name: values.dtype for name, values in rows.items()}
    outbox = scatter(bucket, len(plan.holders), *rows.values())
    return Output(outbox=outbox, report=dtypes, held=len(bucket))


def _copy_to_tiles(inbox: Inbox, bucket: int, colors: int, dtypes: dict[str, np.dtype]) -> Output:
    columns = tuple(column(inbox, i, dtype) for i, dtype in enumerate(dtypes.values()))
    size = len(columns[0])
    return Output(
        outbox=dict.fromkeys(_plan(colors).holders[bucket] if size else [], columns), held=size
    )


def _build(inbox: Inbox, index: int, colors: int, dtypes: dict[str, np.dtype]) -> Output:
    plan = _plan(colors)
    starts = np.cumsum([0, *(len(inbox[b][0]) if b in inbox else 0 for b in plan.buckets[index])])
    if starts[-1] >= 2**31:
        raise ValueError(f"a tile of {starts[-1]:,} edges is too large; use more partitions")
    rows = {name: column(inbox, i, dtype) for i, (name, dtype) in enumerate(dtypes.items())}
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
    claim = plan.claims[index][_color(vertices, colors)]
    primary = np.zeros(len(wire), np.bool_)
    for bucket, (start, stop) in zip(plan.buckets[index], pairwise(starts)):
        holders = plan.holders[bucket]  # who take turns
        primary[start + holders.index(index) : stop : len(holders)] = True
    columns = {name: values[wire] for name, values in rows.items()}
    shape = vertices, claim, offsets, heads, wire, on_wire, starts
    return Output(Tile(index, colors, *shape, primary[wire], columns))


def _sorted_rows(rank: Array, first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Two counting sorts, by head and then by tail, that carry the wire position along."""
    keys, carried = np.empty(len(first), np.uint32), np.empty(len(first), np.uint64)
    _by_head(rank, first, second, keys, carried)
    starts, by_head = group(keys, len(rank), carried)
    _by_tail(starts, by_head, keys, carried)
    del by_head
    offsets, by_tail = group(keys, len(rank), carried)
    return offsets, *halves(by_tail)


@kernel(writes="heads carried")
def _by_head(rank: Array, first: Array, second: Array, heads: Array, carried: Array) -> None:
    for wire in range(len(first)):
        one, other = rank[first[wire]], rank[second[wire]]
        heads[wire], carried[wire] = min(one, other), pack(max(one, other), wire)


@kernel(writes="tails carried")
def _by_tail(starts: Array, by_head: Array, tails: Array, carried: Array) -> None:
    for head in range(len(starts) - 1):
        for at in range(starts[head], starts[head + 1]):
            tails[at], carried[at] = high_half(by_head[at]), pack(head, low_half(by_head[at]))
