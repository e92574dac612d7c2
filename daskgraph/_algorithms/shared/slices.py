"""The vertices in *slices* of descending priority, as a partition that holds their edges sees them.

An edge between two slices is *outer*, and one within a slice is *inner*. With k slices of equal
weight, about one edge in k is inner. A vertex that has an inner edge is *tangled*.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daskgraph._algorithms.shared.adjacency import Adjacency
from daskgraph._engine.kernels import (
    Counts,
    Edges,
    Flags,
    Indices,
    Keys,
    Offsets,
    Ranks,
    Sized,
    Vertices,
    Words,
    concatenated,
    group,
    in_parallel,
    join,
    kernel,
    numbers,
    pack,
    prefetch,
    row_spans,
    spans,
    threads_for,
)
from daskgraph._engine.steps.sampling import quantiles, sample_positions

INNER = np.uint16(2**16 - 1)  # in place of a word's number
_WORDS = 2**16  # To need more, a greedy colouring would have to have over 2^42 edges.


class Taken(NamedTuple):
    """What a partition knows of the colours that a vertex may not take.

    Each vertex has a row for word 0, and one for each other word of 64 colours that has any. An
    inner edge is a row of its later end, whose bits are (that end's rank, the earlier end).
    """

    vertex: Vertices
    word: NDArray[np.uint16]
    bits: Words


def sample_priorities(edges: Edges, ranks: Ranks, size: int) -> tuple[Keys, int]:
    """Return the priorities of the ends of some edges, and the number of edges they stand for."""
    some = sample_positions(edges.num_edges, size)
    tails = np.searchsorted(edges.offsets, some, "right") - 1
    ends = np.concatenate([tails, edges.heads[some]], dtype=np.int64)
    return join(ranks[ends], edges.vertices[ends]), edges.num_edges


def bounds_of_slices(samples: Sequence[tuple[Keys, int]], count: int) -> Keys:
    """Return the least priority of each slice but the last."""
    return np.unique(quantiles(samples, count))


def classify(edges: Edges, ranks: Ranks, bounds: Keys) -> tuple[Counts, Flags]:
    """Return each vertex's blank colour, which is -1 less its slice, and if it is tangled here."""
    blank, tangled = np.empty(len(ranks), np.int32), np.zeros(len(ranks), np.bool_)
    in_parallel(partial(_find_slices, edges.vertices, ranks, bounds, blank), spans(len(ranks)))
    rows = row_spans(edges.offsets, threads_for(edges.num_edges))
    in_parallel(partial(_mark_inner, edges.offsets, edges.heads, blank, tangled), rows)
    return blank, tangled


@dataclass(frozen=True)
class Slices(Sized):
    vertices: Vertices
    ranks: Ranks
    adjacency: Adjacency
    blank: Counts
    order: Indices  # by slice. In each the tangled vertices come last, and both kinds ascend.
    cuts: Offsets  # where each of those runs begins
    room: Offsets  # the most rows that the vertices before each place in that order can have

    @classmethod
    def of(cls, edges: Edges, ranks: Ranks, blank: Counts, tangled: Flags, count: int) -> "Slices":
        """An empty slice is added, for the step that follows the last."""
        runs = (2 * ~blank + tangled).view(np.uint32)
        cuts, order = group(runs, 2 * count + 2, numbers(range(len(ranks))))
        adjacency, room = (
            Adjacency.of(edges.offsets, edges.heads),
            np.zeros(len(order) + 1, np.int64),
        )
        _sum_rows(adjacency.offsets, order, room)
        return cls(edges.vertices, ranks, adjacency, blank, order, cuts, room)

    @property
    def num_edges(self) -> int:
        return self.adjacency.num_edges

    def local(self, owned: range) -> slice:
        return slice(
            *np.searchsorted(self.vertices, np.array([owned.start, owned.stop], np.uint32))
        )

    def members(self, number: int) -> Indices:
        return self.order[self.cuts[2 * number] : self.cuts[2 * number + 2]]

    def edges_from(self, number: int) -> int:
        """Return half the number of edges' ends in a slice and those after it."""
        first = self.cuts[2 * number]
        return int(self.room[-1] - self.room[first] - (len(self.order) - first)) // 2

    def untangled_rows(self, number: int, rows: Taken) -> int:
        """Return how many of a slice's rows come before those of its tangled vertices."""
        untangled = self.cuts[2 * number + 1] - self.cuts[2 * number]
        return int(np.append(np.flatnonzero(rows.word == 0), len(rows.word))[untangled])

    def taken(self, number: int, colors: Counts) -> Taken:
        """Return the rows of a slice's vertices, in order."""
        members = self.members(number)
        room = self.room[self.cuts[2 * number] :][: len(members) + 1]

        def list_rows(span: slice) -> Taken:
            size = room[span.stop] - room[span.start]
            rows = Taken(
                np.empty(size, np.uint32), np.empty(size, np.uint16), np.empty(size, np.uint64)
            )
            tables = np.zeros(_WORDS, np.uint64), np.empty(size, np.uint32)
            graph = self.vertices, self.ranks, self.adjacency, colors
            size = _list_taken(*graph, members[span], *tables, rows)
            return Taken(rows.vertex[:size], rows.word[:size], rows.bits[:size])

        parts = in_parallel(list_rows, row_spans(room, threads_for(room[-1] - room[0])))
        return Taken(*map(concatenated, zip(*parts)))


@kernel(writes="blank")
def _find_slices(
    vertices: Vertices, ranks: Ranks, bounds: Keys, blank: Counts, span: slice
) -> None:
    for i in range(span.start, span.stop):
        priority, above = pack(ranks[i], vertices[i]), 0
        for at in range(len(bounds)):
            above += bounds[at] > priority
        blank[i] = -1 - above


@kernel(writes="tangled")
def _mark_inner(
    offsets: Offsets, heads: Indices, blank: Counts, tangled: Flags, rows: slice
) -> None:
    for tail in range(rows.start, rows.stop):
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            if blank[heads[edge]] == blank[tail]:
                tangled[tail] = tangled[heads[edge]] = True


@kernel(writes="room")
def _sum_rows(offsets: Offsets, members: Indices, room: Offsets) -> None:
    """A vertex needs at most a row for each neighbour, and one more."""
    for i, vertex in enumerate(members):
        room[i + 1] = room[i] + offsets[vertex + 1] - offsets[vertex] + 1


@kernel(writes="words inner rows")
def _list_taken(
    vertices: Vertices,
    ranks: Ranks,
    adjacency: Adjacency,
    colors: Counts,
    members: Indices,
    words: Words,
    inner: Indices,
    rows: Taken,
) -> int:
    """Colour c is a bit of ``words[1 + c // 64]``, and blank colours fall into ``words[0]``."""
    (offsets, neighbours), (row_vertex, row_word, row_bits) = adjacency, rows
    size, last = 0, len(members) - 1
    for turn, member in enumerate(members):
        prefetch(offsets, members[min(turn + 12, last)])
        prefetch(vertices, members[min(turn + 12, last)])
        prefetch(neighbours, offsets[members[min(turn + 8, last)]])
        soon = members[min(turn + 4, last)]
        for at in range(offsets[soon], min(offsets[soon + 1], offsets[soon] + 12)):
            prefetch(colors, neighbours[at])

        blank, highest, found = colors[member], 0, np.uint64(0)
        for at in range(np.uint64(offsets[member]), np.uint64(offsets[member + 1])):
            color = colors[neighbours[at]]
            words[np.uint64(max(color >> 6, -1) + 1)] |= np.uint64(1) << np.uint64(color & 63)
            highest, inner[found] = max(highest, color), neighbours[at]
            found += np.uint64(color == blank)
        vertex = vertices[member]
        for word in range((highest >> 6) + 1):
            if word == 0 or words[word + 1]:
                row_vertex[size], row_word[size], row_bits[size] = vertex, word, words[word + 1]
                size, words[word + 1] = size + 1, 0
        for other in inner[:found]:
            if pack(ranks[other], other) > pack(ranks[member], member):
                row_vertex[size], row_word[size] = vertex, INNER
                row_bits[size] = pack(ranks[member], vertices[other])
                size += 1
    return size
