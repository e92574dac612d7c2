"""The truss decomposition, by splitting all ranges of trussness in the same rounds.

Peeling one k splits a range in two independent problems: the edges that stay, and those that drop,
with the others held fixed. Neither needs its support counted again. The first has it maintained,
and the second has what it had before. So about log(largest k) *stages* of peeling settle every
edge. A range that, with the edges above it, is small enough is peeled level by level in one task.
"""

import math
import time
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from daskgraph._algorithms.peeling import (
    DROPPED,
    GONE,
    Neighbours,
    cascade,
    neighbours,
    peel,
    slack_of,
    start_peeling,
)
from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._algorithms.tiles import Tile, colors_for, count_support, lone_tile, make_tiles
from daskgraph._algorithms.truss import list_keys
from daskgraph._engine.checkpoint import Saved
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, column
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Step
from daskgraph._engine.shards import Each, Shards
from daskgraph._graph import Graph
from daskgraph._result import Result
from daskgraph._table import edge_rows

_HELD_FIXED = -1  # in place of a support


def truss_decomposition(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """For each edge, the largest k for which it is in the k-truss.

    Returns
    -------
    Result
        With columns ``source``, ``target`` and ``trussness``, which is 2 for an edge in no triangle.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.truss_decomposition(graph).to_pandas()["trussness"].tolist()
    [3, 3, 3, 2]
    """
    return solve("truss_decomposition", _solve, graph, checkpoint)


@dataclass(frozen=True)
class _Range:
    floor: int
    ceiling: int  # the largest trussness that its edges may have
    size: int
    with_higher: int  # the edges of the floor's truss

    @property
    def pivot(self) -> int:
        """Low trussness is the common kind, so wide ranges are split at their geometric middle."""
        middle = math.isqrt(self.floor * (self.ceiling + 1))
        return min(max(middle, self.floor + 1), self.ceiling)


@dataclass
class _Bounds:
    """What is known of the edges' trussness."""

    tiles: Shards[Tile]
    edges: Shards[Rows]  # each tile's ``floor`` and ``support``, and ``dropped`` after a checkpoint
    ranges: list[_Range]
    seconds: float  # that tiling took
    pivots: dict[int, int] | None = None  # of the stage that a checkpoint interrupted


def _solve(job: Job) -> Shards[Rows]:
    run, saved = job.run, job.checkpoints.saved
    bounds = _restore(job, saved) if saved else _count(job)
    while pivots := bounds.pivots or _pivots(job, bounds):
        bounds = _split(job, bounds, pivots)
    small = [r.floor for r in bounds.ranges if r.ceiling > r.floor]
    rows = run.step("list", _list_settled, bounds.tiles, bounds.edges, small).state
    if small:
        sent = run.step("finish", _send_ranges, bounds.tiles, bounds.edges, small, to=len(small))
        rows += run.step("finish", _finish, sent.mail, Each(small)).state
    return rows


def _count(job: Job) -> _Bounds:
    run, graph, started = job.run, job.graph, time.perf_counter()
    rows = run.step("bucket", list_keys, graph._edges).state
    tiles, _ = make_tiles(run, rows.last_use(), colors_for(graph.npartitions))
    seconds = time.perf_counter() - started
    counted = run.step("support", _one_range, tiles, count_support(run, tiles))
    # A k-truss has at least k(k - 1)/2 edges with a support of k - 2.
    supports = sum(map(Counter, counted.reports), Counter())
    ceiling, enough = 2, 0
    for support in sorted(supports, reverse=True):
        enough += supports[support]
        ceiling = max(ceiling, min(support + 2, (1 + math.isqrt(1 + 8 * enough)) // 2))
    ranges = [_Range(2, ceiling, graph.num_edges, graph.num_edges)]
    return _Bounds(tiles, counted.state, ranges, seconds)


def _pivots(job: Job, bounds: _Bounds) -> dict[int, int]:
    """By floor, for the ranges that are neither settled nor small enough for one task."""
    wide = [r for r in bounds.ranges if r.ceiling > r.floor]
    job.run.active_edges = sum(r.size for r in wide)
    return {r.floor: r.pivot for r in wide if r.with_higher > job.local_finish}


def _split(job: Job, bounds: _Bounds, pivots: dict[int, int]) -> _Bounds:
    """One stage, or as much of it as comes before a checkpoint."""
    run, tiles, count = job.run, bounds.tiles, len(bounds.tiles)
    near = run.step("peel", _neighbours, tiles, bounds.edges, min(pivots)).state
    step = run.step("peel", _start, tiles, near, bounds.edges, pivots, to=count)
    while not step.mail.is_empty:
        step = run.step("peel", peel, tiles, near, step.state, step.mail, to=count)
        if not step.mail.is_empty and job.checkpoints.due(bounds.seconds):
            tables = {"edges": (_snapshot, tiles, bounds.edges, step.state)}
            ranges = [[r.floor, r.ceiling, r.size] for r in bounds.ranges]
            return job.checkpoints.save(
                partial(_restore, job), tables, ranges=ranges, pivots=list(pivots.items())
            )
    split = run.step("split", _raise_floors, tiles, bounds.edges, step.state, pivots)
    return _Bounds(tiles, split.state, _narrowed(bounds.ranges, pivots, split), bounds.seconds)


def _narrowed(ranges: list[_Range], pivots: dict[int, int], split: Step) -> list[_Range]:
    ceilings = {r.floor: r.ceiling for r in ranges}
    for floor, pivot in pivots.items():
        ceilings[floor], ceilings[pivot] = pivot - 1, ceilings[floor]
    sizes = sum((Counter(report) for report in split.reports), Counter())
    return _ranges([(floor, ceilings[floor], size) for floor, size in sizes.items()])


def _ranges(found: list[tuple[int, int, int]]) -> list[_Range]:
    ranges, total = [], 0
    for floor, ceiling, size in sorted(found, reverse=True):
        total += size
        ranges.append(
            _Range(floor, min(ceiling, (1 + math.isqrt(1 + 8 * total)) // 2), size, total)
        )
    return ranges


def _restore(job: Job, saved: Saved) -> _Bounds:
    started = time.perf_counter()
    tiles, edges = make_tiles(job.run, saved.tables["edges"], colors_for(job.graph.npartitions))
    ranges = _ranges([tuple(found) for found in saved.values["ranges"]])
    return _Bounds(
        tiles, edges, ranges, time.perf_counter() - started, dict(saved.values["pivots"])
    )


def _histogram(values: Array) -> dict[int, int]:
    counts = np.bincount(values)
    present = np.flatnonzero(counts)
    return dict(zip(present.tolist(), counts[present].tolist()))


def _one_range(tile: Tile, support: Array) -> Output:
    edges = {"floor": np.full_like(support, 2), "support": support}
    return Output(edges, report=_histogram(support[tile.primary()]))


def _neighbours(tile: Tile, edges: Rows, lowest: int) -> Output:
    return Output(neighbours(tile, edges["floor"], edges["floor"] >= lowest))


def _pivot_of(floor: Array, pivots: dict[int, int]) -> Array:
    """For each edge. It is 2, which every edge reaches, in a range that is not being split."""
    table = np.full(max(floor.max(initial=0), *pivots) + 1, 2, np.int32)
    table[list(pivots)] = list(pivots.values())
    return table.take(floor)


def _start(tile: Tile, near: Neighbours, edges: Rows, pivots: dict[int, int]) -> Output:
    slack = slack_of(edges["support"] + 2 - _pivot_of(edges["floor"], pivots))
    if "dropped" in edges:
        slack[edges["dropped"]] = DROPPED
    return start_peeling(tile, near, slack)


def _raise_floors(tile: Tile, edges: Rows, slack: Array, pivots: dict[int, int]) -> Output:
    pivot = _pivot_of(edges["floor"], pivots)
    stayed = slack >= 0
    floor = np.maximum(edges["floor"], pivot * stayed)
    support = edges["support"] + (slack // 2 + pivot - 2 - edges["support"]) * stayed
    return Output({"floor": floor, "support": support}, report=_histogram(floor[tile.primary()]))


def _snapshot(tile: Tile, edges: Rows, slack: Array) -> Rows:
    mine = np.flatnonzero(tile.primary())
    known = {name: edges[name][mine] for name in ("floor", "support")}
    return {"key": tile.keys(mine), **known, "dropped": slack[mine] < 0}


def _list_settled(tile: Tile, edges: Rows, unsettled: list[int]) -> Output:
    mine = np.flatnonzero(tile.primary() & ~np.isin(edges["floor"], unsettled))
    return Output(edge_rows(tile.keys(mine), trussness=edges["floor"][mine]))


def _send_ranges(tile: Tile, edges: Rows, floors: list[int]) -> Output:
    mine = np.flatnonzero(tile.primary() & (edges["floor"] >= min(floors)))
    keys, floor, support = tile.keys(mine), edges["floor"][mine], edges["support"][mine]
    outbox = {}
    for task, lowest in enumerate(floors):
        if (needed := floor >= lowest).any():
            outbox[task] = keys[needed], np.where(floor == lowest, support, _HELD_FIXED)[needed]
    return Output(outbox=outbox)


def _finish(inbox: Inbox, k: int) -> Output:
    """Peel one range level by level. At the top of the loop, ``left`` is its part of the k-truss."""
    tile, edges = lone_tile(
        {"key": column(inbox, 0, np.uint64), "support": column(inbox, 1, np.int32)}
    )
    fixed = edges["support"] == _HELD_FIXED
    floor, slack = (
        fixed.astype(np.int32) + 1,
        slack_of(np.where(fixed, 0, edges["support"] + 2 - k)),
    )
    left = mine = np.flatnonzero(~fixed)
    trussness, listed = np.zeros_like(floor), math.inf
    while len(left):
        if len(left) + np.count_nonzero(fixed) < 0.7 * listed:  # stop scanning what has gone
            floor[slack == GONE] = 0
            near, listed = neighbours(tile, floor, floor > 0), np.count_nonzero(floor)
        spare = slack[left] // 2
        least = int(spare.min())
        slack[left] = slack_of(spare - least - 1)
        cascade(tile, near, slack, left[spare == least].astype(np.uint32))
        stayed = slack[left] >= 0
        trussness[left[~stayed]] = k + least
        left, k = left[stayed], k + least + 1
    return Output(edge_rows(tile.keys(mine), trussness=trussness[mine]), held=tile.num_edges)
