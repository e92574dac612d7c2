"""Connected components, independent sets and trusses of large graphs, on Dask."""

from importlib import import_module as _import_module
from typing import Any as _Any

from daskgraph import _config  # noqa: F401  (registers the defaults with dask.config)
from daskgraph._errors import InputError, VerificationError

__version__ = "0.1.0"

# Imported on first use, so that `daskgraph --help` does not wait for Numba and pandas.
_HOMES = {
    "Graph": "_graph",
    "Result": "_result",
    "read": "_read",
    "from_edges": "_from_memory",
    "from_groups": "_from_groups",
    "from_networkx": "_from_memory",
    "from_scipy": "_from_memory",
    "launch": "_cluster.launch",
    "connected_components": "_algorithms.components.api",
    "largest_component": "_algorithms.components.api",
    "degree": "_algorithms.degrees.api",
    "spanning_forest": "_algorithms.forest.api",
    "maximal_independent_set": "_algorithms.independent_set.api",
    "maximal_matching": "_algorithms.matching.api",
    "greedy_color": "_algorithms.coloring.api",
    "core_number": "_algorithms.cores.api",
    "k_core": "_algorithms.cores.api",
    "triangles": "_algorithms.triangles.api",
    "clustering": "_algorithms.triangles.api",
    "k_truss": "_algorithms.truss.api",
    "truss_groups": "_algorithms.truss.api",
    "truss_decomposition": "_algorithms.truss.api",
    "truss_communities": "_algorithms.truss.api",
}

__all__ = ["InputError", "VerificationError", "generate"]
__all__ += _HOMES


def __getattr__(name: str) -> _Any:
    if name == "generate":
        return _import_module("daskgraph.generate")
    if name not in _HOMES:
        raise AttributeError(f"module 'daskgraph' has no attribute {name!r}")
    return getattr(_import_module(f"daskgraph.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
