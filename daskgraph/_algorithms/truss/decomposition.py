"""The truss decomposition: trussness is the level that bisection finds, by peeling on tiles.

A range that, with the edges above it, fits one task is bisected no further. That task peels it
level by level, beside the tasks that have the other such ranges.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.shared.bisection import (
    HIGHEST,
    Bisection,
    Items,
    Stage,
    by_floor,
    peel_by_levels,
)
from daskgraph._algorithms.shared.disjoint_sets import singletons
from daskgraph._algorithms.triangles.support import checked_support, count_support, local_triangles
from daskgraph._algorithms.triangles.tiles import (
    Tile,
    build_tile,
    key_rows,
    lone_tile,
    make_tiles,
    send_to_tiles,
)
from daskgraph._algorithms.truss.cascade import GONE, Scratch, cascade
from daskgraph._algorithms.truss.neighbours import NO_FLOORS, Neighbours, neighbours
from daskgraph._algorithms.truss.peeling import EdgePeeling
from daskgraph._engine import Inbox, Job, Live, Outbox, Shards
from daskgraph._engine.kernels import Array, Counts, Indices, Keys, Rows
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import edge_rows

_HELD_FIXED = -1  # in place of a reach
_SCANS_A_LAYOUT = 8  # Laying out an edge's neighbours takes as long as scanning this many entries.
_Stage = Stage[Shards[Tile]]


class _RangeEdges(NamedTuple):
    key: Keys
    reach: Counts

    @property
    def num_edges(self) -> int:
        return len(self.key)


def decompose(job: Job, graph: PartitionedGraph) -> Shards[Rows]:
    return trussness_between(job, graph, graph.edges.view(key_rows), 2, HIGHEST)


def trussness_between(
    job: Job, graph: PartitionedGraph, edges: Shards[Rows], lowest: int, highest: int
) -> Shards[Rows]:
    """Return the rows of the edges that reach ``lowest``, with no trussness above ``highest``."""
    if job.fits_one_task(edges.num_edges, costs.TRUSSNESS):
        whole, _ = send_to_tiles(job, edges, partitions=1)
        return job.map("finish", _finish_whole, whole.inbox, lowest, highest)
    stage = job.iterate(_Between(graph, edges, lowest, highest))
    tiles, items = stage.structure, stage.items
    rows = job.map("list", _list_settled, tiles.each, items.each, stage.settled)
    if small := [each.floor for each in stage.unsettled]:
        sent = job.send("gather", _send_ranges, tiles.spent, items.spent, small)
        rows = Shards.joined([rows, job.map("finish", _finish, sent.inbox, lowest, highest)])
    return rows


@dataclass(frozen=True)
class Trussness(Bisection[Shards[Tile]]):
    graph: PartitionedGraph

    boldness = 0.1
    cost = costs.RANGE_OF_TRUSSNESS
    starts_again = True

    def fewest(self, levels: Array) -> Array:
        return levels * (levels - 1) // 2

    def start_peeling(self, job: Job, stage: _Stage, slack: Shards[Counts]) -> EdgePeeling:
        tiles = stage.structure
        job.tidy(tiles.num_edges)
        near = job.map("peel", _neighbours, tiles.each, stage.items.each, min(stage.pivots))
        return EdgePeeling.start(job, tiles, near, slack)

    def live(self, stage: _Stage) -> Live:
        return Live(sum(each.size for each in stage.unsettled))

    def size(self, stage: _Stage) -> int:
        return max((each.with_higher for each in stage.unsettled), default=0)

    def save_items(self, job: Job, stage: _Stage, slack: Shards[Counts]) -> Shards[Rows]:
        return job.map("list", _saved, stage.structure.each, stage.items.each, slack.each)

    def restore_items(self, job: Job, rows: Shards[Rows]) -> tuple[Shards[Tile], Shards[Items]]:
        tiles = make_tiles(job, rows, self.graph.most_tiles())
        return tiles, job.map("restore", _restored, tiles.each)


@dataclass(frozen=True)
class _Between(Trussness):
    edges: Shards[Rows]
    lowest: int
    highest: int

    def start(self, job: Job) -> _Stage:
        ceiling = min(math.isqrt(2 * self.edges.num_edges) + 2, self.highest)
        tiles = make_tiles(job, self.edges, self.graph.most_tiles())
        items = job.map("support", first_items, tiles.each, count_support(job, tiles).spent)
        return self.first_stage(job, tiles, items, 2, ceiling)

    def plan(self, job: Job, stage: _Stage) -> _Stage:
        large = [each for each in stage.unsettled if not job.fits_one_task(each.with_higher)]
        return replace(stage, pivots={each.floor: max(each.pivot, self.lowest) for each in large})

    def narrowed(self, job: Job, stage: _Stage) -> _Stage:
        stage = super().narrowed(job, stage)
        return replace(stage, ranges=[each for each in stage.ranges if each.ceiling >= self.lowest])


def first_items(tile: Tile, support: Counts) -> Items:
    return Items(np.full_like(support, 2), support + 2, tile.primary)


def _neighbours(tile: Tile, items: Items, lowest: int) -> Neighbours:
    return neighbours(tile, items.floor >= lowest, items.floor)


def _saved(tile: Tile, items: Items, slack: Counts) -> Rows:
    mine = items.counted
    known = {"floor": items.floor[mine], "reach": items.reach[mine]}
    return {"key": tile.keys(mine), **known, "dropped": slack[mine] < 0}


def _restored(tile: Tile) -> Items:
    saved = tile.columns
    return Items(saved["floor"], saved["reach"], tile.primary, saved["dropped"])


def _list_settled(tile: Tile, items: Items, settled: dict[int, int]) -> Rows:
    trussness = by_floor(settled, items)[items.floor]
    mine = items.counted & (trussness > 0)
    return edge_rows(tile.keys(mine), trussness=trussness[mine])


def _send_ranges(tile: Tile, items: Items, floors: list[int]) -> Outbox[_RangeEdges]:
    """To each task one range, and the edges above it."""
    mine = items.counted & (items.floor >= min(floors))
    keys, floor, reach = tile.keys(mine), items.floor[mine], items.reach[mine]
    shares = [np.flatnonzero(floor >= lowest) for lowest in floors]
    reaches = [np.where(floor[x] == f, reach[x], _HELD_FIXED) for x, f in zip(shares, floors)]
    edges = _RangeEdges(keys[np.concatenate(shares)], np.concatenate(reaches))
    return Outbox(edges, np.cumsum([0, *map(len, shares)]))


def _finish(inbox: Inbox[_RangeEdges], lowest: int, highest: int) -> Rows:
    tile = lone_tile(inbox.rows._asdict())
    return peel_alone(tile, tile.columns["reach"], lowest, highest)


def _finish_whole(inbox: Inbox[Rows], lowest: int, highest: int) -> Rows:
    tile, arriving, _ = build_tile(inbox, 0, 1, keep_arrival=False)
    support = checked_support(local_triangles(tile, arriving, by_edge=True))
    del arriving
    return peel_alone(tile, np.add(support, 2, out=support), lowest, highest)


def peel_alone(tile: Tile, reach: Counts, lowest: int = 2, highest: int = HIGHEST) -> Rows:
    mine = reach != _HELD_FIXED
    floor = NO_FLOORS if mine.all() else (~mine).astype(np.int32)
    near = neighbours(tile, np.ones_like(mine), floor)
    scratch, fixed = Scratch(tile, near), len(mine) - int(np.count_nonzero(mine))
    wasted, before = 0.0, len(mine) - fixed

    def remove(slack: Counts, dropped: Indices, size: int) -> None:
        nonlocal near, scratch, wasted, before
        share_gone = 1 - 2 * (size + fixed) / len(near.vertex)
        wasted, before = wasted + (before - size) * scratch.effort * share_gone, size
        if wasted > _SCANS_A_LAYOUT * tile.num_edges:  # Stop scanning what has gone.
            del near, scratch
            near, wasted = neighbours(tile, slack != GONE, floor), 0
            scratch = Scratch(tile, near)
        cascade(tile, near, slack, dropped, scratch, listed=False)

    trussness = peel_by_levels(reach, singletons(len(mine))[mine], remove, lowest, highest)
    del near, scratch
    mine &= trussness >= lowest
    return edge_rows(tile.keys(mine), trussness=trussness[mine])
