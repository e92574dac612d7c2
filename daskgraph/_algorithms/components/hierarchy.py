"""The components at all thresholds, as one forest in which each vertex has at most one link.

Thresholds are *levels*, counted from the highest. A link joins a vertex to a smaller one, its
parent, from some level on. So a vertex's label at a level is the end of its chain of the links
that hold there, and the number of levels costs no memory.
"""

from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.shared.disjoint_sets import find, link, singletons
from daskgraph._engine.kernels import (
    NONE,
    Array,
    Indices,
    Offsets,
    Rows,
    Vertices,
    ahead,
    group,
    helper,
    kernel,
    numbers,
    prefetch,
    renumber,
)

NEVER = NONE  # the level of a vertex with no link


class Links(NamedTuple):
    vertex: Vertices
    parent: Vertices
    level: Indices

    @property
    def num_edges(self) -> int:
        return len(self.vertex)

    def some(self, rows: Array) -> "Links":
        return Links(*(column[rows] for column in self))

    @staticmethod
    def joined(*several: "Links") -> "Links":
        return Links(*map(np.concatenate, zip(*several)))


class Hierarchy(NamedTuple):
    """The link of each vertex in a range. One with none is its own parent."""

    first: int
    parent: Vertices
    level: Indices

    @staticmethod
    def apart(owned: range) -> "Hierarchy":
        return Hierarchy(owned.start, numbers(owned), np.full(len(owned), NEVER))

    @property
    def vertices(self) -> Vertices:
        return numbers(range(self.first, self.first + len(self.parent)))

    def copy(self) -> "Hierarchy":
        return Hierarchy(self.first, self.parent.copy(), self.level.copy())

    def rows(self) -> Rows:
        return {"vertex": self.vertices, "parent": self.parent, "level": self.level}

    def links(self) -> Links:
        return Links(**self.rows()).some(np.flatnonzero(self.level != NEVER))


def of_edges(offsets: Offsets, heads: Indices, levels: Array, count: int) -> Hierarchy:
    """Of all the vertices of some compressed rows. An edge of level ``count`` never holds."""
    cuts, ends = np.zeros(count + 2, np.int64), np.empty((2, len(heads)), np.uint32)
    _by_level(offsets, heads, levels, cuts, ends[0], ends[1])
    return _spanning(len(offsets) - 1, cuts[:-1], *ends)


def named_links(hierarchy: Hierarchy, vertices: Vertices) -> Links:
    """Ascending, of a hierarchy of positions among these vertices."""
    links = Links(*np.empty((3, len(vertices)), np.uint32))
    size = _list(hierarchy, vertices, links)
    return Links(*(column[:size] for column in links))


def with_links(hierarchy: Hierarchy, links: Links) -> tuple[Hierarchy, Links]:
    """Also returns, ascending, the links that this calls for among vertices before its range."""
    grown, left = hierarchy.copy(), Links(*map(np.empty_like, links))
    size = _insert(links, grown, left)
    return grown, spanning_links(Links(*(column[:size] for column in left)))


def spanning_links(links: Links) -> Links:
    """Return at most one link for each vertex, ascending, that give the same components."""
    vertices, ends = renumber(links.vertex, links.parent)
    by_level = group(links.level, int(links.level.max(initial=0)) + 1, *ends)
    return named_links(_spanning(len(vertices), *by_level), vertices)


def ends_of_chains(hierarchy: Hierarchy, vertices: Vertices, levels: Indices) -> Vertices:
    """Each vertex's label at its level, or else the vertex at which its chain leaves the range."""
    ends = np.empty_like(vertices)
    _follow(hierarchy, vertices, levels, ends)
    return ends


def labels_at(whole: Hierarchy, level: int) -> Vertices:
    """Of a hierarchy whose range starts at 0."""
    labels = np.empty_like(whole.parent)
    _label_all(whole.parent, whole.level, level, labels)
    return labels


def distinct_pairs(vertices: Vertices, levels: Indices) -> tuple[Vertices, Indices, Indices]:
    """The pairs of a vertex and a level, ascending, and the position of each row among them."""
    count = int(levels.max(initial=0)) + 1
    keys, (positions,) = renumber(vertices.astype(np.int64) * count + levels)
    vertices, levels = (column.astype(np.uint32) for column in np.divmod(keys, count))
    return vertices, levels, positions


def _spanning(size: int, cuts: Offsets, tails: Indices, heads: Indices) -> Hierarchy:
    """By Kruskal's algorithm, on the edges of each level in turn."""
    found = Hierarchy.apart(range(size))
    _unite(cuts, tails, heads, singletons(size), found)
    return found


@kernel(writes="cuts tails sorted_heads", allocates=True)
def _by_level(
    offsets: Offsets,
    heads: Indices,
    levels: Array,
    cuts: Offsets,
    tails: Indices,
    sorted_heads: Indices,
) -> None:
    for level in levels:
        cuts[level + 1] += 1
    for level in range(1, len(cuts)):
        cuts[level] += cuts[level - 1]
    cursors = cuts.copy()
    for tail in range(len(offsets) - 1):
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            at = np.uint64(cursors[levels[edge]])
            tails[at], sorted_heads[at] = tail, heads[edge]
            cursors[levels[edge]] += 1


@kernel(writes="sets found")
def _unite(cuts: Offsets, tails: Indices, heads: Indices, sets: Indices, found: Hierarchy) -> None:
    for level in range(len(cuts) - 1):
        for i in range(np.uint64(cuts[level]), np.uint64(cuts[level + 1])):
            prefetch(sets, ahead(tails, i, 16))
            prefetch(sets, ahead(heads, i, 16))
            root, other = find(sets, tails[i]), find(sets, heads[i])
            if root != other:
                found.parent[max(root, other)] = link(sets, root, other)
                found.level[max(root, other)] = level


@kernel(writes="links")
def _list(found: Hierarchy, vertices: Vertices, links: Links) -> int:
    size = np.uint64(0)
    for i in range(len(vertices)):
        links.vertex[size], links.parent[size] = vertices[i], vertices[found.parent[i]]
        links.level[size] = found.level[i]
        size += np.uint64(found.level[i] != NEVER)
    return int(np.int64(size))


@helper
def _end(
    first: int, parent: Vertices, levels: Indices, vertex: np.uint32, level: np.uint32
) -> np.uint32:
    """Halves the chain on its way, as far as that keeps the labels at every level."""
    while vertex >= first and levels[np.uint32(vertex - first)] <= level:
        at = np.uint32(vertex - first)
        vertex, above = parent[at], np.uint32(parent[at] - first)
        if vertex >= first and levels[above] <= levels[at]:
            vertex = parent[at] = parent[above]
    return vertex


@kernel(writes="hierarchy left")
def _insert(links: Links, hierarchy: Hierarchy, left: Links) -> int:
    """A link that displaces a later one passes that on to its own parent."""
    (first, parent, levels), size = hierarchy, 0
    for i in range(len(links.vertex)):
        one, other, level = links.vertex[i], links.parent[i], links.level[i]
        while level != NEVER:
            one = _end(first, parent, levels, one, level)
            other = _end(first, parent, levels, other, level)
            one, other = max(one, other), min(one, other)
            if one == other:
                break
            if one < first:
                left.vertex[size], left.parent[size], left.level[size] = one, other, level
                size += 1
                break
            at = np.uint32(one - first)
            one, parent[at] = parent[at], other
            level, levels[at] = levels[at], level
    return size


@kernel(writes="hierarchy")
def shorten(hierarchy: Hierarchy) -> None:
    """Make each parent the end of its chain at the link's level, as far as this range shows it."""
    first, parent, levels = hierarchy
    for at in range(len(parent)):
        if levels[at] != NEVER:
            parent[at] = _end(first, parent, levels, parent[at], levels[at])


@kernel(writes="labels")
def _label_all(parent: Vertices, levels: Indices, level: int, labels: Vertices) -> None:
    for i in range(len(labels)):
        labels[i] = i
        labels[i] = labels[np.uint32(i + (parent[i] - i) * (levels[i] <= level))]  # with no branch


@kernel(writes="ends")
def _follow(hierarchy: Hierarchy, vertices: Vertices, levels: Indices, ends: Vertices) -> None:
    first, parent, linked = hierarchy
    for i in range(len(vertices)):
        vertex = vertices[i]
        while vertex >= first and linked[np.uint32(vertex - first)] <= levels[i]:
            vertex = parent[np.uint32(vertex - first)]
        ends[i] = vertex
