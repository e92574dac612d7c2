"""Decompressed text that the workers keep during a read, and how a task borrows it.

A task whose bytes are in no portion gets them from the file, so portions never change an answer.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any, TypeVar

from daskgraph._engine import Each
from daskgraph._engine.kernels import Array, Sized
from daskgraph._engine.steps.record import Shard
from daskgraph._engine.steps.submission import Submission
from daskgraph._engine.tasks.batches import Batch
from daskgraph._engine.tasks.task import Getter, Own, resolved

T = TypeVar("T")


@dataclass(frozen=True)
class Portion(Sized):
    """A range of a text, with the margins that reading its lines needs."""

    text: object
    offset: int
    data: Array


@dataclass
class Kept:
    """Where the portions of a text are. Only the client knows: a pickled copy is empty."""

    size: int = 0  # they cover the text up to here
    places: list[tuple[int, Shard]] = field(default_factory=list)  # with where each begins

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Kept, ()

    def holding(self, start: int, stop: int) -> list[Shard]:
        if stop > self.size:
            return []
        first = bisect_right(self.places, start, key=itemgetter(0)) - 1
        last = bisect_left(self.places, stop, key=itemgetter(0))
        return [shard for _, shard in self.places[first:last]]


class Loans(Each[Any]):
    """For each partition some shards, whose states have ``portions``."""

    def link(self, submission: Submission, name: str, batches: list[Batch]) -> list[Own]:
        return [
            _Several([[b.fetch(x.handle, x.slot) for x in self._items[i]] for i in b.partitions])
            for b in batches
        ]


class _Several(Own):
    def open(self, partitions: range, fetched: Sequence[Any]) -> list[Getter]:
        return [[resolved(item, fetched) for item in some].copy for some in self.items]


# Texts travel inside pieces and remarks, so they cannot carry the bytes themselves.
_borrowed: ContextVar[dict[object, list[Portion]]] = ContextVar("borrowed")


def borrowing(states: list[Any], function: Callable[..., T], *arguments: Any) -> T:
    """Call the function with the portions of a partition's `Loans` at hand."""
    by_text: dict[object, list[Portion]] = {}
    for state in {id(state): state for state in states}.values():
        for portion in state.portions:
            by_text.setdefault(portion.text, []).append(portion)
    token = _borrowed.set(by_text)
    try:
        return function(*arguments)
    finally:
        _borrowed.reset(token)


def at_hand(text: object, position: int) -> Array | None:
    """The borrowed bytes from a position on, as far as one portion has them."""
    portions = _borrowed.get({}).get(text, [])
    begun = (each.data[position - each.offset :] for each in portions if each.offset <= position)
    rest = max(begun, key=len, default=None)
    return rest if rest is not None and len(rest) else None
