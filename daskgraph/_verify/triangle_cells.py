"""Cells that find triangles, for the verifiers. They share neither layout nor kernels with tiles.

Vertices get one of c shades by a hash, and there is a cell for each choice of three shades, repeats
allowed. It holds the edges between them, at most about 6/c^2 of all, and answers for the triangles
of exactly those shades. Among the triangles in a cell, the sum of the shades tells which those are.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement, count
from math import comb

import numpy as np

from daskgraph._engine.edges import NONE, Edges, halves
from daskgraph._engine.grouping import group
from daskgraph._engine.jit import Array, helper, kernel, shuffled
from daskgraph._engine.mail import Inbox, column
from daskgraph._engine.outcome import Sized
from daskgraph._engine.renumber import renumber
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Each, Shards
from daskgraph._verify.audit import Audit
from daskgraph._verify.erosion import Copies, Erosion, spread

_UNMARKED = -128  # no difference of shades comes to this
_HASH_SEED = 1  # the tiles use 0
_MARKING_PAYS = 8  # a binary search costs about as much as marking this many neighbours


def triangle_erosion(audit: Audit, edges: Shards[Edges], levels: object = None) -> Erosion:
    """An erosion of edges whose homes are the given shards, with their triangles counted."""
    wanted = 1 if audit.fits_one_task else audit.count
    shades = next(c for c in count(1) if comb(c + 2, 3) >= wanted)
    sums = Each(map(sum, combinations_with_replacement(range(shades), 3)))
    copies = audit.map(_assign, edges, shades)
    keys = spread(audit, copies, audit.map(Edges.keys, edges).last_use(), len(sums))
    return Erosion(audit, audit.step("cells", _build, keys, shades, sums).state, copies, levels)


@dataclass(frozen=True)
class TriangleCell(Sized):
    """Its vertices are in descending order of degree. An edge's *hub* is its earlier end."""

    offsets: Array
    neighbours: Array  # both directions, ascending in each row
    edge_at: Array  # for each entry of neighbours
    shades: Array
    shade_sum: int
    hubs: Array
    leaves: Array

    @property
    def num_edges(self) -> int:
        return len(self.hubs)

    @property
    def _layout(self) -> tuple[Array, Array, Array, Array, int]:
        return self.offsets, self.neighbours, self.edge_at, self.shades, self.shade_sum

    def _marks(self) -> Array:
        return np.full(len(self.shades), NONE)

    def count(self, heights: Array) -> Array:
        return self._visit(heights, np.empty(0, np.uint32))

    def chain(self, heights: Array) -> Array:
        """For each edge, an earlier one that standing triangles chain it to, or else itself."""
        parents = np.arange(self.num_edges, dtype=np.uint32)
        self._visit(heights, parents)
        return parents

    def _visit(self, heights: Array, parents: Array) -> Array:
        # By entry, not by edge, so that the kernel reads and writes along rows.
        backers = np.zeros(len(self.edge_at), np.int32)
        _visit_triangles(*self._layout, self._marks(), heights.take(self.edge_at), backers, parents)
        return np.bincount(self.edge_at, backers, self.num_edges).astype(np.int32)

    def remove(self, doomed: Array, heights: Array, backers: Array, spare: Array) -> None:
        scratch = self._marks(), self._marks(), *np.empty((2, self.num_edges), np.uint32)
        ends = self.hubs, self.leaves
        _remove_edges(*self._layout, *ends, doomed, *scratch, heights, backers, spare)


def _shades(vertices: Array, shades: int) -> Array:
    return (shuffled(vertices, _HASH_SEED, 0) % np.uint32(shades)).astype(np.int32)


def _assign(edges: Edges, shades: int) -> Copies:
    shade = _shades(edges.vertices, shades)
    ends = shade[edges.tails()], shade[edges.heads]
    pairs = (np.minimum(*ends) * shades + np.maximum(*ends)).astype(np.uint32)
    offsets, order = group(pairs, shades**2, np.arange(edges.num_edges, dtype=np.uint32))
    by_pair = np.split(order, offsets[1:-1])
    positions = {}
    for cell, (a, b, c) in enumerate(combinations_with_replacement(range(shades), 3)):
        sides = sorted({a * shades + b, a * shades + c, b * shades + c})
        if len(held := np.concatenate([by_pair[side] for side in sides])):
            positions[cell] = held
    return Copies(edges.num_edges, positions)


def _build(inbox: Inbox, shades: int, shade_sum: int) -> Output:
    vertices, ends = renumber(*halves(column(inbox, 0, np.uint64)))
    size, edges = len(vertices), np.arange(len(ends[0]), dtype=np.uint32)
    order = np.argsort(-np.bincount(np.concatenate(ends), minlength=size), kind="stable")
    rank = np.empty(size, np.uint32)
    rank[order] = np.arange(size, dtype=np.uint32)
    ends = [rank[end] for end in ends]
    hubs, leaves = np.minimum(*ends), np.maximum(*ends)
    near, far = np.append(hubs, leaves), np.append(leaves, hubs)
    offsets, far, edge_at = group(near, size, far, np.tile(edges, 2))
    # Transposing a symmetric matrix sorts its rows.
    near = np.repeat(np.arange(size, dtype=np.uint32), np.diff(offsets))
    rows = group(far, size, near, edge_at)
    shade = _shades(vertices[order], shades)
    return Output(TriangleCell(rows[0], rows[1], rows[2], shade, shade_sum, hubs, leaves))


@helper
def _root(parents: Array, edge: int) -> int:
    while parents[edge] != edge:
        parents[edge] = parents[parents[edge]]
        edge = parents[edge]
    return edge


@kernel(writes="marks backers parents")
def _visit_triangles(
    offsets: Array,
    neighbours: Array,
    edge_at: Array,
    shades: Array,
    shade_sum: int,
    marks: Array,
    heights: Array,
    backers: Array,
    parents: Array,
) -> None:
    """Meet each triangle w < u < v once, from its middle vertex. Unite its edges if asked to."""
    reached = offsets[:-1].copy()  # in each row, the first neighbour that is not before u
    marked_shades, hits = np.full(len(shades), _UNMARKED, np.int8), np.empty(len(shades), np.uint64)
    for u in range(len(shades)):
        for entry in range(offsets[u], reached[u]):
            w = neighbours[entry]
            marks[w], marked_shades[w] = entry, shades[w]
        for uv in range(reached[u], offsets[u + 1]):
            v, height, backed = neighbours[uv], heights[uv], 0
            shade, found = shade_sum - shades[u] - shades[v], np.uint64(0)
            for other in range(np.uint64(offsets[v]), np.uint64(reached[v])):
                hits[found] = other  # with no branch, as hits are too random to predict
                found += np.uint64(marked_shades[neighbours[other]] == shade)
            reached[v] += 1
            for vw in hits[:found]:
                uw = np.uint64(marks[neighbours[vw]])
                lowest = min(height, heights[uw], heights[vw])
                if lowest & 1:
                    backed += height == lowest
                    backers[uw] += heights[uw] == lowest
                    backers[vw] += heights[vw] == lowest
                    if len(parents):
                        for side in (uw, vw):
                            a, b = _root(parents, edge_at[uv]), _root(parents, edge_at[side])
                            parents[max(a, b)] = min(a, b)
            backers[uv] += backed
        for entry in range(offsets[u], reached[u]):
            marked_shades[neighbours[entry]] = _UNMARKED


@kernel(writes="marks pending following queue heights backers spare")
def _remove_edges(
    offsets: Array,
    neighbours: Array,
    edge_at: Array,
    shades: Array,
    shade_sum: int,
    hubs: Array,
    leaves: Array,
    doomed: Array,
    marks: Array,
    pending: Array,
    following: Array,
    queue: Array,
    heights: Array,
    backers: Array,
    spare: Array,
) -> None:
    """Doomed edges wait in a linked list at their hub, so that one marking serves them all."""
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
            pending[u], v, height, left = following[uv], leaves[uv], heights[uv], backers[uv]
            scanned += (offsets[v + 1] - offsets[v]) * (left > 0)
            if not marked and scanned * _MARKING_PAYS > stop - start:
                marked = True
                for entry in range(start, stop):
                    marks[neighbours[entry]] = edge_at[entry]
            shade = shade_sum - shades[u] - shades[v]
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
                if uw == NONE or shades[w] != shade or min(heights[uw], heights[vw]) < height:
                    continue
                left -= 1
                for side in (uw, vw):
                    if heights[side] == height:
                        backers[side] -= 1
                        spare[side] -= 1
                        if spare[side] == -1:
                            queued = doom(side, queued)
            heights[uv], backers[uv] = height - 1, 0
        if marked:
            for entry in range(start, stop):
                marks[neighbours[entry]] = NONE
