"""`where=` and `weight=` mean the same for text, Parquet and frames."""

from decimal import Decimal

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from tests.depth import examples
from tests.io.reading import contents, put, simple, strict

pytestmark = strict

PAIRS = pd.DataFrame(
    {
        "id_l": [1, 2, 3, 4, 5, 6],
        "id_r": [11, 12, 13, 14, 15, 16],
        "p": [0.9, 0.5, None, 0.95, 0.1, 1.0],
        "kind": ["same", "it's", "same", None, "other", "same"],
        "n of `x`": [1, 2, 3, 4, 5, -6],
        "sure": [True, False, True, False, True, True],
    }
)
IDS = [*PAIRS["id_l"], *PAIRS["id_r"]]


@pytest.fixture(params=["csv", "semicolons", "parquet", "pandas", "dask", "polars"])
def make(request, tmp_path):
    def make(table, **options):
        path = tmp_path / "pairs"
        if request.param in ("pandas", "dask", "polars"):
            lazy = {"dask": lambda: dd.from_pandas(table, 2), "polars": pl.from_pandas(table).lazy}
            return dg.from_edges(lazy.get(request.param, lambda: table)(), **options)
        if request.param == "parquet":
            table.to_parquet(path, row_group_size=2)
        else:
            dialect = {"sep": ";", "decimal": ","} if request.param == "semicolons" else {}
            table.to_csv(path, index=False, **dialect)
        return dg.read(path, blocksize=40, **options)

    return make


def rows(graph):
    return list(graph.to_pandas().itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ("p >= 0.9 and kind == 'same'", [1, 6]),
        ("not p >= 0.9", [2, 5]),
        ('p > .92 OR kind = "same"', [1, 3, 4, 6]),
        ("0.5 <= p < 0.95", [1, 2]),
        ("kind not in ('same', 'other')", [2]),
        ("kind in ['it''s', 'x',] or `n of ``x``` in (4, 4.5, -6)", [2, 4, 6]),
        ("`n of ``x``` > 2.5 and (sure or p == 0.95) and id_l < 1e30", [3, 4, 5]),
        ("sure == False", [2, 4]),
        ("p > 2", []),
    ],
    ids=range(9),
)
def test_rows_that_fail_give_no_edge_but_keep_their_ids(make, where, kept):
    assert contents(make(PAIRS, where=where)) == simple([(u, u + 10) for u in kept], IDS)


@st.composite
def conditions(draw, depth=0):
    """The same text is SQL, if the names are put in its quotes."""
    if depth < 3 and draw(st.booleans()):
        left, right = draw(conditions(depth + 1)), draw(conditions(depth + 1))
        shape = draw(
            st.sampled_from(["{} and {}", "{} or {}", "not ({} or {})", "({}) and not {}"])
        )
        return shape.format(left, right)
    column = draw(st.sampled_from(["p", "id_l", "kind"]))
    literals = ["'same'", "'other'", "'n'"] if column == "kind" else ["0.5", "0.9", "3", "-1", "1"]
    operator = draw(st.sampled_from(["==", "!=", "<", "<=", ">", ">=", "in", "not in"]))
    some = draw(st.lists(st.sampled_from(literals), min_size=1, max_size=3))
    return f"{column} {operator} {'(' + ', '.join(some) + ')' if 'in' in operator else some[0]}"


@examples(100)
@given(conditions())
def test_a_condition_means_what_it_does_in_sql(tmp_path_factory, where):
    path = tmp_path_factory.mktemp("where") / "pairs.csv"
    PAIRS.to_csv(path, index=False)
    expected = duckdb.sql(f"select id_l, id_r from PAIRS where {where} order by 1").fetchall()
    assert rows(dg.from_edges(PAIRS, where=where)) == rows(dg.read(path, where=where)) == expected


@pytest.mark.parametrize(
    ("where", "cause", "place"),
    [
        ("p >= 0.9 and prob > 1", "'prob', which is no column", 13),
        ("p >=", "the end in place of a number", 4),
        ("p > 0.5 & sure", "write and", 8),
        ("kind == same", "text in quotes", 8),
        ("(p > 1", "a closing bracket", 6),
        ("kind == 'same", "never closed", 8),
        ("p + 1 > 2", "a comparison", 2),
        ("kind in ('a', 1)", "different kinds", 14),
        ("__import__('os').getcwd() == 1", "a comparison", 10),
        ("", "a column's name", 0),
        ("(" * 500, "nested", 51),
    ],
    ids=range(11),
)
def test_a_bad_condition_is_marked(make, where, cause, place):
    with pytest.raises(dg.InputError, match=f"{cause}.*the columns are: .'id_l', 'id_r', 'p'") as e:
        make(PAIRS, where=where)
    assert str(e.value).splitlines()[-1] == "  " + " " * place + "^"


def test_it_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setattr(
        "daskgraph._engine.steps.run.Run._step", lambda *_: pytest.fail("a step ran")
    )
    for name in "pairs.csv", "pairs.csv.gz":
        PAIRS.to_csv(tmp_path / name, index=False)
        for options in (
            {"where": "q > 1"},
            {"where": "kind > 1"},
            {"weight": "q"},
            {"weight": "kind"},
        ):
            with pytest.raises(dg.InputError, match=r"'q'|holds text"):
                dg.read(tmp_path / name, **options)


def test_columns_with_no_header(tmp_path):
    path = put(tmp_path, "0.5 1 2\n0.25 2 3\n")
    assert rows(dg.from_edges([(1, 2, 0.5), (2, 3, 0.7)], where="column2 > .6")) == [(2, 3)]
    assert rows(dg.read(path, weight=0, where="column0 > 0.3")) == [(1, 2, 0.5)]
    assert rows(dg.from_edges([(1, 2, 5), (2, 3, 7)], weight="column2")) == [(1, 2, 5), (2, 3, 7)]


def test_decimal_commas(tmp_path):
    path = put(tmp_path, "a\tb\tp\n1\t2\t0,95\n2\t3\t1,250\n3\t4\t0,5\n")
    for where in "p > 0.9", "p > 0,9":
        assert rows(dg.read(path, weight="p", where=where)) == [(1, 2, 0.95), (2, 3, 1.25)]
    for text in "a\tb\tp\n1\t2\t1,250\n", "a;b;p\n1;2;0,5\n2;3;1.250\n":
        with pytest.raises(dg.InputError, match=r"line \d.*thousands"):
            dg.read(put(tmp_path, text), weight="p")


def test_columns_in_the_names_of_folders(tmp_path):
    put(tmp_path, "src,dst\n1,2\n", "day=1/a.csv")
    (tmp_path / "day=2").mkdir()
    pd.DataFrame({"src": [2], "dst": [3]}).to_parquet(tmp_path / "day=2/b.parquet")
    assert rows(dg.read(tmp_path, where="day < 2")) == [(1, 2)]
    assert rows(dg.read(tmp_path, where="day in (2)")) == [(2, 3)]


def test_a_row_that_fails_may_lack_an_id_and_a_weight(make):
    table = pd.DataFrame({"from": ["a", "c", None, "e"], "to": ["b", None, "d", "f"]})
    table["p"] = [0.9, None, 0.1, None]
    graph = make(table, where="p > 0.5", weight="p")
    assert (rows(graph), graph.num_vertices) == ([("a", "b", 0.9)], 6)
    with pytest.raises(dg.InputError, match=r"(row [02] |line 4).*(missing|empty)"):
        make(table, where="p > 0")


def test_where_settles_a_sign_for_no_hit(make):
    table = pd.DataFrame({"query": ["q1", "q2", "q3"], "subject": ["s1", "*", "*"]})
    assert rows(make(table, where="subject != '*'")) == [("q1", "s1")]


@pytest.mark.parametrize(
    "weights", [[0.1, 1 / 3, -0.0, 1e-300], [2**62 + 1, 2**62, -5, 7]], ids=str
)
def test_weights_are_exact_and_a_repeat_keeps_the_largest(make, weights):
    table = pd.DataFrame({"u": [1, 2, 2, 3, 4], "v": [2, 1, 3, 4, 4], "w": [*weights, 9]})
    expected = [(1, 2, max(weights[:2])), (2, 3, weights[2]), (3, 4, weights[3])]
    assert rows(make(table, weight="w", npartitions=3)) == expected


@pytest.mark.parametrize("gap", [None, float("nan")])
def test_a_missing_weight_names_its_row(make, gap):
    with pytest.raises(dg.InputError, match=r"(row 1 |line 3).*weight is missing or NaN"):
        make(pd.DataFrame({"u": [1, 2, 3], "v": [2, 3, 4], "w": [0.5, gap, 1]}), weight="w")


def test_types_of_weight(tmp_path):
    single = pd.DataFrame({"u": [1], "v": [2], "w": np.float32([0.9])})
    graph = dg.from_edges(single, weight="w", where="w >= 0.9")
    assert graph.to_pandas()["weight"].equals(single["w"])
    assert dg.connected_components(graph, min_weight=0.9).to_pandas()["component"].tolist() == [
        1,
        1,
    ]
    pq.write_table(pa.table({"u": [1], "v": [2], "w": [Decimal("0.3")]}), tmp_path / "a")
    assert rows(dg.read(tmp_path / "a", weight="w", where="w == 0.3")) == [(1, 2, 0.3)]
    text = "u,v,w\n" + "1,2,3\n" * 200
    assert rows(dg.read(put(tmp_path, text + "2,3,.5\n"), weight="w", blocksize=500))[1] == (
        2,
        3,
        0.5,
    )
    with pytest.raises(dg.InputError, match="line 202: the weight 'high' is not a number"):
        dg.read(put(tmp_path, text + "2,3,high\n"), weight="w")
    with pytest.raises(dg.InputError, match="too large to keep exactly"):
        dg.read(put(tmp_path, f"u,v,w\n1,3,{2**60 + 1}\n{text}2,3,.5\n"), weight="w", blocksize=500)


def test_dates_are_compared_as_dates():
    table = PAIRS.assign(day=pd.date_range("2024-01-30", periods=6, tz="UTC"))
    assert rows(dg.from_edges(table, where="day < '2024-02-01'")) == [(1, 11), (2, 12)]


def test_an_unused_score_is_noted(make):
    table = PAIRS.rename(columns={"p": "match_probability"})
    graph = make(table)
    for view in repr(graph), graph._repr_html_():
        assert all(x in view for x in ("every row became an edge", "match_probability", "where="))
    assert "every row" not in repr(make(table, where="match_probability > 0"))


def test_the_next_days_pairs_join_a_saved_graph(tmp_path, scheduler):
    dg.from_edges([("a", "b", 0.5)], weight=2, vertices=["z"]).save(tmp_path / "saved")
    both = [tmp_path / "saved", put(tmp_path, "from,to,p\nb,a,0.75\nb,c,1\nc,d,0\n")]
    graph = dg.read(both, weight="p", where="p > 0")
    assert (rows(graph), graph.num_vertices) == ([("a", "b", 0.75), ("b", "c", 1)], 5)
    with pytest.raises(dg.InputError, match="needs weight="):
        dg.read(both)


def test_a_field_like_networkxs_data_hides_no_later_column(tmp_path):
    path = put(tmp_path, "u\tv\tdata\tp\n1\t2\t{'a': 1}\t0.9\n2\t3\t{'a': 2}\t0.1\n")
    assert rows(dg.read(path, where="p > 0.5")) == [(1, 2)]


def test_empty_fields_between_tabs_shift_no_column(tmp_path):
    path = put(tmp_path, "note\tu\tv\tp\nx\t1\t2\t5\n\t2\t3\t7\n\t3\t4\t\n")
    assert rows(dg.read(path, where="p > 0", weight="p")) == [(1, 2, 5), (2, 3, 7)]
    path = put(tmp_path, "account\temail\tphone\n1\ta\t555\n2\ta\t\n3\t\t555\n")
    assert rows(dg.from_groups(path, member="account", group=["email", "phone"])) == [
        (1, 2),
        (1, 3),
    ]


def test_a_header_alone_keeps_the_weights_column(tmp_path):
    assert list(dg.read(put(tmp_path, "u,v,p\n"), weight="p").to_pandas())[-1] == "weight"


def test_a_first_member_that_makes_all_ids_text_is_announced(tmp_path):
    with pytest.warns(UserWarning, match="first member, 'about 1'"):
        dg.from_groups(put(tmp_path, "id,key\nabout 1,a\n2,a\n3,b\n"), member="id", group="key")
