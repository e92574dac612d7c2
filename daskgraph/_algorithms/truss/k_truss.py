"""The k-truss: the edges that lie in at least k - 2 triangles of other such edges.

After Mittal and Sharma's MPI report: prefilter by degree, count support once, and peel.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.shared.bisection import DROPPED
from daskgraph._algorithms.triangles.support import count_support
from daskgraph._algorithms.triangles.tiles import Tile, key_rows, make_tiles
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
from daskgraph._engine.kernels import Counts, Degrees, Edges, Flags, Rows
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import edge_rows

_LARGEST_K = 2**29  # no truss of a graph within the limits comes near, and slack stays in 32 bits


def find_truss(job: Job, graph: PartitionedGraph, k: int) -> Shards[Rows]:
    peeling = job.iterate(_KTruss(graph, min(k, _LARGEST_K)))
    tiles, slack = peeling.tiles, peeling.end()
    job.tidy(tiles.num_edges)
    return job.map("list", _list, tiles.spent, slack.each, min(k, _LARGEST_K))


@dataclass(frozen=True)
class _KTruss(Loop[EdgePeeling]):
    graph: PartitionedGraph
    k: int

    cost = costs.K_TRUSS
    starts_again = True  # by counting support
    patience = 12

    def start(self, job: Job) -> EdgePeeling:
        return self._count(job, prefilter(job, self.graph, self.k).view(key_rows))

    def _count(self, job: Job, edges: Shards[Rows], gathered: bool = False) -> EdgePeeling:
        gathered = gathered or job.fits_one_task(edges.num_edges, self.cost)
        tiles = make_tiles(job, edges, 1 if gathered else self.graph.most_tiles())
        slack = count_support(job, tiles).view(partial(_slack, needed=self.k - 2))
        return EdgePeeling.of_all(job, tiles, slack)

    def advance(self, job: Job, peeling: EdgePeeling) -> EdgePeeling:
        return peeling.advance(job)

    def is_done(self, peeling: EdgePeeling) -> bool:
        return peeling.is_done

    def live(self, peeling: EdgePeeling) -> Live:
        return Live(peeling.num_edges)

    def gather(self, job: Job, peeling: EdgePeeling) -> EdgePeeling:
        if len(peeling.tiles) == 1:
            return peeling
        return self._count(job, self.save(job, peeling).tables["edges"], gathered=True)

    def save(self, job: Job, peeling: EdgePeeling) -> Saved:
        left = job.map("list", _list_keys, peeling.tiles.each, peeling.slack.each)
        return Saved({"edges": left}, {"edges": left.num_edges})

    def restore(self, job: Job, saved: Saved) -> EdgePeeling:
        return self._count(job, saved.tables["edges"])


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


def _slack(support: Counts, needed: int) -> Counts:
    slack = support - needed
    return np.maximum(slack, DROPPED, out=slack)


def _remaining(tile: Tile, slack: Counts) -> Flags:
    """One copy of each edge that has not dropped."""
    return tile.primary & (slack >= 0)


def _list_keys(tile: Tile, slack: Counts) -> Rows:
    return {"key": tile.keys(_remaining(tile, slack))}


def _list(tile: Tile, slack: Counts, k: int) -> Rows:
    left = _remaining(tile, slack)
    return edge_rows(tile.keys(left), support=slack[left] + (k - 2))
