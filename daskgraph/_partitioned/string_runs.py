"""Merge a few sorted runs of distinct strings, which is quicker than numbering them afresh."""

import numpy as np
import pyarrow as pa

from daskgraph._engine.kernels import Array, Indices, Offsets, kernel
from daskgraph._engine.kernels.intrinsics import store_word
from daskgraph._partitioned.strings import buffers_of, word_before

MOST_RUNS = 12  # each is looked at for every distinct string


def merge_runs(strings: pa.Array, cuts: Offsets) -> tuple[pa.Array, Indices]:
    """The sorted distinct strings, and the position of each string there."""
    offsets, data = buffers_of(strings)
    cuts = np.unique(cuts)
    # Room for the case that no string repeats. Pages that stay untouched cost nothing.
    new_offsets = np.zeros(len(strings) + 1, np.int64)
    new_data = np.empty(offsets[-1] - offsets[0] + 8, np.uint8)
    positions, heads = np.empty(len(strings), np.uint32), cuts[:-1].copy()
    count = _merge(
        offsets, data, heads, cuts[1:].copy(), heads.copy(), new_offsets, new_data, positions
    )
    new_offsets.resize(count + 1, refcheck=False)
    new_data.resize(new_offsets[-1], refcheck=False)
    buffers = [None, pa.py_buffer(new_offsets), pa.py_buffer(new_data)]
    return pa.Array.from_buffers(strings.type, count, buffers), positions


@kernel(writes="heads stops least new_offsets new_data positions")
def _merge(
    offsets: Offsets,
    data: Array,
    heads: Offsets,
    stops: Offsets,
    least: Offsets,
    new_offsets: Offsets,
    new_data: Array,
    positions: Indices,
) -> int:
    """``least`` lists the runs that have the next string at their heads."""
    runs, count = len(heads), 0
    while runs:
        least[0], ties, row = 0, 1, heads[0]
        for run in range(1, runs):
            a, a_stop = offsets[np.uint64(heads[run])], offsets[np.uint64(heads[run] + 1)]
            b, b_stop = offsets[np.uint64(row)], offsets[np.uint64(row + 1)]
            order = (a_stop - a) - (b_stop - b)  # if one begins with the other
            while a < a_stop and b < b_stop:
                x, y = word_before(data, a, a_stop), word_before(data, b, b_stop)
                if x != y:
                    order = -1 if x < y else 1
                    break
                a, b = a + 8, b + 8
            if order < 0:
                ties, row = 0, heads[run]
            least[ties] = run if order <= 0 else least[ties]
            ties += order <= 0
        at, stop, end = offsets[row], offsets[row + 1], new_offsets[count]
        new_offsets[count + 1] = end + stop - at
        while at < stop:  # the next string overwrites the padding
            store_word(new_data, end, word_before(data, at, stop))
            at, end = at + 8, end + 8
        while ties:
            ties -= 1
            run = least[ties]
            positions[np.uint64(heads[run])] = count
            heads[run] += 1
            if heads[run] == stops[run]:
                runs -= 1
                heads[run], stops[run] = heads[runs], stops[runs]
        count += 1
    return count
