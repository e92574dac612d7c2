"""A graph and a seed keep their answer from release to release.

The digests in tests/samples/answers.json are of released answers. Add to them; never change one.
"""

import hashlib
import json
from functools import cache, partial
from pathlib import Path

import dask
import pytest

import daskgraph as dg
from tests.algorithms.calls import CALLS

SAMPLE = Path(__file__).parents[1] / "samples" / "answers.json"

independent_set = partial(dg.maximal_independent_set, seed=-7)
SEEDED = {
    "luby, seed -7": independent_set,
    "pairwise, seed -7": partial(independent_set, method="pairwise"),
    "pairwise, 70 trials": partial(independent_set, method="pairwise", trials=70),
    "counter, seed -7": partial(independent_set, method="counter"),
    "tournament, seed -7": partial(independent_set, method="tournament"),
    "matching, seed 2**40": partial(dg.maximal_matching, seed=2**40),
    "color, seed 5": partial(dg.greedy_color, seed=5),
    "color by degree": partial(dg.greedy_color, priorities="degree"),
}
ALL_CALLS = CALLS | SEEDED


def with_text_ids(npartitions):
    edges = dg.generate.gnm(300, 3000, seed=2).to_pandas().map("é{}".format)
    return dg.from_edges(edges, vertices=["alone"], npartitions=npartitions)


GRAPHS = {
    "skewed": partial(dg.generate.rmat, 10, 6000, seed=1),
    "text": with_text_ids,
    "chain": partial(dg.generate.path, 60, shuffle=True, seed=3),
}


@cache
def graph(name, npartitions):
    return GRAPHS[name](npartitions=npartitions)


def digest(result):
    frame = result.to_pandas()
    columns = {name: [frame[name].dtype.kind, frame[name].tolist()] for name in frame}
    return hashlib.sha256(json.dumps(columns).encode()).hexdigest()[:24]


@pytest.mark.parametrize(("npartitions", "finish"), [(1, 0), (5, 0), (3, 700), (2, 1_000_000)])
@pytest.mark.parametrize("call", ALL_CALLS)
def test_answers_are_as_released(call, npartitions, finish):
    with dask.config.set({"daskgraph.local-finish": finish}):
        found = {name: digest(ALL_CALLS[call](graph(name, npartitions))) for name in GRAPHS}
    assert found == json.loads(SAMPLE.read_text())[call]
