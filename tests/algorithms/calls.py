"""Every algorithm and method, as a function of a graph."""

from functools import partial

import daskgraph as dg

CALLS = {
    "components": dg.connected_components,
    "leader": partial(dg.connected_components, method="leader"),
    "forest": dg.spanning_forest,
    "luby": dg.maximal_independent_set,
    "pairwise": partial(dg.maximal_independent_set, method="pairwise", trials=8),
    "counter": partial(dg.maximal_independent_set, method="counter"),
    "tournament": partial(dg.maximal_independent_set, method="tournament", priorities="degree"),
    "matching": dg.maximal_matching,
    "color": dg.greedy_color,
    "cores": dg.core_number,
    "k_core": partial(dg.k_core, k=4),
    "triangles": dg.triangles,
    "clustering": dg.clustering,
    "k_truss": partial(dg.k_truss, k=4),
    "decomposition": dg.truss_decomposition,
    "groups": partial(dg.truss_groups, k=range(3, 6)),
    "communities": partial(dg.truss_communities, k=4),
}
