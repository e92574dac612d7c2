"""Disjoint sets, by union-find. A set's root is its smallest index."""

from functools import partial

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
    in_parallel,
    kernel,
    prefetch,
    row_indices,
    row_spans,
    swap_if,
    threads_for,
)


def singletons(size: int) -> Indices:
    return np.arange(size, dtype=np.uint32)


@helper
def find(parent: Indices, item: np.uint32) -> np.uint32:
    """Return an item's root, and halve the path to it."""
    while parent[item] != item:
        above = parent[item]
        if parent[above] == above:  # A needless write would take the cache line from other threads.
            return np.uint32(above)
        parent[item], item = parent[above], parent[above]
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


def _roots_small(offsets: Offsets, heads: Indices) -> Indices:
    """Each root hooks onto the least root that it touches, until no edge joins two sets."""
    root, ends = singletons(len(offsets) - 1), np.stack([row_indices(offsets), heads])
    while (ends := ends[:, ends[0] != ends[1]]).size:
        np.minimum.at(root, ends.max(axis=0), ends.min(axis=0))
        while ((above := root[root]) != root).any():
            root = above
        ends = root[ends]
    return root


@if_small(_roots_small)
def roots(offsets: Offsets, heads: Indices) -> Indices:
    """Return the root of each vertex's component. The threads share the sets."""
    root, rows = singletons(len(offsets) - 1), row_spans(offsets, threads_for(len(heads)))
    in_parallel(partial(_unite_edges, offsets, heads, root, len(rows) > 1), rows)
    flatten(root)
    return root


def local_roots(edges: Edges) -> tuple[Vertices, Indices]:
    """The vertices that have an edge here, and for each the local index of its component's root."""
    root = roots(edges.offsets, edges.heads)
    joined = root != singletons(len(root))
    joined[root[joined]] = True
    members = np.flatnonzero(joined)
    return edges.vertices[members], root[members]


@kernel(writes="parent")
def _unite_edges(
    offsets: Offsets, heads: Indices, parent: Indices, is_shared: bool, rows: slice
) -> None:
    """Only linking a root must be atomic. Other writes point a child higher up its own set."""
    for tail in range(rows.start, rows.stop):
        root = find(parent, np.uint32(tail))
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            prefetch(parent, ahead(heads, edge, 32))
            prefetch(parent, parent[ahead(heads, edge, 12)])
            head = heads[edge]
            if parent[head] == root:
                continue
            while True:
                one, other = find(parent, root), find(parent, head)
                later = max(one, other)
                if one == other or swap_if(parent, later, later, min(one, other), is_shared):
                    break
            root = min(one, other)
            if root < head:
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
