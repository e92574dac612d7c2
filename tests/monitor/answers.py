"""A call of every algorithm, for the tests of what describes their results."""

from functools import partial

import networkx as nx

import daskgraph as dg

ARGUMENTS = {
    "connected_components": {},
    "maximal_independent_set": {},
    "k_truss": {"k": 4},
    "truss_decomposition": {},
    "truss_groups": {"k": range(3, 9)},
    "truss_communities": {"k": 4},
    "triangles": {},
    "clustering": {},
    "core_number": {},
    "k_core": {"k": 3},
    "spanning_forest": {},
    "maximal_matching": {},
    "greedy_color": {},
}
CALLS = {name: partial(getattr(dg, name), **arguments) for name, arguments in ARGUMENTS.items()}


def mixed_graph():
    parts = [nx.karate_club_graph(), nx.complete_graph(6), nx.path_graph(4), nx.empty_graph(3)]
    return nx.disjoint_union_all([nx.Graph(nx.edges(p)) if p.size() else p for p in parts])
