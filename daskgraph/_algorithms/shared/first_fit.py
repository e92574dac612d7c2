"""From what the partitions know of a slice's vertices to their colours."""

import numpy as np

from daskgraph._algorithms.shared.slices import INNER, Taken
from daskgraph._engine.kernels import (
    Counts,
    Indices,
    Offsets,
    Words,
    group,
    halves,
    helper,
    join,
    kernel,
    popcount,
    renumber,
    sort_in_place,
)


def first_fit(taken: Taken) -> Counts:
    """Return, for each row of word 0, the smallest colour that its vertex may take.

    The rows must be all those of their vertices, and of the vertices that share their inner edges.
    """
    inner = np.flatnonzero(taken.word == INNER)
    ranks, earlier = halves(taken.bits[inner])
    vertices, (position, earlier) = renumber(taken.vertex, earlier)
    later = position[inner]
    starts, earlier, ranks = group(later, len(vertices), earlier, ranks)
    waiting = np.flatnonzero(starts[1:] > starts[:-1])
    sort_in_place(order := join(ranks[starts[waiting]], waiting))

    first_word, colors = np.zeros(len(vertices) + 1, np.int64), np.empty(len(vertices), np.int32)
    words = np.zeros(len(vertices) + len(position), np.uint64)
    _pool(taken, position, first_word, words, colors)
    _untangle(order[::-1].astype(np.uint32), starts, earlier, first_word, words, colors)
    return colors.take(position.compress(taken.word == 0))


@helper
def _first_clear(words: Words, first: int) -> int:
    at = first
    while words[at] == ~np.uint64(0):
        at += 1
    return int(64 * (at - first) + popcount(words[at] & ~(words[at] + np.uint64(1))))


@kernel(writes="first_word words colors")
def _pool(
    taken: Taken, position: Indices, first_word: Offsets, words: Words, colors: Counts
) -> None:
    """Give each vertex its bits, and the colour that they allow.

    A vertex that has heard of d colours and inner edges takes at most d, so d + 1 bits will do.
    """
    for row in range(len(position)):
        first_word[position[row] + 1] += (
            1 if taken.word[row] == INNER else popcount(taken.bits[row])
        )
    for vertex in range(len(colors)):
        first_word[vertex + 1] = first_word[vertex] + (first_word[vertex + 1] >> 6) + 1
    for row in range(len(position)):
        at = first_word[position[row]] + taken.word[row]
        if at < first_word[position[row] + 1] and taken.word[row] != INNER:
            words[at] |= taken.bits[row]
    for vertex in range(len(colors)):
        colors[vertex] = _first_clear(words, first_word[vertex])


@kernel(writes="words colors")
def _untangle(
    order: Indices,
    starts: Offsets,
    earlier: Indices,
    first_word: Offsets,
    words: Words,
    colors: Counts,
) -> None:
    for vertex in order:
        for other in earlier[starts[vertex] : starts[vertex + 1]]:
            at = first_word[vertex] + (colors[other] >> 6)
            if at < first_word[vertex + 1]:
                words[at] |= np.uint64(1) << np.uint64(colors[other] & 63)
        colors[vertex] = _first_clear(words, first_word[vertex])
