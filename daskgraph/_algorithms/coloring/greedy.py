"""Greedy colouring along the priority DAG, as Jones and Plassmann do it.

Once all its predecessors have colours, a vertex takes the smallest that none of them has. With d
predecessors that is at most d, so d + 1 bits hold all that it needs to remember.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.coloring.in_order import color_in_order
from daskgraph._algorithms.shared import priorities as ranking
from daskgraph._algorithms.shared.dag import (
    UNDECIDED,
    Dag,
    Decisions,
    Predecessors,
    Propagation,
    build_dag,
)
from daskgraph._algorithms.shared.priorities import Priorities
from daskgraph._algorithms.shared.whole import in_one_task
from daskgraph._engine import (
    Inbox,
    Job,
    Live,
    Outbox,
    Output,
    Owners,
    Shards,
    only_with_mail,
    scatter,
)
from daskgraph._engine.kernels import (
    AHEAD,
    Array,
    Counts,
    Indices,
    Ledger,
    Offsets,
    Rows,
    Sized,
    Vertices,
    helper,
    kernel,
    neighbours_if_few,
    prefetch,
)
from daskgraph._partitioned.graph import PartitionedGraph

_GHOST = -(2**31)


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
    values: Counts  # a colour, or _GHOST, or minus the predecessors that have none yet
    taken: Array  # bits


def color_greedily(
    job: Job, graph: PartitionedGraph, seed: int, priorities: Priorities
) -> Shards[Rows]:
    ranks = ranking.owned_ranks(job, graph, priorities, seed, low_degree_first=False)
    if not job.fits_one_task(graph.size, costs.COLORING):
        built = build_dag(job, graph, ranks, graph.owners)
        layout = job.map("wire", _lay_out, built.state.each, built.mail.inbox, graph.owners)
        if colors := Propagation(graph.owners, built.state, layout, _start, _decide).values(job):
            return job.map("list", Dag.rows, built.state.each, "color", colors.each)
        del built, layout
    return in_one_task(job, graph, "color", color_in_order, ranks)


def _lay_out(dag: Dag, remote: Inbox[Predecessors], owners: Owners) -> _Layout:
    predecessors = np.full_like(dag.predecessors, -1)
    predecessors[dag.owned] = dag.all_predecessors(remote)[dag.owned]
    first_bit = np.concatenate([[0], np.cumsum(predecessors + 1, dtype=np.int64)])
    return _Layout(predecessors, first_bit, owners.of(dag.edges.vertices))


_Decided = Output[Decisions[_Colors], _Color, Live]


def _start(known: Counts, dag: Dag, layout: _Layout, owners: Owners) -> _Decided:
    values = np.where(known == UNDECIDED, -layout.predecessors, known)
    values[layout.predecessors < 0] = _GHOST
    colors = _Colors(values, np.zeros(layout.first_bit[-1] // 8 + 1, np.uint8))
    decided, outbox = _cascade(dag, layout, colors, np.flatnonzero(values >= 0), owners)
    undecided = dag.undecided(None, decided)
    return Output(Decisions(Ledger(colors), undecided), outbox, undecided)


@only_with_mail
def _decide(
    before: Decisions[_Colors], told: Inbox[_Color], dag: Dag, layout: _Layout, owners: Owners
) -> _Decided:
    draft, offsets = before.ledger.edit(type(None)), dag.edges.offsets
    colors, first = draft.arrays, np.empty(len(told), np.uint32)
    hearers = told.rows.vertex - dag.edges.vertices[dag.owned][:1] + np.uint32(dag.owned.start)
    size = _hear_all(hearers, told.rows.color, layout.first_bit, colors, first)
    decided, outbox = _cascade(dag, layout, colors, first[:size], owners)

    changed, successors = None, neighbours_if_few(offsets, dag.edges.heads, decided)
    if successors is not None and len(told) < len(offsets) // 16:
        passed_on = colors.values[decided].repeat(offsets[1:][decided] - offsets[decided])
        vertices = np.concatenate([hearers, successors])
        bits = layout.first_bit[vertices] + np.concatenate([told.rows.color, passed_on])
        changed = [vertices, np.minimum(bits >> 3, len(colors.taken) - 1)]
    undecided = dag.undecided(before.undecided, decided)
    return Output(Decisions(before.ledger.commit(draft, changed), undecided), outbox, undecided)


def _cascade(
    dag: Dag, layout: _Layout, colors: _Colors, decided: Array, owners: Owners
) -> tuple[Indices, Outbox[_Color]]:
    """Returns the decided vertices with those that they decide in turn, and the news for ghosts."""
    edges = dag.edges
    queue = np.empty(len(edges.vertices), np.uint32)
    queue[: len(decided)] = decided
    news = _Color(np.empty(edges.num_edges, np.uint32), np.empty(edges.num_edges, np.int32))
    size, sent = _color_successors(
        edges.offsets, edges.heads, layout.first_bit, colors, queue, len(decided), news
    )
    ghosts = news.vertex[:sent]
    told = _Color(edges.vertices[ghosts], news.color[:sent].copy())
    return queue[:size], scatter(layout.owner[ghosts], len(owners), told)


@helper
def _hear(vertex: int, color: int, first_bit: Offsets, values: Counts, taken: Array) -> bool:
    """Tell a vertex of a predecessor's colour. True if that decides its own."""
    if values[vertex] >= 0:
        return False
    bit = first_bit[vertex] + color
    if bit < first_bit[vertex + 1]:
        taken[bit >> 3] |= 1 << (bit & 7)
    values[vertex] += 1
    if values[vertex]:
        return False
    bit = first_bit[vertex]
    while taken[bit >> 3] & (1 << (bit & 7)):
        bit += 1
    values[vertex] = bit - first_bit[vertex]
    return True


@kernel(writes="colors decided")
def _hear_all(
    hearers: Indices, told: Counts, first_bit: Offsets, colors: _Colors, decided: Indices
) -> int:
    (values, taken), size, last = colors, 0, len(hearers) - 1
    for i in range(len(hearers)):
        prefetch(values, hearers[min(i + AHEAD, last)])
        prefetch(first_bit, hearers[min(i + AHEAD, last)])
        if _hear(hearers[i], told[i], first_bit, values, taken):
            decided[size] = hearers[i]
            size += 1
    return size


@kernel(writes="colors queue news")
def _color_successors(
    offsets: Offsets,
    heads: Indices,
    first_bit: Offsets,
    colors: _Colors,
    queue: Indices,
    size: int,
    news: _Color,
) -> tuple[int, int]:
    (values, taken), (ghosts, their_colors), done, sent = colors, news, 0, 0
    while done < size:
        prefetch(offsets, queue[min(done + 8, size - 1)])
        prefetch(heads, offsets[queue[min(done + 4, size - 1)]])
        vertex, done = queue[done], done + 1
        for successor in heads[offsets[vertex] : offsets[vertex + 1]]:
            if values[successor] == _GHOST:
                ghosts[sent], their_colors[sent] = successor, values[vertex]
                sent += 1
            elif _hear(successor, values[vertex], first_bit, values, taken):
                queue[size] = successor
                size += 1
    return size, sent
