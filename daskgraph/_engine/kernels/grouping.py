"""Counting and counting sorts, for uint32 keys below a known bound."""

import numpy as np

from daskgraph._engine.kernels.arrays import Array, Degrees, Indices, Offsets, check_limit
from daskgraph._engine.kernels.intrinsics import AHEAD, prefetch
from daskgraph._engine.kernels.jit import kernel
from daskgraph._engine.kernels.numpy_fallback import if_small


def _group_small(keys: Indices, size: int, *columns: Array) -> tuple[Array, ...]:
    order, offsets = np.argsort(keys, kind="stable"), np.zeros(size + 1, np.int64)
    np.cumsum(np.bincount(keys, minlength=size), out=offsets[1:])
    return offsets, *(column[order] for column in columns)


@if_small(_group_small)
def group(keys: Indices, size: int, *columns: Array) -> tuple[Array, ...]:
    """The offsets of the groups 0 to size - 1, then each column in stable order of its keys."""
    check_limit(len(keys), 2**32 - 1, "the rows of one partition (use more partitions)")
    counts = np.zeros(size, np.uint32)
    count(keys, counts)
    offsets = np.zeros(size + 1, np.int64)
    np.cumsum(counts, dtype=np.int64, out=offsets[1:])
    grouped = [np.empty(len(keys), column.dtype) for column in columns]
    for column, out in zip(columns, grouped):
        bits = f"u{column.itemsize}"  # so that one compilation serves all types of a width
        place(keys, column.view(bits), offsets[:-1].copy(), out.view(bits))
    return offsets, *grouped


@if_small(lambda indices, counts: np.add.at(counts, indices, np.uint32(1)))
@kernel(writes="counts")
def count(indices: Indices, counts: Degrees) -> None:
    for index in indices:
        counts[index] += np.uint32(1)


@kernel(writes="cursors out")
def place(keys: Indices, values: Array, cursors: Offsets, out: Array) -> None:
    last = len(keys) - 1
    for i in range(len(keys)):
        prefetch(out, cursors[keys[np.uint64(min(i + AHEAD, last))]])
        out[np.uint64(cursors[keys[i]])] = values[i]
        cursors[keys[i]] += 1


@if_small(lambda indices, values, table: np.minimum.at(table, indices, values))
@kernel(writes="table")
def lower(indices: Indices, values: Array, table: Array) -> None:
    for i in range(len(indices)):
        table[indices[i]] = min(table[indices[i]], values[i])
