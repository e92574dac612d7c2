"""What one task does: it calls a step's function for a batch of partitions, on its threads."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, NamedTuple

from dask.typing import Key
from typing_extensions import TypeVar

from daskgraph._engine.kernels.arrays import Sized, edges_in, nbytes
from daskgraph._engine.kernels.threads import on_threads
from daskgraph._engine.tasks.messages import M, Outbox
from daskgraph._engine.tasks.parcels import Parcel
from daskgraph._engine.tasks.traffic import Bands, Traffic

S = TypeVar("S", covariant=True, default=None)
R = TypeVar("R", covariant=True, default=None)
F = TypeVar("F", bound=Callable[..., Any])
_NONE: Any = None


@dataclass(frozen=True)
class Output(Generic[S, M, R]):
    """What a step's function returns for one partition."""

    state: S = _NONE  # stays on the worker
    outbox: Outbox[M] | None = None
    report: R = _NONE  # goes to the client, so counters only


def only_with_mail(function: F) -> F:
    """Mark a step as having nothing to do where the inbox is empty.

    If it takes a state and then the inbox, such a partition keeps that state and its report.
    """
    function.__dict__["only_with_mail"] = True
    return function


class Fetched(NamedTuple):
    """Stands for a dependency of the task, or for one partition's state in it."""

    position: int
    slot: int | None = None


# An argument of a task opens into one of these for each partition. The partition's thread calls
# it and drops it, so whatever only it holds is freed as soon as it has been read.
Getter = Callable[[], Any]


@dataclass
class Shared:
    value: Any

    def open(self, partitions: range, fetched: Sequence[Any]) -> list[Getter]:
        return [lambda: self.value] * len(partitions)


@dataclass
class Own:
    items: list[Any]  # one for each partition
    views: tuple[Callable[[Any], Any], ...] = ()
    is_single_use: bool = False  # Only a cluster runs a task again.

    def open(self, partitions: range, fetched: Sequence[Any]) -> list[Getter]:
        items = self.items
        if self.is_single_use:
            self.items = []
        return [partial(viewed, resolved(item, fetched), self.views) for item in items]


@dataclass
class Incoming:
    sources: list[Any]  # Each has a method ``parcels_for``, once it has been fetched.
    senders: int
    is_single_use: bool

    def open(self, partitions: range, fetched: Sequence[Any]) -> list[Getter]:
        sources = [resolved(source, fetched) for source in self.sources]
        parcel = Parcel.joined([x for source in sources for x in source.parcels_for(partitions)])
        for source in sources if self.is_single_use else ():
            source.parcel = None
        return [partial(parcel.inbox, partition, self.senders) for partition in partitions]


@dataclass
class Work:
    key: Key
    function: Callable[..., Any]
    returns: str | None  # the field of an Output that the function's value is, if it is not one
    partitions: range
    count: int  # of all partitions
    arguments: list[Shared | Own | Incoming]
    threads: int  # 0 if the work is too light to hand to another thread
    threads_each: int  # that one partition's kernels may use
    inbox_at: int | None  # the position of the inbox without which a partition may be idle
    never_idle: int | None  # a partition that runs anyway, to show the types of what is sent
    earlier: list[int]  # the positions of the dependencies whose receipts this task passes on
    is_last: bool = False  # whether no later task passes its receipts on


class Facts(NamedTuple):
    """What the client learns of one partition's part in a step."""

    report: Any = None
    nbytes: int = 0  # of the state
    num_edges: int = 0  # in the state
    held: int = 0  # the most edges in any input or output
    seconds: float = 0.0


class Receipt(NamedTuple):
    """What the client learns of one task."""

    facts: list[Facts | None]  # None for an idle partition
    traffic: Traffic | None
    seconds: float


Receipts = dict[Key, Receipt]


@dataclass
class Outcome(Sized):
    """The result of a task."""

    receipts: Receipts  # its own, and those of the tasks before it in the same graph
    states: dict[int, Any]  # by partition
    parcel: Parcel | None

    def parcels_for(self, receivers: range) -> list[Parcel]:
        return [] if self.parcel is None else [self.parcel.to(receivers)]

    @property
    def nbytes(self) -> int:
        return nbytes((self.states, self.parcel))


class _Part(NamedTuple):
    state: Any
    facts: Facts | None = None
    parcel: Parcel | None = None
    receivers: int = 0


def perform(work: Work, note_done: Callable[[int], None], *fetched: Any) -> Outcome:
    """``note_done`` is told how many partitions are finished, at the start and after each."""
    started, partitions, done = time.perf_counter(), work.partitions, []
    getters = dict(enumerate(zip(*(x.open(partitions, fetched) for x in work.arguments))))

    def serve(turn: int) -> _Part:
        began = time.perf_counter()
        part = _call(work, partitions[turn], [get() for get in getters.pop(turn)], began)
        done.append(turn)
        note_done(len(done))
        return part

    note_done(0)
    parts = on_threads(serve, len(partitions), work.threads, work.threads_each)
    parcel = traffic = None
    if sent := [part.parcel for part in parts if part.parcel]:
        parcel, receivers = Parcel.joined(sent), max(part.receivers for part in parts)
        traffic = Traffic.of(parcel, Bands(work.count, receivers), partitions)
    receipts = {key: x for at in work.earlier for key, x in fetched[at].receipts.items()}
    seconds = time.perf_counter() - started
    receipts[work.key] = Receipt([part.facts for part in parts], traffic, seconds)
    return Outcome(receipts, {i: part.state for i, part in zip(partitions, parts)}, parcel)


def _call(work: Work, partition: int, arguments: list[Any], began: float) -> _Part:
    if work.inbox_at is not None and not arguments[work.inbox_at] and partition != work.never_idle:
        return _Part(arguments[0] if work.inbox_at else None)
    held = max(map(edges_in, arguments))
    value = work.function(*arguments)
    output = Output(**{work.returns: value}) if work.returns else value
    state, outbox, edges = output.state, output.outbox, edges_in(output.state)
    seconds = time.perf_counter() - began
    facts = Facts(output.report, nbytes(state), edges, max(held, edges), seconds)
    if outbox is None:
        return _Part(state, facts)
    return _Part(state, facts, Parcel.of(outbox, partition), outbox.receivers)


def resolved(item: Any, fetched: Sequence[Any]) -> Any:
    return state_of(fetched[item.position], item.slot) if isinstance(item, Fetched) else item


def state_of(value: Any, slot: int | None) -> Any:
    return value if slot is None else value.states[slot]


def viewed(state: Any, views: Sequence[Callable[[Any], Any]]) -> Any:
    for view in views:
        state = view(state)
    return state


def only_states(outcome: Outcome, slots: Sequence[int] | None = None) -> Outcome:
    """Return the states of some partitions, or of all, without the mail."""
    states = outcome.states
    return Outcome({}, states if slots is None else {slot: states[slot] for slot in slots}, None)


def receipts_of(outcome: Outcome) -> Receipts:
    return outcome.receipts
