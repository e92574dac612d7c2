"""How a spanning forest is quoted and drawn."""

from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import (
    draw_degrees,
)
from daskgraph._views.summary import (
    Figures,
    Summary,
)


def _figures(solution: Solution) -> Figures:
    edges = solution.table.num_rows
    return {"edges in the forest": edges, "trees": solution.graph.num_vertices - edges}


SPANNING_FOREST = Summary(
    headline=_figures,
    title="Degrees in the spanning forest",
    x_label="degree (edges)",
    y_label="vertices",
    draw=draw_degrees,
)
