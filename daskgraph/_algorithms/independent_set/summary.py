"""How an independent set is quoted and drawn."""

from typing import Any

from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import (
    draw_shares,
)
from daskgraph._views.summary import (
    Figures,
    Summary,
    column_sum,
)


def _members(solution: Solution) -> int:
    return int(column_sum(solution, "in_set"))


def _figures(solution: Solution) -> Figures:
    return {"vertices in the set": _members(solution)}


def _draw(solution: Solution, ax: Any) -> None:
    labels = ["in the set", "next to a member"]
    draw_shares(ax, _members(solution), solution.graph.num_vertices, labels)


MAXIMAL_INDEPENDENT_SET = Summary(
    headline=_figures,
    title="Independent set",
    y_label="vertices",
    draw=_draw,
)
