"""Connected components, labelled by their smallest vertex."""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from numbers import Integral, Real

import numpy as np

from daskgraph._algorithms.components import summary, verify
from daskgraph._algorithms.components.largest import in_largest
from daskgraph._algorithms.components.layers import in_layers
from daskgraph._algorithms.components.leaders import contract_by_coins
from daskgraph._algorithms.components.thresholds import above, components_by_threshold
from daskgraph._algorithms.components.union_find import find_components
from daskgraph._algorithms.solve import Folder, solve
from daskgraph._arguments import choice
from daskgraph._engine import Job, Shards
from daskgraph._engine.kernels import Rows
from daskgraph._errors import shown
from daskgraph._graph import Graph, partitioned
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.subgraph import induced
from daskgraph._result import Algorithm, Result


def connected_components(
    graph: Graph,
    *,
    min_weight: float | Iterable[float] | None = None,
    method: str = "union-find",
    checkpoint: Folder = None,
) -> Result:
    """Label each vertex with the smallest id in its connected component.

    Parameters
    ----------
    graph : Graph
    min_weight : number or list of numbers, optional
        Use only the edges that weigh at least this. Several thresholds share one pass over the
        edges, and the result's ``plot()`` shows where the components merge.
    method : {"union-find", "leader"}
        ``"leader"`` is plain coin-flip contraction. The answer is the same, in more rounds.
    checkpoint : path, optional
        A folder in which progress is saved, and from which the same call resumes.

    Returns
    -------
    Result
        With columns ``vertex`` and ``component``, after ``min_weight`` if that is a list.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (4, 3)], vertices=[5])
    >>> dg.connected_components(graph).to_pandas()["component"].tolist()
    [1, 1, 3, 3, 5]
    >>> scored = dg.from_edges([(1, 2, 0.9), (2, 3, 0.6)], weight=2)
    >>> dg.connected_components(scored, min_weight=[0.5, 0.8]).to_pandas()["component"].tolist()
    [1, 1, 1, 1, 1, 3]
    """
    method = choice("method", method, ("union-find", "leader"))
    if min_weight is None:
        return solve(_CONNECTED_COMPONENTS, graph, checkpoint, method=method)
    if partitioned(graph).weights is None:
        raise ValueError("min_weight= needs a graph with weights; name their column with weight=")
    if getattr(min_weight, "ndim", None) == 0:  # such as a NumPy array of no dimensions
        min_weight = np.asarray(min_weight).item()
    if isinstance(min_weight, str) or not isinstance(min_weight, Iterable):
        threshold = _threshold(min_weight)
        return solve(_CONNECTED_COMPONENTS, graph, checkpoint, method=method, min_weight=threshold)
    thresholds = tuple(sorted(set(map(_threshold, min_weight))))
    if not thresholds:
        raise ValueError("min_weight is an empty list; give at least one threshold")
    return solve(_BY_THRESHOLD, graph, checkpoint, method=method, min_weight=thresholds)


def largest_component(graph: Graph) -> Graph:
    """The component with the most vertices; of equals, the one with the smallest id.

    Returns
    -------
    Graph
        With its weights. The empty graph gives the empty graph.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (3, 4), (4, 5)])
    >>> dg.largest_component(graph).to_pandas().values.tolist()
    [[3, 4], [4, 5]]
    """
    parts = partitioned(graph)
    with parts.job("largest_component") as job:
        return Graph(induced(job, parts, in_largest(job, parts)))


def _threshold(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise TypeError(f"min_weight must be a number or a list of numbers, not {shown(value)}")
    if value != value:
        raise ValueError("min_weight must be a number, not NaN")
    return int(value) if isinstance(value, Integral) else float(value)


def _components(
    job: Job, graph: PartitionedGraph, method: str, min_weight: float | None = None
) -> Shards[Rows]:
    if min_weight is not None:
        graph = above(job, graph, min_weight)
    if method == "leader":
        return contract_by_coins(job, graph.edges, graph.owners)
    return find_components(job, graph)


_CONNECTED_COMPONENTS = Algorithm(
    "connected_components",
    "vertex component",
    _components,
    verify.connected_components,
    summary.CONNECTED_COMPONENTS,
    by_owner=True,
)
_BY_THRESHOLD = replace(
    _CONNECTED_COMPONENTS,
    driver=components_by_threshold,
    summary=summary.BY_THRESHOLD,
    tabulate=in_layers,
    checkpoint_version=3,
)
