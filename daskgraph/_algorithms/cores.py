"""Cores: a vertex's core number is the level that splitting finds, by peeling vertices.

An edge between two ranges backs its lower end for good, so only edges within a range stay live.
That makes each range a graph of its own, and ranges within ``local-finish`` are finished by one
task each.
"""

import math
from functools import partial

import numpy as np

from daskgraph._algorithms import vertex_peeling
from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._algorithms.splitting import (
    Levels,
    Rules,
    by_floor,
    one_range,
    peel_by_levels,
    resume,
    split,
)
from daskgraph._algorithms.vertex_peeling import Adjacency, Sharing
from daskgraph._arguments import integer
from daskgraph._engine.edges import Edges, owned_ranges
from daskgraph._engine.grouping import group
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, Mail, column, scatter
from daskgraph._engine.owners import send_all, send_to_owners
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, indices
from daskgraph._engine.shards import Each, Shards
from daskgraph._graph import Graph
from daskgraph._partitioned.table import edge_rows
from daskgraph._result import Result


def core_number(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """For each vertex, the largest k for which it is in the k-core.

    Returns
    -------
    Result
        With columns ``vertex`` and ``core``, which is 0 for an isolated vertex.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)], vertices=[5])
    >>> dg.core_number(graph).to_pandas()["core"].tolist()
    [2, 2, 2, 1, 0]
    """
    return solve("core_number", _core_rows, graph, checkpoint, by_owner=True)


def k_core(graph: Graph, k: int, *, checkpoint: Folder = None) -> Result:
    """The edges of the largest subgraph in which every vertex has at least k neighbours.

    Returns
    -------
    Result
        With columns ``source`` and ``target``.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.k_core(graph, 2).to_pandas().values.tolist()
    [[1, 2], [1, 3], [2, 3]]
    """
    return solve("k_core", _edge_rows, graph, checkpoint, k=integer("k", k, 0))


def _core_rows(job: Job) -> Shards[Rows]:
    run, graph = job.run, job.graph
    _, whole, levels, rules = _begin(job, graph.bounds)
    live, sizes = whole, {0: graph.num_edges}
    while levels.unsettled:
        floors = [each.floor for each in levels.unsettled]
        run.active_vertices = sum(each.size for each in levels.unsettled)
        if len(levels.ranges) > 1 or levels.resumed or floors != [0]:
            source = whole if levels.resumed else live  # a checkpoint cuts the history
            kept = run.step("shrink", vertex_peeling.within_ranges, source, levels.items, floors)
            live, sizes = kept.state, dict(zip(floors, np.sum(kept.reports, axis=0).tolist()))
        loads = {each.floor: max(each.size, sizes[each.floor]) for each in levels.unsettled}
        pivots = {r.floor: r.pivot for r in levels.unsettled if loads[r.floor] > job.local_finish}
        if not pivots:
            break
        levels = split(job, rules, levels, (levels.structure, live, levels.items), pivots)

    finished: Mail | Inbox = {}
    if levels.unsettled:
        tasks = _share_out(loads, job.local_finish, graph.npartitions)
        count = max(tasks.values())
        sent = run.step(
            "gather", _send_ranges, levels.structure, live, levels.items, tasks, to=count
        )
        finished = run.step("finish", _finish, sent.mail, graph.bounds, to=graph.npartitions).mail
    run.active_vertices = run.active_edges = 0
    return run.step(
        "list", _list_cores, levels.structure, levels.items, levels.settled, finished
    ).state


def _edge_rows(job: Job, k: int) -> Shards[Rows]:
    k = min(max(k, 1), math.isqrt(2 * job.graph.num_edges) + 1)  # no core is that high
    edges, whole, levels, rules = _begin(job, job.cascade_bounds())
    while True:
        levels = split(job, rules, levels, (levels.structure, whole, levels.items), {0: k})
        if not levels.resumed:
            return job.run.step("list", _list_edges, edges, levels.items).state


def _begin(job: Job, bounds: Array) -> tuple[Shards[Edges], Shards[Adjacency], Levels, Rules]:
    run, edges = job.run, job.graph.edges
    count, owned = len(bounds) - 1, Each(owned_ranges(bounds))
    if count < len(edges):
        gathered = run.step("gather", send_all, edges, to=1)
        edges = run.step("gather", _assemble, gathered.mail, owned).state
    whole = run.step("degrees", vertex_peeling.both_ways, edges, owned, bounds, to=count)
    counted = run.step(
        "degrees",
        vertex_peeling.add_degrees,
        edges,
        whole.state,
        whole.mail,
        indices(count),
        bounds,
    )
    (sharing, items), seconds = run.unzip(counted.state), run.rounds[-1].seconds

    def restore(job: Job, saved: Shards[Rows]) -> Levels:
        sent = run.step("restore", send_to_owners, saved, bounds, to=count)
        placed = run.step("restore", vertex_peeling.place_owned, sharing, sent.mail, to=count)
        restored = run.step("restore", vertex_peeling.place_ghosts, placed.state, placed.mail)
        return Levels(sharing, restored.state, [], seconds)

    steps = vertex_peeling.start, vertex_peeling.peel, vertex_peeling.snapshot
    rules = Rules(lambda k: k + 1, 1, *steps, restore)
    if job.checkpoints.saved:
        return edges, whole.state, resume(job, rules, job.checkpoints.saved), rules
    return edges, whole.state, one_range(job, rules, Levels(sharing, items, [], seconds), 0), rules


def _share_out(loads: dict[int, int], most: int, partitions: int) -> dict[int, int]:
    """For each floor a task, counted from 1. Small ranges share one."""
    most = min(most, max(sum(loads.values()) // partitions, *loads.values()))
    tasks, task, held = {}, 1, 0
    for floor, load in loads.items():
        if held + load > most:
            task, held = task + 1, 0
        tasks[floor], held = task, held + load
    return tasks


def _assemble(inbox: Inbox, owned: range) -> Output:
    return Output(Edges.from_keys(column(inbox, 0, np.uint64), owned))


def _send_ranges(sharing: Sharing, live: Adjacency, items: Rows, tasks: dict[int, int]) -> Output:
    """To each task the (vertices, reaches, tails, heads) of its ranges."""
    task, count = by_floor(tasks, items).astype(np.uint32)[items["floor"]], max(tasks.values()) + 1
    owned, vertices = sharing.owned, sharing.vertices
    members = scatter(task[owned], count, vertices[owned], items["reach"][owned])
    ends = (np.repeat(vertices, np.diff(live.offsets)), vertices[live.heads])
    edges = scatter(np.repeat(task, np.diff(live.offsets)), count, *ends)
    nothing = vertices[:0], vertices[:0]
    return Output(outbox={to - 1: members[to] + edges.get(to, nothing) for to in members if to})


def _finish(inbox: Inbox, bounds: Array) -> Output:
    vertices, reach = column(inbox, 0, np.uint32), column(inbox, 1, np.int32)  # ascending
    _, (_, tails, heads) = renumber(vertices, *(column(inbox, i, np.uint32) for i in (2, 3)))
    ways = Adjacency(*group(tails, len(vertices), heads), *group(heads, len(vertices), tails))
    cores = peel_by_levels(reach, np.arange(len(reach)), partial(vertex_peeling.cascade, ways))
    return Output(
        outbox=send_to_owners({"vertex": vertices, "core": cores}, bounds).outbox, held=len(tails)
    )


def _list_cores(sharing: Sharing, items: Rows, settled: dict[int, int], finished: Inbox) -> Output:
    cores = by_floor(settled, items)[items["floor"]]
    for vertices, found in finished.values():
        cores[sharing.local(vertices)] = found
    return Output(
        {"vertex": sharing.vertices[sharing.owned].copy(), "core": cores[sharing.owned].copy()}
    )


def _list_edges(edges: Edges, items: Rows) -> Output:
    return Output(edge_rows(edges.among(items["floor"] > 0).ordered_keys()))
