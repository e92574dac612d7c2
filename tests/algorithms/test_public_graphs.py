"""The figures that others have computed for public graphs."""

import numpy as np
import pytest

import daskgraph as dg
from tests.shared import DATA, EXPECTED, needs_shared_data

pytestmark = needs_shared_data
READABLE = [name for name, figures in EXPECTED.items() if "refused" not in figures]
SNAP = [name for name in READABLE if name.startswith("graphs/") and ".txt" in name]


def check_figures(name):
    expected = dict(EXPECTED[name])
    graph = dg.read(DATA / name, format=expected.pop("format", None), npartitions=4)
    sizes = dg.connected_components(graph).to_pandas()["component"].value_counts()
    cores = dg.core_number(graph).to_pandas()["core"].to_numpy()
    trussness = dg.truss_decomposition(graph)
    levels = trussness.to_pandas()["trussness"].to_numpy()
    top = levels.max(initial=0)
    assert expected == {
        "vertices": graph.num_vertices,
        "edges": graph.num_edges,
        "components": len(sizes),
        "largest_component": sizes.max(),
        "triangles": dg.triangles(graph).to_pandas()["triangles"].sum() / 3,
        "max_core": cores.max(),
        "sum_core": cores.sum(),
        "max_trussness": top,
        "edges_at_max_trussness": len(dg.k_truss(graph, max(top, 2)).to_pandas()),
        "sum_trussness": levels.sum(),
    }
    assert np.sum(levels == top) == expected["edges_at_max_trussness"]
    assert len(trussness.rounds) <= 400
    dg.maximal_independent_set(graph).verify()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", READABLE)
def test_figures(name):
    check_figures(name)


@pytest.mark.slow
@pytest.mark.parametrize("name", SNAP)
def test_figures_on_worker_processes(name, client):
    check_figures(name)


@pytest.mark.parametrize("case", [0, 1, 4])
def test_course_groups(case, local_finish):
    folder = DATA / "truss-course"
    lines = iter((folder / f"output{case}_verbose.txt").read_text().splitlines())
    expected = []
    for exists in lines:
        count = int(next(lines)) if int(exists) else 0
        expected.append(sorted(sorted(map(int, next(lines).split())) for _ in range(count)))
    ks = range(3, 3 + len(expected))  # the course counts triangles an edge, from 1
    table = dg.truss_groups(
        dg.read(folder / f"test-input-{case}.gra", npartitions=4), ks
    ).to_pandas()
    found = [table[table["k"] == k].groupby("group")["vertex"].agg(list).tolist() for k in ks]
    assert found == expected


@pytest.mark.parametrize(
    ("source", "format", "published"),
    [
        ("example-undirected.e", None, "example-undirected-LCC"),
        ("lcc/undir-input", "adjlist", "lcc/undir-output"),
    ],
)
def test_ldbc_clustering(source, format, published):
    folder = DATA / "formats" / "graphalytics"
    result = dg.clustering(dg.read(folder / source, format=format, npartitions=3))
    np.testing.assert_allclose(result.to_pandas(), np.loadtxt(folder / published), atol=1e-6)
