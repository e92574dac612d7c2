"""Greedy colouring along the priority DAG, as Jones and Plassmann do it.

Once all its predecessors have colours, a vertex takes the smallest that none of them has. With d
predecessors that is at most d, so d + 1 bits hold all that it needs to remember.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.shared.dag import UNDECIDED, Dag, Predecessors, Propagation, build_dag
from daskgraph._algorithms.shared.priorities import Priorities
from daskgraph._engine.arrays import Array, Counts, Indices, Offsets, Rows, Sized, Vertices
from daskgraph._engine.iterate import Job, Live
from daskgraph._engine.jit import helper, kernel
from daskgraph._engine.messages import Inbox, scatter
from daskgraph._engine.owners import Owners
from daskgraph._engine.shards import Shards
from daskgraph._engine.task import Output, only_with_mail
from daskgraph._partitioned.graph import PartitionedGraph


class _Color(NamedTuple):
    """The colour of one of a vertex's predecessors."""

    vertex: Vertices
    color: Counts


@dataclass(frozen=True)
class _Layout(Sized):
    predecessors: Counts  # of each owned vertex in the whole graph, and -1 for a ghost
    first_bit: Offsets  # of each local vertex's colours in ``taken``
    owner: Indices


class _Colors(NamedTuple):
    values: Counts
    waiting: Counts
    taken: Array  # bits


def color_greedily(
    job: Job, graph: PartitionedGraph, seed: int, priorities: Priorities
) -> Shards[Rows]:
    owners, built = build_dag(job, graph, priorities, seed, low_degree_first=False)
    layout = job.map("wire", _lay_out, built.state.each, built.mail.inbox, owners)
    colors = Propagation(owners, built.state, layout, _start, _decide).decisions(job)
    return job.map("list", _list, built.state.each, colors.each)


def _lay_out(dag: Dag, remote: Inbox[Predecessors], owners: Owners) -> _Layout:
    predecessors = np.full_like(dag.predecessors, -1)
    predecessors[dag.owned] = dag.all_predecessors(remote)[dag.owned]
    first_bit = np.concatenate([[0], np.cumsum(predecessors + 1, dtype=np.int64)])
    return _Layout(predecessors, first_bit, owners.of(dag.edges.vertices))


_Decided = Output[_Colors, _Color, Live]


def _start(known: Counts, dag: Dag, layout: _Layout, owners: Owners) -> _Decided:
    values = np.where(layout.predecessors == 0, 0, known).astype(np.int32)
    taken = np.zeros(layout.first_bit[-1] // 8 + 1, np.uint8)
    colors = _Colors(values, layout.predecessors.copy(), taken)
    return _cascade(dag, layout, colors, np.flatnonzero(values != UNDECIDED), owners)


@only_with_mail
def _decide(
    before: _Colors, told: Inbox[_Color], dag: Dag, layout: _Layout, owners: Owners
) -> _Decided:
    colors = _Colors(before.values.copy(), before.waiting.copy(), before.taken.copy())
    hearers = told.rows.vertex - dag.edges.vertices[dag.owned][:1] + np.uint32(dag.owned.start)
    size = _hear_all(hearers, told.rows.color, layout.first_bit, colors)
    return _cascade(dag, layout, colors, hearers[:size], owners)


def _cascade(
    dag: Dag, layout: _Layout, colors: _Colors, decided: Array, owners: Owners
) -> _Decided:
    edges = dag.edges
    stack = np.empty(len(edges.vertices), np.uint32)
    stack[: len(decided)] = decided
    news = _Color(np.empty(edges.num_edges, np.uint32), np.empty(edges.num_edges, np.int32))
    size = _color_successors(
        edges.offsets, edges.heads, layout.first_bit, colors, stack, len(decided), news
    )
    ghosts = news.vertex[:size]
    told = _Color(edges.vertices[ghosts], news.color[:size].copy())
    outbox = scatter(layout.owner[ghosts], len(owners), told)
    return Output(colors, outbox, dag.undecided(colors.values))


def _list(dag: Dag, colors: _Colors) -> Rows:
    return dag.rows("color", colors.values)


@helper
def _hear(
    vertex: int, color: int, first_bit: Offsets, values: Counts, waiting: Counts, taken: Array
) -> bool:
    """Tell a vertex of a predecessor's colour. True if that decides its own."""
    if values[vertex] != UNDECIDED:
        return False
    bit = first_bit[vertex] + color
    if bit < first_bit[vertex + 1]:
        taken[bit >> 3] |= 1 << (bit & 7)
    waiting[vertex] -= 1
    if waiting[vertex]:
        return False
    bit = first_bit[vertex]
    while taken[bit >> 3] & (1 << (bit & 7)):
        bit += 1
    values[vertex] = bit - first_bit[vertex]
    return True


@kernel(writes="hearers colors")
def _hear_all(hearers: Indices, told: Counts, first_bit: Offsets, colors: _Colors) -> int:
    """Moves those whose colour this decides to the front, and counts them."""
    (values, waiting, taken), size = colors, 0
    for i in range(len(hearers)):
        if _hear(hearers[i], told[i], first_bit, values, waiting, taken):
            hearers[size] = hearers[i]
            size += 1
    return size


@kernel(writes="colors stack news")
def _color_successors(
    offsets: Offsets,
    heads: Indices,
    first_bit: Offsets,
    colors: _Colors,
    stack: Indices,
    size: int,
    news: _Color,
) -> int:
    (values, waiting, taken), (ghosts, their_colors), sent = colors, news, 0
    while size:
        size -= 1
        vertex = stack[size]
        for successor in heads[offsets[vertex] : offsets[vertex + 1]]:
            if waiting[successor] < 0:
                ghosts[sent], their_colors[sent] = successor, values[vertex]
                sent += 1
            elif _hear(successor, values[vertex], first_bit, values, waiting, taken):
                stack[size] = successor
                size += 1
    return sent
