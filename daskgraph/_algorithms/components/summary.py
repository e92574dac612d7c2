"""How components are quoted and drawn."""

from typing import Any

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
    return {
        f"{label} at {threshold}": figure
        for threshold, layer in zip(solution.table.levels, solution.layers())
        for label, figure in _figures(layer).items()
    }


def _draw_thresholds(solution: Solution, ax: Any) -> None:
    thresholds = solution.table.levels
    components, largest = zip(*(_figures(layer).values() for layer in solution.layers()))
    marker = "o" if len(thresholds) <= 40 else None
    ax.plot(thresholds, components, color=BLUE, marker=marker, label="components")
    ax.plot(thresholds, largest, color=ORANGE, marker=marker, label="vertices in the largest")
    log_counts(ax, "y", max(components + largest))
    if all(isinstance(threshold, int) for threshold in thresholds):
        whole_numbers(ax.xaxis)
    ax.legend(frameon=False)


BY_THRESHOLD = Summary(
    headline=_figures_by_threshold,
    title="Components by threshold",
    x_label="min_weight",
    y_label="count (log scale)",
    draw=_draw_thresholds,
)
