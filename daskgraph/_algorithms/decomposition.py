"""The truss decomposition: trussness is the level that splitting finds, by peeling on tiles.

A range that, with the edges above it, is within ``local-finish`` is split no further. One task
peels it level by level, beside the tasks that have the other such ranges.
"""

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
    peel_by_levels,
    resume,
    split,
)
from daskgraph._algorithms.support import count_support
from daskgraph._algorithms.tiles import Tile, lone_tile, make_tiles
from daskgraph._algorithms.truss import list_keys
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, column
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph
from daskgraph._partitioned.table import edge_rows
from daskgraph._result import Result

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
    while True:
        run.active_edges = sum(each.size for each in levels.unsettled)
        tiles, items = levels.structure, levels.items
        pivots = {r.floor: r.pivot for r in levels.unsettled if r.with_higher > job.local_finish}
        if not pivots:
            break
        near = run.step("peel", _neighbours, tiles, items, min(pivots)).state
        levels = split(job, _RULES, levels, (tiles, near, items), pivots)
        del near

    rows = run.step("list", _list_settled, tiles, items, levels.settled).state
    if small := [each.floor for each in levels.unsettled]:
        sent = run.step("gather", _send_ranges, tiles, items, small, to=len(small))
        del levels, tiles, items
        rows += run.step("finish", _finish, sent.mail, to=len(small)).state
    run.active_vertices = run.active_edges = 0
    return rows


def _count(job: Job) -> Levels:
    run, graph, started = job.run, job.graph, time.perf_counter()
    rows = run.step("bucket", list_keys, graph.edges).state
    tiles = make_tiles(run, rows.last_use(), graph.npartitions)
    seconds = time.perf_counter() - started
    items = count_support(run, tiles, _first_items)
    return one_range(job, _RULES, Levels(tiles, items, [], seconds), floor=2)


def _restore(job: Job, saved: Shards[Rows]) -> Levels:
    started = time.perf_counter()
    tiles = make_tiles(job.run, saved, job.graph.npartitions)
    items = job.run.step("restore", _saved_items, tiles).state
    return Levels(tiles, items, [], time.perf_counter() - started)


def _first_items(tile: Tile, support: Array) -> Output:
    return Output(
        {"floor": np.full_like(support, 2), "reach": support + 2, "counted": tile.primary}
    )


def _saved_items(tile: Tile) -> Output:
    return Output({**tile.columns, "counted": tile.primary})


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


_RULES = Rules(lambda k: k * (k - 1) // 2, 0.1, _start, _peel, _snapshot, _restore)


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


def _finish(inbox: Inbox) -> Output:
    tile = lone_tile({"key": column(inbox, 0, np.uint64), "reach": column(inbox, 1, np.int32)})
    reach = tile.columns["reach"]
    mine = np.flatnonzero(reach != _HELD_FIXED)
    floor = (reach == _HELD_FIXED).astype(np.int32) + 1
    near = neighbours(tile, floor, floor > 0)

    def remove(slack: Array, dropped: Array) -> None:
        nonlocal near
        # Stop scanning what has gone.
        if 2 * np.count_nonzero(slack != GONE) < 0.7 * len(near.edge):
            floor[slack == GONE] = 0
            near = neighbours(tile, floor, floor > 0)
        cascade(tile, near, slack, dropped)

    trussness = peel_by_levels(reach, mine, remove)[mine]
    return Output(edge_rows(tile.keys(mine), trussness=trussness), held=tile.num_edges)
