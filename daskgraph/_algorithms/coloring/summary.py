"""How a colouring is quoted and drawn."""

from functools import partial

from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import (
    draw_histogram,
)
from daskgraph._views.summary import (
    Figures,
    Summary,
    histogram,
)


def _figures(solution: Solution) -> Figures:
    return {"colours used": len(histogram(solution, "color"))}


GREEDY_COLOR = Summary(
    headline=_figures,
    title="Vertices by colour",
    x_label="colour",
    y_label="vertices",
    draw=partial(draw_histogram, column="color"),
)
