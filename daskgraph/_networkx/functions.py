"""NetworkX's functions, with its signatures, return types and exceptions."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

import daskgraph as dg
from daskgraph._graph import partitioned
from daskgraph._networkx.convert import Converted, Input, Native, adapted
from daskgraph._partitioned.table import Fragment
from daskgraph._result import Result, solution_of

_LARGEST_K = 2**32  # no graph has so many vertices; it stands in for infinity


def connected_components(G: Input) -> Iterator[set[Any]]:
    view = adapted(G)
    frame = _frame(dg.connected_components(view.graph()))
    components: dict[Any, set[Any]] = {}
    for node, label in zip(view.nodes(frame["vertex"]), frame["component"].tolist()):
        components.setdefault(label, set()).add(node)
    yield from components.values()


def number_connected_components(G: Input) -> int:
    graph = adapted(G).graph()
    fragments = solution_of(dg.connected_components(graph)).table.fragments
    with partitioned(graph).job("number_connected_components") as job:
        return sum(job.collect("count", _count_labels, fragments.each))


def is_connected(G: Input) -> bool:
    count = number_connected_components(G)
    if count == 0:
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for a graph with no nodes.")
    return count == 1


def node_connected_component(G: Input, n: Any) -> set[Any]:
    view = adapted(G)
    start = view.ids()[n]
    frame = _frame(dg.connected_components(view.graph()))
    labels = frame["component"].tolist()
    label = labels[frame["vertex"].tolist().index(start)]
    return set(view.nodes(frame["vertex"][[other == label for other in labels]]))


def maximal_independent_set(G: Input, nodes: Any = None, seed: Any = None) -> Any:
    """NetworkX has already made a ``random.Random`` of the seed."""
    view, number = adapted(G), seed.randrange(2**31)
    if not nodes:
        if members := _members(view, seed=number):
            return _type_of_independent_sets()(members)
        raise IndexError("Cannot choose a node from an empty graph.")
    required, ids = set(nodes), view.ids()
    if not required <= ids.keys():
        raise nx.NetworkXUnfeasible(f"{required} has nodes that are not in G")
    # A greedy pass that begins with the required nodes takes them all, unless two are adjacent.
    priorities = np.random.default_rng(number).random(len(ids)) + [node in required for node in ids]
    by_id = pd.Series(priorities, pd.Index(list(ids.values()), dtype=object, tupleize_cols=False))
    members = _members(view, method="counter", priorities=by_id)
    if not required.issubset(members) or required & view.looped:
        raise nx.NetworkXUnfeasible(f"{required} is not an independent set of G")
    return _type_of_independent_sets()(sorted(members, key=lambda node: node not in required))


def maximal_matching(G: Input) -> set[tuple[Any, Any]]:
    view = adapted(G)
    frame = _frame(dg.maximal_matching(view.graph()))
    return set(zip(view.nodes(frame["source"]), view.nodes(frame["target"])))


def k_truss(G: Input, k: float) -> Any:
    view = _without_loops(G)
    return view.subgraph(dg.k_truss(view.graph(), _whole_number(k, least=2)))


def k_core(G: Input, k: float | None = None, core_number: Any = None) -> Any:
    if core_number is not None:
        least = max(core_number.values()) if k is None else k
        return adapted(G).induced(node for node, core in core_number.items() if core >= least)
    view = _without_loops(G)
    graph = view.graph()
    if k is None:
        if graph.num_vertices == 0:
            raise ValueError("A graph with no nodes has no main core.")
        return view.subgraph(dg.k_core(graph)) if graph.num_edges else view.whole()
    return view.subgraph(dg.k_core(graph, _whole_number(k, least=1))) if k > 0 else view.whole()


def core_number(G: Input) -> dict[Any, int]:
    view = _without_loops(G)
    return _by_node(view, dg.core_number(view.graph()))


def triangles(G: Input, nodes: Any = None) -> Any:
    view = adapted(G) if nodes is None else _without_parallel_edges(G)
    return _select(_by_node(view, dg.triangles(view.graph())), nodes)


def clustering(G: Input, nodes: Any = None, weight: None = None) -> Any:
    view = _without_parallel_edges(G)
    shares = _by_node(view, dg.clustering(view.graph()))
    return _select({node: share or 0 for node, share in shares.items()}, nodes)  # 0, not 0.0


@cache
def _type_of_independent_sets() -> type:
    """A list until NetworkX 3.7, and then a set."""
    return type(nx.maximal_independent_set(nx.Graph([(0, 1)]), seed=0, backend="networkx"))


def _frame(result: Result) -> pd.DataFrame:
    return solution_of(result).table.to_pandas(tuples=True)


def _count_labels(fragment: Fragment) -> int:
    return int(np.count_nonzero(fragment.rows["vertex"] == fragment.rows["component"]))


def _members(view: Native | Converted, **options: Any) -> list[Any]:
    frame = _frame(dg.maximal_independent_set(view.graph(), **options))
    return view.nodes(frame["vertex"][frame["in_set"]])


def _whole_number(k: float, least: int) -> int:
    return math.ceil(min(max(k, least), _LARGEST_K))


def _without_loops(G: Input) -> Native | Converted:
    view = adapted(G)
    if view.looped:
        raise nx.NetworkXNotImplemented(
            "Input graph has self loops; remove them with G.remove_edges_from(nx.selfloop_edges(G))"
        )
    return view


def _without_parallel_edges(G: Input) -> Native | Converted:
    view = adapted(G)
    if view.is_multigraph():
        raise nx.NetworkXNotImplemented("not implemented for multigraph type")
    return view


def _by_node(view: Native | Converted, result: Result) -> dict[Any, Any]:
    frame = _frame(result)
    return dict(zip(view.nodes(frame["vertex"]), frame.iloc[:, 1].tolist()))


def _select(values: dict[Any, Any], nodes: Any) -> Any:
    """All values, one node's, or those of several nodes, as NetworkX reads an ``nbunch``."""
    if nodes is None:
        return values
    known = nx.Graph()
    known.add_nodes_from(values.keys())
    if nodes in known:
        return values[nodes]
    return {node: values[node] for node in known.nbunch_iter(nodes)}
