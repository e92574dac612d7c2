"""The greedy independent set of a priority DAG, by counters or by tournaments.

A vertex counts its undecided predecessors. An *eager* update, that one has joined the set, puts it
out at once. A *lazy* one, that one has stayed out, lowers the count, and at zero the vertex joins.
Decisions cascade inside a partition, which keeps a counter for each of its ghosts too.

With counters, a partition tells a ghost's owner of its updates every round. In a tournament, the
partitions that hold a vertex's predecessors form a binary tree under its owner, and each sends one
update up in all: the first eager one, or else the last lazy one.
"""

from dataclasses import dataclass

import numpy as np

from daskgraph._algorithms.dag import UNDECIDED, Dag, build_dag, propagate
from daskgraph._algorithms.priorities import Priorities
from daskgraph._algorithms.solve import Job
from daskgraph._engine.edges import owners
from daskgraph._engine.grouping import group
from daskgraph._engine.jit import Array, kernel
from daskgraph._engine.mail import Inbox, column, reply, scatter
from daskgraph._engine.outcome import Sized
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, indices
from daskgraph._engine.shards import Shards

OUT, IN = 0, 1
EAGER = 0  # an update is this, or a number of lazy ones


@dataclass(frozen=True)
class _Wiring(Sized):
    expected: Array  # the lazy updates after which each local vertex is decided
    parent: Array  # the partition that a ghost's updates go to
    tournament: bool


@dataclass(frozen=True)
class _Counters(Sized):
    values: Array  # for a ghost, what its predecessors here and below would make it
    waiting: Array


def greedy_set(job: Job, priorities: Priorities, seed: int, tournament: bool) -> Shards[Rows]:
    run = job.run
    bounds, dag, counts = build_dag(job, priorities, seed, low_degree_first=True)
    if tournament:
        size = len(bounds) - 1
        drawn = run.step("draw brackets", _draw_brackets, dag, counts, indices(size), to=size)
        wiring = run.step("wire", _wire_tournaments, dag, drawn.state, drawn.mail).state
    else:
        wiring = run.step("wire", _wire_counters, dag, counts, bounds).state
    counters = propagate(job, bounds, dag, wiring, _start, _decide)
    return run.step("list", _list, dag, counters).state


def _wire_counters(dag: Dag, counts: Inbox, bounds: Array) -> Output:
    expected = dag.predecessors.copy()
    for vertices, predecessors in counts.values():
        expected[dag.positions(vertices)] += predecessors
    return Output(_Wiring(expected, owners(bounds, dag.edges.vertices), tournament=False))


def _draw_brackets(dag: Dag, counts: Inbox, here: int) -> Output:
    """Lay each owned vertex's leaves out as a heap, and tell them their parents and children."""
    position = dag.positions(column(counts, 0, np.uint32)).astype(np.uint32)
    leaf = np.repeat(np.array(list(counts), np.uint32), [len(m[0]) for m in counts.values()])
    starts, row = group(position, len(dag.edges.vertices), np.arange(len(leaf), dtype=np.uint32))
    first, leaves = starts[position[row]], np.diff(starts)
    place = np.arange(len(row)) - first + 1  # the owner is place 0
    parent, children = np.empty_like(leaf), np.empty(len(leaf), np.uint8)
    parent[row] = np.where(place > 2, leaf[row[first + (place - 1) // 2 - 1]], here)
    children[row] = np.clip(leaves[position[row]] - 2 * place, 0, 2)
    return Output(np.minimum(leaves, 2).astype(np.int32), reply(counts, parent, children))


def _wire_tournaments(dag: Dag, children: Array, brackets: Inbox) -> Output:
    ghosts = dag.ghosts(dag.predecessors)
    expected, parent = dag.predecessors + children, np.zeros(len(children), np.uint32)
    parent[ghosts] = column(brackets, 0, np.uint32)
    expected[ghosts] += column(brackets, 1, np.uint8)
    return Output(_Wiring(expected, parent, tournament=True))


def _start(dag: Dag, wiring: _Wiring, known: Array, bounds: Array) -> Output:
    before = _Counters(np.full(len(known), UNDECIDED, np.int8), wiring.expected)
    values = np.where(wiring.expected == 0, IN, known).astype(np.int8)
    return _cascade(dag, wiring, before, _Counters(values, wiring.expected.copy()), bounds)


def _decide(dag: Dag, wiring: _Wiring, before: _Counters, updates: Inbox, bounds: Array) -> Output:
    now = _Counters(before.values.copy(), before.waiting.copy())
    for vertices, amounts in updates.values():
        _update(dag.positions(vertices), amounts, now.values, now.waiting)
    return _cascade(dag, wiring, before, now, bounds)


def _cascade(dag: Dag, wiring: _Wiring, before: _Counters, now: _Counters, bounds: Array) -> Output:
    stack = np.empty(len(now.values), np.uint32)
    decided = np.flatnonzero(now.values != before.values)
    stack[: len(decided)] = decided
    _follow_successors(
        dag.edges.offsets, dag.edges.heads, now.values, now.waiting, stack, len(decided)
    )

    news = now.values != before.values
    ghosts = dag.ghosts(news if wiring.tournament else news | (now.waiting != before.waiting))
    lazy = 1 if wiring.tournament else before.waiting[ghosts] - now.waiting[ghosts]
    amounts = np.where(now.values[ghosts] == OUT, EAGER, lazy).astype(np.int32)
    outbox = scatter(wiring.parent[ghosts], len(bounds) - 1, dag.edges.vertices[ghosts], amounts)
    return Output(now, outbox, **dag.progress(now.values))


def _list(dag: Dag, counters: _Counters) -> Output:
    in_set = counters.values[dag.owned] == IN
    return Output({"vertex": dag.edges.vertices[dag.owned].copy(), "in_set": in_set})


@kernel(writes="values waiting")
def _update(positions: Array, amounts: Array, values: Array, waiting: Array) -> None:
    for i in range(len(positions)):
        vertex = positions[i]
        if values[vertex] == UNDECIDED:
            waiting[vertex] -= amounts[i]
            if amounts[i] == EAGER or waiting[vertex] == 0:
                values[vertex] = OUT if amounts[i] == EAGER else IN


@kernel(writes="values waiting stack")
def _follow_successors(
    offsets: Array, heads: Array, values: Array, waiting: Array, stack: Array, size: int
) -> None:
    while size:
        size -= 1
        vertex = stack[size]
        eager = values[vertex] == IN
        for successor in heads[offsets[vertex] : offsets[vertex + 1]]:  # a ghost has none here
            if values[successor] == UNDECIDED:
                waiting[successor] -= 1
                if eager or waiting[successor] == 0:
                    values[successor] = OUT if eager else IN
                    stack[size] = successor
                    size += 1
