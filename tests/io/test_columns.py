import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from daskgraph import InputError
from daskgraph._io.columns import block_from_columns, choose_columns


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("Source,Target,Weight", (0, 1)),
        ("Id,Label,Target,Source,Start,End", (3, 2)),
        ("from,to,source,target", (2, 3)),
        ("weight,from,to", (1, 2)),
        (":TYPE,:START_ID(Person),since,:END_ID(Person)", (1, 3)),
        ("_id,_start,_end,_type", (1, 2)),
        ("match_weight,unique_id_l,unique_id_r,name_l,name_r", (1, 2)),
        ("score,rec_id_1,rec_id_2", (1, 2)),
        ("level_0,level_1,given_name", (0, 1)),
        ("relationship,src,dst", (1, 2)),
        ("when,FromNodeId,ToNodeId", (1, 2)),
        (",V1,V2", (1, 2)),
        ("Unnamed: 0,user,friend", (1, 2)),
        ("user,friend,__index_level_0__", (0, 1)),
        ("user,friend,weight,timestamp", (0, 1)),
        ("protein1,protein2,neighborhood", (0, 1)),
        ("anything,else", (0, 1)),
        ("target,source", (0, 1)),
    ],
)
def test_columns_found_without_doubt(header, expected):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert choose_columns(header.split(","), None, None) == expected


@pytest.mark.parametrize(
    ("header", "expected"),
    [("user,friend,city", (0, 1)), ("weight,user,friend", (1, 2)), (",,surname", (0, 1))],
)
def test_a_guess_comes_with_a_warning(header, expected):
    with pytest.warns(UserWarning, match="source= and target="):
        assert choose_columns(header.split(","), None, None) == expected


def test_splink_ids_of_several_datasets():
    names = ["source_dataset_l", "source_dataset_r", "unique_id_l", "unique_id_r"]
    with pytest.warns(UserWarning, match="become one vertex"):
        assert choose_columns(names, None, None) == (2, 3)


@pytest.mark.parametrize("header", ["id,user,friend", "src,dst,source,target", "node,weight,time"])
def test_no_guess_where_it_could_well_be_wrong(header):
    with pytest.raises(InputError, match="source= and target="):
        choose_columns(header.split(","), None, None)


@pytest.mark.parametrize(
    ("names", "source", "target", "expected"),
    [
        (["a", "B", "c"], "c", "b", (2, 1)),
        (["a", "A", "c"], "A", 2, (1, 2)),
        (["a", "b", "c"], "2", "0", (2, 0)),
        ([2, 0, 1], 0, 1, (1, 2)),
        (["city", "src", "dst"], None, "dst", (1, 2)),
        (["user", "weight", "friend"], "user", None, (0, 2)),
    ],
)
def test_columns_given(names, source, target, expected):
    assert choose_columns(names, source, target) == expected


@pytest.mark.parametrize(
    ("source", "target", "cause"),
    [
        ("z", "a", "'z' is neither"),
        (9, 0, "9 is neither"),
        ("a", 0, "both mean"),
        ("a", None, "target= too"),
        ("c", "a", "2 columns are called"),
    ],
)
def test_columns_given_wrongly(source, target, cause):
    with pytest.raises(InputError, match=cause):
        choose_columns(["a", "b", "c", "c"], source, target)


def ends(sources, targets):
    block = block_from_columns(sources, targets, where="here")
    return [block.ids.take(side).to_pylist() for side in (block.sources, block.targets)]


@pytest.mark.parametrize(
    "column",
    [
        *(np.array([3, 1, 3], dtype) for dtype in ("i1", "u2", ">i4", "u8", "f2", "f4", "f8", "O")),
        *(pd.Series([3, 1, 3], dtype=t) for t in ("Int8", "UInt64", "category", "int32[pyarrow]")),
        pd.Index([3, 1, 3]),
        pd.Series([3, 1, 3], dtype=pd.SparseDtype(int)),
        pd.Categorical([3, 1, 3], categories=[1, 3, "unused"]),
        pa.chunked_array([[3], [], [1, 3]], pa.int16()),
        pa.array([3, 1, 3]).dictionary_encode(),
        pa.array([3, 1, 3], pa.decimal128(20)),
        [Decimal(3), Decimal(1), Decimal(3)],
        [3, 1.0, np.int8(3)],
    ],
    ids=lambda column: type(column).__name__,
)
def test_kinds_of_integer_column(column):
    assert ends(column, np.array([0, -1, 2], np.int32)) == [[3, 1, 3], [0, -1, 2]]


WORDS = ["007", "é", "NA"]


@pytest.mark.parametrize(
    "column",
    [
        *(np.array(WORDS, dtype) for dtype in ("U", "O", "T")),
        *(pd.Series(WORDS, dtype=t) for t in ("str", "string[python]", "category", object)),
        *(pa.array(WORDS, t) for t in (pa.string(), pa.string_view(), pa.binary())),
        pa.chunked_array([pa.array([word]).dictionary_encode() for word in WORDS]),
        pa.array(["x", *WORDS], pa.large_string())[1:],
    ],
    ids=lambda column: type(column).__name__,
)
def test_kinds_of_text_column(column):
    assert ends(column, ["7", "7", "null"]) == [WORDS, ["7", "7", "null"]]


@pytest.mark.parametrize(
    ("sources", "targets"),
    [
        ([5, 6], [2**53 + 1, 2**53]),
        ([2**64 - 1, 0], [2**63, 2**63 - 1]),
        ([1, 2], [2**63, 3]),
        ([-(2**63), 1.0], [2**63 - 1, 2.0]),
    ],
)
def test_large_integers_stay_exact(sources, targets):
    assert ends(sources, targets) == [sources, targets]


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ([1, None], "missing"),
        (["a", float("nan")], "missing"),
        (np.array([1, np.nan]), "missing"),
        (np.ma.array([1, 2], mask=[False, True]), "missing"),
        (pd.array([1, None], "Int64"), "missing"),
        (pd.Series(["a", None], dtype="category"), "missing"),
        (pa.chunked_array([["a"], [None]], pa.string()), "missing"),
        (["a", ""], "empty"),
        (np.array([1, 2.5]), "not a whole number"),
        ([1, 2.5], "not a whole number"),
        (np.array([1, 2.0**53]), "rounded"),
        (np.array([1, 2**24], np.float32), "rounded"),
        (np.array([1, np.inf]), "too large"),
        ([1, 2**64], "more than 64 bits"),
        ([-1, 2**63], "no one 64-bit type"),
        ([np.int64(-1), 2**63], "no one 64-bit type"),
        ([1, "a"], "type str"),
        (["a", 1], "type int"),
        ([1, True], "type bool"),
        ([1, (2, 3)], "type tuple"),
        ([b"a", b"\xff"], "not UTF-8"),
        (["a", "\ud800"], "not valid Unicode"),
    ],
)
def test_a_bad_id_is_located(column, cause):
    with pytest.raises(InputError, match=rf"here, row 11 .*the target .*{cause}.*; \w+"):
        block_from_columns([1, 2], column, where="here", first_row=10)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (["a"], "target ids are text"),
        ([2**63], "no one 64-bit type"),
        (np.array([True]), "type bool"),
        (pd.Series(pd.to_datetime(["2020-01-01"])), "type (datetime|timestamp)"),
        (pa.array([[1]]), "type list"),
        ([Decimal("1.5")], "decimals"),
    ],
)
def test_a_bad_column_is_named(column, cause):
    with pytest.raises(InputError, match=f"here.*{cause}"):
        block_from_columns([-1], column, where="here")


def test_a_guess_at_the_columns_warns_at_the_callers_line():
    with pytest.warns(UserWarning, match="took columns") as caught:
        choose_columns(["ann", "bo", "cy"], None, None)
    assert caught[0].filename == __file__
