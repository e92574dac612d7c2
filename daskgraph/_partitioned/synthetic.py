"""The edges of the generated graphs. Each follows from its row number, so any task can make it."""

from typing import Any

import numpy as np

from daskgraph._engine.kernels import Array, draw, helper, kernel, mix

Ends = tuple[Array, Array]  # uint32 sources and targets

_FEISTEL_ROUNDS = 6
_FEWEST_BITS = 8  # a Feistel network on fewer bits favours some permutations


def rmat_edges(
    rows: range, scale: int, seed: int = 0, a: float = 0.57, b: float = 0.19, c: float = 0.19
) -> Ends:
    """The R-MAT edges with these row numbers as they are drawn, loops and repeats included."""
    limits = np.round(np.cumsum([a, b, c]) * 2**32).astype(np.int64)
    sources, targets = np.empty((2, len(rows)), np.int64)
    _descend(rows.start, scale, seed, limits, sources, targets)
    return _shuffled(sources, 2**scale, seed), _shuffled(targets, 2**scale, seed)


def gnm_edges(rows: range, n: int, seed: int) -> Ends:
    pairs = _numbers(rows)
    _permute(pairs, n * (n - 1) // 2, seed)
    # With the vertices on a circle, list all pairs one step apart, then two steps, and so on.
    steps, sources = np.divmod(pairs, max(n, 1))
    return sources.astype(np.uint32), ((sources + steps + 1) % max(n, 1)).astype(np.uint32)


def star_edges(rows: range) -> Ends:
    return np.zeros(len(rows), np.uint32), (_numbers(rows) + 1).astype(np.uint32)


def path_edges(rows: range, n: int, seed: int | None) -> Ends:
    stops = _numbers(range(rows.start, rows.stop + bool(rows)))
    stops = stops.astype(np.uint32) if seed is None else _shuffled(stops, n, seed)
    return stops[:-1], stops[1:]


def grid_edges(rows: range, n: int, width: int) -> Ends:
    """Row 2v leads right from vertex v and row 2v + 1 down, unless it would leave the grid."""
    sources, down = np.divmod(_numbers(rows), 2)
    targets = sources + np.where(down, width, 1)
    inside = np.where(down, targets < n, targets % max(width, 1) != 0)
    return sources[inside].astype(np.uint32), targets[inside].astype(np.uint32)


def _numbers(rows: range) -> Array:
    return np.arange(rows.start, rows.stop, dtype=np.int64)


def _shuffled(vertices: Array, n: int, seed: int) -> Array:
    _permute(vertices, n, seed)
    return vertices.astype(np.uint32)


@kernel(writes="sources targets")
def _descend(
    first: int, scale: int, seed: int, limits: Array, sources: Array, targets: Array
) -> None:
    """Choose a quadrant of the adjacency matrix for each bit of an edge's ends."""
    a, ab, abc = limits[0], limits[1], limits[2]
    for i in range(len(sources)):
        stream = bits = draw(seed, 0, first + i)
        source = target = 0
        for level in range(scale):
            bits = bits >> np.uint64(32) if level & 1 else mix(stream + np.uint64(level))
            chance = np.int64(np.uint32(bits))
            source = 2 * source + (chance >= ab)
            target = 2 * target + ((chance >= a) ^ (chance >= ab) ^ (chance >= abc))
        sources[i], targets[i] = source, target


@kernel(writes="values")
def _permute(values: Array, size: int, seed: int) -> None:
    """Apply a seeded permutation of range(size), with no table of it."""
    bits = _FEWEST_BITS
    while (size - 1) >> bits > 0:
        bits += 1
    key = draw(seed, 1, size)
    for i in range(len(values)):
        values[i] = _feistel(values[i], bits, key)
    for i in range(len(values)):
        while values[i] >= size:  # its cycle leads back into the range
            values[i] = _feistel(values[i], bits, key)


@helper
def _feistel(value: Any, bits: int, key: Any) -> int:
    low_bits = bits // 2
    low_mask, high_mask = (1 << low_bits) - 1, (1 << (bits - low_bits)) - 1
    low, high = value & low_mask, value >> low_bits
    for turn in range(0, _FEISTEL_ROUNDS, 2):
        high = (high + np.int64(mix(key + np.uint64(low + (turn << 32))))) & high_mask
        low = (low + np.int64(mix(key + np.uint64(high + ((turn + 1) << 32))))) & low_mask
    return high << low_bits | low
