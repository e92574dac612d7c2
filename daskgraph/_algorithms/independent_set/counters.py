"""The greedy independent set of a priority DAG, by counters or by tournaments.

A vertex counts its undecided predecessors. An *eager* update, that one has joined the set, puts it
out at once. A *lazy* one, that one has stayed out, lowers the count, and at zero the vertex joins.
Decisions cascade inside a partition, which keeps a counter for each of its ghosts too.

With counters, a partition tells a ghost's owner of its updates every time. In a tournament, the
partitions that hold a vertex's predecessors form a binary tree under its owner, and each sends one
update up in all: the first eager one, or else the last lazy one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daskgraph._algorithms.shared.dag import UNDECIDED, Dag, Predecessors, Propagation, build_dag
from daskgraph._algorithms.shared.priorities import Priorities
from daskgraph._engine.arrays import Array, Counts, Indices, Offsets, Rows, Sized, Vertices
from daskgraph._engine.grouping import group
from daskgraph._engine.iterate import Job, Live
from daskgraph._engine.jit import kernel
from daskgraph._engine.messages import Inbox, scatter
from daskgraph._engine.owners import Owners
from daskgraph._engine.shards import Shards, indices
from daskgraph._engine.task import Output, only_with_mail
from daskgraph._partitioned.graph import PartitionedGraph

OUT, IN = 0, 1
EAGER = 0


class _Update(NamedTuple):
    vertex: Vertices
    amount: Counts  # EAGER, or a number of lazy updates


class _Bracket(NamedTuple):
    """A partition's place in a vertex's tournament."""

    parent: Indices
    children: NDArray[np.uint8]


@dataclass(frozen=True)
class _Wiring(Sized):
    expected: Counts  # the lazy updates after which each local vertex is decided
    parent: Indices  # the partition that a ghost's updates go to
    tournament: bool


@dataclass(frozen=True)
class _Counters(Sized):
    values: NDArray[np.int8]  # for a ghost, what its predecessors here and below would make it
    waiting: Counts


def greedy_set(
    job: Job, graph: PartitionedGraph, priorities: Priorities, seed: int, tournament: bool
) -> Shards[Rows]:
    owners, built = build_dag(job, graph, priorities, seed, low_degree_first=True)
    dag, remote = built.state, built.mail
    if tournament:
        drawn = job.step("draw brackets", _draw_brackets, dag.each, remote.inbox, indices(len(dag)))
        wiring = job.map("wire", _wire_tournaments, dag.each, drawn.state.each, drawn.mail.inbox)
    else:
        wiring = job.map("wire", _wire_counters, dag.each, remote.inbox, owners)
    counters = Propagation(owners, dag, wiring, _start, _decide).decisions(job)
    return job.map("list", _list, dag.each, counters.each)


def _wire_counters(dag: Dag, remote: Inbox[Predecessors], owners: Owners) -> _Wiring:
    return _Wiring(dag.all_predecessors(remote), owners.of(dag.edges.vertices), tournament=False)


def _draw_brackets(dag: Dag, remote: Inbox[Predecessors], here: int) -> Output[Counts, _Bracket]:
    """Lay each owned vertex's leaves out as a heap, and tell them their parents and children."""
    position, leaf = dag.positions(remote.rows.vertex).astype(np.uint32), remote.senders()
    starts, row = group(position, len(dag.edges.vertices), np.arange(len(leaf), dtype=np.uint32))
    first, leaves = starts[position[row]], np.diff(starts)
    place = np.arange(len(row)) - first + 1  # the owner is place 0
    parent, children = np.empty_like(leaf), np.empty(len(leaf), np.uint8)
    parent[row] = np.where(place > 2, leaf[row[first + (place - 1) // 2 - 1]], here)
    children[row] = np.clip(leaves[position[row]] - 2 * place, 0, 2)
    return Output(np.minimum(leaves, 2).astype(np.int32), remote.reply(_Bracket(parent, children)))


def _wire_tournaments(dag: Dag, children: Counts, brackets: Inbox[_Bracket]) -> _Wiring:
    ghosts = dag.ghosts(dag.predecessors)
    expected, parent = dag.predecessors + children, np.zeros(len(children), np.uint32)
    parent[ghosts] = brackets.rows.parent
    expected[ghosts] += brackets.rows.children
    return _Wiring(expected, parent, tournament=True)


_Decided = Output[_Counters, _Update, Live]


def _start(known: Counts, dag: Dag, wiring: _Wiring, owners: Owners) -> _Decided:
    before = _Counters(np.full(len(known), UNDECIDED, np.int8), wiring.expected)
    values = np.where(wiring.expected == 0, IN, known).astype(np.int8)
    return _cascade(dag, wiring, before, _Counters(values, wiring.expected.copy()), owners)


@only_with_mail
def _decide(
    before: _Counters, updates: Inbox[_Update], dag: Dag, wiring: _Wiring, owners: Owners
) -> _Decided:
    now = _Counters(before.values.copy(), before.waiting.copy())
    _update(dag.positions(updates.rows.vertex), updates.rows.amount, now.values, now.waiting)
    return _cascade(dag, wiring, before, now, owners)


def _cascade(
    dag: Dag, wiring: _Wiring, before: _Counters, now: _Counters, owners: Owners
) -> _Decided:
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
    updates = _Update(dag.edges.vertices[ghosts], amounts)
    outbox = scatter(wiring.parent[ghosts], len(owners), updates)
    return Output(now, outbox, dag.undecided(now.values))


def _list(dag: Dag, counters: _Counters) -> Rows:
    return dag.rows("in_set", counters.values == IN)


@kernel(writes="values waiting")
def _update(positions: Array, amounts: Counts, values: Array, waiting: Counts) -> None:
    for i in range(len(positions)):
        vertex = positions[i]
        if values[vertex] == UNDECIDED:
            waiting[vertex] -= amounts[i]
            if amounts[i] == EAGER or waiting[vertex] == 0:
                values[vertex] = OUT if amounts[i] == EAGER else IN


@kernel(writes="values waiting stack")
def _follow_successors(
    offsets: Offsets, heads: Indices, values: Array, waiting: Counts, stack: Indices, size: int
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
