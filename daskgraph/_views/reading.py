"""How a graph's input was read, in words that make a misread plain to see."""

from typing import Any

from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.ids import describe

_END = 20  # characters kept at each end of a long id, as ids often begin alike


def decisions(graph: PartitionedGraph) -> dict[str, str]:
    """What was decided, by label."""
    facts = {"ids": describe(graph.id_type)}
    return facts | {label: fact for label, fact in graph.origin.items() if label not in facts}


def first_edges(graph: PartitionedGraph) -> list[str]:
    return [f"{shown_id(source)} -- {shown_id(target)}" for source, target in graph.first_edges]


def shown_id(value: Any) -> str:
    """Text is quoted, which tells "7" from 7 and spells out control characters."""
    if isinstance(value, tuple):
        return f"({', '.join(map(shown_id, value))})"
    if not isinstance(value, str | bytes):
        return str(value)
    if len(value) <= 3 * _END:
        return repr(value)
    return f"{value[:_END]!r}...{value[-_END:]!r}"
