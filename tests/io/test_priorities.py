"""The file of ``--priorities``, as programs save it."""

import gzip
import lzma

import pandas as pd
import pytest

from daskgraph import InputError
from daskgraph._cli.priorities import read_priorities
from tests.io.reading import put, strict

pytestmark = strict

CLEAN = "id,p\nZoë,0.5\nbo,2\n"
PARQUET = pd.DataFrame({"id": ["Zoë", "bo"], "p": [0.5, 2]}).to_parquet()
FILES = {
    "a Series with no name": ",0\nZoë,0.5\nbo,2\n",
    "a Series with no name, and tabs": "\t0\nZoë\t0.5\nbo\t2\n",
    "decimal commas": "id;p\r\nZoë;0,5\r\nbo;2\r\n",
    "decimal commas with no header": "Zoë;0,5\nbo;2\n",
    "decimal commas and tabs": "Zoë\t0,5\nbo\t2\n",
    "spaces around fields": "Zoë , 0.5\n bo,2 \n",
    "empty columns and rows": "id,p,\nZoë,0.5,\n,,\nbo,2,",
    "Excel's hint": "sep=;\nid;p\nZoë;0.5\nbo;2\n",
    "a third column": "id,p,town\nZoë,0.5,Rome\nbo,2,Oslo\n",
    "a named one of two numbers": ",age,id,priority\n0,31,Zoë,0.5\n1,47,bo,2\n",
    "swapped columns": "p,who\n0.5,Zoë\n2,bo\n",
    "swapped columns with no header": "0,5;Zoë\n2;bo\n",
    "comments": "# id p\n# vertices 2\nZoë 0.5\nbo 2\n",
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "parquet": PARQUET,
    "parquet in gzip": gzip.compress(PARQUET),
}


def priorities(folder, content):
    return read_priorities(str(put(folder, content))).to_dict()


@pytest.mark.parametrize("name", FILES)
def test_as_the_clean_file(tmp_path, name):
    assert priorities(tmp_path, FILES[name]) == {"Zoë": 0.5, "bo": 2}


def test_windows_1252_is_read_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="Windows-1252, which gives 'Zoë'; if that is wrong, save"):
        assert priorities(tmp_path, CLEAN.encode("cp1252")) == {"Zoë": 0.5, "bo": 2}


@pytest.mark.parametrize("ending", ["zip", "gz", "bz2"])
def test_as_pandas_compresses_it(tmp_path, ending):
    pd.Series({"a": 1, "b": 2}).to_csv(path := tmp_path / f"p.csv.{ending}")
    assert read_priorities(str(path)).to_dict() == {"a": 1, "b": 2}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Curie, Marie;0,5\n", {"Curie, Marie": 0.5}),
        ("a|b,1\nc;d,2\n", {"a|b": 1, "c;d": 2}),
        ("#tag,1\n# 1 fan,2\n%,3\n", {"#tag": 1, "# 1 fan": 2, "%": 3}),
        ("id,0\n7,1\n", {"7": 1}),
        ("id,0\nbo,1\n", {"id": 0, "bo": 1}),
        ("a,inf\nb,1\n", {"a": float("inf"), "b": 1}),
        ("a;1,234\n", {"a": 1.234}),
        ("a;1.200,5\nb;2\n", {"a": 1200.5, "b": 2}),
        ("rank,vertex\n1,7\n2,9\n", {"7": 1, "9": 2}),
        ("x" * 300 + ",1\n", {"x" * 300: 1}),
    ],
)
def test_rows_that_look_like_something_else(tmp_path, content, expected):
    assert priorities(tmp_path, content) == expected


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (f"Our own priorities\n{CLEAN}", "skipped as a title"),
        ("Zoë,0.5,checked\nbo,2,checked\n", "column 0 was taken as the ids"),
    ],
)
def test_a_guess_is_announced(tmp_path, content, warning):
    with pytest.warns(UserWarning, match=warning):
        assert priorities(tmp_path, content) == {"Zoë": 0.5, "bo": 2}


def test_rows_beyond_the_sample(tmp_path):
    expected = {f"v{i}": i for i in range(10_000)}
    assert priorities(tmp_path, "".join(f'"{v}",{p}\n' for v, p in expected.items())) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1,NaN\n2,3\n", "gives '1' the priority 'NaN'"),
        ("1\t\n2\t3\n", "gives '1' the priority ''"),
        ("a\t1,234\nb\t2\n", "the priority '1,234'"),
        ("a;0,5\nb;1.234\n", "1.234 may mark thousands"),
        ("Ann Lee,1,5\nbo,2,6\n", "has 3 columns"),
        ("a,1\n,2\n", "line 2: an id is empty"),
        ('a,1\n"b,2\n', "line 2: a quoted field is never closed"),
        ("Zoë,1\n".encode() + b"b\xf6,2\n", "line 2: an id is not valid utf-8"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "truncated or damaged"),
    ],
)
def test_refusals_name_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        priorities(tmp_path, content)
