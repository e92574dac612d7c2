"""Each vertex's neighbours, from rows that list an edge at only one of its ends."""

from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph._engine.kernels import (
    Degrees,
    Indices,
    Offsets,
    ahead,
    in_parallel,
    kernel,
    places,
    prefetch,
    row_spans,
    threads_for,
)


class Adjacency(NamedTuple):
    """Both directions of some edges."""

    offsets: Offsets
    neighbours: Indices

    @classmethod
    def of(cls, offsets: Offsets, heads: Indices) -> "Adjacency":
        rows = row_spans(offsets, threads_for(len(heads), table=len(offsets)))
        counts = np.zeros((len(rows), len(offsets) - 1), np.uint32)
        in_parallel(partial(_count_ends, offsets, heads), rows, counts)
        both, cursors = places(counts)
        neighbours = np.empty(2 * len(heads), np.uint32)
        in_parallel(partial(_both_directions, offsets, heads, neighbours), rows, cursors)
        return cls(both, neighbours)

    @property
    def num_edges(self) -> int:
        return len(self.neighbours) // 2


@kernel(writes="counts")
def _count_ends(offsets: Offsets, heads: Indices, rows: slice, counts: Degrees) -> None:
    for tail in range(rows.start, rows.stop):
        counts[tail] = offsets[tail + 1] - offsets[tail]
    for head in heads[offsets[rows.start] : offsets[rows.stop]]:
        counts[head] += np.uint32(1)


@kernel(writes="neighbours cursors")
def _both_directions(
    offsets: Offsets, heads: Indices, neighbours: Indices, rows: slice, cursors: Indices
) -> None:
    for tail in range(rows.start, rows.stop):
        own = cursors[tail]
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            prefetch(cursors, ahead(heads, edge, 48))
            prefetch(neighbours, cursors[ahead(heads, edge, 24)])
            head = neighbours[own] = heads[edge]
            neighbours[cursors[head]] = tail
            cursors[head] += np.uint32(1)
            own += np.uint32(1)
        cursors[tail] = own
