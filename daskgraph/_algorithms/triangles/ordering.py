"""The order of a tile's vertices, in which each edge runs to its earlier end.

High degrees come first, which keeps rows short. The rest may come in any order, so in a sparse tile
they are taken breadth first. In a mesh, however its ids are scattered, a triangle's edges then lie
close together in memory.
"""

import numpy as np

from daskgraph._algorithms.shared.disjoint_sets import singletons
from daskgraph._engine.kernels import Degrees, Flags, Indices, ahead, group, kernel, prefetch

_LOW = 48  # the highest degree that may be out of order
_FEW = 2**15  # vertices, which fit the cache in any order


def order_vertices(ends: Indices, degree: Degrees) -> Indices:
    """``ends`` has the two ends of each edge, one after the other."""
    most = degree.max(initial=0)
    _, order = group(most - degree, int(most) + 1, singletons(len(degree)))
    low = np.where(degree <= _LOW, degree, np.uint32(0))
    if len(degree) < _FEW or 4 * low.sum() < 3 * len(ends):
        return order
    rows = np.zeros((len(degree), 2), np.uint32)  # each one's start and stop
    rows[1:, 0] = rows[1:, 1] = np.cumsum(low[:-1], dtype=np.uint32)
    neighbours = np.empty(len(ends) + 1, np.uint32)
    _list_neighbours(ends, low > 0, rows, neighbours)
    queue = np.empty(len(order) + 1, np.uint32)
    size = _breadth_first(rows, neighbours, low > 0, queue)
    order[len(order) - size :] = queue[:size]
    return order


@kernel(writes="rows neighbours")
def _list_neighbours(ends: Indices, is_low: Flags, rows: Indices, neighbours: Indices) -> None:
    for at in range(len(ends)):
        prefetch(rows, 2 * ahead(ends, at, 48))
        prefetch(neighbours, rows[ahead(ends, at, 24), 1])
        if is_low[ends[at]]:
            neighbours[rows[ends[at], 1]] = ends[at ^ 1]
            rows[ends[at], 1] += np.uint32(1)


@kernel(writes="unseen queue")
def _breadth_first(rows: Indices, neighbours: Indices, unseen: Flags, queue: Indices) -> int:
    done = size = 0
    for root in range(len(unseen)):
        queue[size], size, unseen[root] = root, size + unseen[root], False
        while done < size:
            prefetch(rows, 2 * queue[min(done + 12, size - 1)])
            prefetch(neighbours, rows[queue[min(done + 6, size - 1)], 0])
            vertex, done = queue[done], done + 1
            for at in range(rows[vertex, 0], rows[vertex, 1]):
                other = neighbours[np.uint64(at)]
                queue[np.uint64(size)], size, unseen[other] = other, size + unseen[other], False
    return size
