"""Priorities in a Dask Series give what they give in a pandas Series."""

import dataclasses
import random
from decimal import Decimal
from itertools import pairwise

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._result import solution_of
from tests.depth import examples
from tests.engine.test_checkpoint import interrupt, mesh
from tests.id_kinds import KINDS, graph_of
from tests.strategies import cases, rows

GREEDY = [dg.maximal_independent_set, dg.greedy_color]
NEAR = [2**53, 2**53 + 1, 2**63 - 1025, 2**63 - 2, 2**63 - 1]
MOMENTS = pd.to_datetime([-1, 0, 1, *NEAR[:2]])
VALUES = {
    "int64": pd.Series([-(2**63), 1 - 2**63, -(2**53) - 1, -(2**53), -1, 0, *NEAR]),
    "uint64": pd.Series([0, *NEAR, 2**64 - 2, 2**64 - 1], dtype="uint64"),
    "int8": pd.Series([-128, -1, 0, 127], dtype="int8"),
    "nullable": pd.Series(NEAR, dtype="Int64"),
    "float": pd.Series([-np.inf, -1e-320, 0.0, 1.0, 1 + 2**-52, np.inf]),
    "bool": pd.Series([False, True]),
    "time": pd.Series(MOMENTS),
    "zoned": pd.Series(MOMENTS.tz_localize("UTC")),
    "duration": pd.Series(MOMENTS - MOMENTS[0]),
    "objects": pd.Series([0.1, Decimal("0.5"), 2.0**53, 2**53 + 1, 2**70, 2**70 + 1], dtype=object),
}


def lazy(*parts):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(list(map(dask.delayed, parts)), meta=parts[0][:0], verify_meta=False)


def dealt(series, count=3):
    return lazy(*(series.iloc[i::count] for i in range(count)))


@examples(25)
@given(case=cases(), data=st.data())
def test_the_answer_is_that_of_the_pandas_series(case, data):
    call, pool = data.draw(st.sampled_from(GREEDY)), VALUES[data.draw(st.sampled_from([*VALUES]))]
    ids = random.Random(0).sample(list(case.reference), len(case.reference))
    series = pool.sample(len(ids), replace=True, random_state=len(ids)).set_axis(pd.Index(ids))
    result = case.run(call, priorities=dealt(series, data.draw(st.integers(1, 5))))
    assert rows(result) == case.in_one_piece().rows(call, priorities=series)
    result.verify()


def order(priorities, size):
    """In a clique, a vertex's colour is its place in the order."""
    clique = dg.from_edges(np.column_stack(np.triu_indices(size, 1)), npartitions=3)
    return dg.greedy_color(clique, priorities=priorities).to_pandas()["color"].tolist()


@pytest.mark.parametrize("kind", VALUES)
def test_no_two_values_become_a_tie(kind):
    falling = VALUES[kind][::-1].reset_index(drop=True)
    assert order(dealt(falling), len(falling)) == list(range(len(falling)))


def test_partitions_of_different_types_and_ties():
    whole, fractions = pd.Series({0: 2**53 + 1, 1: 2**53, 3: 0}), pd.Series({2: 2.0**53, 4: -0.0})
    assert order(lazy(whole, fractions), 5) == [0, 2, 1, 4, 3]


@pytest.mark.parametrize("kind", KINDS)
def test_kinds_of_id(kind):
    types, ids = KINDS[kind]
    graph = graph_of(types, list(pairwise(ids[:16])), npartitions=3)
    series = pd.Series(np.arange(len(ids)) * 7 % 5, pd.Index(ids, tupleize_cols=False))
    found, expected = (dg.greedy_color(graph, priorities=x) for x in (dealt(series), series))
    assert rows(found) == rows(expected)


@pytest.mark.parametrize(
    "series",
    [
        pd.Series([1, 2], [0, 2]),
        pd.Series([1, np.nan, 3]),
        pd.Series(1, [0, 1, 2, 2]),
        pd.Series(1, [0, 1, 2, 9, 9]),
        pd.Series(1, ["0", "1", "2"]),
        pd.Series(["a", "a", "a"]),
        pd.Series([], dtype=float),
    ],
    ids=["uncovered", "nan", "repeat", "unknown repeat", "text ids", "text values", "empty"],
)
def test_the_errors_are_the_same(series):
    graph, errors = dg.generate.path(3, npartitions=2), []
    for priorities in series, dealt(series):
        with pytest.raises((TypeError, ValueError), match="priorities") as caught:
            dg.maximal_independent_set(graph, priorities=priorities)
        errors.append(repr(caught.value))
    assert errors[0] == errors[1]


def test_a_number_too_long_to_order_exactly_is_refused():
    series = pd.Series([10**40 + 1, 10**40, 0])
    with pytest.raises(ValueError, match="pass a pandas Series"):
        order(dealt(series), 3)
    assert order(series, 3) == [0, 1, 2]


SCORES = pd.Series(np.arange(101) * 13 % 50)


def test_priorities_alone_mean_counter_and_share_its_checkpoints(tmp_path):
    named = dg.maximal_independent_set(
        mesh(2), method="counter", priorities=SCORES, checkpoint=tmp_path
    )
    assert rows(
        dg.maximal_independent_set(mesh(2), priorities=SCORES, checkpoint=tmp_path)
    ) == rows(named)


@pytest.mark.parametrize("call", GREEDY)
def test_checkpoints_hold_on_other_partitions_but_not_for_other_priorities(call, tmp_path):
    with dask.config.set({"daskgraph.checkpoint-share": 1}):
        interrupt(lambda g, **to: call(g, priorities=dealt(SCORES), **to), mesh(4), tmp_path)
    resumed = call(mesh(3), priorities=dealt(SCORES, 2), checkpoint=tmp_path)
    assert rows(resumed) == rows(call(mesh(1), priorities=SCORES))
    with pytest.raises(dg.InputError, match="its priorities was"):
        call(mesh(3), priorities=dealt(-SCORES), checkpoint=tmp_path)


@pytest.mark.parametrize("call", GREEDY)
def test_the_verifier_does_not_trust_the_ranks(call):
    graph = mesh(3)
    right, wrong = (call(graph, priorities=dealt(x)) for x in (SCORES, -SCORES))
    arguments = solution_of(wrong).arguments
    values = solution_of(right).arguments["priorities"].values
    arguments["priorities"] = dataclasses.replace(arguments["priorities"], values=values)
    with pytest.raises(dg.VerificationError, match="of higher priority"):
        wrong.verify()


def test_on_worker_processes_each_partition_is_computed_once(client, tmp_path):
    def make(start):
        import distributed

        (tmp_path / str(start)).touch(exist_ok=False)
        distributed.get_worker()
        return pd.Series(np.arange(101) * 13 % 50)[start::3]

    graph, series = mesh(4), dd.from_map(make, range(3), meta=SCORES[:0])
    result = dg.maximal_independent_set(graph, priorities=series)
    result.verify()
    assert rows(result) == rows(dg.maximal_independent_set(graph, priorities=SCORES))
    degrees = dg.degree(graph).to_dask().set_index("vertex")["degree"]
    found, expected = (dg.greedy_color(graph, priorities=x) for x in (degrees, "degree"))
    assert rows(found) == rows(expected)
