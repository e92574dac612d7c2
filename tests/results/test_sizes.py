from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._engine.steps.shards import Shards
from daskgraph._result import Result, solution_of
from tests.depth import examples
from tests.id_kinds import KINDS, graph_of

CALLS = {
    "components": dg.connected_components,
    "thresholds": lambda graph: dg.connected_components(graph, min_weight=[1, 2.5, 9]),
    "groups": lambda graph: dg.truss_groups(graph, range(2, 6)),
    "communities": lambda graph: dg.truss_communities(graph, 3),
}
TRIANGLES = [(a + i, a + j, 1 + i) for a in (0, 3, 6, 9) for i, j in [(0, 1), (0, 2), (1, 2)]]


def check(result):
    table, sizes = result.to_pandas(), result.sizes()
    by = [name for name in table if not name.startswith(("vertex", "source", "target", "weight"))]
    expected = table.groupby(by).size().reset_index(name="size")
    pd.testing.assert_frame_equal(sizes.to_pandas(), expected, check_dtype=bool(len(table)))
    pd.testing.assert_frame_equal(sizes.head(2), sizes.to_pandas().head(2))
    assert (sizes.num_rows, sizes.summary) == (len(expected), result.summary)
    sizes.verify()
    return sizes


@pytest.mark.parametrize("name", CALLS)
@given(st.lists(st.tuples(*[st.integers(0, 9)] * 3), min_size=1, max_size=30), st.integers(1, 5))
@examples(10)
def test_agrees_with_pandas(name, edges, npartitions):
    check(CALLS[name](dg.from_edges(edges, weight=2, npartitions=npartitions)))


@pytest.mark.parametrize("name", CALLS)
def test_is_a_full_result(name, scheduler, tmp_path):
    sizes = check(CALLS[name](dg.from_edges(TRIANGLES, weight=2, npartitions=3)))
    sizes.write(f"{tmp_path}/out/")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "out"), sizes.to_pandas())
    plt.switch_backend("Agg")
    assert sizes.plot().has_data()
    plt.close("all")


@pytest.mark.parametrize("name", CALLS)
def test_of_nothing(name):
    assert check(CALLS[name](dg.from_edges(np.empty((0, 3), int), weight=2))).num_rows == 0


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_id(kind):
    types, ids = KINDS[kind]
    check(dg.connected_components(graph_of(types, [ids[:2], ids[3:5], ids[4:6]], ids[6:9])))


def test_a_giant_component_costs_a_message_a_partition():
    sizes = dg.connected_components(dg.generate.path(5000, npartitions=4)).sizes()
    assert sizes.to_pandas().values.tolist() == [[0, 5000]]
    assert sizes.rounds["bytes"].max() < 100


def test_other_results_have_none():
    graph = dg.generate.path(3)
    for result in dg.core_number(graph), dg.connected_components(graph).sizes():
        with pytest.raises(ValueError, match="is for the results of connected_components"):
            result.sizes()


def with_rows(fragment, **rows):
    return replace(fragment, rows=fragment.rows | rows)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda f: with_rows(f, size=f.rows["size"] + 1), "component 0 has size 3, not 4"),
        (lambda f: f.cut(slice(1, None)), "component 0 has 0 rows"),
        (lambda f: f.cut(np.array([0, 1, 1, 2, 3])), "component 3 has 2 rows"),
        (lambda f: f.cut(np.array([0, 2, 1, 3])), "out of order"),
        (lambda f: with_rows(f, component=f.rows["component"] + 1), "1 has a row, but no members"),
        (lambda f: replace(f, names=f.cut(np.array([1, 0, 2, 3])).names), "shown as another id"),
    ],
    ids=["size", "missing", "twice", "order", "label", "id"],
)
def test_the_verifier_finds_damage(damage, message):
    result = dg.connected_components(dg.from_edges(TRIANGLES, weight=2, npartitions=1))
    solution = solution_of(result.sizes())
    table = replace(solution.table, fragments=Shards.of(map(damage, solution.table.fragments)))
    with pytest.raises(dg.VerificationError, match=message):
        Result(result._algorithm, replace(solution, table=table), result).verify()
