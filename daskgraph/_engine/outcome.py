"""What a task leaves behind, and how Dask learns its size."""

from dataclasses import dataclass
from typing import Any

from dask.sizeof import sizeof


class Sized:
    """Base of every class that lives on workers: tells Dask the size of the arrays it holds."""

    @property
    def nbytes(self) -> int:
        return nbytes(vars(self))


def nbytes(value: Any) -> int:
    if isinstance(value, dict):
        return sum(map(nbytes, value.values()))
    if isinstance(value, list | tuple):
        return sum(map(nbytes, value))
    return len(value) if isinstance(value, bytes) else int(getattr(value, "nbytes", 0))


@sizeof.register(Sized)
def _sizeof(value: Sized) -> int:
    return value.nbytes + 200


@dataclass
class Bundle(Sized):
    """Messages by sender and receiver."""

    messages: dict[tuple[int, int], tuple[Any, ...]]


@dataclass
class Receipt:
    """The counters of one task, which are all that the client gets."""

    report: Any
    vertices: int | None
    edges: int | None
    held: int
    sizes: dict[tuple[int, int], int]  # of its messages
    state_size: int | None  # None if there is no state
    worker: str
    seconds: float


@dataclass
class Outcome(Sized):
    """A task's result. Where one part is small, the whole stands in for the other."""

    receipt: Receipt
    state: Any
    outbox: Bundle


def state_of(value: Any) -> Any:
    return value.state if isinstance(value, Outcome) else value


def outbox_of(value: Outcome | Bundle) -> Bundle:
    return value.outbox if isinstance(value, Outcome) else value


def receipt_of(value: Outcome) -> Receipt:
    return value.receipt
