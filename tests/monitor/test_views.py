import subprocess
import sys
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import networkx as nx
import pytest
from distributed import Client, Event, LocalCluster

import daskgraph as dg
from daskgraph._engine.steps.run import Run
from daskgraph._views import patience
from tests.monitor.answers import CALLS, mixed_graph


@pytest.fixture(autouse=True)
def _no_windows():
    plt.switch_backend("Agg")
    yield
    plt.close("all")


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_the_view_of_a_graph_starts_no_work(monkeypatch):
    graph = dg.from_edges([(1, 2), (2, 1), (2, 3), (3, 3)])
    monkeypatch.delattr(Run, "_step")
    described = Page(graph._repr_html_()).text
    assert "3 vertices, 2 edges" in described
    assert "1 repeated edge merged, 1 loop dropped" in described


def test_the_view_of_a_result_leads_with_its_summary(scheduler):
    graph = dg.from_edges([("a", "b", 1), ("b", "c", 2)], weight=2)
    text = Page(dg.k_core(graph, 1)._repr_html_()).text
    facts = ["k_core", "2 rows", "vertices in the core3", "'b''c'2", "source (string)", "k=1"]
    assert sorted(facts, key=text.index) == facts
    text = Page(dg.connected_components(graph, min_weight=[1, 2])._repr_html_()).text
    assert "min_weightcomponentsvertices in the largest113222" in text


@pytest.mark.slow
def test_the_view_says_when_the_cluster_has_gone():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **settings) as cluster, Client(cluster) as client:
        counted, other = (dg.connected_components(dg.generate.path(5)) for _ in range(2))
        assert counted.summary["components"] == 1
        cluster.scale(0)
        cluster.sync(cluster._correct_state)
        assert not client.nthreads()
        assert "has no workers" in other._repr_html_()
    assert "has been closed" in other._repr_html_()
    assert "components1" in Page(counted._repr_html_()).text


def test_the_view_does_not_wait_for_busy_workers(client, monkeypatch):
    monkeypatch.setattr(patience, "_PATIENCE_SECONDS", 0.5)
    result, gate = dg.connected_components(dg.generate.path(5)), Event()
    held = [
        client.submit(gate.wait, pure=False, workers=[x], priority=99) for x in client.nthreads()
    ]
    try:
        assert "still counting" in result._repr_html_()
    finally:
        gate.set()
    client.gather(held)
    assert result.summary["components"] == 1


def test_users_text_stays_text(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("<i>a</i>,<u>b</u>\n<script>x</script>,=1+1\n")
    graph = dg.read(path, source="<i>a</i>", target="<u>b</u>")
    priorities = {"<script>x</script>": 1, "=1+1": 2}
    result = dg.maximal_independent_set(graph, method="counter", priorities=priorities)
    assert "<i>a</i>" in Page(graph._repr_html_()).text
    assert Page(graph._repr_html_() + result._repr_html_()).tags.isdisjoint({"i", "u", "script"})


@pytest.mark.parametrize("name", CALLS)
def test_every_result_has_a_labelled_plot(name):
    ax = CALLS[name](dg.from_networkx(mixed_graph(), npartitions=2)).plot()
    ax.figure.canvas.draw()
    assert ax.get_title("left")
    assert ax.get_ylabel()
    assert ax.has_data()


def test_plot_draws_component_sizes_on_the_given_axes():
    _, ax = plt.subplots()
    assert dg.connected_components(dg.from_networkx(mixed_graph())).plot(ax) is ax
    assert ax.lines[0].get_xydata().tolist() == [[1, 3], [4, 1], [6, 1], [34, 1]]


def test_plot_draws_edges_by_trussness():
    graph = nx.disjoint_union(nx.complete_graph(4), nx.path_graph(3))
    bars = dg.truss_decomposition(dg.from_networkx(graph)).plot().patches
    assert {round(bar.get_center()[0]): bar.get_height() for bar in bars} == {2: 2, 4: 6}


def test_degrees_in_a_narrow_range_are_bars():
    bars = dg.k_core(dg.from_networkx(nx.complete_graph(41)), 3).plot().patches
    assert [(round(bar.get_center()[0]), bar.get_height()) for bar in bars] == [(40, 41)]


def test_plot_rounds_draws_the_rounds():
    result = dg.maximal_independent_set(dg.generate.gnm(200, 900, npartitions=3))
    live, phases = result.plot_rounds().axes
    counted = result.rounds[::4]  # an iteration takes four rounds, and counts its edges once
    assert live.lines[0].get_xydata().tolist() == counted[["round", "active_edges"]].values.tolist()
    total = sum(bar.get_width() for bar in phases.patches)
    assert total == pytest.approx(result.rounds["seconds"].sum())


def test_the_plot_by_threshold_marks_where_most_merges():
    edges = [(0, 1, 9), (2, 3, 9), (4, 5, 9), (1, 2, 5), (3, 4, 5), (5, 6, 1)]
    result = dg.connected_components(dg.from_edges(edges, weight=2), min_weight=[8, 1, 6, 4])
    assert [span.get_label() for span in result.plot().patches] == [
        "biggest jump: 2 at 6 to 6 at 4"
    ]


def test_several_thresholds_count_the_links_still_to_be_added():
    edges = [(0, 1, 9), (2, 3, 9), (4, 5, 9), (1, 2, 5), (3, 4, 5), (5, 6, 1)]
    graph = dg.from_edges(edges, weight=2, npartitions=2)
    result = dg.connected_components(graph, min_weight=[1, 4, 8])
    (line,) = result.plot_rounds().axes[0].lines
    assert list(line.get_ydata()) == [6, 6, 0]


def test_an_inner_loop_is_not_drawn_as_the_runs_own():
    result = dg.truss_groups(dg.generate.rmat(7, 800, npartitions=2), range(3, 6))
    edges = list(result.plot_rounds().axes[0].lines[0].get_ydata())
    assert edges == sorted(edges, reverse=True)


def test_plots_of_nothing_say_so():
    result = dg.k_truss(dg.from_edges([]), 3)
    assert [text.get_text() for text in result.plot().texts] == ["The result has no rows"]
    (said,) = result.plot_rounds().axes[0].texts
    assert said.get_text() == "No change was counted"


def test_plot_rounds_draws_no_vertices_where_none_were_counted():
    result = dg.truss_decomposition(dg.from_networkx(mixed_graph(), npartitions=2))
    assert [line.get_label() for line in result.plot_rounds().axes[0].lines] == ["edges"]
    assert set(result.rounds.dtypes[["active_vertices", "active_edges"]].astype(str)) == {"int64"}


def test_a_threaded_run_loads_nothing_that_draws():
    code = """
import sys
import daskgraph as dg
result = dg.connected_components(dg.generate.path(5))
print(result._repr_html_().count("5 rows"))
print(*{"bokeh", "matplotlib", "tqdm", "daskgraph._monitor.plugin"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["1"]
