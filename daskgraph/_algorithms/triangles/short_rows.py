"""Triangles of a whole graph of low degree, in one task.

A graph's edges already run towards higher degree. If its rows are short, looking each edge's head's
row up in its tail's costs less than laying the edges out in tiles.
"""

import numpy as np

from daskgraph._engine import Job
from daskgraph._engine.kernels import (
    NONE,
    Edges,
    Offsets,
    Totals,
    Vertices,
    ahead,
    kernel,
    prefetch,
)
from daskgraph._partitioned.graph import PartitionedGraph

_SHORT = 60  # edges
_SLOTS = 4096  # of a table that stays in the nearest cache, where a mark for each vertex would not


def has_short_rows(job: Job, graph: PartitionedGraph) -> bool:
    return max(job.collect("count", _longest_row, graph.edges.each)) <= _SHORT


def _longest_row(edges: Edges) -> int:
    return int(np.diff(edges.offsets).max(initial=0))


def count_in_short_rows(offsets: Offsets, heads: Vertices) -> Totals:
    triangles = np.zeros(len(offsets) - 1, np.int64)
    _count(offsets, heads, np.full(_SLOTS, NONE), np.zeros(_SLOTS, np.int64), triangles)
    return triangles


@kernel(writes="table tally triangles")
def _count(
    offsets: Offsets, heads: Vertices, table: Vertices, tally: Totals, triangles: Totals
) -> None:
    """A row is entered in the table by its low bits, in several turns if some of those clash."""
    mask = np.uint32(_SLOTS - 1)
    for u in range(len(triangles)):
        first, stop = np.uint64(offsets[u]), np.uint64(offsets[u + 1])
        entered = first
        while entered < stop:
            start = entered
            while entered < stop and table[heads[entered] & mask] == NONE:
                table[heads[entered] & mask] = heads[entered]
                entered += np.uint64(1)
            for edge in range(first, stop):
                prefetch(offsets, ahead(heads, edge, 24))
                prefetch(heads, offsets[ahead(heads, edge, 12)])
                prefetch(triangles, ahead(heads, edge, 12))
                v, found = np.uint64(heads[edge]), 0
                for other in range(np.uint64(offsets[v]), np.uint64(offsets[v + np.uint64(1)])):
                    hit = table[heads[other] & mask] == heads[other]
                    tally[heads[other] & mask] += hit
                    found += hit
                triangles[u] += found
                triangles[v] += found
            for edge in range(start, entered):
                slot = heads[edge] & mask
                triangles[heads[edge]] += tally[slot]
                table[slot], tally[slot] = NONE, 0
