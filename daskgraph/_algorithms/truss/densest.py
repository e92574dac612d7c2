"""The densest truss: a bisection that keeps only its highest range.

A k-truss lies in the (k - 1)-core. So the densest core limits k from above, and a trial on its
best supported edges limits it from below. That leaves out most vertices before their triangles are
counted, and most other edges without peeling them, which costs several times as much as counting.
"""

from dataclasses import dataclass, replace

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.cores.core_number import densest_core
from daskgraph._algorithms.shared.bisection import Items, Range, Stage
from daskgraph._algorithms.triangles.support import count_support
from daskgraph._algorithms.triangles.tiles import Tile, key_rows, lone_tile, make_tiles
from daskgraph._algorithms.truss.decomposition import Trussness, first_items, peel_alone
from daskgraph._algorithms.truss.k_truss import prefilter
from daskgraph._engine import Inbox, Job, Outbox, Output, Shards, to_first
from daskgraph._engine.kernels import Counts, Edges, Rows, join
from daskgraph._engine.steps.sampling import quantiles, sample_positions
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import edge_rows

_Stage = Stage[Shards[Tile]]
_HALVINGS = 2  # of the core, for the trial; more would often break up its densest truss


def find_densest_truss(job: Job, graph: PartitionedGraph, **_: object) -> Shards[Rows]:
    stage = job.iterate(_Densest(graph))
    if stage.unsettled:
        tiles, items = _counted(job, _finish(job, stage)[1], graph.most_tiles())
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
        least, _ = _finish(job, job.iterate(_Trial(graph, core, top)))
        edges = core if least == top + 1 else prefilter(job, graph, least)
        return self.among(job, edges.view(key_rows), least, top + 1)

    def among(self, job: Job, edges: Shards[Rows], least: int, most: int) -> _Stage:
        """For edges whose densest truss is known to have a k between these."""
        while True:
            size = edges.num_edges
            tiles, items = _counted(job, edges, self.graph.most_tiles())
            if least == 2:
                break
            edges = job.map("sift", _reaching, tiles.each, items.each, least)
            if edges.num_edges >= 0.9 * size:
                break
            del tiles, items
        stage = self.narrowed(job, Stage(tiles, items, [Range(2, max(most, 2), 0, 0, 0)]))
        return self.plan(job, replace(stage, ranges=[_from(each, least) for each in stage.ranges]))

    def plan(self, job: Job, stage: _Stage) -> _Stage:
        large = [
            each for each in stage.unsettled if not job.fits_one_task(each.size, costs.TRUSSNESS)
        ]
        return replace(stage, pivots={each.floor: each.pivot for each in large})

    def narrowed(self, job: Job, stage: _Stage) -> _Stage:
        stage = super().narrowed(job, stage)
        return replace(stage, ranges=stage.ranges[-1:])


@dataclass(frozen=True)
class _Trial(_Densest):
    core: Shards[Edges]
    k: int  # of the core

    def start(self, job: Job) -> _Stage:
        edges, count = self.core.view(key_rows), self.graph.most_tiles()
        for _ in range(_HALVINGS):
            is_cheap = edges.num_edges * self.k <= 4 * self.graph.num_edges
            if is_cheap or edges.num_edges <= self.k * (self.k + 1):  # half might hold no clique
                break
            tiles, items = _counted(job, edges, count)
            (median,) = quantiles(job.collect("sift", _sample_reach, items.each), 2)
            edges = job.map("sift", _reaching, tiles.spent, items.spent, median)
        return self.among(job, edges, 2, self.k + 1)


def _from(whole: Range, least: int) -> Range:
    """A pivot up to ``least`` is sure to leave some edges."""
    return whole._replace(pivot=max(whole.pivot, least)) if whole.pivot else whole


def _counted(job: Job, edges: Shards[Rows], count: int) -> tuple[Shards[Tile], Shards[Items]]:
    tiles = make_tiles(
        job, edges, 1 if job.fits_one_task(edges.num_edges, costs.TRUSSNESS) else count
    )
    return tiles, job.map("support", first_items, tiles.each, count_support(job, tiles).spent)


def _sample_reach(items: Items) -> tuple[Counts, int]:
    reach = items.reach[items.counted]
    return reach[sample_positions(len(reach), 256)], len(reach)


def _reaching(tile: Tile, items: Items, least: int) -> Rows:
    return {"key": tile.keys(items.counted & (items.reach >= least))}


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
