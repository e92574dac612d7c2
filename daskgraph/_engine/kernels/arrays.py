"""Arrays, named for what they hold, and how Dask learns their size."""

from typing import Any

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray

Array = NDArray[Any]
Vertices = NDArray[np.uint32]  # numbers: the ranks of ids among all ids
Indices = NDArray[np.uint32]  # positions in a partition's own arrays
Keys = NDArray[np.uint64]  # two 32-bit halves, such as an edge's ends
Words = NDArray[np.uint64]  # bit sets and hashes
Offsets = NDArray[np.int64]  # where each run of rows begins, and where the last ends
Flags = NDArray[np.bool_]
Degrees = NDArray[np.uint32]
Ranks = NDArray[np.uint32]  # priorities, of which only the order matters
Counts = NDArray[np.int32]  # made by ``narrow`` where they could overflow
Totals = NDArray[np.int64]

Rows = dict[str, Array]  # columns by name, in order


def length(rows: Rows) -> int:
    return len(next(iter(rows.values())))


def concatenate(parts: list[Rows]) -> Rows:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def check_limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ValueError(f"{what}: {count:,} is more than the limit of {limit:,}")


def narrow(counts: Array, limit: int, what: str) -> Counts:
    """As 32-bit integers, or else an error that names the limit."""
    check_limit(int(counts.max(initial=0)), limit, what)
    return counts.astype(np.int32, copy=False)


class Sized:
    """Base of every class that lives on workers: tells Dask the size of the arrays it holds."""

    @property
    def nbytes(self) -> int:
        return nbytes(vars(self))


def nbytes(value: Any) -> int:
    if isinstance(value, np.ndarray):
        return value.nbytes
    if isinstance(value, dict):
        return sum(map(nbytes, value.values()))
    if isinstance(value, (list, tuple)):
        return sum(map(nbytes, value))
    return len(value) if isinstance(value, bytes) else int(getattr(value, "nbytes", 0))


@sizeof.register(Sized)
def _sizeof(value: Sized) -> int:
    return value.nbytes + 200


def edges_in(value: Any) -> int:
    """The edges that a state or a message holds, as its ``num_edges`` or its columns say."""
    if isinstance(value, dict):
        return length(value) if "source" in value or "key" in value else 0
    return int(getattr(value, "num_edges", 0)) if isinstance(value, (Sized, tuple)) else 0
