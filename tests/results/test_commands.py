from pathlib import Path

import pandas as pd
import pytest

import daskgraph as dg
from tests.test_cli import figures, refusal, run

PAIRS = "id_l,id_r,match_probability\n1,2,0.99999\n2,3,0.6\n1,3,0.2\n7,8,0.95\n"


@pytest.fixture(autouse=True)
def _in_a_folder_with_pairs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("p.csv").write_text(PAIRS)


def test_an_unused_score_is_noted():
    assert "choose rows with --where" in figures("components p.csv")["note"]
    assert "--where" in run("components p.csv -o -").stderr
    assert "note" not in figures("components p.csv --where match_probability>0.5")
    result = dg.connected_components(dg.read("p.csv"))
    assert "where=" in result.summary["note"]
    assert "every row became an edge" in result._repr_html_()


def test_thresholds_are_a_table():
    printed = run("components p.csv --weight match_probability --min-weight 0.5,0.99999").stdout
    assert [line.split() for line in printed.splitlines()[-3:]] == [
        ["min_weight", "components", "vertices", "in", "the", "largest"],
        ["0.5", "2", "3"],
        ["0.99999", "4", "2"],
    ]


def test_folders_gzip_and_sizes():
    run("components p.csv -o out/ --sizes s.csv.gz --rounds r.tsv.gz --verify")
    assert pd.read_parquet("out")["component"].tolist() == [1, 1, 1, 7, 7]
    assert pd.read_csv("s.csv.gz").values.tolist() == [[1, 3], [7, 2]]
    assert "phase" in pd.read_csv("r.tsv.gz", sep="\t")
    assert run("communities p.csv -k 3 --sizes -").stdout == "community,size\n0,3\n"
    run("truss p.csv -k 3:4 -o out")
    assert pd.read_parquet("out")["edges"].tolist() == [3, 0]
    run("generate path 4 -o g.csv.gz")
    assert dg.read("g.csv.gz").num_edges == 3
    run("generate path 4 -o saved/")
    assert Path("saved/daskgraph-manifest.json").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("mis p.csv --sizes s.csv", "--sizes is for components"),
        ("truss p.csv -k 3:4 --sizes s.csv", "--sizes is for components"),
        ("components p.csv -o - --sizes -", "only one of"),
        ("components p.csv -o s.csv --sizes s.csv", "two outputs"),
        ("components p.csv -o ./", "holds other files"),
        ("components p.csv -o p.csv/", "is a file"),
        ("components out -o out/", "holds an input"),
        ("components p.csv -o out/ --rounds out/r.csv", "holds only the table"),
        ("components p.csv -o out/ --spreadsheet-safe", "is for .csv"),
    ],
)
def test_refusals(command, message):
    dg.read("p.csv").write("out/")
    assert message in refusal(command)
