"""`where=` is exact at the extremes of each type of column."""

import random
from datetime import datetime
from decimal import Decimal

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import daskgraph as dg
from tests.io.reading import put, strict

pytestmark = strict

OPERATORS = ["=", "!=", "<", "<=", ">", ">="]
WIDE = [10**37 + i for i in range(3)]
TIMES = [f"2024-02-01 00:00:0{s}" for s in ("0", "0.5", "1", "1.000001")]
TIMES += ["1700-01-01 00:00:00", "0001-01-01 00:00:00", "9999-12-31 00:00:00"]


def around(*values):
    return [value + step for value in values for step in (-1, 0, 1)]


def moments(*picked):
    return [datetime.fromisoformat(TIMES[i]) for i in picked]


# The type, its values, the literals, and a type in which DuckDB holds both exactly.
COLUMNS = {
    "int8": (pa.int8(), [-128, 0, 127], [*around(-128, 127), 0.5], "DECIMAL(38, 1)"),
    "int64": (
        pa.int64(),
        around(1 - 2**63, 2**53, 2**63 - 2),
        around(-(2**63), 2**53, 2**63),
        "HUGEINT",
    ),
    "uint64": (pa.uint64(), around(1, 2**63, 2**64 - 2), around(0, 2**63, 2**64), "HUGEINT"),
    "digits": (
        pa.string(),
        [*map(str, around(2**63, -(2**53), 10**30))],
        around(2**63, -(2**53), 10**30),
        "HUGEINT",
    ),
    "decimal": (pa.decimal128(38, 0), [*map(Decimal, WIDE)], around(*WIDE), "HUGEINT"),
    "fraction": (
        pa.decimal128(38, 30),
        [Decimal("0.9" + "0" * 20 + d) for d in "012"],
        ["0.9", "0.9" + "0" * 20 + "1"],
        "DECIMAL(38, 30)",
    ),
    "float64": (
        pa.float64(),
        [-0.0, 0.0, 5.0, 5e-324, 1.7e308],
        [0, "-0.0", 5, "5e-324", "1.7e308"],
        "DOUBLE",
    ),
    "seconds": (pa.timestamp("s"), moments(0, 2, 5, 6), TIMES, "TIMESTAMP"),
    "microseconds": (pa.timestamp("us"), moments(*range(7)), TIMES, "TIMESTAMP"),
    "nanoseconds": (pa.timestamp("ns"), moments(*range(5)), TIMES, "TIMESTAMP"),
}


def table_of(column):
    count = len(column)
    return pa.table({"source": range(count), "target": range(100, 100 + count), "x": column})


def passing(graph):
    return graph.to_pandas()["source"].tolist()


@pytest.mark.parametrize("name", COLUMNS)
def test_comparisons_agree_with_duckdb(name):
    kind, values, literals, exact = COLUMNS[name]
    table, rng = table_of(pa.array([*values, None], kind)), random.Random(0)
    database = duckdb.connect()
    database.register("edges", table)
    for _ in range(25):
        operator = rng.choice([*OPERATORS, "in", "not in"])
        drawn = rng.sample(literals, 2 if "in" in operator else 1)
        ours = ", ".join(f"'{x}'" if exact == "TIMESTAMP" else str(x) for x in drawn)
        theirs = ", ".join(f"'{x}'::{exact}" for x in drawn)
        where = f"x {operator} ({ours})" if "in" in operator else f"x {operator} {ours}"
        query = f"select source from edges where x::{exact} {operator} ({theirs}) order by 1"
        expected = [source for (source,) in database.sql(query).fetchall()]
        assert passing(dg.from_edges(table, where=where)) == expected, where


def test_long_integers_in_a_text_file(tmp_path):
    path = put(tmp_path, f"source,target,x\n0,9,{2**63}\n1,9,{2**63 + 1}\n2,9,0.5\n3,9,\n")
    assert passing(dg.read(path, where=f"x == {2**63 + 1}")) == [1]


def test_sparks_times_do_not_wrap_round(tmp_path):
    table = table_of(pa.array(moments(0, 5, 6), pa.timestamp("us")))
    pq.write_table(table, tmp_path / "t", use_deprecated_int96_timestamps=True, store_schema=False)
    assert passing(dg.read(tmp_path / "t", where="x > '2025-01-01'")) == [2]


@pytest.mark.parametrize(
    ("literal", "cause"), [("01/02/2024", "year first"), ("1.2.24", "year first"), ("", "cannot")]
)
def test_a_doubtful_date_is_refused(literal, cause):
    with pytest.raises(dg.InputError, match=cause):
        dg.from_edges(table_of(pa.array(moments(0))), where=f"x > '{literal}'")


def test_numbers_in_the_names_of_folders_are_not_ordered_as_text(tmp_path):
    for month in 2, 10:
        put(tmp_path, f"source,target\n{month},99\n", f"month={month}/edges.csv")
    assert passing(dg.read(tmp_path, where="month >= 10")) == [10]
    assert passing(dg.read(tmp_path, where="month == '2'")) == [2]
    with pytest.raises(dg.InputError, match="leave out the quotes"):
        dg.read(tmp_path, where="month >= '10'")
