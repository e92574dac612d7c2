"""A whole graph in one task, for the algorithms that have a quicker way there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from daskgraph._engine import Inbox, Job, Outbox, Owners, Shards, to_first
from daskgraph._engine.kernels import (
    Array,
    Degrees,
    Edges,
    Indices,
    Rows,
    Vertices,
    if_small,
    kernel,
)
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import vertex_rows


class _Row(NamedTuple):
    length: Degrees


class _Entry(NamedTuple):
    head: Vertices

    @property
    def num_edges(self) -> int:
        return len(self.head)


class _Value(NamedTuple):
    value: Array


def in_one_task(
    job: Job,
    graph: PartitionedGraph,
    column: str,
    function: Callable[..., Array],
    *tables: Shards[Array],
) -> Shards[Rows]:
    """A column of ``function(offsets, heads, *tables)``. Tables and column have a row a vertex.

    The partitions' rows of edges are joined as they are, so nothing is sorted again.
    """
    rows = job.send("gather", _send_rows, graph.edges.each, graph.owners.ranges)
    entries = job.send("gather", _send_entries, graph.edges.each)
    others = [job.send("gather", _send_table, table.each).inbox for table in tables]
    found = job.send("finish", _finish, function, graph.owners, rows.inbox, entries.inbox, *others)
    return job.map("list", _list, found.inbox, graph.owners.ranges, column)


def _send_rows(edges: Edges, owned: range) -> Outbox[_Row]:
    return to_first(_Row(np.diff(edges.offsets)[edges.local(owned)].astype(np.uint32)), 1)


def _send_entries(edges: Edges) -> Outbox[_Entry]:
    heads = np.empty_like(edges.heads)
    _translate(edges.vertices, edges.heads, heads)
    return to_first(_Entry(heads), 1)


def _send_table(values: Array) -> Outbox[_Value]:
    return to_first(_Value(values), 1)


def _finish(
    function: Callable[..., Array],
    owners: Owners,
    rows: Inbox[_Row],
    entries: Inbox[_Entry],
    *tables: Inbox[_Value],
) -> Outbox[_Value]:
    offsets = np.zeros(len(rows) + 1, np.int64)
    np.cumsum(rows.rows.length, out=offsets[1:])
    values = function(offsets, entries.rows.head, *(table.rows.value for table in tables))
    return Outbox(_Value(values), owners.bounds)


def _list(found: Inbox[_Value], owned: range, column: str) -> Rows:
    return vertex_rows(owned, **{column: found.rows.value})


@if_small(lambda vertices, indices, heads: vertices.take(indices, out=heads))
@kernel(writes="heads")
def _translate(vertices: Vertices, indices: Indices, heads: Vertices) -> None:
    """Unlike ``take``, this needs no copy of the indices in 64 bits."""
    for i in range(len(heads)):
        heads[i] = vertices[indices[i]]
