"""How degrees are quoted and drawn."""

from functools import partial

from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import draw_histogram, draw_spread
from daskgraph._views.summary import Figures, Summary, histogram, largest


def _figures(solution: Solution) -> Figures:
    counts = histogram(solution, "degree")
    total = sum(int(value) * int(rows) for value, rows in counts.items())
    return {
        "largest degree": largest(counts.index),
        "average degree": total / max(solution.table.num_rows, 1),
        "isolated vertices": int(counts.get(0, 0)),
    }


DEGREE = Summary(
    headline=_figures,
    title="Vertices by degree",
    x_label="degree (edges)",
    y_label="vertices",
    draw=partial(draw_histogram, column="degree", draw=draw_spread),
)
