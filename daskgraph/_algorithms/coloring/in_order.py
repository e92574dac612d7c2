"""Greedy colouring of a whole graph in one task, vertex by vertex.

Each edge is listed at only one end. So a vertex reads the colours of the heads in its row that have
one, and leaves its own with the rest.
"""

import math
from typing import NamedTuple

import numpy as np

from daskgraph._engine.kernels import (
    Counts,
    Offsets,
    Ranks,
    Totals,
    Vertices,
    Words,
    join,
    kernel,
    numbers,
    popcount,
    prefetch,
    sort_in_place,
)

_IN_A_WORD = 63  # colours; a vertex's word is those that it may not take, until it is _COLORED
_COLORED = np.uint64(2**63)


class _HighColors(NamedTuple):
    """The colours beyond a word that were left with each vertex, as linked lists."""

    latest: Totals  # for each vertex, 1 + an entry
    earlier: Totals  # for each entry
    color: Counts
    seen_by: Totals  # for each colour, 1 + the last vertex that could not take it


def color_in_order(offsets: Offsets, heads: Vertices, ranks: Ranks) -> Counts:
    size = len(ranks)
    keys = join(ranks, numbers(range(size)))
    sort_in_place(keys)
    colors, most = np.full(size, -1, np.int32), math.isqrt(2 * len(heads)) + _IN_A_WORD + 2
    entries = np.empty(len(heads), np.int64), np.empty(len(heads), np.int32)
    high = _HighColors(np.zeros(size, np.int64), *entries, np.zeros(most, np.int64))
    _color(offsets, heads, keys[::-1].astype(np.uint32), np.zeros(size, np.uint64), high, colors)
    return colors


@kernel(writes="words high colors")
def _color(
    offsets: Offsets,
    heads: Vertices,
    order: Vertices,
    words: Words,
    high: _HighColors,
    colors: Counts,
) -> None:
    latest, earlier, high_color, seen_by = high
    one, last, entries = np.uint64(1), len(order) - 1, 0
    for turn in range(len(order)):
        far, nearer, soon = (
            order[min(turn + 18, last)],
            order[min(turn + 12, last)],
            order[min(turn + 6, last)],
        )
        prefetch(offsets, far)
        prefetch(words, far)
        prefetch(colors, far)
        prefetch(heads, offsets[nearer])
        for at in range(offsets[soon], min(offsets[soon + 1], offsets[soon] + 12)):
            prefetch(words, heads[at])

        vertex = order[turn]
        row, taken = (
            range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])),
            words[vertex],
        )
        for edge in row:
            taken |= words[heads[edge]] & np.uint64(np.int64(words[heads[edge]]) >> 63)
        bit = ~taken & (taken + one) & ~_COLORED
        color = popcount(bit - one)
        if bit:
            for edge in row:
                words[heads[edge]] |= bit & ~np.uint64(np.int64(words[heads[edge]]) >> 63)
        else:
            entry, color = latest[vertex], _IN_A_WORD
            while entry:
                seen_by[high_color[entry - 1]], entry = vertex + 1, earlier[entry - 1]
            for edge in row:
                seen_by[max(colors[heads[edge]], 0)] = vertex + 1
            while seen_by[color] == vertex + 1:
                color += 1
            for edge in row:
                if colors[heads[edge]] < 0:
                    earlier[entries], high_color[entries] = latest[heads[edge]], color
                    latest[heads[edge]] = entries = entries + 1
        words[vertex], colors[vertex] = bit | _COLORED, color
