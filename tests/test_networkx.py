"""The NetworkX backend gives what NetworkX gives, and passes NetworkX's own tests."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest
from hypothesis import given

import daskgraph as dg
import daskgraph._networkx as backend
from tests.depth import examples
from tests.strategies import cases, edge_list

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")

FUNCTIONS = {name for name in backend.__all__ if hasattr(nx, name)}
ODD = [(0, "x"), frozenset({1}), 2.5, "text", -7, (), object()]


def odd_graph(kind=nx.Graph):
    """A clique of four, a triangle's tip, a leaf and an isolated node, none of them comparable."""
    graph = kind(name="odd")
    graph.add_nodes_from(ODD, colour="red")
    graph.add_edges_from(nx.complete_graph(ODD[:4]).edges, weight=3)
    graph.add_edges_from([(ODD[4], ODD[0]), (ODD[4], ODD[1]), (ODD[5], ODD[4])], label="late")
    return graph


GRAPHS = {
    "odd": odd_graph(),
    "null": nx.Graph(),
    "looped": nx.Graph([(0, 0), (0, 1), (1, 2), (0, 2), (3, 3)]),
    "multi": nx.MultiGraph([(0, 1), (0, 1), (1, 2), (0, 2), (5, 4)]),
}
CALLS = [
    ("connected_components", {}),
    ("number_connected_components", {}),
    ("is_connected", {}),
    ("node_connected_component", {"n": 0}),
    ("node_connected_component", {"n": ()}),
    ("core_number", {}),
    *(("k_truss", {"k": k}) for k in (-1, 3.5, 10**30)),
    *(("k_core", {"k": k}) for k in (None, 0, 1.5)),
    ("k_core", {"core_number": {"text": 9, 2.5: 9, (): 1}}),
    *(
        (name, {"nodes": nodes})
        for name in ("triangles", "clustering")
        for nodes in (None, (0, "x"), [1, 2.5, "absent"], 99, [[]])
    ),
]


def outcome(name, graph, **options):
    """What a caller could observe of the value, with its types and order, or of the exception."""
    try:
        value = getattr(nx, name)(graph, **options)
        if isinstance(value, nx.Graph):
            return type(value), value.graph, dict(value.nodes), nx.to_dict_of_dicts(value)
        if isinstance(value, dict):
            return [(node, type(item), item) for node, item in value.items()]
        return type(value), list(value) if name == "connected_components" else value
    except (nx.NetworkXException, KeyError, ValueError) as error:
        return type(error)


@pytest.mark.parametrize(("name", "options"), CALLS, ids=str)
def test_values_types_and_exceptions_are_those_of_networkx(name, options):
    for graph in GRAPHS.values():
        expected = outcome(name, graph, **options)
        assert outcome(name, graph, **options, backend="daskgraph") == expected


@examples(6)
@given(cases())
def test_drawn_graphs(case):
    graph = case.reference
    for name, options in [("k_truss", {"k": 3}), ("k_core", {}), ("clustering", {})]:
        expected = outcome(name, graph, **options)
        assert outcome(name, graph, **options, backend="daskgraph") == expected
    matching = nx.maximal_matching(graph, backend="daskgraph")
    assert nx.is_maximal_matching(graph, matching)
    assert type(matching) is type(nx.maximal_matching(graph))
    assert matching <= set(graph.edges())


def test_a_returned_graph_has_attributes_of_its_own():
    graph = odd_graph()
    truss = nx.k_truss(graph, 4, backend="daskgraph")
    truss.nodes["text"].clear()
    truss.edges["text", 2.5].clear()
    truss.graph.clear()
    assert nx.utils.graphs_equal(graph, odd_graph())


def test_an_independent_set_follows_its_seed_and_begins_with_the_given_nodes():
    graph = nx.grid_2d_graph(5, 5)
    for nodes in None, [(0, 1), (2, 2)]:
        found = [
            nx.maximal_independent_set(graph, nodes, s, backend="daskgraph") for s in (1, 1, 2)
        ]
        assert found[0] == found[1] != found[2]
        assert nx.is_dominating_set(graph, found[0])
        assert not graph.subgraph(found[0]).edges
        assert type(found[0]) is type(nx.maximal_independent_set(graph, nodes))
    assert set(nodes) <= set(found[0] if isinstance(found[0], set) else found[0][:2])


@pytest.mark.parametrize(
    ("graph", "nodes", "error"),
    [
        ("looped", [1, 2], nx.NetworkXUnfeasible),
        ("looped", [3], nx.NetworkXUnfeasible),
        ("looped", ["absent"], nx.NetworkXUnfeasible),
        ("null", None, IndexError),
    ],
)
@pytest.mark.parametrize("chosen", ["networkx", "daskgraph"])
def test_impossible_independent_sets(graph, nodes, error, chosen):
    with pytest.raises(error):
        nx.maximal_independent_set(GRAPHS[graph], nodes, seed=1, backend=chosen)


@pytest.mark.parametrize(
    ("name", "kind", "options"),
    [
        ("core_number", nx.DiGraph, {}),
        ("k_core", nx.DiGraph, {}),
        ("clustering", nx.DiGraph, {}),
        ("clustering", nx.Graph, {"weight": "weight"}),
    ],
)
def test_directions_and_weights_are_left_to_networkx(name, kind, options):
    graph = odd_graph(kind)
    with pytest.raises(NotImplementedError, match="for the given arguments"):
        getattr(nx, name)(graph, **options, backend="daskgraph")
    expected = outcome(name, graph, **options)
    with nx.config.backend_priority(algos=["daskgraph"], generators=["daskgraph"]):
        assert outcome(name, graph, **options) == expected


def test_a_converted_graph_can_be_changed_and_pickled():
    graph = nx.path_graph(3)
    assert nx.triangles(graph, 0, backend="daskgraph") == 0
    graph.add_edge(0, 2)
    assert nx.triangles(graph, 0, backend="daskgraph") == 1
    assert nx.triangles(pickle.loads(pickle.dumps(graph)), 0, backend="daskgraph") == 1


def test_a_daskgraph_graph_is_dispatched_and_its_subgraphs_stay_distributed():
    reference = nx.relabel_nodes(nx.karate_club_graph(), "member {}".format)
    graph = dg.from_networkx(reference, npartitions=3)
    for name in "core_number", "triangles", "clustering", "is_connected":
        assert getattr(nx, name)(graph) == getattr(nx, name)(reference)
    assert list(nx.connected_components(graph)) == [nx.node_connected_component(graph, "member 3")]
    assert nx.is_maximal_matching(reference, nx.maximal_matching(graph))
    assert "member 5" in nx.maximal_independent_set(graph, ["member 5"])
    for name in "k_truss", "k_core":
        subgraph = getattr(nx, name)(graph, 4)
        assert isinstance(subgraph, dg.Graph)
        assert edge_list(subgraph.to_networkx()) == edge_list(getattr(nx, name)(reference, 4))


VIEWS = {
    "subgraph": lambda graph: graph.subgraph(range(4)),
    "nested": lambda graph: nx.restricted_view(graph, [5], []).subgraph(range(4)),
    "filtered": lambda graph: nx.subgraph_view(graph, filter_node=lambda node: node < 4),
    "edges": lambda graph: graph.edge_subgraph([(0, 1), (1, 2), (0, 2), (2, 3)]),
    "copy": lambda graph: graph.copy(as_view=True),
}


@pytest.mark.parametrize("kind", VIEWS)
def test_a_view_follows_the_graph_behind_it(kind):
    graph = nx.complete_graph(6)
    view = VIEWS[kind](graph)
    for change in list, lambda: graph.remove_edge(0, 1), lambda: graph.remove_node(2):
        change()
        for name in "triangles", "k_core", "connected_components":
            assert outcome(name, view, backend="daskgraph") == outcome(name, view)


@pytest.mark.parametrize("kind", ["subgraph", "filtered", "hidden"])
def test_a_view_of_a_multigraph_leaves_out_what_it_hides(kind):
    graph = nx.path_graph(6, nx.MultiGraph)
    view = VIEWS.get(kind, lambda graph: nx.restricted_view(graph, [], [(1, 2, 0)]))(graph)
    assert outcome("connected_components", view, backend="daskgraph") == outcome(
        "connected_components", view
    )


def weighted_graphs():
    reference = nx.Graph()
    reference.add_weighted_edges_from([(0, 1, 0.5), (0, 2, 4), (1, 2, -2), (2, 3, 0), (3, 4, 9)])
    return dg.from_edges(nx.to_pandas_edgelist(reference), weight="weight"), reference


def test_weights_count_for_as_little_as_in_networkx_and_are_kept():
    graph, reference = weighted_graphs()
    for name in "core_number", "triangles", "clustering", "connected_components":
        assert outcome(name, graph) == outcome(name, reference)
    assert nx.is_maximal_matching(reference, nx.maximal_matching(graph))
    for name, k in ("k_truss", 3), ("k_truss", 2), ("k_core", 2), ("k_core", None), ("k_core", 0):
        found, expected = (getattr(nx, name)(each, k) for each in (graph, reference))
        assert nx.to_dict_of_dicts(found.to_networkx()) == nx.to_dict_of_dicts(expected)


OTHERS = {
    "diameter": nx.diameter,
    "density": nx.density,
    "number_of_nodes": nx.number_of_nodes,
    "degree_histogram": nx.degree_histogram,
    "is_weighted": nx.is_weighted,
    "weighted degree": lambda graph: dict(nx.degree(graph, weight="weight")),
    "weighted clustering": lambda graph: nx.clustering(graph, weight="weight"),
    "non_neighbors": lambda graph: set(nx.non_neighbors(graph, 0)),
    "edgelist": lambda graph: sorted(nx.generate_edgelist(graph, data=False)),
    "spanning tree": lambda graph: nx.minimum_spanning_tree(graph).size("weight"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_other_functions_take_a_daskgraph_graph_only_with_the_fallback(name):
    graph, reference = weighted_graphs()
    with pytest.raises(NotImplementedError):
        OTHERS[name](graph)
    with nx.config(fallback_to_nx=True):
        assert OTHERS[name](graph) == OTHERS[name](reference)


def test_the_fallback_neither_changes_a_graph_nor_adds_to_its_methods():
    graph = dg.generate.path(4)
    with nx.config(fallback_to_nx=True):
        with pytest.raises(nx.NetworkXError, match="Frozen"):
            nx.add_path(graph, [0, 3])
        with pytest.raises(TypeError):
            nx.spring_layout(graph)
        assert not hasattr(graph, "nodes")


def test_importing_networkx_does_not_import_daskgraph():
    script = (
        "import sys, networkx as nx; nx.triangles(nx.path_graph(3));"
        "print('daskgraph' in nx.config.backends, {'dask', 'daskgraph'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True set()\n"


@pytest.mark.slow
def test_networkx_own_tests(tmp_path):
    modules = ["networkx.algorithms.components.tests.test_connected"]
    modules += [
        f"networkx.algorithms.tests.test_{m}" for m in ("mis", "core", "cluster", "matching")
    ]
    environment = {
        k: v for k, v in os.environ.items() if not k.startswith(("NETWORKX_", "PYTEST_"))
    }
    environment |= {
        "NETWORKX_TEST_BACKEND": "daskgraph",
        "PYTHONPATH": str(Path(__file__).parents[1]),
        "DASK_DASKGRAPH__LOCAL_FINISH": "0",
    }
    command = [sys.executable, "-m", "pytest", "-p", "tests.networkx_plugin", "--junitxml=out.xml"]
    command += ["-p", "no:cacheprovider", "--pyargs", *modules]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout[-5000:]

    tests = list(ElementTree.parse(tmp_path / "out.xml").iter("testcase"))
    passed = [test for test in tests if test.find("skipped") is None]
    reached = [{mark.get("value") for mark in test.iter("property")} for test in passed]
    assert sum(map(bool, reached)) >= 40
    assert set().union(*reached) == FUNCTIONS
