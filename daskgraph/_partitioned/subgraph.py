"""The graph among some vertices.

It is built with the old vertex numbers for ids. They are in the ids' order, so the ids themselves
are only fetched at the end, and never sorted again.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from daskgraph._engine import Answer, Inbox, Outbox, Owners, Question, Run, Shards, look_up
from daskgraph._engine.kernels import Array, Edges, Flags, numbers
from daskgraph._engine.steps.owners import answer
from daskgraph._partitioned.block import Block
from daskgraph._partitioned.build import build_graph
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.ids import detached, merge, positions_in
from daskgraph._partitioned.routing import IdRanges


class Listed(NamedTuple):
    id: pa.Array


def send_listed(ids: pa.Array, ranges: IdRanges) -> Outbox[Listed]:
    """Address ids of the graph's type to their owners, once each."""
    distinct = merge(ids)[0] if len(ids) else ids
    return Outbox(Listed(distinct), ranges.cuts(distinct))


def flag_listed(listed: Inbox[Listed], ids: pa.Array) -> Flags:
    positions, flags = positions_in(ids, listed.rows.id), np.zeros(len(ids), np.bool_)
    flags[positions[positions >= 0]] = True
    return flags


def induced(run: Run, graph: PartitionedGraph, keep: Shards[Flags]) -> PartitionedGraph:
    """``keep`` flags each partition's owned vertices."""
    origin, owners = {"made by": run.name}, graph.owners
    if all(run.collect("count", np.all, keep.each)):
        return replace(graph, merged=0, loops=0, origin=origin, first_edges=[])
    told = look_up(run, "select", graph.edges, keep, owners)
    weights = None if graph.weights is None else graph.weights.each
    inputs = graph.edges.each, weights, told.inbox, keep.each, owners.ranges
    built = build_graph(run, run.map("select", _block, *inputs), graph.npartitions, origin)
    asked = run.send("ask ids", _ask, built.ids.each, owners)
    named = run.send("tell ids", answer, asked.inbox, owners.ranges, graph.ids.each)
    ids = run.map("keep ids", _keep, named.inbox)
    chosen = graph.keeps_npartitions
    return replace(built, ids=ids, id_type=graph.id_type, first_edges=[], keeps_npartitions=chosen)


def _block(
    edges: Edges, weights: Array | None, told: Inbox[Answer[Flags]], keep: Flags, owned: range
) -> Block:
    inside, tails = told.rows.value, edges.tails()
    kept = inside[tails] & inside[edges.heads]
    ends = edges.vertices[tails[kept]], edges.vertices[edges.heads[kept]]
    return Block.of(*ends, numbers(owned)[keep], None if weights is None else weights[kept])


def _ask(old_numbers: pa.Array, owners: Owners) -> Outbox[Question]:
    return owners.address(Question(old_numbers.to_numpy().astype(np.uint32)))


def _keep(told: Inbox[Answer[pa.Array]]) -> pa.Array:
    return detached(told.rows.value)
