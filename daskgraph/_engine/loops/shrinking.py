"""The commonest loop: each iteration adds to the answer and shrinks the graph, down to no edge.

A small remainder goes to one task, which runs the same iterations by itself.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

from daskgraph._engine.backends.schedulers import InTask
from daskgraph._engine.kernels.arrays import Array, Rows, Sized
from daskgraph._engine.kernels.edges import Edges
from daskgraph._engine.loops.checkpoint import Saved
from daskgraph._engine.loops.finishing import OneTaskCost
from daskgraph._engine.loops.iterate import Job, Live, Loop
from daskgraph._engine.steps.owners import Owners
from daskgraph._engine.steps.shards import Shards
from daskgraph._engine.tasks.messages import Inbox, Outbox, to_first


class Remainder(Sized, ABC):
    """A partition's share of what is left of the graph, and of what has been found."""

    saved_as: ClassVar[str] = "found"  # the column that holds ``found`` in a checkpoint
    found: Array

    @property
    @abstractmethod
    def num_edges(self) -> int: ...

    @abstractmethod
    def rows(self) -> Rows:
        """The edges that are left."""

    @classmethod
    @abstractmethod
    def from_rows(cls, rows: Rows, found: Array) -> Self:
        """From any share of the rows, which it may change."""


@dataclass(frozen=True)
class LiveEdges(Remainder):
    edges: Edges
    found: Array

    @property
    def num_edges(self) -> int:
        return self.edges.num_edges

    def rows(self) -> Rows:
        return {"edges": self.edges.keys()}

    @classmethod
    def from_rows(cls, rows: Rows, found: Array) -> Self:
        (keys,) = rows.values()
        return cls(Edges.from_keys(keys), found)


T = TypeVar("T", bound=Remainder)
Iteration = Callable[[Job, Shards[T], Owners, int], Shards[T]]  # the last argument counts them


def shrink(
    job: Job,
    kind: type[T],
    start: Callable[[], Shards[T]],
    iteration: Iteration[T],
    owners: Owners,
    cost: OneTaskCost,
) -> Shards[Array]:
    """Repeat the iteration until no edge is left, and return what it found."""
    loop = _Shrinking(kind, start, iteration, owners, cost=cost)
    return job.iterate(loop).rest.view(_found)


class _State(NamedTuple, Generic[T]):
    rest: Shards[T]
    number: int = 0


@dataclass(frozen=True)
class _Shrinking(Loop[_State[T]]):
    kind: type[T]
    begin: Any
    iteration: Iteration[T]
    owners: Owners
    first: int = 0  # the number of the first iteration
    cost: OneTaskCost | None = None

    def start(self, job: Job) -> _State[T]:
        return _State(self.begin(), self.first)

    def advance(self, job: Job, state: _State[T]) -> _State[T]:
        return _State(self.iteration(job, state.rest, self.owners, state.number), state.number + 1)

    def live(self, state: _State[T]) -> Live:
        return Live(state.rest.num_edges)

    def is_done(self, state: _State[T]) -> bool:
        return not state.rest.num_edges

    def save(self, job: Job, state: _State[T]) -> Saved:
        return Saved({"graph": state.rest.view(_saved)}, {"round": state.number})

    def restore(self, job: Job, saved: Saved) -> _State[T]:
        rest = job.map("restore", _restored, saved.tables["graph"].each, self.kind)
        return _State(rest, saved.values["round"])

    def gather(self, job: Job, state: _State[T]) -> _State[T]:
        if len(self.owners) == 1:
            return state
        alone = replace(self, begin=None, owners=self.owners.merged(), first=state.number)
        gathered = job.send("gather", _send_rest, state.rest.each, len(self.owners))
        return _State(job.map("finish", _finish, state.rest.each, gathered.inbox, alone))


def _found(rest: Remainder) -> Array:
    return rest.found


def _saved(rest: Remainder) -> Rows:
    return {**rest.rows(), rest.saved_as: rest.found}


def _restored(saved: Rows, kind: type[T]) -> T:
    rows = {name: values.copy() for name, values in saved.items() if name != kind.saved_as}
    return kind.from_rows(rows, saved[kind.saved_as])


def _send_rest(rest: Remainder, count: int) -> Outbox[Rows]:
    return to_first(rest.rows(), count)


def _finish(own: T, gathered: Inbox[Rows], loop: _Shrinking[T]) -> T:
    rest = Shards.of([loop.kind.from_rows(gathered.rows, own.found)])
    (finished,) = Job("finish", InTask(), 0).iterate(replace(loop, begin=lambda: rest)).rest
    return finished
