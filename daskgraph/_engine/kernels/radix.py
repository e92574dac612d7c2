"""Sorting keys by radix. NumPy is as quick on some processors, but far slower on others."""

import numpy as np

from daskgraph._engine.kernels.arrays import Keys, Offsets
from daskgraph._engine.kernels.jit import high_half, kernel, low_half

_FEW = 2**15  # keys, for which this is not worth compiling
_FIRST_BITS = 11
_MOST_BITS = 11  # in a later digit
_INSERTION = 40


def sort_in_place(keys: Keys) -> None:
    if len(keys) < _FEW:
        keys.sort()
        return
    starts, counts = np.zeros(2**_FIRST_BITS + 1, np.int64), np.empty(2**_MOST_BITS, np.int64)
    _sort(keys, np.empty_like(keys), starts, counts)


@kernel(writes="keys spare ends counts")
def _sort(keys: Keys, spare: Keys, ends: Offsets, counts: Offsets) -> None:
    """One pass on the highest digit makes runs that fit the cache. Each is sorted lowest first.

    Meanwhile the bits that no key uses are squeezed out from between its halves.
    """
    one, least, most, lows, in_order = np.uint64(1), keys[0], keys[0], np.uint64(0), True
    for key in keys:
        in_order &= key >= most
        least, most, lows = min(least, key), max(most, key), lows | np.uint64(low_half(key))
    if in_order:
        return
    base, low_bits, bits = high_half(least), np.uint64(0), np.uint64(0)
    while lows >> low_bits:
        low_bits += one
    while np.uint64(high_half(most) - base) >> bits:
        bits += one
    bits += low_bits
    shift = bits - min(bits, np.uint64(_FIRST_BITS))
    for i in range(len(keys)):
        keys[i] = np.uint64(high_half(keys[i]) - base) << low_bits | np.uint64(low_half(keys[i]))
        ends[(keys[i] >> shift) + one] += 1
    for digit in range(1, len(ends)):
        ends[digit] += ends[digit - 1]
    for key in keys:
        spare[np.uint64(ends[key >> shift])] = key
        ends[key >> shift] += 1

    start = 0
    for stop in ends[:-1]:
        source, target = spare[start:stop], keys[start:stop]
        if stop - start <= _INSERTION:
            for i in range(1, len(source)):
                key, at = source[i], i
                while at and source[at - 1] > key:
                    source[at], at = source[at - 1], at - 1
                source[at] = key
        else:
            widest = 7 if len(source) < 512 else 9 if len(source) < 4096 else _MOST_BITS
            passes = (int(np.int64(shift)) + widest - 1) // widest
            width = np.uint64((np.int64(shift) + passes - 1) // max(passes, 1))
            mask = (one << width) - one
            for done in range(passes):
                below, reached = np.uint64(done) * width, 0
                for digit in range(mask + one):
                    counts[digit] = 0
                for key in source:
                    counts[key >> below & mask] += 1
                for digit in range(mask + one):
                    counts[digit], reached = reached, reached + counts[digit]
                for key in source:
                    target[np.uint64(counts[key >> below & mask])] = key
                    counts[key >> below & mask] += 1
                source, target = target, source
        for i in range(len(source)):
            high = (source[i] >> low_bits) + np.uint64(base)
            keys[np.uint64(start + i)] = high << np.uint64(32) | source[i] & (
                (one << low_bits) - one
            )
        start = stop
