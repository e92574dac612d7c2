"""How components are quoted and drawn."""

from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import (
    draw_group_sizes,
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
