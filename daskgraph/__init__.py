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
    "read": "_io.read",
    "from_edges": "_io.memory",
    "from_networkx": "_io.memory",
    "from_scipy": "_io.memory",
    "launch": "_cluster.launch",
    "connected_components": "_algorithms.components",
    "spanning_forest": "_algorithms.forest",
    "maximal_independent_set": "_algorithms.independent_set",
    "maximal_matching": "_algorithms.matching",
    "greedy_color": "_algorithms.color",
    "core_number": "_algorithms.cores",
    "k_core": "_algorithms.cores",
    "triangles": "_algorithms.triangle_count",
    "clustering": "_algorithms.triangle_count",
    "k_truss": "_algorithms.truss",
    "truss_groups": "_algorithms.truss",
    "truss_decomposition": "_algorithms.decomposition",
    "truss_communities": "_algorithms.communities",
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
