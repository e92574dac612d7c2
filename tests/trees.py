"""Graphs that peel one vertex after another, as arrays of sources and targets.

Each generator takes the number of vertices, and numbers them from 0.
"""

import numpy as np

CLIQUE = 20


def path(size):
    return np.arange(size - 1), np.arange(1, size)


def random_tree(size, seed=0):
    """Uniform among labelled trees: the steps by which a walk on a clique first meets a vertex."""
    random = np.random.default_rng(seed)
    vertices = np.arange(1, size)
    # Aldous's short form of the walk: it comes from the newest vertex unless it strayed back.
    parents = np.minimum(random.integers(0, size, size - 1), vertices - 1)
    labels = random.permutation(size)
    return labels[parents], labels[vertices]


def caterpillar(size):
    """A path through half of the vertices, with one leaf on each."""
    spine = (size + 1) // 2
    return np.concatenate([np.arange(spine - 1), np.arange(size - spine)]), np.arange(1, size)


def subdivided_binary_tree(size, subdivisions=50):
    """With ``subdivisions`` vertices inside each edge. The last edge is cut short to fit."""
    vertices = np.arange(1, size)
    edge, step = np.divmod(vertices - 1, subdivisions + 1)
    return np.where(step == 0, edge // 2 * (subdivisions + 1), vertices - 1), vertices


def path_on_clique(size, clique=CLIQUE):
    clique = min(clique, size)
    firsts, seconds = np.triu_indices(clique, 1)
    tail = np.arange(clique, size)
    return np.concatenate([firsts, tail - 1]), np.concatenate([seconds, tail])


def shuffled(sources, targets, seed=0):
    """The same graph with its ids, its rows and the two ends of each row in random order."""
    random = np.random.default_rng(seed)
    ends = np.stack([sources, targets])
    ends = random.permutation(ends.max(initial=0) + 1)[ends[:, random.permutation(len(sources))]]
    return tuple(np.where(random.random(len(sources)) < 0.5, ends, ends[::-1]))
