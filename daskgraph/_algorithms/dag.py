"""The priority DAG, in which each edge runs from its end of higher priority to the other.

After Ezeaka, "Tournament Based Task Allocation in a Parallel MIS Algorithm". A vertex's value
depends on its predecessors' alone, so deciding vertices as their predecessors are decided gives
exactly what a serial greedy pass would. An edge lies with the owner of its predecessor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from daskgraph._algorithms.priorities import Priorities, owned_ranks
from daskgraph._algorithms.solve import Job
from daskgraph._engine.checkpoint import Saved
from daskgraph._engine.edges import Edges, owned_ranges, owners
from daskgraph._engine.grouping import count
from daskgraph._engine.jit import Array, kernel, pack
from daskgraph._engine.mail import Inbox, Mail, column, scatter, split
from daskgraph._engine.outcome import Sized
from daskgraph._engine.owners import answer, ask, send_to_owners
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Step
from daskgraph._engine.shards import Each, Shards

UNDECIDED = -1


@dataclass(frozen=True)
class Dag(Sized):
    edges: Edges  # from each owned vertex to its successors
    owned: slice  # the local indices of the owned vertices; the others are ghosts
    predecessors: Array  # int32: how many of each local vertex's are in this partition

    @property
    def num_edges(self) -> int:
        return self.edges.num_edges

    def ghosts(self, flags: Array) -> Array:
        """The local indices of the ghosts among flagged vertices."""
        flagged = np.flatnonzero(flags)
        return flagged[(flagged < self.owned.start) | (flagged >= self.owned.stop)]

    def positions(self, vertices: Array) -> Array:
        return np.searchsorted(self.edges.vertices, vertices)

    def progress(self, values: Array) -> dict[str, Any]:
        """The undecided vertices and their edges, as counters of an ``Output``."""
        vertices, edges = _count_undecided(
            values[self.owned], self.edges.offsets[self.owned.start :]
        )
        return {"vertices": vertices, "edges": edges}


def build_dag(
    job: Job, priorities: Priorities, seed: int, low_degree_first: bool
) -> tuple[Array, Shards[Dag], Mail]:
    """The bounds of its partitions, the DAG, and mail to owners of (ghosts, their predecessors)."""
    run, graph, bounds = job.run, job.graph, job.cascade_bounds()
    ranks = owned_ranks(run, graph, priorities, seed, low_degree_first)
    asked = run.step("priorities", ask, graph.edges, graph.bounds, to=graph.npartitions)
    told = run.step("priorities", answer, asked.mail, graph.owned, ranks, to=graph.npartitions)
    size = len(bounds) - 1
    routed = run.step("orient", _orient, graph.edges, told.mail, bounds, to=size)
    built = run.step("count", _assemble, routed.mail, Each(owned_ranges(bounds)), bounds, to=size)
    return bounds, built.state, built.mail


def propagate(
    job: Job,
    bounds: Array,
    dag: Shards[Dag],
    fixed: Shards[Any],
    start: Callable[..., Output],
    decide: Callable[..., Output],
) -> Shards[Any]:
    """Exchange updates until there are none. The state that results has ``values``.

    ``start(dag, fixed, known, bounds)`` is given the owned vertices' values that a checkpoint had,
    and ``decide(dag, fixed, state, updates, bounds)`` each later inbox.
    """
    run, checkpoints, size = job.run, job.checkpoints, len(bounds) - 1

    def begin(saved: Saved | None) -> Step:
        mail: Mail | Inbox = {}
        if saved:
            mail = run.step(
                "restore", send_to_owners, saved.tables["decided"], bounds, to=size
            ).mail
        known = run.step("start", _known, dag, mail).state
        return run.step("decide", start, dag, fixed, known, bounds, to=size)

    step = begin(checkpoints.saved)
    first_seconds, undecided = run.rounds[-1].seconds, run.active_vertices
    while not step.mail.is_empty:
        step = run.step("decide", decide, dag, fixed, step.state, step.mail, bounds, to=size)
        # Updates on their way are not saved, so a checkpoint with no new decision would undo work.
        if (
            not step.mail.is_empty
            and run.active_vertices < undecided
            and checkpoints.due(first_seconds)
        ):
            step = checkpoints.save(begin, {"decided": (_snapshot, dag, step.state)})
            undecided = run.active_vertices
    return step.state


def _orient(edges: Edges, ranks: Inbox, bounds: Array) -> Output:
    keys, receivers = np.empty(edges.num_edges, np.uint64), np.empty(edges.num_edges, np.uint32)
    rank, owner = column(ranks, 0, np.uint32), owners(bounds, edges.vertices)
    _point_downhill(edges.vertices, edges.offsets, edges.heads, rank, owner, keys, receivers)
    return Output(outbox=scatter(receivers, len(bounds) - 1, keys))


def _assemble(inbox: Inbox, owned: range, bounds: Array) -> Output:
    edges = Edges.from_keys(column(inbox, 0, np.uint64), owned)
    predecessors = np.zeros(len(edges.vertices), np.uint32)
    count(edges.heads, predecessors)
    dag = Dag(edges, edges.local(owned), predecessors.astype(np.int32))
    ghosts = dag.ghosts(predecessors)
    return Output(dag, split(bounds, edges.vertices[ghosts], dag.predecessors[ghosts]))


def _snapshot(dag: Dag, state: Any) -> Rows:
    values = state.values[dag.owned]
    decided = values != UNDECIDED
    return {
        "vertex": dag.edges.vertices[dag.owned][decided],
        "value": values[decided].astype(np.int32),
    }


def _known(dag: Dag, inbox: Inbox) -> Output:
    values = np.full(len(dag.edges.vertices), UNDECIDED, np.int32)
    values[dag.positions(column(inbox, 0, np.uint32))] = column(inbox, 1, np.int32)
    return Output(values)


@kernel
def _count_undecided(values: Array, offsets: Array) -> tuple[int, int]:
    vertices = edges = 0
    for vertex in range(len(values)):
        vertices += values[vertex] == UNDECIDED
        edges += (values[vertex] == UNDECIDED) * (offsets[vertex + 1] - offsets[vertex])
    return vertices, edges


@kernel(writes="keys receivers")
def _point_downhill(
    vertices: Array,
    offsets: Array,
    heads: Array,
    rank: Array,
    owner: Array,
    keys: Array,
    receivers: Array,
) -> None:
    for tail in range(len(vertices)):
        for edge in range(offsets[tail], offsets[tail + 1]):
            ends = pack(rank[tail], tail), pack(rank[heads[edge]], heads[edge])
            earlier, later = np.uint32(max(ends[0], ends[1])), np.uint32(min(ends[0], ends[1]))
            keys[edge], receivers[edge] = pack(vertices[earlier], vertices[later]), owner[earlier]
