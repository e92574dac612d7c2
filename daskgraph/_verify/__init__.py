"""Verifiers: complete checks of answers, by other means than the algorithms'.

They share the engine and the priority ranks with the algorithms, and nothing else.
docs/verification.md says what each one checks.
"""

from collections.abc import Callable
from typing import Any

from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import Table
from daskgraph._verify import connectivity, cores, neighbours, trusses
from daskgraph._verify.audit import Audit
from daskgraph._verify.claims import check_form

# By public function: its verifier, which takes the function's arguments, and its columns.
_VERIFIERS: dict[str, tuple[Callable[..., None], str]] = {
    "connected_components": (connectivity.connected_components, "vertex component"),
    "spanning_forest": (connectivity.spanning_forest, "source target"),
    "maximal_independent_set": (neighbours.maximal_independent_set, "vertex in_set"),
    "maximal_matching": (neighbours.maximal_matching, "source target"),
    "greedy_color": (neighbours.greedy_color, "vertex color"),
    "core_number": (cores.core_number, "vertex core"),
    "k_core": (cores.k_core, "source target"),
    "triangles": (trusses.triangles, "vertex triangles"),
    "clustering": (trusses.clustering, "vertex clustering"),
    "k_truss": (trusses.k_truss, "source target support"),
    "truss_decomposition": (trusses.truss_decomposition, "source target trussness"),
    "truss_groups": (trusses.truss_groups, "k vertex group"),
    "truss_communities": (trusses.truss_communities, "source target community"),
}


def verify(name: str, graph: PartitionedGraph, table: Table, arguments: dict[str, Any]) -> None:
    """Raise ``VerificationError`` unless the table is a right answer of the function ``name``."""
    verifier, columns = _VERIFIERS[name]
    with graph.run(f"verify {name}", table) as run:
        audit = Audit(name, run, graph, table)
        check_form(audit, columns.split())
        verifier(audit, **arguments)
