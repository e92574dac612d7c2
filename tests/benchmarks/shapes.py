"""Graphs with low degrees and a long diameter, as arrays of sources and targets."""

import math

import numpy as np
from scipy.spatial import KDTree


def mesh(side):
    """A square lattice with one diagonal in each cell."""
    ids = np.arange(side * side).reshape(side, side)
    sources = ids[:, :-1], ids[:-1], ids[:-1, :-1]
    targets = ids[:, 1:], ids[1:], ids[1:, 1:]
    return np.concatenate(sources, axis=None), np.concatenate(targets, axis=None)


def geometric(size, mean_degree=12, seed=0):
    """Random points in a square, each joined to all that are near it."""
    points = np.random.default_rng(seed).random((size, 2))
    radius = math.sqrt(mean_degree / (math.pi * size))
    pairs = KDTree(points).query_pairs(radius, output_type="ndarray")
    # The order in which the tree finds pairs is not promised.
    return np.divmod(np.sort(pairs[:, 0] * size + pairs[:, 1]), size)


def roads(side, seed=0):
    """Junctions on a thinned mesh, long chains between some of them, and dead-end trees.

    A mean degree of 2.5 leaves few vertices for chains, so they go to one street in sixteen.
    """
    random = np.random.default_rng(seed)
    streets = np.stack(mesh(side))
    streets = streets[:, random.random(streets.shape[1]) < 0.7]
    is_long = random.random(streets.shape[1]) < 1 / 16
    bends = is_long * random.geometric(1 / 20, len(is_long))
    through_roads = _subdivided(*streets, bends, side * side)
    dead_ends = _dead_ends(side * side + bends.sum(), side * side // 10, random)
    return tuple(np.concatenate(ends) for ends in zip(through_roads, dead_ends))


def _subdivided(sources, targets, counts, first_id):
    """Put ``counts[i]`` new vertices inside edge ``i``."""
    inner, ends = first_id + np.arange(counts.sum()), np.cumsum(counts)
    return np.insert(inner, ends - counts, sources), np.insert(inner, ends, targets)


def _dead_ends(road_vertices, count, random):
    """Thin trees of eight vertices on average, each hanging on a vertex of the roads."""
    sizes = random.geometric(1 / 8, count)
    roots = road_vertices + np.cumsum(sizes) - sizes
    vertices = road_vertices + np.arange(sizes.sum())
    parents = np.maximum(vertices - random.integers(1, 3, len(vertices)), np.repeat(roots, sizes))
    parents[roots - road_vertices] = random.integers(0, road_vertices, count)
    return parents, vertices
