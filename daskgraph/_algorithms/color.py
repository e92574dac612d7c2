"""Greedy colouring along the priority DAG, as Jones and Plassmann do it.

Once all its predecessors have colours, a vertex takes the smallest that none of them has. With d
predecessors that is at most d, so d + 1 bits hold all that it needs to remember.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from daskgraph._algorithms.dag import UNDECIDED, Dag, build_dag, propagate
from daskgraph._algorithms.priorities import Priorities, checked
from daskgraph._algorithms.solve import Folder, Job, check_graph, solve
from daskgraph._arguments import random_seed
from daskgraph._engine.edges import owners
from daskgraph._engine.jit import Array, helper, kernel
from daskgraph._engine.mail import Inbox, column, scatter
from daskgraph._engine.outcome import Sized
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph, partitioned
from daskgraph._result import Result


def greedy_color(
    graph: Graph, *, seed: int = 0, priorities: Any = None, checkpoint: Folder = None
) -> Result:
    """Colour the vertices so that neighbours differ, exactly as a serial greedy pass would.

    Parameters
    ----------
    graph : Graph
    seed : int
        Fixes the order when there are no priorities.
    priorities : Series, mapping or "degree", optional
        A number for each id. The higher goes first, and the larger id wins a tie. ``"degree"``
        puts high degrees first.

    Returns
    -------
    Result
        With columns ``vertex`` and ``color``, counted from 0.

    Examples
    --------
    >>> dg.greedy_color(dg.generate.star(3), priorities="degree").to_pandas()["color"].tolist()
    [0, 1, 1, 1]
    """
    check_graph(graph)
    arguments: dict[str, Any] = {
        "seed": random_seed(seed),
        "priorities": checked(priorities, partitioned(graph)),
    }
    return solve("greedy_color", _solve, graph, checkpoint, by_owner=True, **arguments)


def _solve(job: Job, seed: int, priorities: Priorities) -> Shards[Rows]:
    bounds, dag, counts = build_dag(job, priorities, seed, low_degree_first=False)
    layout = job.run.step("wire", _lay_out, dag, counts, bounds).state
    colors = propagate(job, bounds, dag, layout, _start, _decide)
    return job.run.step("list", _list, dag, colors).state


@dataclass(frozen=True)
class _Layout(Sized):
    predecessors: Array  # of each owned vertex in the whole graph, and -1 for a ghost
    first_bit: Array  # of each local vertex's colours in ``taken``
    owner: Array


@dataclass(frozen=True)
class _Colors(Sized):
    values: Array
    waiting: Array
    taken: Array


def _lay_out(dag: Dag, counts: Inbox, bounds: Array) -> Output:
    predecessors = np.full_like(dag.predecessors, -1)
    predecessors[dag.owned] = dag.predecessors[dag.owned]
    for vertices, remote in counts.values():
        predecessors[dag.positions(vertices)] += remote
    first_bit = np.concatenate([[0], np.cumsum(predecessors + 1, dtype=np.int64)])
    return Output(_Layout(predecessors, first_bit, owners(bounds, dag.edges.vertices)))


def _start(dag: Dag, layout: _Layout, known: Array, bounds: Array) -> Output:
    values = np.where(layout.predecessors == 0, 0, known).astype(np.int32)
    taken = np.zeros(layout.first_bit[-1] // 8 + 1, np.uint8)
    colors = _Colors(values, layout.predecessors.copy(), taken)
    return _cascade(dag, layout, colors, np.flatnonzero(values != UNDECIDED), {}, bounds)


def _decide(dag: Dag, layout: _Layout, before: _Colors, updates: Inbox, bounds: Array) -> Output:
    if not updates:
        return Output(before, **dag.progress(before.values))
    colors = _Colors(before.values.copy(), before.waiting.copy(), before.taken.copy())
    return _cascade(dag, layout, colors, np.empty(0, np.int64), updates, bounds)


def _cascade(
    dag: Dag, layout: _Layout, colors: _Colors, decided: Array, updates: Inbox, bounds: Array
) -> Output:
    edges = dag.edges
    stack = np.empty(len(edges.vertices), np.uint32)
    stack[: len(decided)] = decided
    told = (
        column(updates, 0, np.uint32) - edges.vertices[dag.owned][:1] + np.uint32(dag.owned.start)
    )
    ghosts, news = np.empty(edges.num_edges, np.uint32), np.empty(edges.num_edges, np.int32)
    size = _color_successors(
        edges.offsets, edges.heads, layout.first_bit, colors.values, colors.waiting, colors.taken,
        told, column(updates, 1, np.int32), stack, len(decided), ghosts, news,
    )  # fmt: skip
    ghosts = ghosts[:size]
    outbox = scatter(layout.owner[ghosts], len(bounds) - 1, edges.vertices[ghosts], news[:size])
    return Output(colors, outbox, **dag.progress(colors.values))


def _list(dag: Dag, colors: _Colors) -> Output:
    vertices = dag.edges.vertices[dag.owned].copy()
    return Output({"vertex": vertices, "color": colors.values[dag.owned].copy()})


@helper
def _hear(
    vertex: int, color: int, first_bit: Array, values: Array, waiting: Array, taken: Array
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


@kernel(writes="values waiting taken stack ghosts news")
def _color_successors(
    offsets: Array,
    heads: Array,
    first_bit: Array,
    values: Array,
    waiting: Array,
    taken: Array,
    told: Array,
    told_colors: Array,
    stack: Array,
    size: int,
    ghosts: Array,
    news: Array,
) -> int:
    for i in range(len(told)):
        if _hear(told[i], told_colors[i], first_bit, values, waiting, taken):
            stack[size] = told[i]
            size += 1
    sent = 0
    while size:
        size -= 1
        vertex = stack[size]
        for successor in heads[offsets[vertex] : offsets[vertex + 1]]:
            if waiting[successor] < 0:
                ghosts[sent], news[sent] = successor, values[vertex]
                sent += 1
            elif _hear(successor, values[vertex], first_bit, values, waiting, taken):
                stack[size] = successor
                size += 1
    return sent
