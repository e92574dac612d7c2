"""Scored pairs and awkward exports, through the command."""

import io
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from daskgraph._cli import main

PAIRS = "set_l,id_l,set_r,id_r,match_probability\na,1,b,1,0.9\na,1,a,2,0.5\n"
ENDS = ["--source", "set_l,id_l", "--target", "set_r", "--target", "id_r"]


@pytest.fixture(autouse=True)
def _in_a_folder_with_pairs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pairs.csv").write_text(PAIRS)


def run(*words):
    return CliRunner().invoke(main, words, catch_exceptions=False)


def rows(*words):
    return pd.read_csv(io.StringIO(run(*words, "-o", "-").stdout)).to_numpy().tolist()


def test_where_and_thresholds_agree():
    expected = [["a", 1, "a", 1], ["a", 2, "a", 2], ["b", 1, "a", 1]]
    assert rows("components", "pairs.csv", *ENDS, "--where", "match_probability > .8") == expected
    weighted = "components", "pairs.csv", *ENDS, "--weight", "match_probability", "--min-weight"
    assert rows(*weighted, "0.8") == expected
    assert rows(*weighted, "0.8,0.1")[3:] == [[0.8, *row] for row in expected]
    assert "name their column with --weight" in run(*weighted[:-3], "--min-weight", "1").stderr


def test_an_unused_score_and_the_parts_of_an_id_are_pointed_out():
    Path("pairs.csv").write_text(PAIRS.replace("set_", "dataset_"))
    done = run("components", "pairs.csv")
    assert "every row became an edge" in done.stdout
    assert "--where" in done.stdout
    advice = done.stderr.split("parts of the id: ")[1].replace(" and ", " ").split()
    assert len(rows("components", "pairs.csv", *advice)) == 3


def test_a_bad_condition_is_marked_as_it_was_typed():
    done = run("info", "pairs.csv", *ENDS, "--where", "id_l > 1 header=True")
    assert done.stderr.splitlines()[-2:] == ["  id_l > 1 header=True", "           ^"]


def test_users_text_is_not_rewritten():
    Path("a header=True b.csv").write_text("from,to\n1,2\n2,3\n4,x header=True y\n")
    warning = run("info", "a header=True b.csv").stderr
    assert "a header=True b.csv, line 4: 'x header=True y' is not" in warning


def test_a_separator_by_its_escape_and_a_vertex_column():
    Path("hive").write_text("1\x012\x012024-01-01 10:00:00\n")
    Path("people.csv").write_text("boss,who\n1,7\n")
    options = "--sep", r"\x01", "--vertices", "people.csv", "--vertex-column", "who"
    assert rows("components", "hive", *options) == [[1, 1], [2, 1], [7, 7]]


def test_a_repeated_option_beside_one_column_still_overrides():
    words = "components", "pairs.csv", "--source", "set_l", "--source", "id_l", "--target", "id_r"
    assert rows(*words) == [[1, 1], [2, 1]]
    assert "only the last --source counts" in run(*words).stderr
