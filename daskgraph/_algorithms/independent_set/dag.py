"""The priority DAG, in which each edge runs from its end of higher priority to the other.

After Ezeaka, "Tournament Based Task Allocation in a Parallel MIS Algorithm". A vertex's value
depends on its predecessors' alone, so deciding vertices as their predecessors are decided gives
exactly what a serial greedy pass would. An edge lies with the owner of its predecessor.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from daskgraph._engine import (
    Answer,
    Inbox,
    Job,
    Live,
    Loop,
    Outbox,
    Output,
    Owners,
    Saved,
    Shards,
    Step,
    look_up,
    scatter,
)
from daskgraph._engine.kernels import (
    Array,
    Counts,
    EdgeList,
    Edges,
    Indices,
    Keys,
    Ledger,
    Offsets,
    Ranks,
    Rows,
    Sized,
    Vertices,
    count,
    kernel,
    narrow,
    pack,
)
from daskgraph._engine.steps.owners import send_to_owners
from daskgraph._engine.tasks.messages import N
from daskgraph._partitioned.graph import PartitionedGraph

UNDECIDED = -1
MOST_PREDECESSORS = 2**31 - 2
_DEEPEST = 64  # Random priorities take fewer exchanges, and colouring by slices about as many.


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

    def undecided(self, before: Live | None, decided: Indices) -> Live:
        """The owned vertices and their edges, less some that have just been decided."""
        edges, vertices = before or (self.num_edges, self.owned.stop - self.owned.start)
        gone = _count_decided(self.edges.offsets, decided, self.owned.start, self.owned.stop)
        return Live(edges - gone[0], (vertices or 0) - gone[1])

    def rows(self, name: str, values: Array) -> Rows:
        return {"vertex": self.edges.vertices[self.owned].copy(), name: values[self.owned].copy()}


def build_dag(job: Job, graph: PartitionedGraph, ranks: Shards[Ranks]) -> Step[Dag, Predecessors]:
    owners, told = graph.owners, look_up(job, "priorities", graph.edges, ranks, graph.owners)
    routed = job.send("orient", _orient, graph.edges.each, told.inbox, owners)
    return job.step("count", _assemble, routed.inbox, owners.ranges, owners)


A = TypeVar("A", bound=tuple[Array, ...])
W = TypeVar("W")


class Decisions(NamedTuple, Generic[A]):
    ledger: Ledger[A, None]  # its first array has the values, and is negative where undecided
    undecided: Live

    def values(self) -> Array:
        return self.ledger.read()[0]


class _State(NamedTuple, Generic[A, N]):
    step: Step[Decisions[A], N, Live]
    undecided_at_first: int | None
    exchanges: int = 0  # of the whole run


@dataclass(frozen=True)
class Propagation(Loop[_State[A, N]], Generic[W, A, N]):
    """Exchange updates until there are none. ``begin`` is given the values that are known."""

    owners: Owners
    dag: Shards[Dag]
    wiring: Shards[W]  # whatever else does not change
    begin: Callable[[Counts, Dag, W, Owners], Output[Decisions[A], N, Live]]
    decide: Callable[[Decisions[A], Inbox[N], Dag, W, Owners], Output[Decisions[A], N, Live]]

    def values(self, job: Job) -> Shards[Array] | None:
        """None if the DAG proved too deep."""
        last = job.iterate(self)
        return None if last.step.mail else last.step.state.view(Decisions.values)

    def start(self, job: Job) -> _State[A, N]:
        return self._from(job, self.dag.view(_nothing_known))

    def advance(self, job: Job, state: _State[A, N]) -> _State[A, N]:
        last, fixed = state.step, (self.dag.each, self.wiring.each, self.owners)
        step = job.step("decide", self.decide, last.state.each, last.mail.inbox, *fixed)
        return _State(step, state.undecided_at_first, len(job.rounds))

    def live(self, state: _State[A, N]) -> Live:
        return Live.added(state.step.reports)

    def is_done(self, state: _State[A, N]) -> bool:
        return state.exchanges >= _DEEPEST or not state.step.mail

    def has_progressed(self, state: _State[A, N]) -> bool:
        return self.live(state).vertices != state.undecided_at_first

    def save(self, job: Job, state: _State[A, N]) -> Saved:
        values = state.step.state.view(Decisions.values)
        return Saved({"decided": job.map("list", _decided, self.dag.each, values.each)})

    def restore(self, job: Job, saved: Saved) -> _State[A, N]:
        sent = job.send("restore", send_to_owners, saved.tables["decided"].each, self.owners)
        return self._from(job, job.map("restore", _known, self.dag.each, sent.inbox))

    def _from(self, job: Job, known: Shards[Counts]) -> _State[A, N]:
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


def _decided(dag: Dag, values: Array) -> Rows:
    rows = dag.rows("value", values.astype(np.int32))
    return {name: column[rows["value"] >= 0] for name, column in rows.items()}


def _nothing_known(dag: Dag) -> Counts:
    return np.full(len(dag.edges.vertices), UNDECIDED, np.int32)


def _known(dag: Dag, decided: Inbox[Rows]) -> Counts:
    values = _nothing_known(dag)
    values[dag.positions(decided.rows["vertex"])] = decided.rows["value"]
    return values


@kernel()
def _count_decided(offsets: Offsets, decided: Indices, first: int, stop: int) -> tuple[int, int]:
    edges = vertices = 0
    for vertex in decided:
        edges += offsets[vertex + 1] - offsets[vertex]
        vertices += first <= vertex < stop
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
