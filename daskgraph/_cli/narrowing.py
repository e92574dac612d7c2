"""``--subgraph`` and ``--largest-component``: the part of the graph that a command works on."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import daskgraph as dg

if TYPE_CHECKING:
    from daskgraph._graph import Graph
    from daskgraph._partitioned.graph import PartitionedGraph


def narrowed(graph: "Graph", options: dict[str, Any]) -> "Graph":
    """It still tells how the files were read."""
    from daskgraph._graph import Graph, partitioned

    whole, kept = partitioned(graph), []
    if options.get("subgraph") is not None:
        graph = Graph(_among_file(whole, options))
        kept.append(f"the vertices in {options['subgraph']}")
    if options.get("largest_component"):
        graph = dg.largest_component(graph)
        kept.append("the largest component")
    if not kept:
        return graph
    size = f"{whole.num_vertices:,} vertices and {whole.num_edges:,} edges"
    origin = whole.origin | {"kept": f"{', then '.join(kept)}, of {size}"}
    read: Any = {name: getattr(whole, name) for name in ("merged", "loops", "first_edges")}
    return Graph(replace(partitioned(graph), origin=origin, **read))


def _among_file(graph: "PartitionedGraph", options: dict[str, Any]) -> "PartitionedGraph":
    """``--vertex-column`` is this file's too, unless it only suits that of ``--vertices``."""
    from daskgraph._io.chosen_vertices import among_file
    from daskgraph._io.decision.stated import by_name

    def read(column: Any) -> "PartitionedGraph":
        return among_file(graph, options["subgraph"], column, names, options["encoding"])

    ends = " + ".join(graph.origin.get(end, "") for end in ("source", "target"))
    names = [name[1:-1] for name in ends.split(" + ") if name.startswith(("'", '"'))]
    column = options["vertex_column"]
    if column is None or options["vertices"] is None:
        return read(column)
    first, second = (column, None) if by_name(column) else (None, column)
    try:
        return read(first)
    except dg.InputError:
        return read(second)
