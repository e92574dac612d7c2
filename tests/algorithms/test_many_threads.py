"""Answers do not depend on how a partition's threads interleave."""

import json

import dask
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import daskgraph as dg
from daskgraph._engine.kernels import parallel
from tests.algorithms.calls import CALLS
from tests.algorithms.test_released_answers import ALL_CALLS, GRAPHS, SAMPLE, digest, graph
from tests.benchmarks.rows.cluster import many_workers
from tests.strategies import fine_grained, rows

SHARING = ["components", "cores", "color", "triangles", "k_truss", "decomposition", "groups"]


@pytest.fixture
def teams(monkeypatch):
    """Makes 16 threads share even a small kernel, and lists how many shared each."""
    sizes, on_threads = [], parallel.on_threads

    def counted(function, count, threads):
        sizes.append(min(count, threads))
        return on_threads(function, count, threads)

    monkeypatch.setattr(parallel, "on_threads", counted)
    with dask.config.set(num_workers=16), fine_grained(256):
        yield sizes


@pytest.mark.parametrize("call", ALL_CALLS)
def test_answers_on_many_threads_are_as_released(call, local_finish, teams):
    found = {name: digest(ALL_CALLS[call](graph(name, 2))) for name in GRAPHS}
    assert found == json.loads(SAMPLE.read_text())[call]
    assert call not in SHARING or max(teams) >= 8


@pytest.mark.parametrize("call", SHARING)
def test_threads_that_contend_for_a_few_vertices_lose_no_update(call, local_finish, teams):
    # The kernels must run long enough to overlap.
    dense = dg.generate.rmat(10, 40_000, npartitions=2)
    with dask.config.set(num_workers=1):
        expected = CALLS[call](dense).to_pandas()
    with fine_grained(4096):
        for _ in range(3):
            pd.testing.assert_frame_equal(CALLS[call](dense).to_pandas(), expected)
    assert max(teams) > 1


def test_with_no_client_the_default_is_one_shared_tile():
    with dask.config.set({"daskgraph.local-finish": "auto"}, num_workers=32):
        large = dg.generate.gnm(200_000, 1_500_000)
        phases = set(dg.k_truss(large, 3).rounds["phase"])
    assert large.npartitions > 8
    assert "gather" in phases
    assert "tile" not in phases


@pytest.mark.slow
def test_tiles_follow_the_workers_and_not_their_threads():
    sent = {}
    for threads in 1, 16:
        with many_workers(4, threads=threads):
            rounds = dg.k_truss(dg.generate.gnm(300_000, 2_000_000), 3).rounds
        sent[threads] = rounds.loc[rounds["phase"] == "tile", "bytes"].sum()
    assert 0 < sent[16] == sent[1]


@pytest.mark.parametrize("method", ["color", "counter", "tournament"])
def test_a_long_chain_of_priorities_takes_few_exchanges(method):
    ids = np.random.default_rng(0).permutation(3000)
    chain = dg.from_edges(np.c_[ids[:-1], ids[1:]], npartitions=5)
    result = CALLS[method](chain, priorities=pd.Series(-np.arange(3000), ids))
    is_even = np.argsort(ids) % 2 == 0
    assert result.to_pandas().iloc[:, 1].tolist() == (is_even ^ (method == "color")).tolist()
    assert len(result.rounds) < 120


def test_groups_for_a_range_of_k_take_about_one_decomposition():
    cliques = nx.disjoint_union_all(nx.complete_graph(size) for size in range(3, 40))
    parts = dg.from_networkx(cliques, npartitions=4)
    groups = dg.truss_groups(parts, range(3, 40))
    assert len({(k, group) for k, _, group in rows(groups)}) == 37 * 38 // 2
    assert len(groups.rounds) < len(dg.truss_decomposition(parts).rounds) + 20
