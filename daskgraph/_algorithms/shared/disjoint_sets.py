"""Disjoint sets, by union-find. A set's root is its smallest index."""

import numpy as np

from daskgraph._engine.kernels import (
    Edges,
    Flags,
    Indices,
    Offsets,
    Vertices,
    ahead,
    helper,
    if_small,
    kernel,
    prefetch,
    row_indices,
)


def singletons(size: int) -> Indices:
    return np.arange(size, dtype=np.uint32)


@helper
def find(parent: Indices, item: np.uint32) -> np.uint32:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@helper
def link(parent: Indices, root: np.uint32, other: np.uint32) -> np.uint32:
    """Join the sets of two roots, and return the root of both."""
    parent[max(root, other)] = min(root, other)
    return min(root, other)


@kernel(writes="parent")
def flatten(parent: Indices) -> None:
    """Point every item at its root."""
    for item in range(len(parent)):
        parent[item] = parent[parent[item]]


def _roots_small(offsets: Offsets, heads: Indices) -> tuple[Indices, Flags]:
    """Each root hooks onto the least root that it touches, until no edge joins two sets."""
    root, ends = singletons(len(offsets) - 1), np.stack([row_indices(offsets), heads])
    joined = np.zeros(len(root), np.bool_)
    while (ends := ends[:, ends[0] != ends[1]]).size:
        joined[ends] = True
        np.minimum.at(root, ends.max(axis=0), ends.min(axis=0))
        while ((above := root[root]) != root).any():
            root = above
        ends = root[ends]
    return root, joined


@if_small(_roots_small)
def roots(offsets: Offsets, heads: Indices) -> tuple[Indices, Flags]:
    """The root of each vertex's component, and flags for at least those that are not roots."""
    root, joined = singletons(len(offsets) - 1), np.zeros(len(offsets) - 1, np.bool_)
    _unite_edges(offsets, heads, root, joined)
    flatten(root)
    return root, joined


def local_roots(edges: Edges) -> tuple[Vertices, Indices]:
    """The vertices that have an edge here, and for each the local index of its component's root."""
    root, joined = roots(edges.offsets, edges.heads)
    joined[root[joined]] = True
    members = np.flatnonzero(joined)
    return edges.vertices[members], root[members]


@kernel(writes="parent joined")
def _unite_edges(offsets: Offsets, heads: Indices, parent: Indices, joined: Flags) -> None:
    """``joined`` marks the vertices that stop being roots."""
    for tail in range(len(parent)):
        root = find(parent, np.uint32(tail))
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            prefetch(parent, ahead(heads, edge, 32))
            prefetch(parent, parent[ahead(heads, edge, 12)])
            head = heads[edge]
            if parent[head] != root:
                other = find(parent, head)
                if other != root:
                    joined[max(root, other)] = True
                    root = link(parent, root, other)
                parent[head] = root


def kruskal(tails: Indices, heads: Indices, parent: Indices) -> Flags:
    """Unite the ends of each edge in turn, and flag the edges that joined two sets."""
    joined = np.empty(len(tails), np.bool_)
    _kruskal(tails, heads, parent, joined)
    return joined


@kernel(writes="parent joined")
def _kruskal(tails: Indices, heads: Indices, parent: Indices, joined: Flags) -> None:
    for i in range(np.uint64(len(joined))):
        prefetch(parent, ahead(tails, i, 16))
        prefetch(parent, ahead(heads, i, 16))
        root, other = find(parent, tails[i]), find(parent, heads[i])
        joined[i] = root != other
        link(parent, root, other)
