"""Cut a graph into more partitions, when its cluster has grown since it was built."""

from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from daskgraph._engine import Inbox, Outbox, Output, Owners
from daskgraph._engine.kernels import Array, Edges, Rows, Vertices
from daskgraph._engine.steps.sampling import sample_positions, sample_size
from daskgraph._partitioned.build import OwnedIds, balanced_owners, keep_ids, send_ids
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.sizing import default_partitions


class _Partition(NamedTuple):
    edges: Edges
    weights: Array | None

    @property
    def num_edges(self) -> int:
        return self.edges.num_edges


def for_all_workers(graph: PartitionedGraph) -> PartitionedGraph:
    """Return the graph as it is, unless it has too few partitions to give each thread one."""
    if not graph.edges.is_on_cluster:
        return graph
    scheduler = graph.edges.scheduler()
    threads, _ = scheduler.capacity()  # This also looks for new workers, for the job to come.
    if graph.keeps_npartitions or graph.npartitions >= threads:
        return graph
    count = default_partitions(graph.size, scheduler)
    return repartitioned(graph, count) if count > graph.npartitions else graph


def repartitioned(graph: PartitionedGraph, count: int) -> PartitionedGraph:
    """Each edge stays with the owner of its tail, so only the ranges of the owners change."""
    with graph.job("repartition") as job:
        size = sample_size(count, graph.npartitions)
        tails = job.collect("sample edges", _sample_tails, graph.edges.each, size)
        owners = balanced_owners(tails, graph.num_vertices, count)
        weights = None if graph.weights is None else graph.weights.each
        edges = job.send("route", _send_edges, graph.edges.each, weights, owners)
        named = job.send("route", _send_ids, graph.ids.each, graph.owners.ranges, owners)
        built = job.step("assemble", _assemble, edges.inbox, owners.ranges)
        ids = job.map("keep ids", keep_ids, named.inbox)
    return replace(
        graph,
        edges=built.state.view(attrgetter("edges")),
        weights=None if weights is None else built.state.view(attrgetter("weights")),
        ids=ids,
        owners=owners,
        sizes=built.reports,
    )


def _sample_tails(edges: Edges, size: int) -> tuple[Vertices, int]:
    rows = np.searchsorted(edges.offsets, sample_positions(edges.num_edges, size), "right") - 1
    return edges.vertices[rows], edges.num_edges


def _send_edges(edges: Edges, weights: Array | None, owners: Owners) -> Outbox[Rows]:
    rows = {"key": edges.keys()} | ({} if weights is None else {"weight": weights})
    return Outbox(rows, edges.offsets[owners.cuts(edges.vertices)])


def _send_ids(ids: pa.Array, owned: range, owners: Owners) -> Outbox[OwnedIds]:
    return send_ids(ids, owned.start, owners)


def _assemble(inbox: Inbox[Rows], owned: range) -> Output[_Partition, tuple[()], int]:
    """The keys arrive in order and without repeats, so the weights stay beside their edges."""
    edges = Edges.from_keys(inbox.rows["key"], owned)
    return Output(_Partition(edges, inbox.rows.get("weight")), report=edges.num_edges)
