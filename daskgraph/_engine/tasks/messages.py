"""What a partition sends and receives in an exchange.

A message is a run of rows. Its type is a ``NamedTuple`` of columns, or ``Rows`` where the columns
are the caller's. A column is a NumPy array or an Arrow array of ids.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np
from typing_extensions import TypeVar

from daskgraph._engine.kernels.arrays import Array, Indices, Offsets, Rows, Sized, edges_in
from daskgraph._engine.kernels.grouping import group

Message = tuple[Any, ...] | Rows
M = TypeVar("M", bound=Message, covariant=True, default=tuple[()])
N = TypeVar("N", bound=Message)

NOTHING = -1  # among an outbox's choices


@dataclass(frozen=True)
class Outbox(Generic[M]):
    """Partition i is sent the rows ``cuts[i]:cuts[i + 1]``.

    With ``choices`` it is sent the run ``choices[i]`` instead, so that several can share a run.
    """

    rows: M
    cuts: Offsets
    choices: Array | None = None

    @property
    def receivers(self) -> int:
        return len(self.cuts) - 1 if self.choices is None else len(self.choices)


@dataclass(frozen=True)
class Inbox(Sized, Generic[M]):
    """Partition i sent the rows ``cuts[i]:cuts[i + 1]``. They are a copy, which may be changed."""

    rows: M
    cuts: Offsets

    def __len__(self) -> int:
        return int(self.cuts[-1])

    @property
    def num_edges(self) -> int:
        return edges_in(self.rows)

    def senders(self) -> Indices:
        """Who sent each row."""
        return np.repeat(np.arange(len(self.cuts) - 1, dtype=np.uint32), np.diff(self.cuts))

    def messages(self) -> Iterable[tuple[int, M]]:
        """Each sender that wrote, with its rows."""
        for sender in np.flatnonzero(np.diff(self.cuts)).tolist():
            yield sender, cut(self.rows, *self.cuts[sender : sender + 2])

    def reply(self, rows: N) -> Outbox[N]:
        """Return to each sender its share of rows that line up with these."""
        return Outbox(rows, self.cuts)


def by_ranges(bounds: Array, rows: N) -> Outbox[N]:
    """Address rows, sorted by their first column, to the partitions whose ranges hold that."""
    leading = columns_of(rows)[0]
    return Outbox(rows, np.searchsorted(leading, bounds.astype(leading.dtype, copy=False)))


def scatter(receivers: Indices, count: int, rows: N) -> Outbox[N]:
    """Address each row to its own one of ``count`` partitions, keeping their order."""
    if count == 1:
        return to_first(rows, 1)
    cuts, *grouped = group(receivers, count, *columns_of(rows))
    return Outbox(with_columns(rows, grouped), cuts)


def to_first(rows: N, count: int) -> Outbox[N]:
    """Address all rows to the first of ``count`` partitions."""
    cuts = np.full(count + 1, len(columns_of(rows)[0]), np.int64)
    cuts[0] = 0
    return Outbox(rows, cuts)


def columns_of(rows: Message) -> tuple[Any, ...]:
    return tuple(rows.values()) if isinstance(rows, dict) else rows


def with_columns(like: N, columns: Iterable[Any]) -> N:
    kind: Any = type(like)
    return kind(zip(like, columns)) if isinstance(like, dict) else kind(*columns)


def cut(rows: N, start: int, stop: int) -> N:
    return with_columns(rows, [column[start:stop] for column in columns_of(rows)])
