"""Luby's maximal independent set, with fresh random priorities in each iteration.

A vertex joins the set if it beats all its live neighbours, and it and they are deleted. As in the
third version of Mahankali and Xu's MPI report, a pair of partitions exchanges one message a step,
and only while a live edge joins them. Priorities are hashes, so they are never sent.

Iterations record the vertices that they exclude. The rest form the set.
"""

from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.shared.elimination import Flagged, delete, eliminate
from daskgraph._engine import (
    Answer,
    Combine,
    Inbox,
    Iteration,
    Job,
    LiveEdges,
    Outbox,
    Output,
    Owners,
    Shards,
    agree,
    local,
)
from daskgraph._engine.kernels import (
    NO_VERTICES,
    Flags,
    Indices,
    Offsets,
    Ranks,
    Rows,
    Vertices,
    ahead,
    kernel,
    prefetch,
    renumber,
    shuffled,
)
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import vertex_rows


class _Excluded(NamedTuple):
    vertex: Vertices


def luby(
    job: Job, live: Shards[LiveEdges], owners: Owners, iteration: int, seed: int
) -> Shards[LiveEdges]:
    contests = job.send("compete", _compete, live.each, seed, iteration, owners)
    beaten = agree(job, "select", contests, owners, Combine.OR)
    return delete(job, live, job.step("exclude", _exclude, live.each, beaten.inbox, owners), owners)


def all_but_excluded(
    job: Job, graph: PartitionedGraph, iteration: Iteration[LiveEdges]
) -> Shards[Rows]:
    """Iterate to the end, and list the set."""
    excluded = eliminate(job, graph, iteration, NO_VERTICES)
    sent = job.send("collect", _send_excluded, excluded.each, graph.owners)
    return job.map("list", _list, sent.inbox, graph.owners.ranges)


def _compete(live: LiveEdges, seed: int, iteration: int, owners: Owners) -> Outbox[Flagged]:
    edges = live.edges
    beaten = np.zeros(len(edges.vertices), np.bool_)
    _mark_losers(edges.offsets, edges.heads, shuffled(edges.vertices, seed, iteration), beaten)
    return owners.address(Flagged(edges.vertices, beaten))


def _exclude(
    live: LiveEdges, beaten: Inbox[Answer[Flags]], owners: Owners
) -> Output[Vertices, Flagged]:
    edges = live.edges
    excluded = np.zeros(len(edges.vertices), np.bool_)
    _mark_neighbours(edges.offsets, edges.heads, ~beaten.rows.value, excluded)
    # Deleting the excluded leaves a winner with no edge, so it needs no deleting of its own.
    return Output(
        edges.vertices[np.flatnonzero(excluded)], owners.address(Flagged(edges.vertices, excluded))
    )


def _send_excluded(excluded: Vertices, owners: Owners) -> Outbox[_Excluded]:
    return owners.address(_Excluded(renumber(excluded)[0]))


def _list(excluded: Inbox[_Excluded], owned: range) -> Rows:
    in_set = np.ones(len(owned), np.bool_)
    in_set[local(excluded.rows.vertex, owned)] = False
    return vertex_rows(owned, in_set=in_set)


@kernel(writes="beaten")
def _mark_losers(offsets: Offsets, heads: Indices, priority: Ranks, beaten: Flags) -> None:
    for tail in range(len(beaten)):
        mine = priority[tail]
        for edge in range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])):
            prefetch(priority, ahead(heads, edge, 32))
            beaten[heads[edge] if priority[heads[edge]] < mine else np.uint32(tail)] = True


@kernel(writes="excluded")
def _mark_neighbours(offsets: Offsets, heads: Indices, winner: Flags, excluded: Flags) -> None:
    for tail in range(len(winner)):
        row, beside = range(np.uint64(offsets[tail]), np.uint64(offsets[tail + 1])), False
        for edge in row:  # to stop at the first winner would be too hard to predict
            beside |= winner[heads[edge]]
        excluded[tail] |= beside
        if winner[tail]:
            for edge in row:
                excluded[heads[edge]] = True
