"""The priority DAG, in which each edge runs from its end of higher priority to the other.

After Ezeaka, "Tournament Based Task Allocation in a Parallel MIS Algorithm". A vertex's value
depends on its predecessors' alone, so deciding vertices as their predecessors are decided gives
exactly what a serial greedy pass would. An edge lies with the owner of its predecessor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from daskgraph._algorithms.shared import priorities as ranking
from daskgraph._algorithms.shared.priorities import Priorities
from daskgraph._engine.arrays import (
    Array,
    Counts,
    Indices,
    Keys,
    Offsets,
    Ranks,
    Rows,
    Sized,
    Vertices,
    narrow,
)
from daskgraph._engine.checkpoint import Saved
from daskgraph._engine.edges import EdgeList, Edges
from daskgraph._engine.grouping import count
from daskgraph._engine.iterate import Job, Live, Loop
from daskgraph._engine.jit import kernel, pack
from daskgraph._engine.messages import Inbox, N, Outbox, scatter
from daskgraph._engine.owners import Answer, Owners, look_up, send_to_owners
from daskgraph._engine.run import Step
from daskgraph._engine.shards import Shards
from daskgraph._engine.task import Output
from daskgraph._partitioned.graph import PartitionedGraph

UNDECIDED = -1
MOST_PREDECESSORS = 2**31 - 2


class Predecessors(NamedTuple):
    """How many of a ghost's predecessors the sender has."""

    vertex: Vertices
    number: Counts


@dataclass(frozen=True)
class Dag(Sized):
    edges: Edges  # from each owned vertex to its successors
    owned: slice  # the local indices of the owned vertices; the others are ghosts
    predecessors: Counts  # how many of each local vertex's are in this partition

    @property
    def num_edges(self) -> int:
        return self.edges.num_edges

    def ghosts(self, flags: Array) -> Array:
        """The local indices of the ghosts among flagged vertices."""
        flagged = np.flatnonzero(flags)
        return flagged[(flagged < self.owned.start) | (flagged >= self.owned.stop)]

    def positions(self, vertices: Vertices) -> Array:
        return np.searchsorted(self.edges.vertices, vertices)

    def all_predecessors(self, remote: Inbox[Predecessors]) -> Counts:
        """As ``predecessors``, but with those elsewhere for the owned vertices."""
        total = self.predecessors.astype(np.int64)
        np.add.at(total, self.positions(remote.rows.vertex), remote.rows.number.astype(np.int64))
        return narrow(total, MOST_PREDECESSORS, "a vertex's neighbours of higher priority")

    def undecided(self, values: Array) -> Live:
        return Live(*_count_undecided(values[self.owned], self.edges.offsets[self.owned.start :]))

    def rows(self, name: str, values: Array) -> Rows:
        return {"vertex": self.edges.vertices[self.owned].copy(), name: values[self.owned].copy()}


def build_dag(
    job: Job, graph: PartitionedGraph, priorities: Priorities, seed: int, low_degree_first: bool
) -> tuple[Owners, Step[Dag, Predecessors]]:
    """Decisions cascade inside a partition, so a small graph gets only one."""
    small = job.fits_one_task(max(graph.num_vertices, graph.num_edges))
    owners = graph.owners.merged() if small else graph.owners
    ranks = ranking.owned_ranks(job, graph, priorities, seed, low_degree_first)
    told = look_up(job, "priorities", graph.edges, ranks, graph.owners)
    routed = job.send("orient", _orient, graph.edges.each, told.inbox, owners)
    return owners, job.step("count", _assemble, routed.inbox, owners.ranges, owners)


class Decisions(Protocol):
    @property
    def values(self) -> Array: ...


W = TypeVar("W")
D = TypeVar("D", bound=Decisions)


class _State(NamedTuple, Generic[D, N]):
    step: Step[D, N, Live]
    undecided_at_first: int | None


@dataclass(frozen=True)
class Propagation(Loop[_State[D, N]], Generic[W, D, N]):
    """Exchange updates until there are none. ``begin`` is given the values that are known."""

    owners: Owners
    dag: Shards[Dag]
    wiring: Shards[W]  # whatever else does not change
    begin: Callable[[Counts, Dag, W, Owners], Output[D, N, Live]]
    decide: Callable[[D, Inbox[N], Dag, W, Owners], Output[D, N, Live]]

    def decisions(self, job: Job) -> Shards[D]:
        return job.iterate(self).step.state

    def start(self, job: Job) -> _State[D, N]:
        return self._from(job, self.dag.view(_nothing_known))

    def advance(self, job: Job, state: _State[D, N]) -> _State[D, N]:
        last, fixed = state.step, (self.dag.each, self.wiring.each, self.owners)
        step = job.step("decide", self.decide, last.state.each, last.mail.inbox, *fixed)
        return _State(step, state.undecided_at_first)

    def live(self, state: _State[D, N]) -> Live:
        return Live.added(state.step.reports)

    def is_done(self, state: _State[D, N]) -> bool:
        return not state.step.mail

    def has_progressed(self, state: _State[D, N]) -> bool:
        return self.live(state).vertices != state.undecided_at_first

    def save(self, job: Job, state: _State[D, N]) -> Saved:
        return Saved({"decided": job.map("list", _decided, self.dag.each, state.step.state.each)})

    def restore(self, job: Job, saved: Saved) -> _State[D, N]:
        sent = job.send("restore", send_to_owners, saved.tables["decided"].each, self.owners)
        return self._from(job, job.map("restore", _known, self.dag.each, sent.inbox))

    def _from(self, job: Job, known: Shards[Counts]) -> _State[D, N]:
        fixed = self.dag.each, self.wiring.each, self.owners
        step = job.step("decide", self.begin, known.each, *fixed)
        return _State(step, Live.added(step.reports).vertices)


def _orient(edges: Edges, ranks: Inbox[Answer[Ranks]], owners: Owners) -> Outbox[EdgeList]:
    keys, receivers = np.empty(edges.num_edges, np.uint64), np.empty(edges.num_edges, np.uint32)
    rank, owner = ranks.rows.value, owners.of(edges.vertices)
    _point_downhill(edges.vertices, edges.offsets, edges.heads, rank, owner, keys, receivers)
    return scatter(receivers, len(owners), EdgeList(keys))


def _assemble(inbox: Inbox[EdgeList], owned: range, owners: Owners) -> Output[Dag, Predecessors]:
    edges = Edges.from_keys(inbox.rows.key, owned)
    here = np.zeros(len(edges.vertices), np.uint32)
    count(edges.heads, here)
    predecessors = narrow(here, MOST_PREDECESSORS, "a vertex's neighbours of higher priority")
    dag = Dag(edges, edges.local(owned), predecessors)
    ghosts = dag.ghosts(predecessors)
    return Output(dag, owners.address(Predecessors(edges.vertices[ghosts], predecessors[ghosts])))


def _decided(dag: Dag, decisions: Decisions) -> Rows:
    rows = dag.rows("value", decisions.values.astype(np.int32))
    return {name: column[rows["value"] != UNDECIDED] for name, column in rows.items()}


def _nothing_known(dag: Dag) -> Counts:
    return np.full(len(dag.edges.vertices), UNDECIDED, np.int32)


def _known(dag: Dag, decided: Inbox[Rows]) -> Counts:
    values = _nothing_known(dag)
    values[dag.positions(decided.rows["vertex"])] = decided.rows["value"]
    return values


@kernel()
def _count_undecided(values: Array, offsets: Offsets) -> tuple[int, int]:
    vertices = edges = 0
    for vertex in range(len(values)):
        vertices += values[vertex] == UNDECIDED
        edges += (values[vertex] == UNDECIDED) * (offsets[vertex + 1] - offsets[vertex])
    return edges, vertices


@kernel(writes="keys receivers")
def _point_downhill(
    vertices: Vertices,
    offsets: Offsets,
    heads: Indices,
    rank: Ranks,
    owner: Indices,
    keys: Keys,
    receivers: Indices,
) -> None:
    for tail in range(len(vertices)):
        for edge in range(offsets[tail], offsets[tail + 1]):
            ends = pack(rank[tail], tail), pack(rank[heads[edge]], heads[edge])
            earlier, later = np.uint32(max(ends[0], ends[1])), np.uint32(min(ends[0], ends[1]))
            keys[edge], receivers[edge] = pack(vertices[earlier], vertices[later]), owner[earlier]
