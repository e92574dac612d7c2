import json
import pickle
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import daskgraph as dg
from daskgraph._engine.steps.run import Run
from daskgraph._result import headline, solution_of
from daskgraph._views.summary import group_sizes, histogram
from tests.monitor.answers import CALLS, mixed_graph


def expected_figures(name, graph, table):
    components = [len(c) for c in nx.connected_components(graph)]
    match name:
        case "connected_components":
            return [len(components), max(components)]
        case "maximal_independent_set":
            return [table["in_set"].sum()]
        case "k_truss" | "k_core":
            part = nx.k_truss(graph, 4) if name == "k_truss" else nx.k_core(graph, 3)
            return [4 if name == "k_truss" else 3, part.number_of_edges(), part.number_of_nodes()]
        case "truss_decomposition":
            return [6, nx.k_truss(graph, 6).number_of_edges()]
        case "truss_groups":
            trusses = [nx.k_truss(graph, k) for k in range(3, 9)]
            groups = [len(c) for truss in trusses for c in nx.connected_components(truss)]
            return [len(groups), max(groups), 6]
        case "truss_communities":
            return [table["community"].nunique(), table["community"].value_counts().max()]
        case "triangles":
            counts = nx.triangles(graph).values()
            return [sum(counts) // 3, max(counts)]
        case "clustering":
            return [pytest.approx(nx.average_clustering(graph))]
        case "core_number":
            return list(max(Counter(nx.core_number(graph).values()).items()))
        case "spanning_forest":
            return [len(graph) - len(components), len(components)]
        case "maximal_matching":
            return [len(table), len(set(graph) - {*table["source"], *table["target"]})]
        case "greedy_color":
            return [table["color"].nunique()]


@pytest.mark.parametrize("name", CALLS)
def test_headline_agrees_with_networkx(name):
    graph = mixed_graph()
    result = CALLS[name](dg.from_networkx(graph, npartitions=3))
    figures = headline(result)
    assert list(figures.values()) == expected_figures(name, graph, result.to_pandas())
    assert {type(figure) for figure in figures.values()} <= {int, float}


@pytest.mark.parametrize("name", CALLS)
def test_headline_of_the_empty_graph_is_zeros(name):
    figures = headline(CALLS[name](dg.from_edges([])))
    assert {figure for label, figure in figures.items() if label != "k"} == {0}


@pytest.mark.parametrize("name", CALLS)
def test_a_pickled_result_keeps_its_summary(name):
    result = CALLS[name](dg.from_networkx(mixed_graph(), npartitions=2))
    assert headline(pickle.loads(pickle.dumps(result))) == headline(result)


def test_histogram_counts_rows(scheduler):
    graph = mixed_graph()
    counts = histogram(solution_of(dg.core_number(dg.from_networkx(graph, npartitions=3))), "core")
    assert list(counts.items()) == sorted(Counter(nx.core_number(graph).values()).items())


def test_a_range_of_k_may_be_too_long_to_count():
    result = dg.truss_groups(dg.generate.gnm(5, 10), range(2, 10**30))
    assert headline(result)["largest k with a group"] == 5


def test_histogram_refuses_a_column_of_labels():
    with pytest.raises(ValueError, match="with a histogram"):
        histogram(solution_of(dg.connected_components(dg.generate.path(5))), "component")


def test_many_small_components_send_the_client_little(monkeypatch):
    pairs = np.arange(40_000).reshape(2, -1).T  # the two ends are on different partitions
    result = dg.connected_components(dg.from_edges(pairs, npartitions=4))
    step, received = Run._step, []

    def measured(*arguments, **options):
        done = step(*arguments, **options)
        received.append(len(pickle.dumps(done.reports)))
        return done

    monkeypatch.setattr(Run, "_step", measured)
    assert group_sizes(solution_of(result)).values.tolist() == [[0, 2, 20_000]]
    assert 0 < sum(received) < 500


def test_the_summary_is_plain_and_counted_once_in_two_steps(scheduler, monkeypatch):
    graph = dg.from_edges([(1, 2, 0.9), (2, 3, 0.6)], weight=2, vertices=[9], npartitions=3)
    one = dg.connected_components(graph).summary
    assert json.loads(json.dumps(one)) == {
        "components": 2,
        "vertices in the largest": 3,
        "vertices": 4,
        "edges": 2,
    }
    result = dg.connected_components(graph, min_weight=[0.5, 0.8, 1])
    step, steps = Run._step, []
    monkeypatch.setattr(Run, "_step", lambda *x: steps.append(x[1]) or step(*x))
    assert result.summary["components"] == {0.5: 2, 0.8: 3, 1: 4}
    assert result.summary["vertices in the largest"] == {0.5: 3, 0.8: 2, 1: 1}
    assert len(steps) == 2
