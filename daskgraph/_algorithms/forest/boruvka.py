"""The minimum spanning forest when edges are ordered by (source, target), which is unique.

This is leader contraction in which a vertex may only follow its lightest edge, as in Borůvka's
algorithm. A partition always drops the edges that close a cycle of its own lighter ones.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.shared.contraction import (
    Proposal,
    Verdicts,
    contracted,
    elect,
    propose_leaders,
)
from daskgraph._algorithms.shared.disjoint_sets import find, link, singletons
from daskgraph._engine.arrays import Flags, Indices, Keys, Rows, Vertices
from daskgraph._engine.edges import NO_KEYS, NO_VERTICES, Edges, halves
from daskgraph._engine.grouping import lower
from daskgraph._engine.iterate import Job
from daskgraph._engine.jit import kernel
from daskgraph._engine.messages import Inbox, Outbox
from daskgraph._engine.owners import Answer, Combine, Owners, agree
from daskgraph._engine.radix import sort_in_place
from daskgraph._engine.renumber import renumber
from daskgraph._engine.shards import Shards
from daskgraph._engine.shrinking import Remainder, shrink
from daskgraph._engine.task import Output
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import edge_rows

_HEAVIEST = np.iinfo(np.uint64).max


class _Lightest(NamedTuple):
    vertex: Vertices
    key: Keys


@dataclass(frozen=True)
class _Links(Remainder):
    saved_as = "forest"

    keys: Keys  # the edges that these links stand for, ascending
    vertices: Vertices
    tails: Indices  # of the vertices that the edges' ends have been contracted into
    heads: Indices
    found: Keys

    @property
    def num_edges(self) -> int:
        return len(self.keys)

    def rows(self) -> Rows:
        tails, heads = self.vertices[self.tails], self.vertices[self.heads]
        return {"keys": self.keys, "tails": tails, "heads": heads}

    @classmethod
    def from_rows(cls, rows: Rows, found: Keys) -> "_Links":
        order = np.argsort(rows["keys"], kind="stable")
        return _acyclic(rows["keys"][order], rows["tails"][order], rows["heads"][order], found)


def minimum_forest(job: Job, graph: PartitionedGraph) -> Shards[Rows]:
    start = partial(job.map, "filter", _start, graph.edges.each)
    return shrink(job, _Links, start, _contract, graph.owners).view(edge_rows)


def _contract(job: Job, links: Shards[_Links], owners: Owners, iteration: int) -> Shards[_Links]:
    if len(owners) == 1:  # it sees every cycle, so all that it has kept is in the forest
        return job.map("relink", _keep_all, links.each)
    offers = job.send("lightest", _offer_lightest, links.each, owners)
    lightest = agree(job, "lightest", offers, Combine.MIN)
    proposals = job.step("contract", _propose, links.each, lightest.inbox, iteration, owners)
    verdicts = elect(job, proposals.mail)
    return job.map("relink", _relink, links.each, proposals.state.each, verdicts.inbox, iteration)


def _start(edges: Edges) -> _Links:
    keys = edges.ordered_keys()
    sort_in_place(keys)
    return _acyclic(keys, *halves(keys), NO_KEYS)


def _acyclic(keys: Keys, tails: Vertices, heads: Vertices, found: Keys) -> _Links:
    vertices, ends = renumber(tails, heads)
    keep = np.empty(len(keys), np.bool_)
    _kruskal(ends[0], ends[1], singletons(len(vertices)), keep)
    vertices, ends = renumber(tails[keep], heads[keep])
    return _Links(keys[keep], vertices, ends[0], ends[1], found)


def _keep_all(links: _Links) -> _Links:
    return _acyclic(NO_KEYS, NO_VERTICES, NO_VERTICES, np.concatenate([links.found, links.keys]))


def _offer_lightest(links: _Links, owners: Owners) -> Outbox[_Lightest]:
    lightest = np.full(len(links.vertices), _HEAVIEST, np.uint64)
    lower(links.tails, links.keys, lightest)
    lower(links.heads, links.keys, lightest)
    return owners.address(_Lightest(links.vertices, lightest))


def _propose(
    links: _Links, agreed: Inbox[Answer[Keys]], iteration: int, owners: Owners
) -> Output[Keys, Proposal]:
    lightest, arcs = agreed.rows.value, []
    for near, far in (links.tails, links.heads), (links.heads, links.tails):
        chosen = lightest[near] == links.keys
        arcs.append((near[chosen], far[chosen]))
    return Output(lightest, propose_leaders(links.vertices, arcs, iteration, owners))


def _relink(links: _Links, lightest: Keys, verdicts: Verdicts, iteration: int) -> _Links:
    became = contracted(links.vertices, verdicts, iteration)
    followed = np.where(became != links.vertices, lightest, _HEAVIEST)
    used = (followed[links.tails] == links.keys) | (followed[links.heads] == links.keys)
    found = np.concatenate([links.found, links.keys[used]])
    return _acyclic(links.keys, became[links.tails], became[links.heads], found)


@kernel(writes="parent keep")
def _kruskal(tails: Indices, heads: Indices, parent: Indices, keep: Flags) -> None:
    for i in range(len(keep)):
        root, other = find(parent, tails[i]), find(parent, heads[i])
        keep[i] = root != other
        link(parent, root, other)
