"""Graphs from graphs: ``subgraph`` and ``largest_component``."""

from datetime import date
from itertools import pairwise

import dask
import dask.array as da
import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._graph import partitioned
from daskgraph._partitioned.fingerprint import fingerprint
from tests.depth import examples
from tests.id_kinds import KINDS, column, graph_of
from tests.strategies import cases, edge_list, rows
from tests.watching import watch


def vertices(graph):
    return list(graph.to_networkx())


def identity(graph):
    parts = partitioned(graph)
    with parts.job("test") as job:
        return fingerprint(job, parts)


def lazy(values, npartitions=3):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_pandas(values, npartitions=npartitions, sort=False)


@examples(25)
@given(case=cases(), data=st.data())
def test_a_subgraph_is_the_graph_that_from_edges_makes(case, data):
    chosen = [v for v in case.reference if data.draw(st.integers(0, 3))]
    form = data.draw(st.sampled_from([list, lambda x: lazy(pd.Series(x, dtype=object))]))
    part = case.run(dg.Graph.subgraph, form([*chosen, None, *chosen[:2]]))
    reference = case.reference.subgraph(chosen)
    assert (rows(part), vertices(part)) == (edge_list(reference), sorted(chosen))
    made = dg.from_edges(edge_list(reference), vertices=chosen)
    assert rows(dg.maximal_matching(part, seed=5)) == rows(dg.maximal_matching(made, seed=5))


@examples(25)
@given(case=cases())
def test_the_largest_component(case):
    found = sorted(map(sorted, nx.connected_components(case.reference)))
    expected, part = max(found, key=len, default=[]), case.run(dg.largest_component)
    assert (rows(part), vertices(part)) == (edge_list(case.reference.subgraph(expected)), expected)


@pytest.mark.parametrize("npartitions", [1, 4])
def test_of_equal_components_the_one_with_the_smallest_id(npartitions):
    graph = dg.from_edges(
        [(i, 50 - i) for i in range(3, 20)], vertices=[1], npartitions=npartitions
    )
    assert rows(dg.largest_component(graph)) == [(3, 47)]


FORMS = {
    "set": lambda: {1, 2, 4, 99, None},
    "wide integers": lambda: [1, 2, 4, 2**70, -(2**70), 2**63, -1],
    "iterator": lambda: iter([4, 2, 1, 1]),
    "floats": lambda: np.array([1, 2, 4, np.nan]),
    "unsigned": lambda: np.array([1, 2, 4, 2**64 - 1], np.uint64),
    "masked": lambda: np.ma.array([1, 2, 3, 4], mask=[0, 0, 1, 0]),
    "nullable": lambda: pd.Series([1, 2, None, 4], dtype="Int8"),
    "categorical": lambda: pd.Series([1, 2, None, 4], dtype=pd.CategoricalDtype([1, 2, 3, 4])),
    "index": lambda: pd.Index([1, 2, 4]),
    "frame": lambda: pd.DataFrame({"id": [1, 2, 4]}),
    "polars": lambda: pl.Series([1, 2, None, 4]),
    "arrow": lambda: pa.chunked_array([[1, 2], [None, 4]]),
    "dask array": lambda: da.from_array(np.array([1, 2, 4]), 2),
    "dask index": lambda: lazy(pd.Series(0, [1, 2, 4])).index,
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_a_list(form):
    part = dg.generate.path(6, npartitions=3).subgraph(FORMS[form]())
    assert (rows(part), vertices(part)) == ([(1, 2)], [1, 2, 4])


@pytest.mark.parametrize(
    "form",
    [
        list,
        np.array,
        pd.Series,
        pd.Categorical,
        pl.Series,
        lambda x: pl.Series(x, dtype=pl.Categorical),
    ],
    ids=["list", "numpy", "pandas", "categorical", "polars", "polars categorical"],
)
def test_text_with_gaps(form):
    graph = dg.from_edges([("a", "b"), ("b", "c")], npartitions=2)
    assert vertices(graph.subgraph(form(["b", "", None, "zz", "a", "A"]))) == ["a", "b"]


ENDS = st.sampled_from([-(2**70), -(2**63), -4, 0, 1, 7, 2**63 - 1, 2**63 + 1, 2**64, 2**70])


@given(start=ENDS, stop=ENDS, step=(ENDS | st.integers(-3, 3)).filter(bool), signed=st.booleans())
def test_a_range_of_any_length(start, stop, step, signed):
    ids = [*range(8), 2**63 - 1, *([-(2**63), -4] if signed else [2**63 + 1, 2**64 - 1])]
    listed = range(start, stop, step)
    part = dg.from_edges([], vertices=ids, npartitions=2).subgraph(listed)
    assert vertices(part) == sorted(v for v in ids if v in listed)


@pytest.mark.parametrize("kind", KINDS)
def test_kinds_of_id(kind):
    types, ids = KINDS[kind]
    edges = list(pairwise(ids[:13]))
    graph, chosen = graph_of(types, edges, npartitions=3), [*ids[2:7], ids[9]]
    listed = [*chosen, ids[-1]]
    forms = [[*listed, None], column(listed, types)]
    if len(types) > 1:
        frame = pd.DataFrame(listed)
        is_text = kind == "text, text"  # pandas 2 confuses Python strings that hold a NUL
        index = pd.MultiIndex.from_frame(frame.astype("string[pyarrow]") if is_text else frame)
        forms[1:] = [frame, lazy(frame), index]
    expected = identity(graph_of(types, edges[2:6], chosen))
    assert [identity(graph.subgraph(form)) for form in forms] == [expected] * len(forms)
    assert identity(dg.largest_component(graph.subgraph(listed))) == identity(
        graph_of(types, edges[2:6])
    )
    assert partitioned(graph.subgraph([])).id_type == partitioned(graph).id_type


def test_midnights_stand_for_dates():
    days = [(date(2024, 1, day), 1) for day in (1, 2)]
    graph = graph_of([pa.date32(), pa.int64()], [days])
    frame = pd.DataFrame({"day": pd.to_datetime(["2024-01-01 00:00", "2024-01-02 09:00"]), "n": 1})
    assert vertices(graph.subgraph(frame)) == days[:1]


@pytest.mark.parametrize(
    ("ids", "listed", "message"),
    [
        ([0, 1], [True, False], "booleans"),
        ([0, 1], np.array([True, False]), "booleans"),
        ([0, 1], lazy(pd.Series([True, False])), "booleans"),
        ([0, 1], [0, True], "type bool"),
        ([0, 1], ["0"], "holds text, such as '0', but the graph's ids are integers"),
        ([0, 1], lazy(pd.Series(["0"])), "holds text"),
        ([0, 1], [0.5], "not a whole number"),
        ([0, 1], [(0, 1)], "type tuple"),
        ([0, 1], pd.DataFrame({"vertex": [0], "degree": [1]}), "has 2 columns"),
        (["0", "1"], range(10**15), "holds integers"),
        (np.array([b"\xff\1", b"\xff\2"], "V2"), ["ff01"], "holds text"),
    ],
    ids=range(11),
)
def test_what_can_never_match_is_refused(ids, listed, message):
    with pytest.raises(dg.InputError, match=message):
        dg.from_edges([], vertices=ids).subgraph(listed)


@pytest.mark.parametrize("listed", ["ab", 3, None])
def test_one_id_is_not_a_list(listed):
    with pytest.raises(TypeError, match="a list or a column"):
        dg.from_edges([("a", "b")]).subgraph(listed)


@pytest.mark.parametrize("dtype", ["int64", "float32"])
def test_weights_and_types_are_kept(dtype, scheduler, tmp_path):
    edges = dg.generate.gnm(200, 300).to_pandas().map("v{:03}".format)
    edges["weight"] = np.arange(len(edges), dtype=dtype)
    graph = dg.from_edges(edges, weight="weight", npartitions=3)
    labels = dg.connected_components(graph).to_dask()
    inside = labels[labels["component"] == labels["component"].min()]["vertex"]
    expected = edges[edges["source"].isin(inside.compute())].reset_index(drop=True)
    assert 200 < len(expected) < len(edges)
    graph.subgraph(inside).save(tmp_path / "part")
    for part in dg.read(tmp_path / "part"), dg.largest_component(graph):
        pd.testing.assert_frame_equal(part.to_pandas(), expected)
    for part in graph.subgraph([]), dg.largest_component(graph.subgraph([])):
        pd.testing.assert_frame_equal(part.to_pandas(), expected[:0])


def test_a_dask_series_is_computed_once_on_the_workers(client, tmp_path):
    def make(start):
        import distributed

        (tmp_path / str(start)).touch(exist_ok=False)
        distributed.get_worker()
        return pd.Series(range(start, start + 10))

    listed = dd.from_map(make, [0, 10, 40], meta=pd.Series([0]))
    part = dg.generate.path(100, npartitions=4).subgraph(listed)
    assert (part.num_vertices, part.num_edges) == (30, 28)


def test_a_subgraph_of_one_partitions_ids_is_spread_over_all():
    part = dg.generate.path(40_000, npartitions=8).subgraph(range(4000))
    assert max(partitioned(part).sizes) < 1.2 * 4000 / 8


def test_sizes_are_pooled_evenly_though_one_partition_owns_all_labels():
    members = np.arange(1000, 16_000)
    graph = dg.from_edges(np.c_[members % 1000, members], npartitions=8)
    with watch() as seen:
        assert dg.largest_component(graph).num_vertices == 16
    received = dict(seen.exchanges)["sizes"].bytes.sum(axis=0)
    assert received.max() < 1.5 * received.mean()
