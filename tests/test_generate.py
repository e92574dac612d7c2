from collections import Counter

import dask
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from daskgraph import generate
from daskgraph._partitioned import spans
from daskgraph._partitioned.synthetic import gnm_edges, rmat_edges

CALLS = {
    "rmat": lambda **options: generate.rmat(7, 500, **options),
    "gnm": lambda **options: generate.gnm(90, 400, **options),
    "path": lambda **options: generate.path(300, shuffle=True, **options),
    "star": lambda **options: generate.star(300, **options),
    "grid": lambda **options: generate.grid(13, 17, **options),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_same_graph_however_the_work_is_cut(name, monkeypatch):
    whole = CALLS[name](npartitions=1)
    monkeypatch.setattr(spans, "_MOST_ROWS", 97)
    cut = CALLS[name](npartitions=3)
    assert (cut.npartitions, cut.num_vertices) == (3, whole.num_vertices)
    assert cut.to_pandas().equals(whole.to_pandas())


def test_the_same_graph_on_worker_processes(client):
    edges = CALLS["rmat"](npartitions=2).to_pandas()
    with dask.config.set(scheduler="threads"):
        assert edges.equals(CALLS["rmat"]().to_pandas())


@pytest.mark.parametrize("name", ["rmat", "gnm", "path"])
def test_the_seed_matters(name):
    edges = {CALLS[name](seed=seed).to_pandas().to_numpy().tobytes() for seed in (0, 1, -1, 2**63)}
    assert len(edges) == 4


@pytest.mark.parametrize("n", [0, 1, 2, 9])
def test_star_and_path_are_those_of_networkx(n):
    assert nx.utils.graphs_equal(generate.star(n).to_networkx(), nx.star_graph(n))
    assert nx.utils.graphs_equal(generate.path(n).to_networkx(), nx.path_graph(n))
    assert nx.is_isomorphic(generate.path(n, shuffle=True).to_networkx(), nx.path_graph(n))


@pytest.mark.parametrize(("rows", "cols"), [(0, 3), (3, 0), (1, 1), (1, 5), (5, 1), (3, 4)])
def test_grid_is_that_of_networkx(rows, cols):
    expected = nx.relabel_nodes(nx.grid_2d_graph(rows, cols), lambda at: at[0] * cols + at[1])
    assert nx.utils.graphs_equal(generate.grid(rows, cols).to_networkx(), expected)


def test_a_shuffled_path_is_one_path_in_no_order():
    graph = generate.path(3000, shuffle=True).to_networkx()
    first, last = (vertex for vertex, degree in graph.degree if degree == 1)
    stops = nx.shortest_path(graph, first, last)
    assert sorted(stops) == list(range(3000))
    assert abs(np.corrcoef(stops[:-1], stops[1:])[0, 1]) < 0.1


@given(st.integers(0, 40), st.sampled_from([0, 0.1, 0.5, 0.9, 1]), st.integers())
def test_gnm_has_exactly_n_vertices_and_m_edges(n, density, seed):
    m = int(density * (n * (n - 1) // 2))
    graph = generate.gnm(n, m, seed=seed)
    assert (graph.num_vertices, graph.num_edges) == (n, m)


def test_gnm_favours_no_graph():
    drawn = (zip(*map(np.ndarray.tolist, gnm_edges(range(3), 4, seed))) for seed in range(4000))
    counts = Counter(frozenset(map(frozenset, edges)) for edges in drawn)
    assert len(counts) == 20
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_gnm_reaches_the_largest_vertex_count():
    n = 2**32 - 2
    sources, targets = gnm_edges(range(10_000), n, 0)
    assert (sources != targets).all()
    assert stats.kstest(np.concatenate([sources, targets]) / n, "uniform").pvalue > 0.001


def test_rmat_draws_quadrants_independently_with_the_given_chances():
    sources, targets = rmat_edges(range(400_000), 3, 5, 0.5, 0.25, 0.15)
    counts = np.bincount(sources * 8 + targets, minlength=64).reshape(8, 8)
    chances = np.array([[0.5, 0.25], [0.15, 0.1]])
    expected = np.kron(chances, np.kron(chances, chances)) * len(sources)
    assert np.allclose(np.sort(counts, None), np.sort(expected, None), rtol=0.02, atol=70)
    assert np.allclose(np.sort(counts.sum(1)), np.sort(expected.sum(1)), rtol=0.03)


def test_rmat_is_its_drawn_edges_on_all_vertices_with_shuffled_ids():
    sources, targets = rmat_edges(range(16_000), 10, seed=3)
    graph = generate.rmat(10, 16_000, seed=3)
    pairs = {(min(pair), max(pair)) for pair in zip(sources.tolist(), targets.tolist())}
    assert graph.to_pandas().to_numpy().tolist() == sorted([u, v] for u, v in pairs if u != v)
    assert graph.num_vertices == 1024
    degrees = np.bincount(sources, minlength=1024)
    assert degrees.max() > 30 * degrees.mean()
    assert abs(stats.spearmanr(degrees, np.bitwise_count(np.arange(1024))).statistic) < 0.15


@pytest.mark.parametrize(
    ("call", "error", "cause"),
    [
        (lambda: generate.rmat(32, 1), ValueError, "scale must be at most 31"),
        (lambda: generate.rmat(4, 1e3), TypeError, "num_edges"),
        (lambda: generate.rmat(4, 1, a=0.7), ValueError, "sum to at most 1"),
        (lambda: generate.rmat(4, 1, b=float("nan")), ValueError, "chances"),
        (lambda: generate.rmat(4, 1, c="0.1"), TypeError, "numbers"),
        (lambda: generate.gnm(4, 7), ValueError, "m must be at most 6"),
        (lambda: generate.star(-1), ValueError, "n must be at least 0"),
        (lambda: generate.path(3, seed=None), TypeError, "seed"),
        (lambda: generate.grid(2**16, 2**16), ValueError, r"rows \* cols"),
        (lambda: generate.grid(2, 2, npartitions=0), ValueError, "npartitions"),
    ],
)
def test_bad_arguments(call, error, cause):
    with pytest.raises(error, match=cause):
        call()
