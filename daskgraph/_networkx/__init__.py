"""The NetworkX backend. NetworkX imports this package only when it first dispatches to it.

There is no ``networkx.backend_info`` entry point, since ``import networkx`` would load that.
"""

from typing import Any

from daskgraph._networkx.convert import convert_from_nx, convert_to_nx
from daskgraph._networkx.functions import (
    clustering,
    connected_components,
    core_number,
    is_connected,
    k_core,
    k_truss,
    maximal_independent_set,
    maximal_matching,
    node_connected_component,
    number_connected_components,
    triangles,
)

__all__ = [
    "can_run",
    "clustering",
    "connected_components",
    "convert_from_nx",
    "convert_to_nx",
    "core_number",
    "is_connected",
    "k_core",
    "k_truss",
    "maximal_independent_set",
    "maximal_matching",
    "node_connected_component",
    "number_connected_components",
    "triangles",
]


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """True, or the reason for declining a call."""
    graph = args[0] if args else kwargs["G"]
    if graph.__networkx_backend__ != "daskgraph" and graph.is_directed():
        return "daskgraph has only undirected graphs"
    if name == "clustering" and (args[2] if len(args) > 2 else kwargs.get("weight")) is not None:
        return "daskgraph's clustering does not use weights"
    return True
