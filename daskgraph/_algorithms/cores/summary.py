"""How core numbers and cores are quoted and drawn."""

from functools import partial

from daskgraph._views.drawing import (
    draw_degrees,
    draw_histogram,
)
from daskgraph._views.summary import (
    Summary,
    subgraph_figures,
    top_level_figures,
)

CORE_NUMBER = Summary(
    headline=partial(top_level_figures, column="core", rows="vertices"),
    title="Vertices by core number",
    x_label="core number",
    y_label="vertices",
    draw=partial(draw_histogram, column="core"),
)
K_CORE = Summary(
    headline=partial(subgraph_figures, noun="core"),
    title="Degrees in the {k}-core",
    x_label="degree (edges)",
    y_label="vertices",
    draw=draw_degrees,
)
