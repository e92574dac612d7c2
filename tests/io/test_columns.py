from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from daskgraph import InputError
from daskgraph._io.columns import block_from_columns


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
        ([b"\xff", b""], "empty"),
        ([b"\xff", "a"], "type str"),
        ([UUID(int=1), None], "missing"),
        ([UUID(int=1), "a"], "type str"),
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
