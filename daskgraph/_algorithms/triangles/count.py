"""Triangles and clustering at each vertex. Each triangle is found once, in its tile."""

from typing import NamedTuple

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.shared.whole import in_one_task
from daskgraph._algorithms.triangles.short_rows import (
    count_in_short_rows,
    has_short_rows,
)
from daskgraph._algorithms.triangles.support import local_triangles
from daskgraph._algorithms.triangles.tiles import build_tile, key_rows, send_to_tiles
from daskgraph._engine import (
    Degree,
    Inbox,
    Job,
    Outbox,
    Owners,
    Shards,
    indices,
    send_degrees,
    totals,
)
from daskgraph._engine.kernels import Rows, Totals, Vertices, renumber
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import vertex_rows


class _Triangles(NamedTuple):
    vertex: Vertices
    number: Totals


def count_triangles(job: Job, graph: PartitionedGraph) -> Shards[Rows]:
    if job.fits_one_task(graph.size, costs.SHORT_ROWS) and has_short_rows(job, graph):
        return in_one_task(job, graph, "triangles", count_in_short_rows)
    tiles = 1 if job.fits_one_task(graph.size, costs.TRIANGLES) else graph.most_tiles()
    mail, classes = send_to_tiles(job, graph.edges.view(key_rows), tiles)
    counted = job.send("count", _count, mail.inbox, indices(len(mail)), classes, graph.owners)
    return job.map("list", _list_triangles, counted.inbox, graph.owners.ranges)


def measure_clustering(job: Job, graph: PartitionedGraph) -> Shards[Rows]:
    rows = count_triangles(job, graph)
    degrees = job.send("degrees", send_degrees, graph.edges.each, graph.owners)
    return job.map("list", _list_clustering, rows.each, degrees.inbox, graph.owners.ranges)


def _count(inbox: Inbox[Rows], index: int, classes: int, owners: Owners) -> Outbox[_Triangles]:
    tile, arriving, _ = build_tile(inbox, index, classes, keep_arrival=False)
    counts = local_triangles(tile, arriving, by_edge=False)
    found = np.flatnonzero(counts)
    vertices, (place,) = renumber(tile.vertices[found])
    in_order = np.empty(len(found), np.int64)
    in_order[place] = counts[found]
    return owners.address(_Triangles(vertices, in_order))


def _list_triangles(counts: Inbox[_Triangles], owned: range) -> Rows:
    return vertex_rows(owned, triangles=totals(counts, owned))


def _list_clustering(rows: Rows, degrees: Inbox[Degree], owned: range) -> Rows:
    degree = totals(degrees, owned).astype(np.float64)
    pairs = np.maximum(degree * (degree - 1), 1)
    return vertex_rows(owned, clustering=2 * rows["triangles"] / pairs)
