"""What one task does: it calls a step's function for each of a batch of partitions."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import repeat
from typing import Any, Generic, NamedTuple

from typing_extensions import TypeVar

from daskgraph._engine.kernels.arrays import Sized, edges_in, nbytes
from daskgraph._engine.tasks.messages import M, Outbox
from daskgraph._engine.tasks.parcels import Parcel, emptied, repack, unpack
from daskgraph._engine.tasks.traffic import Account, Bands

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


@dataclass
class Shared:
    value: Any

    def open(self, partitions: range, fetched: Sequence[Any]) -> Iterable[Any]:
        return repeat(self.value)


@dataclass
class Own:
    items: list[Any]  # one for each partition
    views: tuple[Callable[[Any], Any], ...] = ()
    is_single_use: bool = False  # so that what a view has been made of can be freed at once

    def open(self, partitions: range, fetched: Sequence[Any]) -> Iterable[Any]:
        left = self.items if self.is_single_use else self.items.copy()
        left.reverse()
        while left:
            yield viewed(_resolved(left.pop(), fetched), self.views)


@dataclass
class Delivery:
    parcels: list[Any]
    senders: int
    is_single_use: bool  # only a cluster runs a task again

    def open(self, partitions: range, fetched: Sequence[Any]) -> Iterable[Any]:
        parcels = [_resolved(parcel, fetched) for parcel in self.parcels]
        if self.is_single_use:  # which frees the parcels before the step's own work begins
            self.parcels = []
        return unpack(forward(partitions, range(0), *parcels), partitions, self.senders)


@dataclass
class Work:
    function: Callable[..., Any]
    returns: str | None  # the field of an Output that the function's value is, if it is not one
    partitions: range
    count: int  # of all partitions
    arguments: list[Shared | Own | Delivery]
    waker: int | None  # the position of the inbox without which a partition is idle


class Facts(NamedTuple):
    """What the client learns of one partition's part in a step."""

    report: Any = None
    nbytes: int = 0  # of the state
    num_edges: int = 0  # in the state
    held: int = 0  # the most edges in any input or output
    seconds: float = 0.0


@dataclass
class Receipt:
    facts: list[Facts | None]  # None for an idle partition
    account: Account | None  # of the mail, with an empty parcel to show its types
    blank: Parcel | None
    worker: str = ""  # on a cluster: where the outcome is, and its size
    outcome_bytes: int = 0


@dataclass
class Outcome(Sized):
    receipt: Receipt | None
    states: dict[int, Any]  # by partition
    parcel: Parcel | None


def perform(work: Work, *fetched: Any) -> Outcome:
    facts: list[Facts | None] = []
    states, parcels, receivers, started = {}, [], 0, time.perf_counter()
    inputs = (argument.open(work.partitions, fetched) for argument in work.arguments)
    for partition, *arguments in zip(work.partitions, *inputs):
        if work.waker is not None and not arguments[work.waker]:
            states[partition] = arguments[0] if work.waker else None
            facts.append(None)
            continue
        held = max(map(edges_in, arguments))
        value = work.function(*arguments)
        output = Output(**{work.returns: value}) if work.returns else value
        state = states[partition] = output.state
        if output.outbox is not None:
            parcels.append(Parcel.of(output.outbox, partition))
            receivers = output.outbox.receivers
        edges, before, started = edges_in(state), started, time.perf_counter()
        facts.append(Facts(output.report, nbytes(state), edges, max(held, edges), started - before))
    if not parcels:
        return Outcome(Receipt(facts, None, None), states, None)
    parcel = parcels[0] if len(parcels) == 1 else repack(parcels, range(receivers))
    account = Account.of(parcel, Bands(work.count, receivers), work.partitions)
    return Outcome(Receipt(facts, account, emptied(parcel)), states, parcel)


def forward(receivers: range, but: range, *posted: Any) -> Parcel:
    """One parcel for some receivers, from parcels or from the outcomes that hold them."""
    parcels: Any = [x.parcel if isinstance(x, Outcome) else x for x in posted]
    return repack(parcels, receivers, but)


def _resolved(item: Any, fetched: Sequence[Any]) -> Any:
    return state_of(fetched[item.position], item.slot) if isinstance(item, Fetched) else item


def state_of(value: Any, slot: int | None) -> Any:
    return value if slot is None else value.states[slot]


def viewed(state: Any, views: Sequence[Callable[[Any], Any]]) -> Any:
    for view in views:
        state = view(state)
    return state


def states_of(outcome: Outcome) -> Outcome:
    return Outcome(None, outcome.states, None)


def receipt_of(outcome: Outcome) -> Receipt | None:
    return outcome.receipt
