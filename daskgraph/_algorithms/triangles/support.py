"""Counting triangles in tiles.

A triangle's vertices are u, v and w in ascending order of degree. For each v, mark the heads of its
edges. Then, for each edge from a u to v, look for marks among u's heads before v. Those lists are
short, as edges run towards higher degree.
"""

import threading
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.triangles.classes import WHOLE_CLAIM
from daskgraph._algorithms.triangles.tiles import Arriving, Tile, by_head
from daskgraph._engine import Inbox, Output, Run, Shards
from daskgraph._engine.kernels import (
    Array,
    Counts,
    Indices,
    Offsets,
    Totals,
    fetch_and_add,
    high_half,
    in_parallel,
    kernel,
    low_half,
    narrow,
    prefetch,
    row_spans,
    threads_for,
)

MOST_SUPPORT = 2**30 - 1  # peeling has a use for the next bit
_SPANS_A_THREAD = 8  # Edges differ in their work, so a thread that is done takes another span.
_NO_COUNTS, _NO_TOTALS = np.empty(0, np.int32), np.empty(0, np.int64)


class _Support(NamedTuple):
    triangles: Counts  # of each edge of a bucket, in the sender's tile


class _Tables(NamedTuple):
    """One thread's working memory."""

    mark: Array  # by vertex
    tally: Counts
    hits: Indices


def local_triangles(tile: Tile, arriving: Arriving, by_edge: bool) -> Array:
    """For each edge, or else each vertex, the number of this tile's triangles that it lies in."""
    size = len(tile.vertices)
    counts: Array = np.zeros(tile.num_edges, np.int32) if by_edge else np.zeros(size, np.int64)
    support, at_vertex = (counts, _NO_TOTALS) if by_edge else (_NO_COUNTS, counts)
    threads, tables = threads_for(tile.num_edges, table=size), threading.local()

    def count(rows: slice) -> None:
        if not hasattr(tables, "own"):
            hits = np.empty(2**16, np.uint32)
            tables.own = _Tables(np.zeros(size, np.uint8), np.zeros(size, np.int32), hits)
        graph = tile.offsets, tile.heads, tile.claim, arriving
        _count(*graph, rows, tables.own, support, at_vertex, threads > 1)

    in_parallel(count, row_spans(arriving.starts, _SPANS_A_THREAD * threads), threads=threads)
    return counts


def count_support(run: Run, tiles: Shards[Tile]) -> Shards[Counts]:
    """The number of triangles that each edge lies in."""
    counted = run.step("support", _share_support, tiles.each)
    return run.map("support", _add_support, tiles.each, counted.state.spent, counted.mail.inbox)


def _share_support(tile: Tile) -> Output[Counts, _Support]:
    support = checked_support(local_triangles(tile, by_head(tile), by_edge=True))
    return Output(support, tile.to_peers(_Support(support[tile.on_wire]), tile.cuts))


def _add_support(tile: Tile, own: Counts, inbox: Inbox[_Support]) -> Counts:
    elsewhere = np.zeros(len(tile.on_wire), np.int32)
    for peer, message in inbox.messages():
        bucket = elsewhere[tile.cuts[tile.shared_with()[peer]] :][: len(message.triangles)]
        bucket += message.triangles  # each term is within the limit, so the sum fits
        checked_support(bucket)
    support = own.copy()
    np.add.at(support, tile.on_wire, elsewhere)
    return checked_support(support)


def checked_support(support: Counts) -> Counts:
    return narrow(support, MOST_SUPPORT, "the triangles on one edge")


@kernel(writes="tables support at_vertex")
def _count(
    offsets: Offsets,
    heads: Indices,
    claim: Array,
    incoming: Arriving,
    rows: slice,
    tables: _Tables,
    support: Counts,
    at_vertex: Totals,
    is_shared: bool,
) -> None:
    """The inner loops have no branch: hits are too random to predict."""
    (starts, arriving), (mark, tally, hits) = incoming, tables
    last, by_edge = len(arriving) - 1, len(support) > 0
    lists_hits = by_edge and is_shared  # An atomic addition is too dear to be spent on a miss.
    for v in range(rows.start, rows.stop):
        if offsets[v] == offsets[v + 1] or starts[v] == starts[v + 1]:
            continue
        for at in range(offsets[v], offsets[v + 1]):
            mark[heads[at]], tally[heads[at]] = 1 + 2 * claim[heads[at]], 0
        at_v = 0
        for i in range(starts[v], starts[v + 1]):
            prefetch(offsets, high_half(arriving[min(i + 12, last)]))
            soon = arriving[min(i + 4, last)]
            for at in range(offsets[high_half(soon)], np.int64(low_half(soon)) + 1, 16):
                prefetch(heads, at)
                if by_edge:
                    prefetch(support, at)

            u, edge = high_half(arriving[i]), low_half(arriving[i])
            shift = np.uint8(WHOLE_CLAIM & ~(claim[u] | claim[v]))  # to the bit that w must add
            found = np.uint64(0)
            for before in range(np.uint64(offsets[u]), np.uint64(edge)):
                w = heads[before]
                hit = (mark[w] >> shift) & 1
                tally[w] += hit
                if lists_hits:
                    hits[found] = before
                elif by_edge:
                    support[before] += hit
                found += np.uint64(hit)
            for before in hits[: found if lists_hits else np.uint64(0)]:
                fetch_and_add(support, before, 1, True)
            if by_edge:
                fetch_and_add(support, edge, found, is_shared)
            else:
                fetch_and_add(at_vertex, u, found, is_shared)
            at_v += int(np.int64(found))
        for at in range(offsets[v], offsets[v + 1]):
            w, mark[heads[at]] = heads[at], 0
            if by_edge:
                fetch_and_add(support, at, tally[w], is_shared)
            elif tally[w]:
                fetch_and_add(at_vertex, w, tally[w], is_shared)
        if not by_edge:
            fetch_and_add(at_vertex, v, at_v, is_shared)
