"""How components are quoted and drawn."""

import math
from itertools import pairwise
from typing import Any

from daskgraph._algorithms.components.growth import count_by_threshold
from daskgraph._monitor.style import BLUE, ORANGE
from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import (
    draw_group_sizes,
    log_counts,
    whole_numbers,
)
from daskgraph._views.summary import (
    Figures,
    Summary,
    group_figures,
    group_sizes,
)


def _figures(solution: Solution) -> Figures:
    return group_figures(group_sizes(solution), groups="components", members="vertices")


CONNECTED_COMPONENTS = Summary(
    headline=_figures,
    title="Component sizes",
    x_label="size (vertices)",
    y_label="components",
    draw=draw_group_sizes,
)


def _figures_by_threshold(solution: Solution) -> Figures:
    table = solution.table
    counts, largest = count_by_threshold(table, solution.graph.owners)
    figures = {"components": counts, "vertices in the largest": largest}
    return {label: dict(zip(table.levels, each.tolist())) for label, each in figures.items()}


def _draw_thresholds(solution: Solution, ax: Any) -> None:
    thresholds = [each for each in solution.table.levels if math.isfinite(each)]
    figures = _figures_by_threshold(solution).values()
    components, largest = ([figure[each] for each in thresholds] for figure in figures)
    marker = "o" if len(thresholds) <= 40 else None
    ax.plot(thresholds, components, color=BLUE, marker=marker, label="components")
    ax.plot(thresholds, largest, color=ORANGE, marker=marker, label="vertices in the largest")
    log_counts(ax, "y", max(components + largest, default=1))
    if all(isinstance(threshold, int) for threshold in thresholds):
        whole_numbers(ax.xaxis)
    _mark_merging(ax, dict(zip(thresholds, largest)))
    ax.legend(frameon=False)


def _mark_merging(ax: Any, largest: dict[float, int]) -> None:
    """Shade the step between two thresholds in which the largest component gains most."""
    steps = pairwise(sorted(largest))
    gains = {(low, high): largest[low] - largest[high] for low, high in steps}
    if any(gains.values()):
        low, high = max(gains, key=gains.__getitem__)
        label = f"biggest jump: {largest[high]:,} at {high:g} to {largest[low]:,} at {low:g}"
        ax.axvspan(low, high, color=ORANGE, alpha=0.25, label=label)


BY_THRESHOLD = Summary(
    headline=_figures_by_threshold,
    title="Components by threshold",
    x_label="min_weight",
    y_label="count (log scale)",
    draw=_draw_thresholds,
)
