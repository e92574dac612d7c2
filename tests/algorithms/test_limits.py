"""Counts that would overflow are refused. The real limits are out of reach, so they are lowered."""

from functools import partial

import networkx as nx
import pytest

import daskgraph as dg

COUNTER = partial(dg.maximal_independent_set, method="counter")
LIMITS = {
    "triangles.support.MOST_SUPPORT": (dg.truss_decomposition, 10, "the triangles on one edge"),
    "cores.layout.MOST_DEGREE": (dg.core_number, 11, "the neighbours of one vertex"),
    "independent_set.dag.MOST_PREDECESSORS": (COUNTER, 11, "neighbours of higher priority"),
}


@pytest.mark.parametrize("npartitions", [1, 10])
@pytest.mark.parametrize("limit", LIMITS)
def test_a_count_past_its_limit_is_refused(limit, npartitions, monkeypatch):
    algorithm, count, what = LIMITS[limit]
    clique = dg.from_networkx(nx.complete_graph(12), npartitions=npartitions)
    monkeypatch.setattr(f"daskgraph._algorithms.{limit}", count)
    algorithm(clique).verify()
    monkeypatch.setattr(f"daskgraph._algorithms.{limit}", count - 1)
    with pytest.raises(ValueError, match=f"{what}: {count} is more than the limit of {count - 1}"):
        algorithm(clique)
