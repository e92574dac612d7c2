"""The least work that gives a maximal independent set: one compiled pass in the order of ids."""

import numba
import numpy as np

from tests.benchmarks import answers
from tests.benchmarks.inputs import adjacency


@numba.njit
def _greedy(offsets, neighbours):
    in_set = np.zeros(len(offsets) - 1, np.bool_)
    excluded = np.zeros_like(in_set)
    for vertex in range(len(in_set)):
        if not excluded[vertex]:
            in_set[vertex] = True
            for position in range(offsets[vertex], offsets[vertex + 1]):
                excluded[neighbours[position]] = True
    return in_set


def independent_set(bench, source):
    matrix = adjacency(source)
    return bench.time(
        lambda: _greedy(matrix.indptr, matrix.indices),
        lambda in_set: answers.independent_set(source, in_set),
    )
