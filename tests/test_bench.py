"""``daskgraph bench`` repeats the reports' studies; the star experiment counts traffic."""

import re
from pathlib import Path

import dask
import pandas as pd
import pytest

import daskgraph as dg
from daskgraph._graph import partitioned
from daskgraph._scaling.team import assemble
from daskgraph._scaling.workloads import growing, star_shaped
from tests.benchmarks.experiments import bytes_received, into_hubs_owner
from tests.test_cli import refusal, run

TINY = "--scale 6 --edges 400 --edges-per-worker 200 --repeats 1 --workers 2"
PAPERS = (Path(__file__).parents[1] / "docs" / "papers.md").read_text()
COLUMNS = (
    "study,graph,algorithm,workers,threads,partitions,vertices,edges,rounds,bytes,seconds,"
    "speedup,efficiency"
)


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("graph.txt").write_text("0 1\n0 2\n1 2\n2 3\n")
    monkeypatch.setattr("daskgraph._scaling.plot.save_plot", lambda *_: None)  # test_cli draws it
    with dask.config.set({"daskgraph.local-finish": 0}):
        yield


def measured(command):
    run(f"{command} {TINY}")
    assert Path("scaling.csv").read_text().replace('"', "").startswith(f"{COLUMNS}\n")
    return pd.read_csv("scaling.csv")


def test_each_row_measures_the_variant_that_it_names():
    rows = measured(
        "bench --study strong --method leader --method union-find --method luby --method counter "
        "--method tournament --trials 1,70 -k 4 -k 3:5"
    )
    graph, mis = dg.generate.rmat(6, 400, npartitions=2), dg.maximal_independent_set
    with dask.config.set(num_workers=2):
        expected = {
            "components leader": dg.connected_components(graph, method="leader"),
            "components union-find": dg.connected_components(graph),
            "mis luby": mis(graph),
            "mis counter": mis(graph, method="counter"),
            "mis tournament": mis(graph, method="tournament"),
            "mis pairwise trials=1": mis(graph, method="pairwise"),
            "mis pairwise trials=70": mis(graph, method="pairwise", trials=70),
            "truss k=4": dg.k_truss(graph, 4),
            "truss groups k=3:5": dg.truss_groups(graph, range(3, 6)),
        }
    assert rows["bytes"].is_unique
    assert rows[["algorithm", "rounds", "bytes"]].values.tolist() == [
        [name, len(result.rounds), result.rounds["bytes"].sum()]
        for name, result in expected.items()
    ]


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ("", ["components", "mis"]),
        ("--algorithm truss --algorithm mis --algorithm truss", ["truss", "mis"]),
        ("--algorithm components --method luby --method luby", ["components", "mis luby"]),
        ("--algorithm mis --trials 2", ["mis pairwise trials=2"]),
    ],
)
def test_what_is_measured(options, names):
    assert measured(f"bench --study strong {options}")["algorithm"].tolist() == names


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--trials 8,257", "1<=x<=256"),
        ("--graph random --scale 4", "raise --scale, or lower --edges and --edges-per-worker"),
        ("-k 1", "k is at least 2"),
        ("graph.txt --study strong --graph star", "FILE or --graph"),
    ],
)
def test_refusals(options, message):
    assert message in refusal(f"bench {options}")


@pytest.mark.parametrize("command", re.findall(r"^daskgraph (bench .*)", PAPERS, re.MULTILINE))
def test_the_commands_of_the_papers_page(command):
    rows = measured(command)
    named = " ".join(rows["algorithm"]).split()
    assert set(re.findall(r"--method (\S+)", command)) <= set(named)
    assert (rows["bytes"] > 0).all()


def test_weak_graphs_grow_with_the_workers():
    random, star = (growing(shape, 4, 100).build(3, 3) for shape in ("random", "star"))
    assert (random.num_vertices, random.num_edges) == (48, 300)
    assert (star.num_vertices, star.num_edges) == (316, 300)


def test_a_star_shaped_graph_is_the_same_on_any_workers(client):
    with assemble(client, 1).at_work():
        edges = star_shaped(4, 50, 3).to_pandas()
    assert edges.equals(star_shaped(4, 50, 1).to_pandas())
    assert set(edges["source"]) == set(range(4))
    assert sorted(edges["target"]) == list(range(4, 54))


def test_traffic_into_a_hubs_owner_follows_the_partitions_and_not_the_leaves():
    from_one = into_hubs_owner(1, 500, 2)
    assert from_one > 0
    assert into_hubs_owner(1, 500, 8) == into_hubs_owner(1, 20_000, 8) == 7 * from_one


def test_the_owner_of_all_the_hubs_receives_most():
    graph = star_shaped(100, 5_000, 8)
    assert partitioned(graph).owners.bounds[1] >= 100
    received, _ = bytes_received(graph)
    assert received[0] > 7 * received[1:].max() > 0
