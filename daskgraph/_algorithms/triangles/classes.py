"""Which edges each tile holds, and which triangles it answers for.

A hash puts each vertex in one of c classes, and the edges between two classes form a *bucket*. A
tile is three buckets: ab, ac and bc for the triangles of three classes, or aa, ab and bb for those
of two. So a tile holds about 6/c^2 of the edges, an edge has c - 1 copies, and two tiles share at
most one bucket. Triangles of one class lie in several tiles, and belong to that with the next
class. Two classes make two tiles: aa and ab, and ab and bb.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations
from math import comb, inf
from typing import Any

import numpy as np

from daskgraph._engine import Run
from daskgraph._engine.kernels import (
    Array,
    Indices,
    Keys,
    Vertices,
    helper,
    high_half,
    kernel,
    low_half,
    mix,
)
from daskgraph._engine.tasks.messages import NOTHING

WHOLE_CLAIM = 3
_BYTES_AN_EDGE = 140  # a tile's working memory, with room for what Dask is spilling meanwhile
_MOST_EDGES = 2**30  # This is half of what a tile can hold, since tiles differ in size.


def classes_for(partitions: int, num_edges: int, run: Run) -> int:
    """Enough to make about as many tiles as there are partitions, and for each to fit memory."""
    if partitions == 1:
        return 1
    (threads, memory), workers = run.scheduler.capacity(), len(run.scheduler.homes(partitions))
    classes = max(classes for classes in range(3, 75) if comb(classes + 1, 3) <= partitions + 4)
    # Of three classes' tiles one is twice the work of the others, so they need threads to pay.
    if partitions == 2 or (classes == 3 and threads <= 2):
        classes = 2
    while classes < 74:
        # The tiles that a worker has under way share its memory. In one process nothing spills,
        # so smaller tiles would only add copies and raise the peak.
        threads_each = max(threads // max(comb(classes + 1, 3), workers), 1)
        room = threads_each * memory / _BYTES_AN_EDGE if run.scheduler.client else inf
        if min(6 / classes**2, 0.75) * num_edges <= min(room, _MOST_EDGES):
            break
        classes += 1
    return classes


@dataclass(frozen=True)
class Scheme:
    bucket_of: Array  # by two classes
    holders: list[list[int]]  # the tiles that hold each bucket
    buckets: list[list[int]]  # of each tile, ascending
    claims: list[Array]  # of each tile, by class


@cache
def scheme_of(classes: int) -> Scheme:
    bucket_of = np.zeros((classes, classes), np.uint32)
    upper = np.triu_indices(classes)
    bucket_of[upper] = bucket_of[upper[::-1]] = np.arange(len(upper[0]))
    sides = [[(a, b), (a, c), (b, c)] for a, b, c in combinations(range(classes), 3)]
    if classes <= 2:
        sides = [[(0, 0)]] if classes == 1 else [[(0, 0), (0, 1)], [(0, 1), (1, 1)]]
    claims = [np.full(classes, WHOLE_CLAIM, np.uint8)] * len(sides)
    for a, b in combinations(range(classes if classes > 2 else 0), 2):
        sides.append([(a, a), (a, b), (b, b)])
        claims.append(np.zeros(classes, np.uint8))
        claims[-1][a] = WHOLE_CLAIM if b == a + 1 else 1
        claims[-1][b] = WHOLE_CLAIM if a == (b + 1) % classes else 2
    buckets = [[int(bucket_of[side]) for side in tile] for tile in sides]
    holders: list[list[int]] = [[] for _ in upper[0]]
    for tile, held in enumerate(buckets):
        for bucket in held:
            holders[bucket].append(tile)
    return Scheme(bucket_of, holders, buckets, claims)


@cache
def shared_buckets(classes: int, tile: int) -> Array:
    scheme = scheme_of(classes)
    places = np.full(len(scheme.buckets), NOTHING)
    for place, bucket in enumerate(scheme.buckets[tile]):
        places[scheme.holders[bucket]] = place
    places[tile] = NOTHING
    return places


def classes_of(vertices: Vertices, classes: int) -> Indices:
    _find_classes(vertices, classes, found := np.empty_like(vertices))
    return found


def buckets_of(keys: Keys, classes: int) -> Indices:
    _find_buckets(keys, scheme_of(classes).bucket_of, found := np.empty(len(keys), np.uint32))
    return found


@helper
def _class_of(vertex: int, classes: int) -> Any:
    return high_half(np.uint64(high_half(mix(vertex))) * np.uint64(classes))


@kernel(writes="found")
def _find_classes(vertices: Vertices, classes: int, found: Indices) -> None:
    for i, vertex in enumerate(vertices):
        found[i] = _class_of(vertex, classes)


@kernel(writes="found")
def _find_buckets(keys: Keys, bucket_of: Array, found: Indices) -> None:
    classes = len(bucket_of)
    for i, key in enumerate(keys):
        found[i] = bucket_of[_class_of(high_half(key), classes), _class_of(low_half(key), classes)]
