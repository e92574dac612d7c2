"""The views of graphs and results in a notebook. They only lay out what they are given."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import pyarrow as pa

from daskgraph._monitor.style import BLUE, counted, duration, volume
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.id_types import name_of
from daskgraph._partitioned.ids import as_python
from daskgraph._partitioned.solution import Solution
from daskgraph._views.reading import decisions, first_edges, shown_id

_CELL = "text-align:left;padding:1px 16px 1px 0;border:none;vertical-align:top;white-space:pre-wrap"
_MAX_CHARACTERS = 300


def graph_html(graph: PartitionedGraph) -> str:
    sizes = graph.sizes
    spread = f", with {min(sizes):,} to {max(sizes):,} edges each" if len(sizes) > 1 else ""
    facts = {
        "partitions": f"{len(sizes):,}{spread}",
        "cleaned": f"{counted(graph.merged, 'repeated edge')} merged, "
        f"{counted(graph.loops, 'loop')} dropped",
    }
    read = {label: fact for label, fact in decisions(graph).items() if label not in facts}
    return _card("Graph", _size(graph), facts | read | {"first edges": first_edges(graph)})


def solution_html(
    solution: Solution, summary: Mapping[str, Any], head: pa.Table | None, trouble: str = ""
) -> str:
    """``trouble`` says why the summary or the first rows are missing."""
    rounds, table = solution.rounds, solution.table
    swept = {label: x for label, x in summary.items() if isinstance(x, dict)}
    figures = {
        label: x if isinstance(x, str) else _number(x)
        for label, x in summary.items()
        if label not in ("vertices", "edges", *swept)
    }
    lead = _facts(figures | {"not shown": trouble})
    if swept:
        rows = [[str(at), *(_number(x[at]) for x in swept.values())] for at in table.levels]
        grid = _grid([table.schema.names[0], *swept], rows)
        lead = f'<div style="max-height:22em;overflow:auto;width:fit-content">{grid}</div>{lead}'
    if head is not None and len(head):
        columns = [map(shown_id, as_python(column)) for column in head.columns]
        more = [["\u2026"]] * (table.num_rows > len(head))
        lead += _grid(head.column_names, [*zip(*columns), *more])
    # Only plain arguments: priorities can be as long as the graph.
    given = {k: v for k, v in solution.arguments.items() if isinstance(v, str | int | range)}
    facts = {
        "columns": ", ".join(f"{f.name} ({_type_name(f.type)})" for f in table.schema),
        "graph": _size(solution.graph),
        "arguments": ", ".join(f"{name}={value!r}" for name, value in given.items()),
        "cost": f"{counted(len(rounds), 'round')} in {duration(sum(r.seconds for r in rounds))}, "
        f"{volume(sum(r.bytes for r in rounds))} exchanged",
    }
    return _card(f"Result of {solution.name}", counted(table.num_rows, "row"), facts, lead)


def _size(graph: PartitionedGraph) -> str:
    vertices = counted(graph.num_vertices, "vertex", "vertices")
    return f"{vertices}, {counted(graph.num_edges, 'edge')}"


def _number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.6g}"


def _type_name(kind: pa.DataType) -> str:
    return "float64" if kind == pa.float64() else name_of(kind)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return "<br>".join(map(_text, value))
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))
    return escape(text if len(text) <= _MAX_CHARACTERS else text[:_MAX_CHARACTERS] + "\u2026")


def _table(rows: Iterable[Iterable[tuple[Any, bool]]]) -> str:
    """Each cell is a value, and whether it is a label."""
    lines = (
        "".join(f'<td style="{_CELL}{";opacity:.65" * dim}">{_text(x)}</td>' for x, dim in row)
        for row in rows
    )
    body = "".join(f'<tr style="background:none">{line}</tr>' for line in lines)
    return f'<table style="margin:4px 0 0;border:none">{body}</table>' if body else ""


def _facts(facts: Mapping[str, str | list[str]]) -> str:
    return _table([(label, True), (value, False)] for label, value in facts.items() if value)


def _grid(header: list[str], rows: Iterable[Iterable[str]]) -> str:
    return _table([[(x, True) for x in header], *([(x, False) for x in row] for row in rows)])


def _card(title: str, subtitle: str, facts: Mapping[str, str | list[str]], lead: str = "") -> str:
    # The classes keep MathJax from reading dollar signs in a file's name as a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore" style="border-left:4px solid {BLUE};'
        f'padding:2px 12px"><b>{_text(title)}</b>&ensp;{_text(subtitle)}'
        f"{lead}{_facts(facts)}</div>"
    )
