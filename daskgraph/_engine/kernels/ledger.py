"""Arrays that a pure step can change at the cost of what it changes, and not of their size.

A ledger is a *base* that never changes and a log of the entries that differ from it. It may also
have a *draft*: the arrays as they stand, which the first step to ask for takes away, changes in
place and hands to the next ledger. A step that Dask runs again finds none, and replays the log.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from daskgraph._engine.kernels.arrays import Array, Indices, Offsets, Sized, nbytes
from daskgraph._engine.kernels.jit import kernel

A = TypeVar("A", bound=tuple[Array, ...])
W = TypeVar("W")

_LONGEST_LOG = 1000  # steps
_LOGGED_SHARE = 1 / 4  # of the base's bytes, past which a copy is cheaper than the log


@dataclass(frozen=True)
class Draft(Generic[A, W]):
    arrays: A
    scratch: W  # that a step leaves as it would like to find it


def neighbours_if_few(offsets: Offsets, heads: Indices, vertices: Indices) -> Indices | None:
    """The rows of some vertices, unless they are too long to be worth logging."""
    found = np.empty(len(offsets) // 16, np.uint32)
    size = _copy_rows(offsets, heads, vertices, found)
    return found[:size] if size >= 0 else None


@kernel(writes="found")
def _copy_rows(offsets: Offsets, heads: Indices, vertices: Indices, found: Indices) -> int:
    size = 0
    for vertex in vertices:
        if max(len(vertices), size + offsets[vertex + 1] - offsets[vertex]) > len(found):
            return -1
        for head in heads[offsets[vertex] : offsets[vertex + 1]]:
            found[size] = head
            size += 1
    return size


class Ledger(Sized, Generic[A, W]):
    def __init__(self, base: A) -> None:
        self._base = base
        self._log: tuple[list[tuple[Array, Array]], ...] = ()  # for each step and array
        self._logged_bytes = 0
        self._drafts: list[Draft[A, W]] = []  # one at most; a list's pop is atomic

    def read(self) -> A:
        """The arrays, which must not be changed."""
        return self._replayed() if self._log else self._base

    def edit(self, make_scratch: Callable[[], W]) -> Draft[A, W]:
        try:
            return self._drafts.pop()
        except IndexError:
            return Draft(self._replayed(), make_scratch())

    def commit(self, draft: Draft[A, W], changed: Sequence[Array] | None) -> "Ledger[A, W]":
        """The next ledger. ``changed`` has, for each array, where it differs, if that is known."""
        room = _LOGGED_SHARE * nbytes(self._base) - self._logged_bytes
        if changed is None or 2 * nbytes(changed) > room or len(self._log) >= _LONGEST_LOG:
            return Ledger(draft.arrays)
        entry = [(at.copy(), array[at]) for at, array in zip(changed, draft.arrays, strict=True)]
        ledger: Ledger[A, W] = Ledger(self._base)
        ledger._log, ledger._drafts = (*self._log, entry), [draft]
        ledger._logged_bytes = self._logged_bytes + nbytes(entry)
        return ledger

    def _replayed(self) -> A:
        arrays = [array.copy() for array in self._base]
        for entry in self._log:
            for array, (at, values) in zip(arrays, entry):
                array[at] = values
        kind: Any = type(self._base)
        return kind(*arrays)

    @property
    def nbytes(self) -> int:
        return nbytes(self._base) * (2 if self._log else 1) + self._logged_bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return Ledger, (self.read(),)  # a draft may be changing while Dask spills or sends this
