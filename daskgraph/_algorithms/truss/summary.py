"""How trusses, their groups and their communities are quoted and drawn."""

from functools import partial
from typing import Any

from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import (
    draw_bars,
    draw_group_sizes,
    draw_histogram,
)
from daskgraph._views.summary import (
    Figures,
    Summary,
    group_figures,
    group_sizes,
    histogram,
    largest,
    subgraph_figures,
    top_level_figures,
)


def least_trussness(solution: Solution) -> int:
    """The k of a densest truss: with more support at every edge, it would be a denser one."""
    return int(min(histogram(solution, "support").index, default=0)) + 2


def _truss_figures(solution: Solution) -> Figures:
    return {"k": solution.arguments["k"]} | subgraph_figures(solution, noun="truss")


def _has_several_k(solution: Solution) -> bool:
    return bool(solution.arguments["k"][1:])  # a range can be too long for len()


def _groups_figures(solution: Solution) -> Figures:
    sizes = group_sizes(solution)
    figures = group_figures(sizes, groups="groups", members="vertices")
    if _has_several_k(solution):
        figures["largest k with a group"] = largest(sizes["k"])
    return figures


def _draw_groups(solution: Solution, ax: Any) -> None:
    if _has_several_k(solution):
        ax.set_xlabel("k")
        draw_bars(ax, group_sizes(solution).groupby("k")["count"].sum())
    else:
        draw_group_sizes(solution, ax)


def _communities_figures(solution: Solution) -> Figures:
    return group_figures(group_sizes(solution), groups="communities", members="edges")


K_TRUSS = Summary(
    headline=_truss_figures,
    title="Support in the {k}-truss",
    x_label="support (triangles)",
    y_label="edges",
    draw=partial(draw_histogram, column="support"),
)
TRUSS_DECOMPOSITION = Summary(
    headline=partial(top_level_figures, column="trussness", rows="edges"),
    title="Edges by trussness",
    x_label="trussness",
    y_label="edges",
    draw=partial(draw_histogram, column="trussness"),
)
TRUSS_GROUPS = Summary(
    headline=_groups_figures,
    title="Truss groups",
    x_label="size (vertices)",
    y_label="groups",
    draw=_draw_groups,
)
TRUSS_COMMUNITIES = Summary(
    headline=_communities_figures,
    title="{k}-truss communities",
    x_label="size (edges)",
    y_label="communities",
    draw=draw_group_sizes,
)
