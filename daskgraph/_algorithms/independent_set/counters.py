"""The greedy independent set of a priority DAG, by counters or by tournaments.

A vertex counts its undecided predecessors. An *eager* update, that one has joined the set, puts it
out at once. A *lazy* one, that one has stayed out, lowers the count, and at zero the vertex joins.
Decisions cascade inside a partition, which keeps a counter for each of its ghosts too.

With counters, a partition tells a ghost's owner of its updates every time. In a tournament, the
partitions that hold a vertex's predecessors form a binary tree under its owner, and each sends one
update up in all: the first eager one, or else the last lazy one.

Where the DAG proves deep, or one task is quicker, the same set is found by greedy colouring.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.independent_set.dag import (
    UNDECIDED,
    Dag,
    Decisions,
    Predecessors,
    Propagation,
    build_dag,
)
from daskgraph._algorithms.shared import priorities as ranking
from daskgraph._algorithms.shared.greedy_colors import greedy_colors
from daskgraph._algorithms.shared.priorities import Priorities
from daskgraph._engine import (
    Inbox,
    Job,
    Live,
    Outbox,
    Output,
    Owners,
    Shards,
    indices,
    only_with_mail,
    scatter,
)
from daskgraph._engine.kernels import (
    Array,
    Counts,
    Indices,
    Ledger,
    Offsets,
    Rows,
    Sized,
    Vertices,
    group,
    kernel,
    neighbours_if_few,
    prefetch,
    renumber,
)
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


class _Counters(NamedTuple):
    values: NDArray[np.int8]  # for a ghost, what its predecessors here and below would make it
    waiting: Counts
    told: Counts  # what a ghost was waiting for when it was last spoken of; -1 if that was final


def greedy_set(
    job: Job, graph: PartitionedGraph, priorities: Priorities, seed: int, tournament: bool
) -> Shards[Rows]:
    ranks = ranking.owned_ranks(job, graph, priorities, seed, low_degree_first=True)
    if not job.fits_one_task(graph.size, costs.COLORING):
        owners, built = graph.owners, build_dag(job, graph, ranks)
        dag, remote = built.state.each, built.mail.inbox
        if tournament:
            drawn = job.step("draw brackets", _draw_brackets, dag, remote, indices(len(owners)))
            wiring = job.map("wire", _wire_tournaments, dag, drawn.state.each, drawn.mail.inbox)
        else:
            wiring = job.map("wire", _wire_counters, dag, remote, owners)
        if values := Propagation(owners, built.state, wiring, _start, _decide).values(job):
            return job.map("list", _list, dag, values.each)
        built.state.release()
    return greedy_colors(job, graph, ranks).view(_of_first_color)


def _of_first_color(rows: Rows) -> Rows:
    return {"vertex": rows["vertex"], "in_set": rows["color"] == 0}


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


_Decided = Output[Decisions[_Counters], _Update, Live]


def _start(known: Counts, dag: Dag, wiring: _Wiring, owners: Owners) -> _Decided:
    values = np.where(wiring.expected == 0, IN, known).astype(np.int8)
    now = _Counters(values, wiring.expected.copy(), wiring.expected.copy())
    decided = _cascade(dag, now, np.flatnonzero(values != UNDECIDED))
    outbox = _updates(dag, wiring, now, dag.ghosts(dag.predecessors), owners)
    undecided = dag.undecided(None, decided)
    return Output(Decisions(Ledger(now), undecided), outbox, undecided)


@only_with_mail
def _decide(
    before: Decisions[_Counters], updates: Inbox[_Update], dag: Dag, wiring: _Wiring, owners: Owners
) -> _Decided:
    draft = before.ledger.edit(type(None))
    now, heard = draft.arrays, dag.positions(updates.rows.vertex)
    first = np.empty(len(heard), np.uint32)
    decided = _cascade(dag, now, first[: _update(heard, updates.rows.amount, now, first)])
    touched = neighbours_if_few(dag.edges.offsets, dag.edges.heads, decided)
    if touched is None:
        changed, ghosts = None, dag.ghosts(now.waiting != now.told)
    else:
        at = renumber(np.concatenate([touched, heard.astype(np.uint32)]))[0]
        changed, ghosts = [at] * 3, at[(at < dag.owned.start) | (at >= dag.owned.stop)]
    outbox = _updates(dag, wiring, now, ghosts, owners)
    undecided = dag.undecided(before.undecided, decided)
    return Output(Decisions(before.ledger.commit(draft, changed), undecided), outbox, undecided)


def _cascade(dag: Dag, now: _Counters, decided: Array) -> Indices:
    """Returns the decided vertices, and those that they decide in turn."""
    queue = np.empty(len(now.values) + 1, np.uint32)
    queue[: len(decided)] = decided
    return queue[: _follow_successors(dag.edges.offsets, dag.edges.heads, now, queue, len(decided))]


def _updates(
    dag: Dag, wiring: _Wiring, now: _Counters, ghosts: Array, owners: Owners
) -> Outbox[_Update]:
    """What there is to say of some ghosts."""
    told, waiting, values = now.told[ghosts], now.waiting[ghosts], now.values[ghosts]
    is_final = values != UNDECIDED
    news = (told >= 0) & (is_final if wiring.tournament else is_final | (waiting != told))
    amounts = np.where(values == OUT, EAGER, 1 if wiring.tournament else told - waiting)[news]
    ghosts = ghosts[news]
    now.told[ghosts] = now.waiting[ghosts] = np.where(is_final, -1, waiting)[news]
    updates = _Update(dag.edges.vertices[ghosts], amounts.astype(np.int32))
    return scatter(wiring.parent[ghosts], len(owners), updates)


def _list(dag: Dag, values: Array) -> Rows:
    return dag.rows("in_set", values == IN)


@kernel(writes="now decided")
def _update(positions: Array, amounts: Counts, now: _Counters, decided: Indices) -> int:
    values, waiting, size = now.values, now.waiting, 0
    for i in range(len(positions)):
        vertex = positions[i]
        if values[vertex] == UNDECIDED:
            waiting[vertex] -= max(amounts[i], 1)
            if amounts[i] == EAGER or waiting[vertex] == 0:
                values[vertex], decided[size] = OUT if amounts[i] == EAGER else IN, vertex
                size += 1
    return size


@kernel(writes="now queue")
def _follow_successors(
    offsets: Offsets, heads: Indices, now: _Counters, queue: Indices, size: int
) -> int:
    values, waiting, done = now.values, now.waiting, 0
    while done < size:
        prefetch(offsets, queue[min(done + 8, size - 1)])
        prefetch(heads, offsets[queue[min(done + 4, size - 1)]])
        vertex, done = queue[done], done + 1
        eager = values[vertex] == IN
        for successor in heads[offsets[vertex] : offsets[vertex + 1]]:  # a ghost has none here
            if values[successor] == UNDECIDED:
                waiting[successor] -= 1
                if eager or waiting[successor] == 0:
                    values[successor], queue[size] = OUT if eager else IN, successor
                    size += 1
    return size
