import numpy as np
import pytest

from daskgraph._engine.kernels.arrays import concatenate
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Shards
from daskgraph._engine.steps.sorting import sort_rows


@pytest.mark.parametrize(
    ("vertices", "values"),
    [
        (2**20, np.arange(500, dtype=np.int32)),
        (2**32, np.zeros(500, np.uint8)),  # exactly one word
        (2**32, np.ones(500, np.uint8)),  # a bit more
        (2**20, np.arange(-250, 250)),
        (2**20, np.linspace(0, 1, 500)),
    ],
)
def test_rows_keep_their_values_and_types_when_sorted(vertices, values):
    source, target = np.random.default_rng(0).integers(0, vertices, (2, 500), np.uint32)
    source[::2] = source[1::2]
    rows = {"source": source, "target": target, "value": values}
    parts = [{name: column[start::3] for name, column in rows.items()} for start in range(3)]
    with Run("test") as run:
        found = concatenate(list(sort_rows(run, Shards.of(parts), 4).state))
    assert list(found) == list(rows)
    for name, column in rows.items():
        np.testing.assert_array_equal(
            found[name], column[np.lexsort([target, source])], strict=True
        )
