"""How a matching is quoted and drawn."""

from typing import Any

from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import (
    draw_shares,
)
from daskgraph._views.summary import (
    Figures,
    Summary,
)


def _figures(solution: Solution) -> Figures:
    pairs = solution.table.num_rows
    return {"matched pairs": pairs, "unmatched vertices": solution.graph.num_vertices - 2 * pairs}


def _draw(solution: Solution, ax: Any) -> None:
    matched = 2 * solution.table.num_rows
    draw_shares(ax, matched, solution.graph.num_vertices, ["matched", "unmatched"])


MAXIMAL_MATCHING = Summary(
    headline=_figures,
    title="Maximal matching",
    y_label="vertices",
    draw=_draw,
)
