"""Cells that find triangles, for the verifiers. They share neither layout nor kernels with tiles.

A hash puts each vertex in one of c classes. There is a cell for each choice of three, repeats
allowed. It holds the edges between them, at most about 6/c^2 of all, and answers for the triangles
of exactly those classes. Among the triangles in a cell, the sum of the classes picks those out.
"""

from itertools import combinations_with_replacement, count
from math import comb
from typing import NamedTuple

import numpy as np

from daskgraph._engine import Answer, Each, Inbox, Shards
from daskgraph._engine.kernels import (
    NONE,
    Array,
    Counts,
    Edges,
    Indices,
    Keys,
    Offsets,
    Totals,
    Vertices,
    group,
    halves,
    helper,
    kernel,
    renumber,
    row_indices,
    shuffled,
)
from daskgraph._verify.audit import Audit
from daskgraph._verify.peeling import CellState, Copies, Peeling, spread

_UNMARKED = -128  # no difference of classes comes to this
_HASH_SEED = 1  # the tiles use 0
_MARKING_PAYS = 8  # a binary search costs about as much as marking this many neighbours


class TriangleCell(NamedTuple):
    """Its vertices are in descending order of degree. An edge's *hub* is its earlier end."""

    offsets: Offsets
    neighbours: Indices  # both directions, ascending in each row
    edge_at: Indices  # for each entry of neighbours
    classes: Counts
    class_sum: int
    hubs: Indices
    leaves: Indices

    @property
    def num_edges(self) -> int:
        return len(self.hubs)

    def support(self, heights: Counts) -> Array:
        support = _visit_triangles(self, heights.take(self.edge_at), np.empty(0, np.uint32))
        return np.bincount(self.edge_at, support, self.num_edges)

    def chain(self, heights: Counts) -> Indices:
        """For each edge, an earlier one that standing triangles chain it to, or else itself."""
        parents = np.arange(self.num_edges, dtype=np.uint32)
        _visit_triangles(self, heights.take(self.edge_at), parents)
        return parents

    def remove(self, doomed: Offsets, state: CellState) -> None:
        _remove_edges(self, doomed, state)


def triangle_peeling(
    audit: Audit, edges: Shards[Edges], levels: Shards[Totals] | None = None
) -> Peeling[TriangleCell]:
    """A peeling of edges whose homes are the given shards, with their triangles counted."""
    job, classes = audit.job, next(c for c in count(1) if comb(c + 2, 3) >= audit.num_cells)
    sums = Each(map(sum, combinations_with_replacement(range(classes), 3)))
    copies = job.map("cells", _assign, edges.each, classes)
    keys = spread(job, copies, edges.view(Edges.keys))
    return Peeling(job, job.map("cells", _build, keys.inbox, classes, sums.each), copies, levels)


def _class_of(vertices: Vertices, classes: int) -> Counts:
    return (shuffled(vertices, _HASH_SEED, 0) % np.uint32(classes)).astype(np.int32)


def _assign(edges: Edges, classes: int) -> Copies:
    class_of = _class_of(edges.vertices, classes)
    ends = class_of[edges.tails()], class_of[edges.heads]
    pairs = (np.minimum(*ends) * classes + np.maximum(*ends)).astype(np.uint32)
    offsets, order = group(pairs, classes**2, np.arange(edges.num_edges, dtype=np.uint32))
    by_pair, held = np.split(order, offsets[1:-1]), []
    for a, b, c in combinations_with_replacement(range(classes), 3):
        sides = sorted({a * classes + b, a * classes + c, b * classes + c})
        held.append(np.concatenate([by_pair[side] for side in sides]))
    return Copies(edges.num_edges, np.concatenate(held), np.cumsum([0, *map(len, held)]))


def _build(keys: Inbox[Answer[Keys]], classes: int, class_sum: int) -> TriangleCell:
    vertices, ends = renumber(*halves(keys.rows.value))
    size, edges = len(vertices), np.arange(len(keys), dtype=np.uint32)
    order = np.argsort(-np.bincount(np.concatenate(ends), minlength=size), kind="stable")
    rank = np.empty(size, np.uint32)
    rank[order] = np.arange(size, dtype=np.uint32)
    ends = [rank[end] for end in ends]
    hubs, leaves = np.minimum(*ends), np.maximum(*ends)
    near, far = np.append(hubs, leaves), np.append(leaves, hubs)
    offsets, far, edge_at = group(near, size, far, np.tile(edges, 2))
    # Transposing a symmetric matrix sorts its rows.
    offsets, far, edge_at = group(far, size, row_indices(offsets), edge_at)
    class_of = _class_of(vertices[order], classes)
    return TriangleCell(offsets, far, edge_at, class_of, class_sum, hubs, leaves)


@helper
def _root(parents: Indices, edge: int) -> int:
    while parents[edge] != edge:
        parents[edge] = parents[parents[edge]]
        edge = parents[edge]
    return edge


@kernel(writes="parents", allocates=True)
def _visit_triangles(cell: TriangleCell, heights: Counts, parents: Indices) -> Counts:
    """Meet each triangle w < u < v once, from its middle vertex. Unite its edges if asked to."""
    offsets, neighbours, edge_at = cell.offsets, cell.neighbours, cell.edge_at
    classes, class_sum = cell.classes, cell.class_sum
    support = np.zeros(len(edge_at), np.int32)  # by entry, as heights are, to work along rows
    reached = offsets[:-1].copy()  # in each row, the first neighbour that is not before u
    marks, hits = np.empty(len(classes), np.uint32), np.empty(len(classes), np.uint64)
    marked_classes = np.full(len(classes), _UNMARKED, np.int8)
    for u in range(len(classes)):
        for entry in range(offsets[u], reached[u]):
            w = neighbours[entry]
            marks[w], marked_classes[w] = entry, classes[w]
        for uv in range(reached[u], offsets[u + 1]):
            v, height, supported = neighbours[uv], heights[uv], 0
            wanted, found = class_sum - classes[u] - classes[v], np.uint64(0)
            for other in range(np.uint64(offsets[v]), np.uint64(reached[v])):
                hits[found] = other  # with no branch, as hits are too random to predict
                found += np.uint64(marked_classes[neighbours[other]] == wanted)
            reached[v] += 1
            for vw in hits[:found]:
                uw = np.uint64(marks[neighbours[vw]])
                lowest = min(height, heights[uw], heights[vw])
                if lowest & 1:
                    supported += height == lowest
                    support[uw] += heights[uw] == lowest
                    support[vw] += heights[vw] == lowest
                    if len(parents):
                        for side in (uw, vw):
                            a, b = _root(parents, edge_at[uv]), _root(parents, edge_at[side])
                            parents[max(a, b)] = min(a, b)
            support[uv] += supported
        for entry in range(offsets[u], reached[u]):
            marked_classes[neighbours[entry]] = _UNMARKED
    return support


@kernel(writes="state", allocates=True)
def _remove_edges(cell: TriangleCell, doomed: Offsets, state: CellState) -> None:
    """Doomed edges wait in a linked list at their hub, so that one marking serves them all."""
    offsets, neighbours, edge_at = cell.offsets, cell.neighbours, cell.edge_at
    classes, hubs, leaves = cell.classes, cell.hubs, cell.leaves
    heights, support, spare = state.heights, state.support, state.spare
    marks, pending = np.full(len(classes), NONE), np.full(len(classes), NONE)
    following, queue = np.empty(len(hubs), np.uint32), np.empty(len(hubs), np.uint32)
    done = queued = 0

    def doom(edge: int, queued: int) -> int:
        hub = hubs[edge]
        following[edge], pending[hub], queue[queued] = pending[hub], edge, hub
        return queued + (following[edge] == NONE)

    for edge in doomed:
        queued = doom(edge, queued)
    while done < queued:
        u, done = queue[done], done + 1
        start, stop = offsets[u], offsets[u + 1]
        scanned, marked = 0, False
        while pending[u] != NONE:
            uv = pending[u]
            pending[u], v, height, left = following[uv], leaves[uv], heights[uv], support[uv]
            scanned += (offsets[v + 1] - offsets[v]) * (left > 0)
            if not marked and scanned * _MARKING_PAYS > stop - start:
                marked = True
                for entry in range(start, stop):
                    marks[neighbours[entry]] = edge_at[entry]
            wanted = cell.class_sum - classes[u] - classes[v]
            for other in range(np.uint64(offsets[v]), np.uint64(offsets[v + 1])):
                if left == 0:
                    break
                w = neighbours[other]
                uw, vw = marks[w], edge_at[other]
                if not marked:
                    low, high = start, stop - 1
                    while low < high:
                        half = (low + high) // 2
                        low, high = (half + 1, high) if neighbours[half] < w else (low, half)
                    uw = edge_at[low] if neighbours[low] == w else NONE
                if uw == NONE or classes[w] != wanted or min(heights[uw], heights[vw]) < height:
                    continue
                left -= 1
                for side in (uw, vw):
                    if heights[side] == height:
                        support[side] -= 1
                        spare[side] -= 1
                        if spare[side] == -1:
                            queued = doom(side, queued)
            heights[uv], support[uv] = height - 1, 0
        if marked:
            for entry in range(start, stop):
                marks[neighbours[entry]] = NONE
