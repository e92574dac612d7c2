"""The truss decomposition: trussness is the level that splitting finds, by peeling on tiles.

A range that, with the edges above it, is within ``local-finish`` is split no further. One task
peels it level by level, beside the tasks that have the other such ranges.
"""

import math
import time

import numpy as np

from daskgraph._algorithms.peeling import GONE, Neighbours, cascade, neighbours, peel, start_peeling
from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._algorithms.splitting import (
    Levels,
    Rules,
    by_floor,
    first_slack,
    one_range,
    resume,
    split,
)
from daskgraph._algorithms.tiles import Tile, colors_for, count_support, lone_tile, make_tiles
from daskgraph._algorithms.truss import list_keys
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, column
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Each, Shards
from daskgraph._graph import Graph
from daskgraph._result import Result
from daskgraph._table import edge_rows

_HELD_FIXED = -1  # in place of a reach


def truss_decomposition(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """For each edge, the largest k for which it is in the k-truss.

    Returns
    -------
    Result
        With columns ``source``, ``target`` and ``trussness``, 2 for an edge in no triangle.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.truss_decomposition(graph).to_pandas()["trussness"].tolist()
    [3, 3, 3, 2]
    """
    return solve("truss_decomposition", _solve, graph, checkpoint)


def _solve(job: Job) -> Shards[Rows]:
    run, saved = job.run, job.checkpoints.saved
    levels = resume(job, _RULES, saved) if saved else _count(job)
    while levels.pivots:
        levels = split(job, _RULES, levels)

    settled = {each.floor: each.ceiling for each in levels.ranges if each.pivot is None}
    rows = run.step("list", _list_settled, *levels.fixed, levels.items, settled).state
    if small := [each.floor for each in levels.ranges if each.pivot is not None]:
        sent = run.step("finish", _send_ranges, *levels.fixed, levels.items, small, to=len(small))
        del levels
        rows += run.step("finish", _finish, sent.mail, Each(small), to=len(small)).state
    return rows


def _count(job: Job) -> Levels:
    run, graph, started = job.run, job.graph, time.perf_counter()
    rows = run.step("bucket", list_keys, graph._edges).state
    tiles, _ = make_tiles(run, rows.last_use(), colors_for(graph.npartitions))
    seconds = time.perf_counter() - started
    items = run.step("support", _first_items, tiles, count_support(run, tiles)).state
    return one_range(job, _RULES, (tiles,), items, 2, seconds)


def _restore(job: Job, saved: Shards[Rows]) -> tuple[tuple[Shards[Tile]], Shards[Rows], float]:
    started = time.perf_counter()
    tiles, items = make_tiles(job.run, saved, colors_for(job.graph.npartitions))
    items = job.run.step("restore", _with_counted, tiles, items).state
    return (tiles,), items, time.perf_counter() - started


def _prepare(job: Job, levels: Levels) -> tuple[Shards[Tile], Shards[Neighbours], Shards[Rows]]:
    (tiles,), items = levels.fixed, levels.items
    return tiles, job.run.step("peel", _neighbours, tiles, items, min(levels.pivots)).state, items


def _first_items(tile: Tile, support: Array) -> Output:
    return _with_counted(tile, {"floor": np.full_like(support, 2), "reach": support + 2})


def _with_counted(tile: Tile, items: Rows) -> Output:
    return Output({**items, "counted": tile.primary()})


def _neighbours(tile: Tile, items: Rows, lowest: int) -> Output:
    return Output(neighbours(tile, items["floor"], items["floor"] >= lowest))


def _start(tile: Tile, near: Neighbours, items: Rows, pivots: dict[int, int]) -> Output:
    return start_peeling(tile, near, first_slack(items, pivots))


def _peel(tile: Tile, near: Neighbours, items: Rows, slack: Array, inbox: Inbox) -> Output:
    return peel(tile, near, slack, inbox)


def _snapshot(tile: Tile, items: Rows, slack: Array) -> Rows:
    mine = np.flatnonzero(items["counted"])
    known = {name: items[name][mine] for name in ("floor", "reach")}
    return {"key": tile.keys(mine), **known, "dropped": slack[mine] < 0}


_RULES = Rules(
    lambda k: k * (k - 1) // 2, _prepare, _start, _peel, _snapshot, _restore, boldness=0.1, finishes=True
)


def _list_settled(tile: Tile, items: Rows, settled: dict[int, int]) -> Output:
    trussness = by_floor(settled, items)[items["floor"]]
    mine = np.flatnonzero(items["counted"] & (trussness > 0))
    return Output(edge_rows(tile.keys(mine), trussness=trussness[mine]))


def _send_ranges(tile: Tile, items: Rows, floors: list[int]) -> Output:
    mine = np.flatnonzero(items["counted"] & (items["floor"] >= min(floors)))
    keys, floor, reach = tile.keys(mine), items["floor"][mine], items["reach"][mine]
    outbox = {}
    for task, lowest in enumerate(floors):
        if (needed := floor >= lowest).any():
            outbox[task] = keys[needed], np.where(floor == lowest, reach, _HELD_FIXED)[needed]
    return Output(outbox=outbox)


def _finish(inbox: Inbox, k: int) -> Output:
    """Peel one range level by level. Each turn starts with ``left`` as its part of the k-truss."""
    tile, items = lone_tile(
        {"key": column(inbox, 0, np.uint64), "reach": column(inbox, 1, np.int32)}
    )
    fixed = items["reach"] == _HELD_FIXED
    floor, slack = fixed.astype(np.int32) + 1, np.maximum(items["reach"] - k, 0)
    left = mine = np.flatnonzero(~fixed)
    trussness, listed = np.zeros_like(floor), math.inf
    while len(left):
        if len(left) + np.count_nonzero(fixed) < 0.7 * listed:  # stop scanning what has gone
            floor[slack == GONE] = 0
            near, listed = neighbours(tile, floor, floor > 0), int(np.count_nonzero(floor))
        spare = slack[left]
        least = int(spare.min())
        slack[left] = spare - least - 1
        cascade(tile, near, slack, left[spare == least].astype(np.uint32))
        stayed = slack[left] >= 0
        trussness[left[~stayed]] = k + least
        left, k = left[stayed], k + least + 1
    return Output(edge_rows(tile.keys(mine), trussness=trussness[mine]), held=tile.num_edges)
