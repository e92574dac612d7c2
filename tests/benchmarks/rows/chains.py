"""How many exchanges core numbers take where removing one vertex frees only the next."""

import dask
import numpy as np

import daskgraph as dg
from tests import trees
from tests.benchmarks.measure import Disagreement
from tests.benchmarks.report import Figure, Line, Target

_PARTITIONS = 8
_SHAPES = {
    "a path": trees.path,
    "a random tree": trees.random_tree,
    "a caterpillar": trees.caterpillar,
    "a binary tree with edges subdivided 50 times": trees.subdivided_binary_tree,
    "a path on a clique": trees.path_on_clique,
}


def chains(bench):
    size = 400_000 * 2**bench.scale // 2**20
    for name, shape in _SHAPES.items():
        edges = np.column_stack(trees.shuffled(*shape(size)))
        with dask.config.set({"daskgraph.local-finish": 0}):
            result = dg.core_number(dg.from_edges(edges, npartitions=_PARTITIONS))
        clique = trees.CLIQUE if shape is trees.path_on_clique else 0
        expected = [1] * (size - clique) + [clique - 1] * clique
        if sorted(result.to_pandas()["core"]) != expected:
            raise Disagreement(f"the core numbers of {name} are wrong")
        job = f"Core numbers at local-finish 0, {_PARTITIONS} partitions, {size:,} vertices: {name}"
        yield Line(job, (Figure(len(result.rounds), "exchanges"),), target=Target(250, 80))
