"""Who owns which vertices, and conversations between their owners and their holders.

A holder sends ``owners.address(...)``. Only the owners that it wrote to reply, and their replies
line up with the rows that it sent.
"""

from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from daskgraph._engine.kernels.arrays import Array, Degrees, Indices, Rows, Totals, Vertices
from daskgraph._engine.kernels.edges import Edges
from daskgraph._engine.kernels.jit import kernel
from daskgraph._engine.kernels.renumbering import renumber
from daskgraph._engine.steps.mail import Mail
from daskgraph._engine.steps.run import Census, Run
from daskgraph._engine.steps.shards import Each, Shards
from daskgraph._engine.tasks.messages import Inbox, N, Outbox, by_ranges
from daskgraph._engine.tasks.task import Output, only_with_mail

V = TypeVar("V", covariant=True)
A = TypeVar("A", bound=Array)


@dataclass(frozen=True, eq=False)
class Owners:
    """Partition i owns the vertices ``bounds[i]:bounds[i + 1]``."""

    bounds: Array

    def __len__(self) -> int:
        return len(self.bounds) - 1

    @property
    def ranges(self) -> range:
        """As an argument of a step, this tells each partition the vertices that it owns."""
        ranges = [range(*ends) for ends in pairwise(self.bounds.tolist())]
        return Each(ranges, [4.0 * len(owned) for owned in ranges]).each

    def merged(self) -> "Owners":
        """One partition, which owns all the vertices."""
        return Owners(self.bounds[[0, -1]])

    def gathered(self) -> "Owners":
        """As many partitions, of which the first owns all the vertices."""
        return Owners(self.bounds[[0] + [-1] * len(self)])

    def cuts(self, vertices: Vertices) -> Array:
        """Where each owner's share of some ascending vertices begins."""
        return np.searchsorted(vertices, self.bounds.astype(np.uint32))

    def of(self, vertices: Vertices) -> Indices:
        """The owner of each of some ascending vertices."""
        return np.repeat(np.arange(len(self), dtype=np.uint32), np.diff(self.cuts(vertices)))

    def address(self, rows: N) -> Outbox[N]:
        """Send rows to the owners of their first column, which ascends."""
        return by_ranges(self.bounds, rows)


class Question(NamedTuple):
    vertex: Vertices


class Answer(NamedTuple, Generic[V]):
    value: V


class Degree(NamedTuple):
    vertex: Vertices
    degree: Degrees


class Combine(IntEnum):
    SUM, MIN, MAX, OR = range(4)


def agree(
    run: Run,
    phase: str,
    mail: Mail[tuple[Vertices, A]],
    owners: Owners,
    combine: Combine,
    everyone: bool = True,
) -> Mail[Answer[A]]:
    """Owners combine the values that holders sent for each vertex, and reply with the outcome.

    ``everyone`` says that the mail names every live vertex.
    """
    return run.step(phase, _pool, mail.among(len(owners)).inbox, combine, everyone).mail


def look_up(
    run: Run, phase: str, holders: "Shards[Holder]", table: Shards[V], owners: Owners
) -> Mail[Answer[V]]:
    """For each holder's ``vertices``, their entries in the owners' table."""
    questions = run.send(phase, ask, holders.each, owners)
    return run.send(phase, answer, questions.inbox, owners.ranges, table.each)


@only_with_mail
def _pool(
    inbox: Inbox[tuple[Vertices, A]], combine: Combine, everyone: bool
) -> Output[None, Answer[A], Census | None]:
    (vertices, values), size = inbox.rows, len(inbox)
    if np.diff(inbox.cuts).max() < size:  # no one sender names a vertex twice
        distinct, (positions,) = renumber(vertices)
        size, words = len(distinct), values.view(f"u{values.itemsize}").reshape(size, -1)
        start = np.iinfo(words.dtype).max if combine == Combine.MIN else 0
        _combine(
            positions, int(combine), np.full((size, words.shape[1]), start, words.dtype), words
        )
    return Output(None, inbox.reply(Answer(values)), Census(size) if everyone else None)


@kernel(writes="pooled values")
def _combine(positions: Indices, combine: int, pooled: Array, values: Array) -> None:
    for word in range(values.shape[1]):
        for row in range(len(positions)):
            old, new = pooled[positions[row], word], values[row, word]
            if combine == 0:
                pooled[positions[row], word] = old + new
            elif combine == 3:
                pooled[positions[row], word] = old | new
            else:
                pooled[positions[row], word] = min(old, new) if combine == 1 else max(old, new)
        for row in range(len(positions)):
            values[row, word] = pooled[positions[row], word]


def local(vertices: Vertices, owned: range) -> Indices:
    """The places of owned vertices in their range."""
    return vertices - np.uint32(owned.start)


def totals(inbox: Inbox[tuple[Vertices, Array]], owned: range) -> Totals:
    """For each owned vertex, the sum of the values that holders sent."""
    (vertices, values), total = inbox.rows, np.zeros(len(owned), np.int64)
    np.add.at(total, local(vertices, owned), values.astype(np.int64, copy=False))
    return total


def send_degrees(edges: Edges, owners: Owners) -> Outbox[Degree]:
    """A step: tell owners how many of this partition's edges meet their vertices."""
    return owners.address(Degree(edges.vertices, edges.degrees()))


def send_to_owners(rows: Rows, owners: Owners) -> Outbox[Rows]:
    """A step: send rows in any order to the owners of their first column, ``vertex``."""
    order = np.argsort(rows["vertex"], kind="stable")
    return owners.address({name: values[order] for name, values in rows.items()})


class Holder(Protocol):
    @property
    def vertices(self) -> Vertices: ...


def ask(holder: Holder, owners: Owners) -> Outbox[Question]:
    """A step: ask the owners of a holder's ``vertices`` about them."""
    return owners.address(Question(holder.vertices))


T = TypeVar("T")


@only_with_mail
def answer(questions: Inbox[Question], owned: range, table: T) -> Outbox[Answer[T]]:
    """A step: reply with the entries for the vertices asked about, from a table of owned ones."""
    entries: Any = table
    return questions.reply(Answer(entries.take(local(questions.rows.vertex, owned))))
