"""How core numbers and cores are quoted and drawn."""

from functools import partial

from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import (
    draw_degrees,
    draw_histogram,
)
from daskgraph._views.summary import (
    Figures,
    Summary,
    degrees,
    subgraph_figures,
    top_level_figures,
)


def least_degree(solution: Solution) -> int:
    """The k of a densest core: with more neighbours at every vertex, it would be a denser one."""
    return int(min(degrees(solution).index, default=0))


def _core_figures(solution: Solution) -> Figures:
    return {"k": solution.arguments["k"]} | subgraph_figures(solution, noun="core")


CORE_NUMBER = Summary(
    headline=partial(top_level_figures, column="core", rows="vertices"),
    title="Vertices by core number",
    x_label="core number",
    y_label="vertices",
    draw=partial(draw_histogram, column="core"),
)
K_CORE = Summary(
    headline=_core_figures,
    title="Degrees in the {k}-core",
    x_label="degree (edges)",
    y_label="vertices",
    draw=draw_degrees,
)
