"""How triangle counts and clustering coefficients are quoted and drawn."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from daskgraph._monitor.style import BLUE
from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import (
    draw_histogram,
    draw_spread,
    scale_counts,
)
from daskgraph._views.summary import (
    Figures,
    Summary,
    column_sum,
    histogram,
    largest,
)


def _triangle_figures(solution: Solution) -> Figures:
    counts = histogram(solution, "triangles")
    return {
        "triangles": sum(int(value) * int(rows) for value, rows in counts.items()) // 3,
        "most at one vertex": largest(counts.index),
    }


def _clustering_figures(solution: Solution) -> Figures:
    total = column_sum(solution, "clustering")
    return {"average clustering": total / max(solution.table.num_rows, 1)}


def _draw_fractions(ax: Any, counts: pd.Series) -> None:
    twentieths = np.minimum(np.rint(counts.index * 100) // 5, 19)
    binned = counts.groupby(twentieths).sum()
    ax.bar((binned.index + 0.5) / 20, binned, width=0.045, color=BLUE)
    ax.set_xlim(0, 1)
    scale_counts(ax, binned)


TRIANGLES = Summary(
    headline=_triangle_figures,
    title="Triangles at a vertex",
    x_label="triangles",
    y_label="vertices",
    draw=partial(draw_histogram, column="triangles", draw=draw_spread),
)
CLUSTERING = Summary(
    headline=_clustering_figures,
    title="Clustering",
    x_label="clustering coefficient",
    y_label="vertices",
    draw=partial(draw_histogram, column="clustering", draw=_draw_fractions),
)
