"""The command line's ways to a part of a graph, and ``degree``."""

from pathlib import Path

import pandas as pd
import pytest

from tests.test_cli import EDGES, figures, refusal, table


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("g.txt").write_text(EDGES)


def test_degree_and_the_densest():
    assert table("degree g.txt --verify")["degree"].tolist() == [3, 3, 3, 4, 1, 2, 2, 2]
    assert figures("degree g.txt")["largest degree"] == "4"
    for command, k in ("truss", 4), ("cores", 3):
        assert figures(f"{command} g.txt --densest --verify")["k"] == str(k)
        assert table(f"{command} g.txt --densest").equals(table(f"{command} g.txt -k {k}"))
        assert "not both" in refusal(f"{command} g.txt --densest -k 3")


def test_the_largest_component_is_taken_after_the_subgraph():
    Path("ids.txt").write_text("0\n1\n10\n11\n12\n")
    assert table("degree g.txt --largest-component")["vertex"].tolist() == [0, 1, 2, 3, 4]
    found = figures("info g.txt --largest-component --subgraph ids.txt")
    assert (found["vertices"], found["edges"], found["loops dropped"]) == ("3", "3", "1")
    assert found["kept"].endswith("of 8 vertices and 10 edges")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("0\n1\n4\n99\n1\n", "", [0, 1, 4]),
        ("name,id\nann,0\nbo,4\n", "", [0, 4]),
        ("a,b\n0,10\n1,11\n", "--vertex-column b", [10, 11]),
        ("0\n50\n", "--vertices more.csv --vertex-column b", [0, 50]),
        ("a,b\n0,10\n1,50\n", "--vertices more.csv --vertex-column b", [10, 50]),
        ("99\n", "", []),
    ],
    ids=["plain", "header", "named", "name of the other file", "name of both", "unknown"],
)
def test_files_of_ids(text, options, expected):
    Path("ids.csv").write_text(text)
    Path("more.csv").write_text("a,b\nx,50\n")
    assert table(f"degree g.txt --subgraph ids.csv {options}")["vertex"].tolist() == expected


def test_digits_are_text_if_the_graphs_ids_are_but_words_are_never_integers():
    Path("words.csv").write_text("source,target\nann,7\n7,007\n007,bo\n")
    Path("ids.txt").write_text("7\n")
    Path("names.txt").write_text("a1\nb2\n")
    assert figures("info words.csv --subgraph ids.txt")["vertices"] == "1"
    assert "the graph has integer ids" in refusal("info g.txt --subgraph names.txt")
    assert "absent.txt" in refusal("info g.txt --subgraph absent.txt")


def test_ids_of_several_columns_on_worker_processes(client):
    Path("pairs.csv").write_text("set_l,id_l,set_r,id_r\na,1,b,1\nb,1,b,2\n")
    pd.DataFrame({"id": [1, 2], "set": "b"}).to_parquet("ids.parquet")
    read = "pairs.csv --source set_l,id_l --target set_r,id_r --subgraph ids.parquet"
    found = table(f"degree {read} --scheduler {client.scheduler.address}")
    assert found.values.tolist() == [["b", 1, 1], ["b", 2, 1]]
