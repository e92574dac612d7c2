"""Union-find for kernels. A set's root is its smallest index."""

import numpy as np

from daskgraph._engine.jit import Array, helper, kernel


def singletons(size: int) -> Array:
    return np.arange(size, dtype=np.uint32)


@helper
def find(parent: Array, item: np.uint32) -> np.uint32:
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@helper
def link(parent: Array, root: np.uint32, other: np.uint32) -> np.uint32:
    """Join the sets of two roots, and return the root of both."""
    parent[max(root, other)] = min(root, other)
    return min(root, other)


@kernel(writes="parent")
def flatten(parent: Array) -> None:
    """Point every item at its root."""
    for item in range(len(parent)):
        parent[item] = parent[parent[item]]
