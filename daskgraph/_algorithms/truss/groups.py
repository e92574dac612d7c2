"""Sweeps over a range of k, for the groups or the sizes of the trusses.

Each k starts from the last one's remainder, and the work stops at the first empty truss.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from daskgraph._algorithms.components.union_find import label_components
from daskgraph._algorithms.triangles.tiles import Tile
from daskgraph._algorithms.truss.k_truss import (
    LARGEST_K,
    NO_GROUPS,
    KTruss,
    Truss,
    demand,
    remaining,
)
from daskgraph._algorithms.truss.peeling import EdgePeeling
from daskgraph._engine import Degree, Inbox, Job, Shards, send_degrees, totals
from daskgraph._engine.kernels import Counts, Edges, Rows, concatenate, renumber
from daskgraph._partitioned.graph import PartitionedGraph


def find_groups(job: Job, graph: PartitionedGraph, k: range) -> Shards[Rows]:
    def add_groups(truss: Truss, edges: Shards[Edges]) -> Shards[Rows]:
        labels = label_components(job, edges, graph.owners)
        met = job.send("group", send_degrees, edges.each, graph.owners)
        inputs = truss.groups.each, labels.each, met.inbox, graph.owners.ranges
        return job.map("group", _add_groups, *inputs, truss.k)

    return _sweep(job, graph, k, add_groups)


def measure_trusses(job: Job, graph: PartitionedGraph, ks: range) -> dict[int, tuple[int, int]]:
    """The edges and vertices of each truss."""
    sizes = []

    def measure(truss: Truss, edges: Shards[Edges]) -> Shards[Rows]:
        met = job.send("count", send_degrees, edges.each, graph.owners)
        sizes.append((edges.num_edges, sum(job.collect("count", _count_met, met.inbox))))
        return truss.groups

    _sweep(job, graph, ks, measure)
    return dict(zip(ks, sizes))


_Visit = Callable[[Truss, Shards[Edges]], Shards[Rows]]  # returns the groups so far


def _sweep(job: Job, graph: PartitionedGraph, ks: range, visit: _Visit) -> Shards[Rows]:
    if not ks:
        return Shards.of([NO_GROUPS])
    sweep = _Sweep(graph, ks[0], ks, visit)
    return sweep.groups_with(job, job.iterate(sweep))


@dataclass(frozen=True)
class _Sweep(KTruss):
    ks: range
    visit: _Visit

    def advance(self, job: Job, truss: Truss) -> Truss:
        if not truss.peeling.is_done:
            return super().advance(job, truss)
        groups, more = self.groups_with(job, truss), min(self.ks.step, LARGEST_K)
        slack = truss.peeling.end().view(partial(demand, more=more))
        return Truss(truss.k + more, EdgePeeling.of_all(job, truss.peeling.tiles, slack), groups)

    def is_done(self, truss: Truss) -> bool:
        is_last = not truss.peeling.num_edges or truss.k + self.ks.step not in self.ks
        return truss.peeling.is_done and is_last

    def groups_with(self, job: Job, truss: Truss) -> Shards[Rows]:
        edges = job.map("list", _as_edges, truss.peeling.tiles.each, truss.peeling.slack.each)
        return self.visit(truss, edges)


def _as_edges(tile: Tile, slack: Counts) -> Edges:
    return Edges.from_keys(tile.keys(remaining(tile, slack)))


def _count_met(degrees: Inbox[Degree]) -> int:
    return len(renumber(degrees.rows.vertex)[0])


def _add_groups(groups: Rows, labels: Rows, degrees: Inbox[Degree], owned: range, k: int) -> Rows:
    members = np.flatnonzero(totals(degrees, owned))
    found = {
        "k": np.full(len(members), k, np.uint32),
        "vertex": labels["vertex"][members],
        "group": labels["component"][members],
    }
    return concatenate([groups, found])
