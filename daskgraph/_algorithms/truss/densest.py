"""The densest truss: a bisection that keeps only its highest range.

A k-truss lies in the (k - 1)-core. So the densest core limits k from above, and its own densest
truss from below, which leaves out most vertices before their triangles are counted.
"""

from dataclasses import dataclass, replace

import numpy as np

from daskgraph._algorithms.cores.core_number import densest_core
from daskgraph._algorithms.shared.bisection import Items, Range, Stage
from daskgraph._algorithms.triangles.support import count_support
from daskgraph._algorithms.triangles.tiles import Tile, key_rows, lone_tile, make_tiles
from daskgraph._algorithms.truss.decomposition import WHOLE, Trussness, first_items, peel_alone
from daskgraph._algorithms.truss.k_truss import prefilter
from daskgraph._engine.arrays import Counts, Rows
from daskgraph._engine.edges import Edges, join
from daskgraph._engine.iterate import Job
from daskgraph._engine.messages import Inbox, Outbox, to_first
from daskgraph._engine.shards import Shards
from daskgraph._engine.task import Output
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import edge_rows

_Stage = Stage[Shards[Tile]]


def find_densest_truss(job: Job, graph: PartitionedGraph, **_: object) -> Shards[Rows]:
    stage = job.iterate(_Densest(graph))
    if stage.unsettled:
        tiles = _tiles(job, _finish(job, stage)[1], graph.npartitions)
        items = job.map("support", first_items, tiles.each, count_support(job, tiles).spent)
        return job.map("list", _list, tiles.spent, items.spent, 0)
    floor = max((each.floor for each in stage.ranges), default=0)
    return job.map("list", _list, stage.structure.each, stage.items.each, floor)


@dataclass(frozen=True)
class _Densest(Trussness):
    def start(self, job: Job) -> _Stage:
        graph = self.graph
        top, core = densest_core(job, graph)
        if 2 * core.num_edges >= graph.num_edges:  # too large to be a cheap trial
            return self.among(job, graph.edges.view(key_rows), 2, top + 1)
        least, found = _finish(job, job.iterate(_InCore(graph, core, top)))
        # A truss that dense lies within the core, so the trial has found all of it.
        edges = found if least == top + 1 else prefilter(job, graph, least).view(key_rows)
        return self.among(job, edges, least, top + 1)

    def among(self, job: Job, edges: Shards[Rows], least: int, most: int) -> _Stage:
        """For edges whose densest truss is known to have a k between these."""
        size, tiles = edges.num_edges, _tiles(job, edges, self.graph.npartitions)
        items = job.map("support", first_items, tiles.each, count_support(job, tiles).spent)
        stage = Stage(tiles, items, [Range(2, max(most, 2), 0, size, size)])
        if least < most:
            stage = self.narrowed(job, stage)
            stage = replace(stage, ranges=[_from(each, least) for each in stage.ranges])
        return self.plan(job, stage)

    def plan(self, job: Job, stage: _Stage) -> _Stage:
        large = [each for each in stage.unsettled if not job.fits_one_task(each.size, WHOLE)]
        return replace(stage, pivots={each.floor: each.pivot for each in large})

    def narrowed(self, job: Job, stage: _Stage) -> _Stage:
        stage = super().narrowed(job, stage)
        return replace(stage, ranges=stage.ranges[-1:])


@dataclass(frozen=True)
class _InCore(_Densest):
    core: Shards[Edges]
    k: int  # of the core

    def start(self, job: Job) -> _Stage:
        return self.among(job, self.core.view(key_rows), 2, self.k + 1)


def _from(whole: Range, least: int) -> Range:
    """A pivot up to ``least`` is sure to leave some edges."""
    return whole._replace(pivot=max(whole.pivot, least)) if whole.pivot else whole


def _tiles(job: Job, edges: Shards[Rows], partitions: int) -> Shards[Tile]:
    return make_tiles(job, edges, 1 if job.fits_one_task(edges.num_edges, WHOLE) else partitions)


def _finish(job: Job, stage: _Stage) -> tuple[int, Shards[Rows]]:
    """The highest trussness, and the keys of the edges that have it."""
    (top,), tiles, items = stage.ranges, stage.structure.each, stage.items.each
    if not top.pivot:
        return top.ceiling, job.map("list", _keys, tiles, items, top.floor)
    if len(stage.structure) == 1 and top.floor == 2:  # which is all of the tile
        peeled = job.step("finish", _peel_tile, tiles, items)
    else:
        sent = job.send("gather", _send_range, tiles, items, top.floor)
        peeled = job.step("finish", _peel_range, sent.inbox)
    return peeled.reports[0], peeled.state


def _keys(tile: Tile, items: Items, floor: int) -> Rows:
    return {"key": tile.keys(items.counted & (items.floor >= floor))}


def _send_range(tile: Tile, items: Items, floor: int) -> Outbox[Rows]:
    mine = items.counted & (items.floor >= floor)
    return to_first({"key": tile.keys(mine), "reach": items.reach[mine]}, 1)


def _peel_range(inbox: Inbox[Rows]) -> Output[Rows, tuple[()], int]:
    tile = lone_tile(inbox.rows)
    return _highest(tile, tile.columns["reach"])


def _peel_tile(tile: Tile, items: Items) -> Output[Rows, tuple[()], int]:
    return _highest(tile, items.reach)


def _highest(tile: Tile, reach: Counts) -> Output[Rows, tuple[()], int]:
    rows = peel_alone(tile, reach)
    top = rows["trussness"] == (k := int(np.max(rows["trussness"])))
    return Output({"key": join(rows["source"][top], rows["target"][top])}, report=k)


def _list(tile: Tile, items: Items, floor: int) -> Rows:
    """In the highest range, an edge's reach counts its triangles within that range."""
    mine = items.counted & (items.floor >= floor)
    return edge_rows(tile.keys(mine), support=items.reach[mine] - 2)
