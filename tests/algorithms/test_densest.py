"""``k_truss`` and ``k_core`` with no k, and ``degree``."""

import dataclasses
import itertools
import shutil

import dask
import networkx as nx
import pytest
from hypothesis import given
from matplotlib.figure import Figure

import daskgraph as dg
from daskgraph._result import headline, solution_of
from tests.depth import examples
from tests.engine.test_checkpoint import interrupt
from tests.strategies import Case, cases, edge_list, rows

both = pytest.mark.parametrize("call", [dg.k_truss, dg.k_core], ids=["truss", "core"])


def densest(call, graph):
    reference, least = (nx.k_truss, 2) if call is dg.k_truss else (nx.k_core, 0)
    k = next(k for k in itertools.count(least) if not reference(graph, k + 1).size())
    return k, edge_list(reference(graph, k))


def check(call, case):
    result, (k, edges) = case.run(call), densest(call, case.reference)
    assert (headline(result)["k"], [row[:2] for row in rows(result)]) == (k, edges)
    result.verify()


@both
@examples(25)
@given(case=cases())
def test_the_densest_agrees_with_networkx(call, case):
    check(call, case)


def crowned(*parts):
    """With a long tail, so that the densest core is a small share of the edges."""
    return nx.disjoint_union_all([*parts, nx.path_graph(400)])


SHAPES = {
    "no vertices": nx.empty_graph(0),
    "no edges": nx.empty_graph(3),
    "a tree": nx.balanced_tree(2, 3),
    "a clique": crowned(nx.complete_graph(7), nx.complete_graph(6)),
    "outside the densest core": crowned(nx.complete_bipartite_graph(8, 8), nx.complete_graph(5)),
    "partly in it": crowned(nx.complete_multipartite_graph(4, 4, 4), nx.complete_graph(6)),
    "halved for the trial": nx.disjoint_union(nx.gnp_random_graph(44, 0.6, 3), nx.path_graph(700)),
    "random": crowned(nx.gnp_random_graph(30, 0.5, 1), nx.gnp_random_graph(16, 0.8, 2)),
}


@both
@pytest.mark.parametrize("finish", [0, 60, "auto"])
@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(call, shape, finish):
    check(call, Case(SHAPES[shape], 4, finish))


def test_a_core_counts_its_live_edges_as_it_peels():
    graph = dg.generate.gnm(400, 1200, seed=1, npartitions=4)
    result = dg.k_core(graph, 4)
    peeling = result.rounds[result.rounds["phase"] == "peel"]
    assert peeling["active_edges"].is_monotonic_decreasing
    assert peeling["active_edges"].nunique() > 2
    assert peeling["active_edges"].iloc[[0, -1]].tolist() == [1200, result.num_rows]
    assert peeling["active_vertices"].iloc[-1] == result.summary["vertices in the core"]


@both
def test_checkpoints_know_their_k(call, tmp_path):
    def graph(npartitions):
        return dg.generate.rmat(9, 6000, npartitions=npartitions)

    expected = call(graph(1))
    with dask.config.set({"daskgraph.checkpoint-share": 1}):
        assert rows(call(graph(4), checkpoint=tmp_path / "finished")) == rows(expected)
        interrupt(call, graph(4), tmp_path / "stopped", saves=3)
    for name, npartitions, finish in ("finished", 3, 0), ("stopped", 9, 0), ("stopped", 2, "auto"):
        folder = shutil.copytree(tmp_path / name, tmp_path / str(npartitions))
        with dask.config.set({"daskgraph.local-finish": finish}):
            result = call(graph(npartitions), checkpoint=folder)
        assert (headline(result), rows(result)) == (headline(expected), rows(expected))
    with pytest.raises(dg.InputError, match="its k was densest, not 4"):
        call(graph(2), 4, checkpoint=tmp_path / "finished")


@both
@pytest.mark.parametrize("size", [3, 5])
def test_any_other_k_is_rejected_as_the_densest(call, size, local_finish):
    graph = dg.from_networkx(nx.lollipop_graph(size, 3), npartitions=3)
    k = headline(call(graph))["k"]
    for other, message in (k - 1, "is not the densest|2-core"), (k + 1, "has no rows"):
        result = call(graph, other)
        claim = dataclasses.replace(solution_of(result), arguments={"k": other, "densest": True})
        with pytest.raises(dg.VerificationError, match=message):
            dg.Result(result._algorithm, claim).verify()


@pytest.mark.slow
def test_on_worker_processes(client):
    graph = dg.from_networkx(SHAPES["random"], npartitions=3)
    for call, noun in (dg.k_truss, "truss"), (dg.k_core, "core"):
        result, (k, _) = call(graph), densest(call, SHAPES["random"])
        assert rows(result) == rows(call(graph, k))
        assert f"{k}-{noun}" in result.plot(Figure().subplots()).get_title("left")
        result.verify()
    assert rows(dg.degree(graph)) == sorted(SHAPES["random"].degree)


def test_the_densest_truss_of_a_geometric_graph_sends_less_than_the_decomposition():
    graph = dg.from_networkx(nx.random_geometric_graph(3000, 0.04, seed=1), npartitions=4)
    sent = [call(graph).rounds["bytes"].sum() for call in (dg.k_truss, dg.truss_decomposition)]
    assert sent[0] < sent[1] / 2


@examples(15)
@given(case=cases())
def test_degrees_agree_with_networkx(case):
    result = case.run(dg.degree)
    assert rows(result) == sorted(case.reference.degree)
    result.verify()


def test_degrees_are_quoted_drawn_and_kept(tmp_path):
    graph = dg.from_edges([(1, 2), (2, 3)], vertices=[4])
    first, again = (dg.degree(graph, checkpoint=tmp_path) for _ in range(2))
    assert rows(first) == rows(again)
    assert "degrees" not in set(again.rounds["phase"])
    assert headline(again) == {"largest degree": 2, "average degree": 1, "isolated vertices": 1}
    assert again.plot(Figure().subplots()).has_data()
