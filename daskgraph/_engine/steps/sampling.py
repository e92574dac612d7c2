"""Cut keys into ranges of equal weight, from small samples that the partitions report."""

from collections.abc import Sequence

import numpy as np

from daskgraph._engine.kernels.arrays import Array


def sample_size(ranges: int, samplers: int) -> int:
    """About a thousand samples a range, which puts its weight within a few percent."""
    return max(1024 * ranges // samplers, 64)


def sample_positions(length: int, size: int) -> Array:
    if length <= size:
        return np.arange(length)
    # One from each stretch, at random: a fixed stride could fall in step with a mesh's rows.
    jitter = np.random.default_rng(length).random(size)
    return np.minimum((np.arange(size) + jitter) * (length / size), length - 1).astype(np.int64)


def quantiles(samples: Sequence[tuple[Array, float]], ranges: int) -> Array:
    """The first keys of all ranges but the first. Each sample comes with the weight it stands for.

    With no keys at all, the result is empty.
    """
    keys = np.concatenate([sample for sample, _ in samples])
    if len(keys) == 0:
        return keys
    weights = np.concatenate([np.full(len(s), weight / max(len(s), 1)) for s, weight in samples])
    order = np.argsort(keys, kind="stable")
    reached = np.cumsum(weights[order])
    targets = reached[-1] * np.arange(1, ranges) / ranges
    return keys[order[np.minimum(np.searchsorted(reached, targets, "right"), len(keys) - 1)]]
