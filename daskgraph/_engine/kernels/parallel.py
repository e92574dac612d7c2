"""Cutting a kernel's work into spans, for the threads that its partition has to itself.

The threads share the arrays. Each writes only in its own span or its own table, or else uses the
atomic operations in ``intrinsics``. With one thread there is one span, and the code is the same.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from daskgraph._engine.kernels.arrays import Array, Offsets
from daskgraph._engine.kernels.threads import on_threads, own_threads

T = TypeVar("T")

GRAIN = 2**16  # Handing work to a thread costs about as much as this many turns of a loop.
TABLE_ENTRIES = 3  # The threads' own tables may together have this many entries for each element.


def grain() -> int:
    return GRAIN


def threads_for(size: int, table: int = 0) -> int:
    """Return the threads that so many elements are worth, if each needs a ``table`` of entries."""
    return max(min(own_threads.get(), size // GRAIN, TABLE_ENTRIES * size // max(table, 1)), 1)


def spans(size: int, table: int = 0) -> list[slice]:
    """Return a span of the elements for each thread."""
    count = threads_for(size, table)
    return [slice(size * i // count, size * (i + 1) // count) for i in range(count)]


def row_spans(offsets: Offsets, count: int) -> list[slice]:
    """Return so many spans of compressed rows, with about as many entries in each."""
    first, size = offsets[0], offsets[-1] - offsets[0]
    cuts = np.searchsorted(offsets, first + size * np.arange(1, count) // count).tolist()
    return [slice(*ends) for ends in pairwise([0, *cuts, len(offsets) - 1])]


def in_parallel(function: Callable[..., T], *columns: Iterable[Any], threads: int = 0) -> list[T]:
    """Return what ``map`` would, computed on so many of the partition's threads, or on all."""
    calls, threads = list(zip(*columns, strict=True)), threads or own_threads.get()
    if len(calls) == 1 or threads == 1:
        return [function(*arguments) for arguments in calls]
    return on_threads(lambda turn: function(*calls[turn]), len(calls), threads)


def concatenated(parts: Sequence[Array]) -> Array:
    """Return a new array of all the parts, which must have one type."""
    threads = threads_for(sum(part.nbytes for part in parts) // 8)
    if threads == 1:
        return np.concatenate(parts, casting="no")
    cuts = np.cumsum([0, *map(len, parts)]).tolist()
    whole = np.empty((cuts[-1], *parts[0].shape[1:]), parts[0].dtype)
    targets = [whole[start:stop] for start, stop in pairwise(cuts)]
    in_parallel(np.copyto, targets, parts, ["no"] * len(parts), threads=threads)
    return whole
