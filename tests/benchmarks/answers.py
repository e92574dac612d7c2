"""Facts about an answer, in a form that any program's answer can be brought to."""

import hashlib

import numpy as np
import pandas as pd

from tests.benchmarks.inputs import adjacency, simple_edges
from tests.benchmarks.measure import Disagreement


def digest(*arrays):
    stacked = np.stack([np.asarray(array, np.int64) for array in arrays])
    return hashlib.blake2b(stacked.tobytes(), digest_size=8).hexdigest()


def components(labels):
    """For labels of any kind, in the order of the vertices' ids."""
    numbered, distinct = pd.factorize(pd.Series(labels))
    largest = int(np.bincount(numbered).max())
    return {"components": len(distinct), "largest component": largest, "grouping": digest(numbered)}


def component_table(frame):
    return components(frame.sort_values("vertex")["component"])


def cores(numbers):
    return {"core numbers": digest(numbers), "largest core": int(np.max(numbers))}


def edge_set(sources, targets):
    low, high = np.minimum(sources, targets), np.maximum(sources, targets)
    order = np.lexsort([high, low])
    return {"edges": len(low), "edge set": digest(low[order], high[order])}


def trussness(values):
    largest = int(values.max())
    return {"largest": largest, "edges at it": int((values == largest).sum())}


# Where programs may rightly give different answers, each is held against the definition.


def _holding(claim, holds):
    if not holds:
        raise Disagreement(f"an answer is not {claim}")
    return {claim: True}


def independent_set(source, in_set):
    in_set = np.asarray(in_set, bool)
    has_chosen_neighbour = adjacency(source) @ in_set.astype(np.int32) > 0
    return _holding("a maximal independent set", (in_set != has_chosen_neighbour).all())


def coloring(source, colors):
    colors, (sources, targets) = np.asarray(colors), simple_edges(source)
    return _holding("a proper colouring", (colors[sources] != colors[targets]).all())


def matching(source, firsts, seconds):
    matrix, (sources, targets) = adjacency(source), simple_edges(source)
    uses = np.bincount(np.concatenate([firsts, seconds]), minlength=matrix.shape[0])
    is_matching = uses.max() <= 1 and matrix[firsts, seconds].all()
    return _holding("a maximal matching", is_matching and (uses[sources] + uses[targets]).all())
