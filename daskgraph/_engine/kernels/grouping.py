"""Counting and counting sorts, for uint32 keys below a known bound."""

from functools import partial
from itertools import accumulate

import numpy as np

from daskgraph._engine.kernels.arrays import Array, Degrees, Indices, Offsets, check_limit
from daskgraph._engine.kernels.intrinsics import AHEAD, ahead, prefetch
from daskgraph._engine.kernels.jit import kernel
from daskgraph._engine.kernels.numpy_fallback import if_small
from daskgraph._engine.kernels.parallel import in_parallel, spans

_MOST_ROWS, _ROWS = 2**32 - 1, "the rows of one partition (use more partitions)"
_APART = 32


def _group_small(keys: Indices, size: int, *columns: Array) -> tuple[Array, ...]:
    order, offsets = np.argsort(keys, kind="stable"), np.zeros(size + 1, np.int64)
    np.cumsum(np.bincount(keys, minlength=size), out=offsets[1:])
    return offsets, *(column[order] for column in columns)


@if_small(_group_small)
def group(keys: Indices, size: int, *columns: Array) -> tuple[Array, ...]:
    """The offsets of the groups 0 to size - 1, then each column in stable order of its keys."""
    check_limit(len(keys), _MOST_ROWS, _ROWS)
    parts = spans(len(keys), table=size)
    # Empty groups keep the threads' counters out of each other's cache lines.
    offsets, starts = places(tallies(keys, parts, size + _APART))
    grouped = [np.empty(len(keys), column.dtype) for column in columns]
    for column, out in zip(columns, grouped):
        bits = f"u{column.itemsize}"  # so that one compilation serves all types of a width
        scatter = partial(_scatter, keys, column.view(bits), out.view(bits))
        in_parallel(scatter, parts, starts if out is grouped[-1] else starts.copy())
    return offsets[: size + 1], *grouped


def tallies(keys: Indices, parts: list[slice], size: int) -> Degrees:
    """Return a row for each span of the keys, with how often each key occurs in that span."""
    counts = np.zeros((len(parts), size), np.uint32)
    in_parallel(count, (keys[part] for part in parts), counts)
    return counts


def places(counts: Degrees) -> tuple[Offsets, Indices]:
    """Return the offsets of the groups, and where each row of ``counts`` begins in each group.

    This is the middle of a counting sort in which each thread places its own span of the items.
    The second array is ``counts`` itself, changed.
    """
    offsets, parts = np.zeros(counts.shape[1] + 1, np.int64), spans(counts.size)
    parts = [slice(x.start // len(counts), x.stop // len(counts)) for x in parts]
    sizes = in_parallel(lambda part: int(counts[:, part].sum(dtype=np.int64)), parts)
    check_limit(sum(sizes), _MOST_ROWS, _ROWS)
    in_parallel(partial(_accumulate, counts, offsets), parts, accumulate([0, *sizes[:-1]]))
    return offsets, counts


@kernel(writes="counts offsets")
def _accumulate(counts: Degrees, offsets: Offsets, keys: slice, reached: int) -> None:
    for key in range(np.uint64(keys.start), np.uint64(keys.stop)):
        for row in range(len(counts)):
            counts[row, key], reached = reached, reached + counts[row, key]
        offsets[key + np.uint64(1)] = reached


@if_small(lambda indices, counts: np.add.at(counts, indices, np.uint32(1)))
@kernel(writes="counts")
def count(indices: Indices, counts: Degrees) -> None:
    for index in indices:
        counts[index] += np.uint32(1)


@kernel(writes="out cursors")
def _scatter(keys: Indices, values: Array, out: Array, span: slice, cursors: Indices) -> None:
    for i in range(np.uint64(span.start), np.uint64(span.stop)):
        prefetch(out, cursors[ahead(keys, i, AHEAD)])
        out[cursors[keys[i]]] = values[i]
        cursors[keys[i]] += np.uint32(1)


@if_small(lambda indices, values, table: np.minimum.at(table, indices, values))
@kernel(writes="table")
def lower(indices: Indices, values: Array, table: Array) -> None:
    for i in range(len(indices)):
        table[indices[i]] = min(table[indices[i]], values[i])
