"""Cores: a vertex's core number is the level that bisection finds, by peeling vertices.

An edge between two ranges supports its lower end for good, so only edges within a range stay live.
That makes each range a graph of its own, and a small range is finished by one task.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import Literal, NamedTuple

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.cores import peeling
from daskgraph._algorithms.cores.layout import MOST_DEGREE, Layout, Sharing
from daskgraph._algorithms.cores.peeling import VertexPeeling
from daskgraph._algorithms.cores.trees import find_trees
from daskgraph._algorithms.shared.adjacency import Adjacency
from daskgraph._algorithms.shared.bisection import Bisection, Items, Stage, by_floor, peel_by_levels
from daskgraph._algorithms.shared.whole import in_one_task
from daskgraph._engine import (
    Answer,
    Inbox,
    Job,
    Live,
    Outbox,
    Owners,
    Shards,
    local,
    look_up,
    scatter,
)
from daskgraph._engine.kernels import (
    Array,
    Counts,
    Edges,
    Flags,
    Indices,
    Offsets,
    Rows,
    Vertices,
    group,
    narrow,
    numbers,
    renumber,
    row_indices,
)
from daskgraph._engine.tasks.messages import N
from daskgraph._partitioned.graph import PartitionedGraph, list_edges
from daskgraph._partitioned.table import edge_rows


class _Live(NamedTuple):
    """The edges within the unsettled ranges."""

    adjacency: Shards[Adjacency]
    sizes: dict[int, int]  # by floor


_Stage = Stage[_Live]
_MOST_KEPT = 0.8  # of the edges' ends; leaving out fewer would not repay the copy


def find_core_numbers(job: Job, graph: PartitionedGraph, top_only: bool = False) -> Shards[Rows]:
    """With ``top_only``, all but the highest core number may be too low."""
    if job.fits_one_task(graph.size, costs.CORES):
        return in_one_task(job, graph, "core", _peel_top if top_only else _peel_whole)
    cores = (_TopCore if top_only else _CoreNumbers)(Layout.of(job, graph.edges, graph.owners))
    stage, sharing = job.iterate(cores), cores.layout.sharing
    rows = job.map("list", _list_settled, sharing.each, stage.items.each, stage.settled)
    if not stage.unsettled:
        return rows
    tasks = _share_out(job, _loads(stage), graph.npartitions)
    ranges = sharing.each, stage.items.each, tasks
    members = job.send("gather", _send_members, *ranges)
    edges = job.send("gather", _send_edges, *ranges, stage.structure.adjacency.each)
    finished = job.send("finish", _finish, members.inbox, edges.inbox, graph.owners)
    return job.map("list", _list_finished, rows.each, finished.inbox, graph.owners.ranges)


def densest_core(job: Job, graph: PartitionedGraph) -> tuple[int, Shards[Edges]]:
    """Its k and its edges."""
    cores = find_core_numbers(job, graph, top_only=True).view(itemgetter("core"))
    k = int(max(job.collect("list", partial(np.max, initial=0), cores.each)))
    told = look_up(job, "list", graph.edges, cores.view(partial(np.equal, k)), graph.owners)
    return k, job.map("list", _among_told, graph.edges.each, told.inbox)


def find_core(job: Job, graph: PartitionedGraph, k: int | Literal["densest"]) -> Shards[Rows]:
    if k == "densest":
        return job.map("list", list_edges, densest_core(job, graph)[1].spent)
    k = min(max(k, 1), math.isqrt(2 * graph.num_edges) + 1)  # no core is that high
    if not job.fits_one_task(graph.size, costs.CORES):
        stage = job.iterate(_KCore(Layout.of(job, graph.edges, graph.owners), k))
        if not stage.is_abandoned:
            return job.map("list", _list_edges, graph.edges.each, stage.items.view(_is_in).each)
        del stage
    inside = in_one_task(job, graph, "inside", partial(_peel_whole_at, k=k))
    told = look_up(job, "list", graph.edges, inside.view(itemgetter("inside")), graph.owners)
    return job.map("list", _list_told, graph.edges.each, told.inbox)


@dataclass(frozen=True)
class _CoreNumbers(Bisection[_Live]):
    layout: Layout

    boldness = 1
    counts_losses = False  # as the stages themselves show the progress
    cost = costs.RANGE_OF_CORES

    def fewest(self, levels: Array) -> Array:
        return levels + 1

    def start(self, job: Job) -> _Stage:
        ceiling = math.isqrt(2 * self._whole.sizes[0]) + 2
        return self.first_stage(job, self._whole, self.layout.items, 0, ceiling)

    def plan(self, job: Job, stage: _Stage) -> _Stage:
        floors = [each.floor for each in stage.unsettled]
        if floors and (len(stage.ranges) > 1 or floors != [0]):
            live = stage.structure.adjacency
            kept = job.step("shrink", peeling.within_ranges, live.each, stage.items.each, floors)
            sizes = dict(zip(floors, np.sum(kept.reports, axis=0).tolist()))
            stage = replace(stage, structure=_Live(kept.state, sizes))
        loads = _loads(stage)
        large = [each for each in stage.unsettled if not job.fits_one_task(loads[each.floor])]
        return replace(stage, pivots={each.floor: each.pivot for each in large})

    def start_peeling(self, job: Job, stage: _Stage, slack: Shards[Counts]) -> VertexPeeling:
        # At a higher pivot a constant share of any forest drops at once.
        live, trees = stage.structure.adjacency, None
        for floor in (floor for floor, pivot in stage.pivots.items() if pivot == 2):
            trees = partial(find_trees, job, self.layout, live, stage.items, floor)
        return VertexPeeling.start(job, self.layout.sharing, live, slack, trees, self.counts_losses)

    def size(self, stage: _Stage) -> int:
        return max(_loads(stage).values(), default=0)

    def live(self, stage: _Stage) -> Live:
        vertices = sum(each.size for each in stage.unsettled)
        return Live(stage.structure.adjacency.num_edges if vertices else 0, vertices)

    def save_items(self, job: Job, stage: _Stage, slack: Shards[Counts]) -> Shards[Rows]:
        return self.layout.save(job, stage.items, slack)

    def restore_items(self, job: Job, rows: Shards[Rows]) -> tuple[_Live, Shards[Items]]:
        return self._whole, self.layout.restore(job, rows)

    @property
    def _whole(self) -> _Live:
        return _Live(self.layout.adjacency, {0: self.layout.adjacency.num_edges})


class _TopCore(_CoreNumbers):
    """Only the highest range is bisected further."""

    def narrowed(self, job: Job, stage: _Stage) -> _Stage:
        stage = super().narrowed(job, stage)
        return replace(stage, ranges=stage.ranges[-1:])


@dataclass(frozen=True)
class _KCore(_CoreNumbers):
    """One stage, whose pivot is k."""

    k: int

    counts_losses = True

    def plan(self, job: Job, stage: _Stage) -> _Stage:
        return replace(stage, pivots={0: self.k})

    def next_stage(self, job: Job, stage: _Stage) -> _Stage:
        return self.narrowed(job, stage)

    def live(self, stage: _Stage) -> Live:
        if not stage.pivots:
            return Live(0, 0)
        lost = stage.peeling.lost if isinstance(stage.peeling, VertexPeeling) else Live(0, 0)
        vertices = int(self.layout.owners.bounds[-1]) - (lost.vertices or 0)
        return Live(self._whole.sizes[0] - lost.edges, vertices)

    def size(self, stage: _Stage) -> int:
        return max(self._whole.sizes[0], int(self.layout.owners.bounds[-1]))


def _loads(stage: _Stage) -> dict[int, int]:
    sizes = stage.structure.sizes
    return {each.floor: max(each.size, sizes[each.floor]) for each in stage.unsettled}


def _share_out(job: Job, loads: dict[int, int], partitions: int) -> dict[int, int]:
    """For each floor a task, counted from 1. Small ranges share one."""
    most = max(sum(loads.values()) // partitions, *loads.values())
    tasks, task, held = {}, 1, 0
    for floor, load in loads.items():
        if held + load > most or not (held == 0 or job.fits_one_task(held + load)):
            task, held = task + 1, 0
        tasks[floor], held = task, held + load
    return tasks


def _peel_whole(offsets: Offsets, heads: Indices) -> Counts:
    whole = Adjacency.of(offsets, heads)
    return _levels(whole, _degrees(whole))


def _peel_top(offsets: Offsets, heads: Indices) -> Counts:
    """A core among the vertices of highest degree shows which others need not be peeled."""
    edges = Edges(numbers(range(len(offsets) - 1)), offsets, heads)
    degrees, cores = edges.degrees(), np.zeros(len(edges.vertices), np.int32)
    # The vertices of a k-core are more than k, so this h-index is the highest k there can be.
    with_at_least = np.cumsum(np.bincount(np.minimum(degrees, math.isqrt(2 * len(heads))))[::-1])
    least = int((with_at_least[::-1] > np.arange(len(with_at_least))).sum()) - 1
    for _ in range(2):
        kept = degrees >= least
        if degrees.sum(where=kept) > _MOST_KEPT * 2 * len(heads):
            return _peel_whole(offsets, heads)
        among = edges.among(kept)
        cores[among.vertices] = _peel_whole(among.offsets, among.heads)
        if cores.max(initial=0) >= least:
            break
        least = int(cores.max())
    return cores


def _peel_whole_at(offsets: Offsets, heads: Indices, k: int) -> Flags:
    whole = Adjacency.of(offsets, heads)
    slack = _degrees(whole) - k
    peeling.cascade(whole, slack, np.flatnonzero(slack < 0))
    return slack >= 0


def _degrees(whole: Adjacency) -> Counts:
    return narrow(np.diff(whole.offsets), MOST_DEGREE, "the neighbours of one vertex")


def _levels(live: Adjacency, reach: Counts) -> Counts:
    return peel_by_levels(
        reach,
        numbers(range(len(reach))),
        lambda slack, dropped, _: peeling.cascade(live, slack, dropped),
    )


class _Member(NamedTuple):
    vertex: Vertices
    reach: Counts


class _Edge(NamedTuple):
    tail: Vertices
    head: Vertices

    @property
    def num_edges(self) -> int:
        return len(self.tail)


def _to_tasks(task: Counts, tasks: dict[int, int], rows: N) -> Outbox[N]:
    """Rows of task 0 are in no range, and go nowhere."""
    outbox = scatter(task.view(np.uint32), max(tasks.values()) + 1, rows)
    return Outbox(outbox.rows, outbox.cuts[1:])


def _send_members(sharing: Sharing, items: Items, tasks: dict[int, int]) -> Outbox[_Member]:
    owned = sharing.owned
    members = _Member(sharing.vertices[owned], items.reach[owned])
    return _to_tasks(by_floor(tasks, items)[items.floor[owned]], tasks, members)


def _send_edges(
    sharing: Sharing, items: Items, tasks: dict[int, int], live: Adjacency
) -> Outbox[_Edge]:
    tails = row_indices(live.offsets)
    once = tails < live.neighbours
    tails, heads = tails[once], live.neighbours[once]
    task = by_floor(tasks, items)[items.floor]
    return _to_tasks(task[tails], tasks, _Edge(sharing.vertices[tails], sharing.vertices[heads]))


def _finish(members: Inbox[_Member], edges: Inbox[_Edge], owners: Owners) -> Outbox[_Member]:
    """Replies with the core numbers, which are the highest levels that the members reach."""
    vertices, reach = members.rows  # ascending
    _, (_, tails, heads) = renumber(vertices, edges.rows.tail, edges.rows.head)
    live = Adjacency.of(*group(tails, len(vertices), heads))
    return owners.address(_Member(vertices, _levels(live, reach)))


def _list_settled(sharing: Sharing, items: Items, settled: dict[int, int]) -> Rows:
    cores = by_floor(settled, items)[items.floor[sharing.owned]]
    return {"vertex": sharing.vertices[sharing.owned].copy(), "core": cores}


def _list_finished(rows: Rows, finished: Inbox[_Member], owned: range) -> Rows:
    cores = rows["core"].copy()
    cores[local(finished.rows.vertex, owned)] = finished.rows.reach
    return {**rows, "core": cores}


def _is_in(items: Items) -> Flags:
    return items.floor > 0


def _among_told(edges: Edges, inside: Inbox[Answer[Flags]]) -> Edges:
    return edges.among(inside.rows.value)


def _list_told(edges: Edges, inside: Inbox[Answer[Flags]]) -> Rows:
    return _list_edges(edges, inside.rows.value)


def _list_edges(edges: Edges, inside: Flags) -> Rows:
    return edge_rows(edges.among(inside).ordered_keys())
