import uuid
from decimal import Decimal
from itertools import pairwise

import dask
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._join import lazy
from daskgraph._join.matching import Join
from tests.depth import examples
from tests.id_kinds import KINDS, graph_of

BIG = 2**63 + 1
UUIDS = [uuid.UUID(int=i << 120 | 0xAB) for i in (1, 128, 255)]


def components(*edges):
    return dg.connected_components(dg.from_edges(list(edges), npartitions=2))


def values(column):
    return [None if pd.isna(x) else x for x in column.tolist()]


def rows(frame):
    return list(zip(frame.index, *(values(frame[name]) for name in frame)))


def as_dask(frame, npartitions=3):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_pandas(frame, npartitions=npartitions, sort=False)


def by_hand(result, frame, on, keys, how):
    """The rows that a join should have, by comparing every pair."""
    table, expected = result.to_pandas(), []
    added = [row[1:] for row in rows(table.drop(columns=keys))]
    known = [set(row[1:]) for row in rows(table[keys])]
    for row, wanted in zip(rows(frame), rows(frame[on])):
        found = [more for more, key in zip(added, known) if key == set(wanted[1:])]
        blank = [(None,) * (table.shape[1] - len(keys))] * (how == "left")
        expected += [row + more for more in found or blank]
    return expected


CALLS = {
    "components": (dg.connected_components, ["vertex"]),
    "thresholds": (lambda g: dg.connected_components(g, min_weight=[1, 2, 3]), ["vertex"]),
    "sizes": (lambda g: dg.connected_components(g, min_weight=[1, 3]).sizes(), ["component"]),
    "groups": (lambda g: dg.truss_groups(g, range(2, 5)), ["vertex"]),
    "set": (dg.maximal_independent_set, ["vertex"]),
    "truss": (lambda g: dg.k_truss(g, 3), ["source", "target"]),
    "communities": (lambda g: dg.truss_communities(g, 2).sizes(), ["community"]),
}
vertices = st.integers(0, 7)
keys = st.none() | st.integers(-1, 8)


@pytest.mark.parametrize("name", CALLS)
@given(
    st.lists(st.tuples(vertices, vertices, st.integers(1, 3)), min_size=1, max_size=25),
    st.lists(st.tuples(keys, keys), max_size=12),
    st.integers(1, 4),
    st.sampled_from(["left", "inner"]),
)
@examples(12)
def test_agrees_with_comparing_every_pair(name, edges, asked, npartitions, how):
    call, ours = CALLS[name]
    result = call(dg.from_edges(edges, weight=2, npartitions=npartitions))
    frame = pd.DataFrame(asked, columns=["a", "b"], dtype="Int16", index=[7] * len(asked))
    on = ["a", "b"][: len(ours)]
    expected = by_hand(result, frame, on, ours, how)
    assert rows(result.join(frame, on=on, how=how)) == expected
    joined = result.join(as_dask(frame), on=on, how=how)
    computed = joined.compute()
    assert rows(computed) == expected
    assert computed.dtypes.equals(joined.dtypes)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_id(kind, scheduler):
    types, ids = KINDS[kind]
    graph = graph_of(types, list(pairwise(ids[:9])), ids[9:12], npartitions=3)
    groups, forest = dg.connected_components(graph), dg.spanning_forest(graph)
    table = groups.to_pandas()
    frame = table.iloc[::-2, : len(types)]
    pd.testing.assert_frame_equal(groups.join(frame), table.iloc[::-2])
    assert rows(groups.join(as_dask(frame)).compute()) == rows(table.iloc[::-2])
    strangers = dg.connected_components(graph_of(types, [(ids[0], ids[-1])])).to_pandas()
    assert groups.join(strangers.iloc[:, : len(types)]).iloc[:, -1].isna().tolist() == [False, True]
    edges = graph.to_pandas()
    source, target = list(edges)[: len(types)], list(edges)[len(types) :]
    for on in [source, target], target + source:
        assert len(forest.join(edges[2:], on=on, how="inner")) == 6
    assert len(forest.join(as_dask(edges), on=[target, source], how="inner").compute()) == 8


def test_types_stay_exact():
    result = components((BIG, BIG + 2))
    whole = result.join(pd.DataFrame({"vertex": [BIG + 2]}))
    assert (whole["component"].dtype, values(whole["component"])) == (np.uint64, [BIG])
    holed = result.join(pd.DataFrame({"vertex": [BIG + 2, BIG + 1]}))
    assert (holed["component"].dtype, values(holed["component"])) == ("UInt64", [BIG, None])
    chosen = dg.maximal_independent_set(dg.from_edges([], vertices=[1]))
    assert chosen.join(pd.DataFrame({"vertex": [1, 2]}))["in_set"].dtype == "boolean"


@pytest.mark.parametrize(
    ("ids", "column"),
    [
        ((1, 2), pd.Series([2, None, 9], dtype="UInt8")),
        ((1, 2), pd.Series([2.0, np.nan, 1.5])),
        ((1, 2), pd.Series([2, None, np.inf], dtype="Float32")),
        ((1, 2), pd.Series([2, pd.NA, 2**70], dtype=object)),
        ((1, 2), pd.Series([2.0, None, -(2**63) - 1], dtype=object)),
        ((1, 2), pd.Series([Decimal(2), None, Decimal("1.5")])),
        ((1, 2), pd.Series([2, None, 9], dtype="category")),
        ((1, 2), pd.Series([2, None, 2**64 - 1], dtype="uint64[pyarrow]")),
        ((1, 2**64 - 1), pd.Series([1, None, -1], dtype="Int64")),
        (("a", "é"), pd.Series(["é", np.nan, ""], dtype=object)),
        (("a", "é"), pd.Series(["é", None, "z"], dtype="category")),
        (("a", "é"), pd.Series(["é".encode(), None, b"\xff"])),
        ((b"a", b"\xff"), pd.Series(["a", None, "z"])),
        (UUIDS[:2], pd.Series([UUIDS[1], None, UUIDS[2]])),
        (UUIDS[:2], pd.Series([UUIDS[1], None, UUIDS[2]], dtype="category")),
        (UUIDS[:2], pd.Series([str(UUIDS[1]).upper(), None, "none"])),
        (UUIDS[:2], pd.Series([UUIDS[1].bytes, None, b"a"])),
        ([str(x) for x in UUIDS[:2]], pd.Series([UUIDS[1], None, UUIDS[2]])),
    ],
)
def test_keys_of_other_types(ids, column):
    result, frame = components(tuple(ids)), column.to_frame("vertex")
    assert values(result.join(frame)["component"]) == [ids[0], None, None]
    assert values(result.join(as_dask(frame)).compute()["component"]) == [ids[0], None, None]


def test_uuids_from_duckdb_and_other_kinds_of_frame():
    result = components(tuple(UUIDS[:2]))
    query = f"select unnest(['{UUIDS[2]}', '{UUIDS[1]}']::uuid[]) as id"
    frame = duckdb.sql(query).df()
    assert values(result.join(frame, on="id")["component"]) == [None, UUIDS[0]]
    assert values(result.join(dd.from_pandas(frame), "id").compute()["component"])[1] == UUIDS[0]
    joined = result.join(pa.table(duckdb.sql(query)), on="id")
    assert joined["component"].to_pylist() == [None, UUIDS[0]]
    assert len(result.join(duckdb.sql(query).pl(), on="id", how="inner")) == 1


def test_polars_and_arrow_come_back_as_they_were():
    result, frame = components(("a", "b")), pl.DataFrame({"id": ["z", "b"], "n": [1, 2]})
    assert result.join(frame, on="id").rows() == [("z", 1, None), ("b", 2, "a")]
    joined = result.join(pa.table(frame), on="id", how="inner")
    assert joined.to_pylist() == [{"id": "b", "n": 2, "component": "a"}]
    with pytest.raises(TypeError, match=r"LazyFrame; call its collect\(\)"):
        result.join(frame.lazy(), on="id")


@pytest.mark.parametrize(
    ("ids", "column", "way_out", "mend"),
    [
        ((1, BIG), [str(BIG), None], "'UInt64'", lambda x: x.astype("string").astype("UInt64")),
        (("1", "2"), [2], "astype('string')", lambda x: x.astype("string")),
        (("1", "2"), [2.0], "'Int64').astype", lambda x: x.astype("Int64").astype("string")),
        ((1, 2), [2, "1"], "several kinds", lambda x: x.astype("string").astype("Int64")),
        ((1, 2**53), [2.0**53], "may have been rounded", lambda x: x.astype("Int64")),
    ],
)
def test_keys_that_cannot_match_are_refused(ids, column, way_out, mend):
    result, frame = components(ids), pd.DataFrame({"vertex": column})
    with pytest.raises(dg.InputError, match="cannot join on 'vertex'") as refusal:
        result.join(frame)
    assert way_out in str(refusal.value)
    with pytest.raises(dg.InputError, match="cannot join on 'vertex'"):
        result.join(as_dask(frame)).compute()
    assert values(result.join(frame.apply(mend))["component"])[0] == ids[0]


def test_views_of_text_at_any_depth():
    frame = pl.DataFrame(
        {"id": pl.Series(["z", "b"], dtype=pl.Categorical), "tags": [["x"], ["y"]]}
    )
    joined = components(("a", "b")).join(pa.table(frame), on="id", how="inner")
    assert joined.to_pylist() == [{"id": "b", "tags": ["y"], "component": "a"}]


def test_the_threshold_can_be_matched_too():
    graph = dg.from_edges([(1, 2, 0.9), (2, 3, 0.6)], weight=2, npartitions=2)
    result, on = dg.connected_components(graph, min_weight=[0.5, 0.8]), ["min_weight", "component"]
    frame, sizes = result.to_pandas(), result.sizes()
    frame.loc[0, "min_weight"] = 0.7
    with pytest.raises(ValueError, match="naming it in on="):
        sizes.join(frame)
    for joined in sizes.join(frame, on), sizes.join(as_dask(frame), on).compute():
        assert joined.drop(columns="size").equals(frame)
        assert values(joined["size"]) == [None, 3, 3, 2, 2, 1]
    groups = dg.truss_groups(dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)]), range(2, 4))
    joined = groups.sizes().join(pa.table(groups), on=["k", "group"])
    assert joined["size"].to_pylist() == [4] * 4 + [3] * 3


def test_hex_digits_are_not_taken_for_digests():
    types, ids = KINDS["digest"]
    result = dg.connected_components(graph_of(types, [ids[-2:]]))
    frame = pd.DataFrame({"vertex": [ids[-1].hex()]})
    with pytest.raises(dg.InputError, match="fromhex"):
        result.join(frame)
    assert values(result.join(frame.map(bytes.fromhex))["component"]) == [ids[-2]]


def test_an_index_and_a_weight():
    forest = dg.spanning_forest(dg.from_edges([(1, 2, 0.5), (2, 3, 0.9)], weight=2))
    frame = pd.DataFrame({"a": [3, 1], "b": [2, 3], "x": [0, 1]}).set_index(["a", "b"])
    assert rows(forest.join(frame, on=["a", "b"])) == [((3, 2), 0, 0.9), ((1, 3), 1, None)]
    assert list(frame) == ["x"]
    weighed = frame.assign(weight=[7, 8])
    pd.testing.assert_frame_equal(forest.join(weighed, ["a", "b"], "inner"), weighed[:1])
    indexed = dd.from_pandas(pd.DataFrame({"id": [1, 2, 5, 6]}).set_index("id"), npartitions=2)
    joined = components((1, 2), (5, 4)).join(indexed, on="id")
    assert joined.divisions == indexed.divisions
    assert rows(joined.compute()) == [(1, 1), (2, 1), (5, 4), (6, None)]


def test_bad_calls():
    result, frame = components((1, 2)), pd.DataFrame({"id": [1], "other": [2]})
    for error, message, call in [
        (ValueError, "'left', 'inner'", lambda: result.join(frame, "id", "outer")),
        (ValueError, r"'vertex'; .* on=, among \['id', 'other'\]", lambda: result.join(frame)),
        (ValueError, "on must name the id", lambda: result.join(frame, ["id", "other"])),
        (ValueError, "already has", lambda: result.join(frame.assign(component=1), "id")),
        (ValueError, "several columns", lambda: result.join(frame[["id", "id"]], "id")),
        (TypeError, "on must be", lambda: result.join(frame, frame["id"])),
        (TypeError, "to_frame", lambda: result.join(frame["id"])),
        (dg.InputError, "holds text", lambda: result.join(as_dask(frame.astype("string")), "id")),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_a_small_frame_gathers_only_its_rows(client, monkeypatch):
    result = dg.connected_components(dg.generate.path(5000, npartitions=4))
    attach, received = Join.attach, []

    def measured(join, frame, keyed, answers, is_lazy):
        received.extend(map(len, answers))
        return attach(join, frame, keyed, answers, is_lazy)

    monkeypatch.setattr(Join, "attach", measured)
    assert values(result.join(pd.DataFrame({"vertex": [4999, 3, 3]}))["component"]) == [0] * 3
    assert sum(received) == 2


def test_a_dask_frame_is_joined_lazily_and_in_stages(scheduler, monkeypatch, tmp_path):
    def part(number):
        (tmp_path / uuid.uuid4().hex).touch()
        return pd.DataFrame({"vertex": np.arange(number, 110, 7)})

    monkeypatch.setattr(lazy, "_FAN_OUT", 2)
    result = dg.connected_components(dg.from_edges(np.arange(100).reshape(-1, 2), npartitions=5))
    frame = dd.from_map(part, range(7), meta={"vertex": "int64"})
    joined = result.join(frame)
    assert not list(tmp_path.iterdir())
    found = joined.compute()
    assert len(list(tmp_path.iterdir())) == 7
    assert values(found["component"]) == [x // 2 * 2 if x < 100 else None for x in found["vertex"]]
    shuffled = result.join(frame.shuffle("vertex"), how="inner")
    assert shuffled.groupby("component").size().compute().tolist() == [2] * 50
