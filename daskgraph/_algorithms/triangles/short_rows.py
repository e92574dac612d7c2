"""Triangles of a whole graph of low degree, in one task.

A graph's edges already run towards higher degree. If its rows are short, looking each edge's head's
row up in its tail's costs less than laying the edges out in tiles.
"""

from functools import partial

import numpy as np

from daskgraph._engine import Job
from daskgraph._engine.kernels import (
    NONE,
    Edges,
    Offsets,
    Totals,
    Vertices,
    ahead,
    fetch_and_add,
    in_parallel,
    kernel,
    prefetch,
    row_spans,
    threads_for,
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
    rows = row_spans(offsets, threads_for(len(heads)))
    tables, tallies = np.full((len(rows), _SLOTS), NONE), np.zeros((len(rows), _SLOTS), np.int64)
    in_parallel(partial(_count, offsets, heads, triangles, len(rows) > 1), rows, tables, tallies)
    return triangles


@kernel(writes="triangles table tally")
def _count(
    offsets: Offsets,
    heads: Vertices,
    triangles: Totals,
    is_shared: bool,
    rows: slice,
    table: Vertices,
    tally: Totals,
) -> None:
    """A row is entered in the table by its low bits, in several turns if some of those clash."""
    mask = np.uint32(_SLOTS - 1)
    for u in range(rows.start, rows.stop):
        first, stop = np.uint64(offsets[u]), np.uint64(offsets[u + 1])
        entered, at_u = first, 0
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
                if table[heads[edge] & mask] == heads[edge]:
                    tally[heads[edge] & mask] += found
                else:
                    fetch_and_add(triangles, v, found, is_shared)
                at_u += found
            for edge in range(start, entered):
                slot = heads[edge] & mask
                fetch_and_add(triangles, heads[edge], tally[slot], is_shared)
                table[slot], tally[slot] = NONE, 0
        fetch_and_add(triangles, u, at_u, is_shared)
