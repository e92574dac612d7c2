"""The k-truss: the edges that lie in at least k - 2 triangles of other such edges.

After Mittal and Sharma's MPI report: prefilter by degree, count support once, and peel.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.shared.bisection import DROPPED
from daskgraph._algorithms.triangles.support import count_support
from daskgraph._algorithms.triangles.tiles import Tile, key_rows, make_tiles
from daskgraph._algorithms.truss.cascade import GONE
from daskgraph._algorithms.truss.peeling import EdgePeeling
from daskgraph._engine import (
    Answer,
    Combine,
    Inbox,
    Job,
    Live,
    Loop,
    Saved,
    Shards,
    agree,
    send_degrees,
)
from daskgraph._engine.kernels import NO_VERTICES, Counts, Degrees, Edges, Flags, Rows
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import edge_rows

LARGEST_K = 2**29  # no truss of a graph within the limits comes near, and slack stays in 32 bits
NO_GROUPS = dict.fromkeys(("k", "vertex", "group"), NO_VERTICES)


def find_truss(job: Job, graph: PartitionedGraph, k: int) -> Shards[Rows]:
    k, peeling, _ = job.iterate(KTruss(graph, k))
    tiles, slack = peeling.tiles, peeling.end()
    job.tidy(tiles)
    return job.map("list", _list, tiles.spent, slack.each, k)


class Truss(NamedTuple):
    k: int
    peeling: EdgePeeling
    groups: Shards[Rows]  # of smaller k, in a sweep


@dataclass(frozen=True)
class KTruss(Loop[Truss]):
    graph: PartitionedGraph
    k: int

    cost = costs.K_TRUSS
    starts_again = True  # by counting support
    patience = 12

    def start(self, job: Job) -> Truss:
        k = min(self.k, LARGEST_K)
        edges = prefilter(job, self.graph, k).view(key_rows)
        groups = Shards.of([NO_GROUPS] * self.graph.npartitions)
        return Truss(k, self._count(job, edges, k), groups)

    def _count(self, job: Job, edges: Shards[Rows], k: int, partitions: int = 0) -> EdgePeeling:
        is_small = job.fits_one_task(edges.num_edges)
        tiles = make_tiles(job, edges, partitions or (1 if is_small else self.graph.most_tiles()))
        slack = count_support(job, tiles).view(partial(demand, more=k - 2))
        return EdgePeeling.of_all(job, tiles, slack)

    def advance(self, job: Job, truss: Truss) -> Truss:
        return truss._replace(peeling=truss.peeling.advance(job))

    def is_done(self, truss: Truss) -> bool:
        return truss.peeling.is_done

    def live(self, truss: Truss) -> Live:
        return Live(truss.peeling.num_edges)

    def gather(self, job: Job, truss: Truss) -> Truss:
        if len(truss.peeling.tiles) == 1:
            return truss
        left = self.save(job, truss).tables["edges"]
        return truss._replace(peeling=self._count(job, left, truss.k, partitions=1))

    def save(self, job: Job, truss: Truss) -> Saved:
        left = job.map("list", _list_keys, truss.peeling.tiles.each, truss.peeling.slack.each)
        values = {"k": truss.k, "edges": left.num_edges}
        return Saved({"edges": left, "groups": truss.groups}, values)

    def restore(self, job: Job, saved: Saved) -> Truss:
        k = saved.values["k"]
        return Truss(k, self._count(job, saved.tables["edges"], k), saved.tables["groups"])


def prefilter(job: Job, graph: PartitionedGraph, k: int) -> Shards[Edges]:
    """Delete vertices with fewer than k - 1 neighbours, for as long as that is quick progress."""
    edges, before = graph.edges, math.inf
    while k > 2 and 0 < edges.num_edges < 0.8 * before:
        counted = job.send("prefilter", send_degrees, edges.each, graph.owners)
        degrees, before = (
            agree(job, "prefilter", counted, graph.owners, Combine.SUM),
            edges.num_edges,
        )
        edges = job.map("prefilter", _keep_degrees, edges.each, degrees.inbox, k - 1)
        job.active_edges = edges.num_edges
    return edges


def _keep_degrees(edges: Edges, degrees: Inbox[Answer[Degrees]], least: int) -> Edges:
    return edges.among(degrees.rows.value >= least)


def demand(slack: Counts, more: int) -> Counts:
    """The slack that is left when each edge needs so many more triangles."""
    left = slack - more
    np.maximum(left, DROPPED, out=left)
    left[slack == GONE] = GONE
    return left


def remaining(tile: Tile, slack: Counts) -> Flags:
    """One copy of each edge that has not dropped."""
    return tile.primary & (slack >= 0)


def _list_keys(tile: Tile, slack: Counts) -> Rows:
    return {"key": tile.keys(remaining(tile, slack))}


def _list(tile: Tile, slack: Counts, k: int) -> Rows:
    left = remaining(tile, slack)
    return edge_rows(tile.keys(left), support=slack[left] + (k - 2))
