"""Greedy colouring."""

from typing import Any

from daskgraph._algorithms.coloring import summary, verify
from daskgraph._algorithms.coloring.greedy import color_greedily
from daskgraph._algorithms.shared.priorities import checked
from daskgraph._algorithms.solve import Folder, solve
from daskgraph._arguments import random_seed
from daskgraph._graph import Graph, on_all_workers
from daskgraph._result import Algorithm, Result


def greedy_color(
    graph: Graph, *, seed: int = 0, priorities: Any = None, checkpoint: Folder = None
) -> Result:
    """Colour the vertices so that neighbours differ, exactly as a serial greedy pass would.

    Parameters
    ----------
    graph : Graph
    seed : int
        Fixes the order when there are no priorities.
    priorities : Series, mapping or "degree", optional
        A number for each id. The higher goes first, and the larger id wins a tie. ``"degree"``
        puts high degrees first. A Dask Series is computed once, and stays on the workers.

    Returns
    -------
    Result
        With columns ``vertex`` and ``color``, counted from 0.

    Examples
    --------
    >>> dg.greedy_color(dg.generate.star(3), priorities="degree").to_pandas()["color"].tolist()
    [0, 1, 1, 1]
    """
    seed = random_seed(seed)
    parts = on_all_workers(graph)
    given = checked(priorities, parts)
    return solve(_GREEDY_COLOR, parts, checkpoint, seed=seed, priorities=given)


_GREEDY_COLOR = Algorithm(
    "greedy_color",
    "vertex color",
    color_greedily,
    verify.greedy_color,
    summary.GREEDY_COLOR,
    by_owner=True,
)
