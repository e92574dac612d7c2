import itertools
import random
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._algorithms.independent_set.pairwise import PRIME, flip_coins
from daskgraph._engine.kernels.jit import shuffled
from tests.depth import examples
from tests.strategies import cases, rows

mis = dg.maximal_independent_set
PRIORITY_KINDS = st.sampled_from(["random", "degree", "ties", "floats"])


def members(table):
    return {vertex for vertex, in_set in table if in_set}


def priorities_for(graph, kind, seed, degree_sign):
    """The argument to pass, and the vertices in the order that it stands for."""
    rng = random.Random(seed)
    if kind == "random":
        draws = shuffled(np.arange(len(graph), dtype=np.uint32), seed, 0).tolist()
        argument, value = None, dict(zip(sorted(graph), draws))
    elif kind == "degree":
        argument, value = "degree", {v: degree_sign * d for v, d in graph.degree}
    elif kind == "ties":
        argument = value = {v: 2**60 + rng.randrange(3) for v in graph}
    else:
        value = {v: rng.uniform(-1, 1) for v in graph}
        argument = pd.Series(value, dtype=float)
    return argument, sorted(graph, key=lambda v: (value[v], v), reverse=True)


@pytest.mark.parametrize(
    "options",
    [{"method": "luby"}, {"method": "pairwise"}, {"method": "pairwise", "trials": 70}],
    ids=str,
)
@examples(20)
@given(case=cases(), seed=st.integers(-(2**70), 2**70))
def test_random_methods_are_independent_maximal_and_repeatable(case, seed, options):
    table = case.rows(mis, seed=seed, **options)
    chosen = members(table)
    assert [vertex for vertex, _ in table] == sorted(case.reference)
    assert case.reference.subgraph(chosen).number_of_edges() == 0
    assert nx.is_dominating_set(case.reference, chosen)
    assert table == case.in_one_piece().rows(mis, seed=seed, **options)


@pytest.mark.parametrize("method", ["counter", "tournament"])
@given(case=cases(), kind=PRIORITY_KINDS, seed=st.integers(0, 99))
def test_dag_methods_equal_the_serial_greedy_set(case, kind, seed, method):
    priorities, order = priorities_for(case.reference, kind, seed, degree_sign=-1)
    chosen = set()
    for vertex in order:
        if chosen.isdisjoint(case.reference[vertex]):
            chosen.add(vertex)
    expected = [(vertex, vertex in chosen) for vertex in sorted(case.reference)]
    assert case.rows(mis, method=method, seed=seed, priorities=priorities) == expected


@given(case=cases(), kind=PRIORITY_KINDS, seed=st.integers(0, 99))
def test_colouring_equals_the_serial_greedy_one(case, kind, seed):
    priorities, order = priorities_for(case.reference, kind, seed, degree_sign=1)
    expected = nx.greedy_color(case.reference, lambda *_: order)
    assert case.rows(dg.greedy_color, seed=seed, priorities=priorities) == sorted(expected.items())


@examples(25)
@given(case=cases(), seed=st.integers(0, 99))
def test_matching_is_maximal_and_repeatable(case, seed):
    table = case.rows(dg.maximal_matching, seed=seed)
    assert nx.is_maximal_matching(case.reference, set(table))
    assert table == sorted(set(table)) == case.in_one_piece().rows(dg.maximal_matching, seed=seed)


@pytest.mark.parametrize("method", ["luby", "pairwise", "counter"])
def test_the_seed_matters(method):
    graph = dg.generate.gnm(200, 600, npartitions=1)
    assert rows(mis(graph, method=method, seed=1)) != rows(mis(graph, method=method, seed=2))


def test_coin_flips_are_pairwise_independent():
    prime = 13
    x, y = np.array(list(itertools.product(range(prime), repeat=2)), np.uint64).T.copy()
    degrees = np.arange(prime, dtype=np.uint32) % 4 + 1
    words = flip_coins(np.arange(prime, dtype=np.uint32), degrees, x, y, prime)
    heads = np.unpackbits(words.view(np.uint8), axis=1, bitorder="little").astype(int)
    chances = np.ceil(prime / (2 * degrees))  # out of `prime`
    assert heads.sum(axis=1).tolist() == (chances * prime).tolist()
    for u, v in itertools.combinations(range(prime), 2):
        assert heads[u] @ heads[v] == chances[u] * chances[v]


def test_coin_flips_do_not_overflow():
    vertices = np.arange(PRIME - 50, PRIME, dtype=np.uint32)
    x, y = PRIME - 1, PRIME - 123_456_789
    heads = flip_coins(vertices, np.ones(50, np.uint32), *np.uint64([[x], [y]]), PRIME)
    assert heads.ravel().tolist() == [(x + v * y) % PRIME < PRIME / 2 for v in vertices.tolist()]


def test_trials_share_exchanges_and_the_best_is_committed():
    graph = dg.generate.gnm(2000, 10_000, npartitions=3)
    left_after_one_phase = []
    for trials in 1, 2, 64, 256:
        rounds = mis(graph, method="pairwise", trials=trials).rounds
        assert rounds["phase"][:7].tolist() == [
            *["degrees"] * 2, *["withdraw"] * 2, *["exclude"] * 2, "degrees"
        ]  # fmt: skip
        left_after_one_phase.append(rounds["active_edges"][6])
    assert left_after_one_phase == sorted(left_after_one_phase, reverse=True)
    assert left_after_one_phase[-1] < left_after_one_phase[0]


def test_luby_writes_only_to_partitions_that_share_a_live_edge():
    rounds = mis(dg.generate.path(4000, npartitions=8)).rounds
    assert 0 < rounds["messages"].max() <= 2 * 7
    assert rounds["active_edges"].is_monotonic_decreasing


@pytest.mark.parametrize("method", ["counter", "tournament"])
def test_a_chain_of_priorities_cascades_inside_partitions(method):
    graph = dg.generate.path(100_001, npartitions=4)
    result = mis(graph, method=method, priorities=pd.Series(np.arange(100_001)))
    assert members(rows(result)) == set(range(0, 100_001, 2))
    assert len(result.rounds) < 15


@pytest.mark.parametrize(
    "priorities",
    [
        {1.5: 9, 1: 1, 2.0: 3, 3: 2, 2**63: 0, "other": 0},
        {1: Decimal("0.1"), 2: Decimal("0.3"), 3: Decimal("0.2")},
        {1: 0, 2: np.int64(2**53 + 1), 3: float(2**53)},
        pd.Series([1, 3, 2], [1, 2, 3], "category"),
        pd.Series([1, 3, 2, 9], pd.Index([1, 2, 3, None], "Int64"), "Int64"),
        pd.Series([-np.inf, np.inf, 0], np.array([1, 2, 3], np.uint8)),
        pd.Series(
            pd.to_datetime(["2020", "2022", "2021"], utc=True), pd.CategoricalIndex([1, 2, 3])
        ),
    ],
)
def test_priorities_are_taken_exactly(priorities):
    triangle = dg.from_edges([(1, 2), (2, 3), (1, 3)], npartitions=2)
    assert rows(dg.greedy_color(triangle, priorities=priorities)) == [(1, 2), (2, 0), (3, 1)]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "greedy"}, ValueError, "one of 'luby'"),
        ({"trials": 4}, ValueError, "trials belongs to method='pairwise'"),
        ({"method": "pairwise", "trials": 257}, ValueError, "at most 256"),
        ({"method": "pairwise", "trials": 0}, ValueError, "at least 1"),
        ({"priorities": "degree", "method": "luby"}, ValueError, "priorities belongs to"),
        ({"seed": 0.5}, TypeError, "seed must be an integer"),
    ]
    + [
        ({"method": "counter", "priorities": priorities}, error, message)
        for priorities, error, message in [
            ({0: 1, 2: 3}, ValueError, "missing 1 of the vertices, such as 1"),
            ({0: 1, 1.5: 2, 2: 3}, ValueError, "missing 1 of the vertices, such as 1"),
            ({}, ValueError, "missing 3"),
            ({0: 1, 1: float("nan"), 2: 3}, ValueError, "NaN, for vertex 1"),
            ({"0": 1, "1": 2, "2": 3}, ValueError, "indexed by the graph's ids"),
            ({0: "a", 1: "b", 2: "c"}, TypeError, "must be numbers"),
            (pd.Series([1, 2, 3, 4], [0, 1, 2, 2]), ValueError, "vertex 2 more than once"),
            ([1, 2, 3], TypeError, "Series or mapping"),
            ("random", ValueError, "'degree'"),
        ]
    ],
)
def test_wrong_options(options, error, message):
    with pytest.raises(error, match=message):
        mis(dg.generate.path(3, npartitions=2), **options)
