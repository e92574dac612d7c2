"""Triangles and clustering at each vertex. Each triangle is found once, in its tile."""

import numpy as np

from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._algorithms.support import local_triangles
from daskgraph._algorithms.tiles import Tile, make_tiles
from daskgraph._algorithms.truss import list_keys
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, split
from daskgraph._engine.owners import send_degrees, totals
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph
from daskgraph._partitioned.table import vertex_rows
from daskgraph._result import Result


def triangles(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """The number of triangles that each vertex lies in.

    Returns
    -------
    Result
        With columns ``vertex`` and ``triangles``.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.triangles(graph).to_pandas()["triangles"].tolist()
    [1, 1, 1, 0]
    """
    return solve("triangles", _triangle_rows, graph, checkpoint, by_owner=True)


def clustering(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """For each vertex, the share of its pairs of neighbours that are adjacent; 0 below degree 2.

    Returns
    -------
    Result
        With columns ``vertex`` and ``clustering``.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.clustering(graph).to_pandas()["clustering"].round(2).tolist()
    [1.0, 1.0, 0.33, 0.0]
    """
    return solve("clustering", _clustering_rows, graph, checkpoint, by_owner=True)


def _triangle_rows(job: Job) -> Shards[Rows]:
    run, graph = job.run, job.graph
    rows = run.step("bucket", list_keys, graph.edges).state
    tiles = make_tiles(run, rows.last_use(), graph.npartitions)
    counted = run.step("count", _count, tiles.last_use(), graph.bounds, to=graph.npartitions)
    return run.step("list", _list_triangles, counted.mail, graph.owned).state


def _clustering_rows(job: Job) -> Shards[Rows]:
    run, graph, rows = job.run, job.graph, _triangle_rows(job)
    degrees = run.step("degrees", send_degrees, graph.edges, graph.bounds, to=graph.npartitions)
    return run.step("list", _list_clustering, rows, degrees.mail, graph.owned).state


def _count(tile: Tile, bounds: Array) -> Output:
    counts = local_triangles(tile, by_edge=False)
    found = np.flatnonzero(counts)
    found = found[np.argsort(tile.vertices[found])]
    return Output(outbox=split(bounds, tile.vertices[found], counts[found]))


def _list_triangles(counts: Inbox, owned: range) -> Output:
    return Output(vertex_rows(owned, triangles=totals(counts, owned, np.int64)))


def _list_clustering(rows: Rows, degrees: Inbox, owned: range) -> Output:
    degree = totals(degrees, owned, np.float64)
    return Output(
        vertex_rows(owned, clustering=2 * rows["triangles"] / np.maximum(degree * (degree - 1), 1))
    )
