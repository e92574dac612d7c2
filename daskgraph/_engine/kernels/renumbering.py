"""Give the distinct values of integer arrays the numbers 0, 1, 2, ... in ascending order."""

from functools import partial

import numpy as np

from daskgraph._engine.kernels.arrays import Array, Indices, Words
from daskgraph._engine.kernels.intrinsics import AHEAD, popcount, prefetch, swap_if
from daskgraph._engine.kernels.jit import kernel, mix
from daskgraph._engine.kernels.numpy_fallback import if_small
from daskgraph._engine.kernels.parallel import in_parallel, spans, threads_for

_SPARSEST_BITMAP = 32  # bits for each value, which keeps the memory in step with the input


def _renumber_small(*arrays: Array, in_place: bool = False) -> tuple[Array, list[Indices]]:
    if in_place:
        return NotImplemented
    distinct, positions = np.unique(np.concatenate(arrays), return_inverse=True)
    parts = np.split(positions, np.cumsum([len(array) for array in arrays[:-1]], dtype=int))
    return distinct.astype(arrays[0].dtype), [part.astype(np.uint32) for part in parts]


@if_small(_renumber_small)
def renumber(*arrays: Array, in_place: bool = False) -> tuple[Array, list[Indices]]:
    """The sorted distinct values, and for each array the uint32 positions of its values there.

    The arrays are all uint32 or all int64. ``in_place`` lets positions overwrite uint32 values.
    """
    pieces = [array[part] for array in arrays if len(array) for part in spans(len(array))]
    if not pieces:
        return np.empty(0, arrays[0].dtype), [np.empty(0, np.uint32) for _ in arrays]
    threads = threads_for(sum(map(len, arrays)))
    lows, highs = zip(*in_parallel(lambda x: (int(x.min()), int(x.max())), pieces, threads=threads))
    low, span = min(lows), max(highs) - min(lows) + 1
    if span > _SPARSEST_BITMAP * sum(map(len, arrays)) + 2**16:
        return _renumber_sparse(arrays)
    bitmap = np.zeros(span // 64 + 1, np.uint64)
    in_parallel(partial(_mark, low, bitmap, threads > 1), pieces, threads=threads)
    before = np.zeros(len(bitmap) + 1, np.uint32)
    np.cumsum(np.bitwise_count(bitmap), dtype=np.uint32, out=before[1:])
    distinct = np.empty(before[-1], arrays[0].dtype)
    _list_marked(bitmap, low, distinct)
    positions = [array if in_place else np.empty(len(array), np.uint32) for array in arrays]
    for array, out in zip(arrays, positions):
        in_parallel(partial(_rank, array, low, bitmap, before, out), spans(len(array)))
    return distinct, positions


def _renumber_sparse(arrays: tuple[Array, ...]) -> tuple[Array, list[Indices]]:
    values = np.concatenate(arrays, dtype=np.int64)
    values.sort()
    distinct = values[np.concatenate([[True], values[1:] != values[:-1]])]
    del values
    table = np.zeros(1 << (3 * len(distinct)).bit_length(), np.uint32)
    positions = [np.empty(len(array), np.uint32) for array in (distinct, *arrays)]
    for array, out in zip((distinct, *arrays), positions):
        _look_up(array.astype(np.int64, copy=False), distinct, table, out)
    return distinct.astype(arrays[0].dtype, copy=False), positions[1:]


@kernel(writes="table positions")
def _look_up(values: Array, distinct: Array, table: Array, positions: Indices) -> None:
    """Find values in a hash table of positions plus one. Looking up ``distinct`` fills it."""
    one, mask, last = np.uint64(1), np.uint64(len(table) - 1), len(values) - 1
    for i in range(len(values)):
        prefetch(table, mix(values[min(i + 2 * AHEAD, last)]) & mask)
        prefetch(distinct, table[mix(values[min(i + AHEAD, last)]) & mask] - one)
        slot = mix(values[i]) & mask
        while table[slot] and distinct[table[slot] - one] != values[i]:
            slot = (slot + one) & mask
        if not table[slot]:
            table[slot] = i + 1
        positions[i] = table[slot] - one


@kernel(writes="bitmap")
def _mark(low: int, bitmap: Words, is_shared: bool, values: Array) -> None:
    for value in values:
        word, bit = (
            np.uint64(value - low) >> np.uint64(6),
            np.uint64(1) << np.uint64(value - low & 63),
        )
        if not is_shared:
            bitmap[word] |= bit
        while not bitmap[word] & bit:
            seen = bitmap[word]
            swap_if(bitmap, word, seen, seen | bit, True)


@kernel(writes="distinct")
def _list_marked(bitmap: Words, low: int, distinct: Array) -> None:
    count = 0
    for index in range(len(bitmap)):
        word = bitmap[index]
        while word:
            rest = word & (word - np.uint64(1))
            distinct[count] = low + 64 * index + popcount((word ^ rest) - np.uint64(1))
            count += 1
            word = rest


@kernel(writes="positions")
def _rank(
    values: Array, low: int, bitmap: Words, before: Array, positions: Indices, span: slice
) -> None:
    for i in range(np.uint64(span.start), np.uint64(span.stop)):
        bit = np.uint64(values[i] - low)
        word = bit >> np.uint64(6)
        below = (np.uint64(1) << (bit & np.uint64(63))) - np.uint64(1)
        positions[i] = before[word] + popcount(bitmap[word] & below)
