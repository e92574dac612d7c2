"""Truss communities: the edges of the k-truss, grouped by chains of triangles.

The truss's edges are numbered in sorted order. Each tile unites the edges of its triangles as it
finds them, and the components of what the tiles united are the communities.
"""

import numpy as np

from daskgraph._algorithms.components.union_find import label_components
from daskgraph._algorithms.shared.disjoint_sets import find, flatten, link, singletons
from daskgraph._algorithms.triangles.tiles import Tile, make_tiles
from daskgraph._algorithms.truss.k_truss import find_truss
from daskgraph._engine import Answer, Each, Inbox, Job, Outbox, Output, Owners, Question, Shards
from daskgraph._engine.kernels import (
    MAX_VERTICES,
    Array,
    Edges,
    Flags,
    Indices,
    Offsets,
    Rows,
    Totals,
    check_limit,
    join,
    kernel,
    numbers,
    renumber,
)
from daskgraph._engine.steps.owners import answer
from daskgraph._engine.steps.sorting import sort_rows
from daskgraph._partitioned.graph import PartitionedGraph


def find_communities(job: Job, graph: PartitionedGraph, k: int) -> Shards[Rows]:
    truss = sort_rows(job, find_truss(job, graph, k), graph.npartitions)
    check_limit(sum(truss.reports), MAX_VERTICES, f"the edges of the {k}-truss")
    owners = Owners(np.cumsum([0, *truss.reports]))  # of edge numbers

    numbered = job.map("bucket", _number_edges, truss.state.each, owners.ranges)
    links = job.map("unite", _unite, make_tiles(job, numbered, graph.most_tiles()).spent)
    smallest = label_components(job, links, owners)

    asked = job.step("number", _ask_numbers, smallest.each, owners)
    first = Each(np.cumsum([0, *asked.reports[:-1]]).tolist()).each
    told = job.send("number", _tell_numbers, asked.mail.inbox, smallest.each, owners.ranges, first)
    return job.map("list", _list, truss.state.each, asked.state.each, told.inbox)


def _number_edges(truss: Rows, owned: range) -> Rows:
    return {"key": join(truss["source"], truss["target"]), "number": numbers(owned)}


def _unite(tile: Tile) -> Edges:
    root = singletons(tile.num_edges)
    _unite_triangles(tile.offsets, tile.heads, np.full(len(tile.vertices), -1), root)
    flatten(root)
    number = tile.columns["number"]
    return Edges.from_keys(join(number, number[root])[number != number[root]])


def _ask_numbers(smallest: Rows, owners: Owners) -> Output[Indices, Question, int]:
    """Reports the communities that start here."""
    wanted, (position,) = renumber(smallest["component"])
    starts = int(_starts_community(smallest).sum())
    return Output(position, owners.address(Question(wanted)), starts)


def _tell_numbers(
    questions: Inbox[Question], smallest: Rows, owned: range, first: int
) -> Outbox[Answer[Totals]]:
    return answer(questions, owned, np.cumsum(_starts_community(smallest)) + (first - 1))


def _starts_community(smallest: Rows) -> Flags:
    return smallest["component"] == smallest["vertex"]  # whose vertices are the truss's edges


def _list(truss: Rows, position: Indices, told: Inbox[Answer[Totals]]) -> Rows:
    community = told.rows.value[position]
    return {"source": truss["source"], "target": truss["target"], "community": community}


@kernel(writes="mark parent")
def _unite_triangles(offsets: Offsets, heads: Indices, mark: Array, parent: Indices) -> None:
    for u in range(len(mark)):
        for edge in range(offsets[u], offsets[u + 1]):
            mark[heads[edge]] = edge
        for edge in range(offsets[u], offsets[u + 1]):
            root = find(parent, np.uint32(edge))
            for second in range(offsets[heads[edge]], offsets[heads[edge] + 1]):
                third = mark[heads[second]]
                if third >= offsets[u]:  # older marks are of earlier rows
                    for side in (second, third):
                        if parent[side] != root:
                            root = link(parent, root, find(parent, np.uint32(side)))
