import numpy as np
import pytest

from daskgraph._engine.kernels.radix import sort_in_place


@pytest.mark.parametrize("size", [0, 1, 2**15, 300_000])
@pytest.mark.parametrize(
    ("highs", "lows"),
    [
        ((0, 1), 1),
        ((0, 1), 5),
        ((7, 10), 1),
        ((2**32 - 3, 2**32), 2**32),
        ((0, 2**32), 2**32),
        ((500, 90_000), 2**20),
    ],
)
@pytest.mark.parametrize("skewed", [False, True])
def test_keys_are_sorted_as_numpy_does(size, highs, lows, skewed):
    rng = np.random.default_rng(size)
    high, low = rng.integers(*highs, size, np.uint64), rng.integers(0, lows, size, np.uint64)
    if skewed:
        high[rng.random(size) < 0.9] = highs[0]
    keys = high << np.uint64(32) | low
    expected = np.sort(keys)
    for _ in "shuffled", "in order":
        sort_in_place(keys)
        np.testing.assert_array_equal(keys, expected)
