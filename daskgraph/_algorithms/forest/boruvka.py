"""The spanning forest that Kruskal's algorithm finds, which is unique as no two edges rank alike.

Edges rank by (source, target), or first by weight, the heaviest ahead. This is leader contraction
in which a vertex may only follow its best edge, as in Borůvka's algorithm. A partition always
drops the edges that close a cycle of its own better ones.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.shared.contraction import (
    Proposal,
    Verdicts,
    contracted,
    elect,
    propose_leaders,
)
from daskgraph._algorithms.shared.disjoint_sets import kruskal, singletons
from daskgraph._engine import (
    Answer,
    Combine,
    Inbox,
    Job,
    Outbox,
    Output,
    Owners,
    Shards,
    agree,
    shrink,
)
from daskgraph._engine.kernels import (
    NO_KEYS,
    NO_VERTICES,
    Array,
    Edges,
    Indices,
    Keys,
    Rows,
    Vertices,
    halves,
    join,
    lower,
    renumber,
    sort_in_place,
)
from daskgraph._engine.loops.shrinking import Remainder
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import edge_rows

_WORST = np.iinfo(np.uint64).max
_SIGN = np.uint64(2**63)


class _Best(NamedTuple):
    vertex: Vertices
    key: Keys


@dataclass(frozen=True)
class _Links(Remainder):
    saved_as = "forest"

    keys: Keys  # the edges that these links stand for, the best first
    vertices: Vertices
    tails: Indices  # of the vertices that the edges' ends have been contracted into
    heads: Indices
    found: Keys
    grades: Keys | None  # of the edges' weights, the heaviest having the lowest

    @property
    def num_edges(self) -> int:
        return len(self.keys)

    def rows(self) -> Rows:
        tails, heads = self.vertices[self.tails], self.vertices[self.heads]
        rows: Rows = {"keys": self.keys, "tails": tails, "heads": heads}
        return rows if self.grades is None else rows | {"grades": self.grades}

    @classmethod
    def from_rows(cls, rows: Rows, found: Keys) -> "_Links":
        order = _best_first(rows["keys"], rows.get("grades"))
        ranked = {name: values[order] for name, values in rows.items()}
        return _acyclic(**ranked, found=found)


def best_forest(job: Job, graph: PartitionedGraph) -> Shards[Rows]:
    if graph.weights is None:
        start = partial(job.map, "filter", _start, graph.edges.each)
    else:
        start = partial(job.map, "filter", _start_weighted, graph.edges.each, graph.weights.each)
    cost = costs.FOREST if graph.weights is None else costs.WEIGHTED_FOREST
    contract = partial(_contract, is_weighted=graph.weights is not None)
    return shrink(job, _Links, start, contract, graph.owners, cost).view(edge_rows)


def _contract(
    job: Job, links: Shards[_Links], owners: Owners, iteration: int, is_weighted: bool
) -> Shards[_Links]:
    if len(owners) == 1:  # it sees every cycle, so all that it has kept is in the forest
        return job.map("relink", _keep_all, links.each)
    heaviest = None
    if is_weighted:
        offers = job.send("choose edges", _offer_heaviest, links.each, owners)
        heaviest = agree(job, "choose edges", offers, owners, Combine.MIN).inbox
    offers = job.send("choose edges", _offer_best, links.each, heaviest, owners)
    best = agree(job, "choose edges", offers, owners, Combine.MIN)
    proposals = job.step("contract", _propose, links.each, best.inbox, iteration, owners)
    verdicts = elect(job, proposals.mail, owners)
    return job.map("relink", _relink, links.each, proposals.state.each, verdicts.inbox, iteration)


def _start(edges: Edges) -> _Links:
    keys = edges.ordered_keys()
    sort_in_place(keys)
    return _acyclic(keys, *halves(keys), NO_KEYS)


def _start_weighted(edges: Edges, weights: Array) -> _Links:
    keys, grades = edges.ordered_keys(), _grades(weights)
    order = _best_first(keys, grades)
    keys = keys[order]
    return _acyclic(keys, *halves(keys), NO_KEYS, grades[order])


def _best_first(keys: Keys, grades: Keys | None) -> Array:
    if grades is None:
        return np.argsort(keys, kind="stable")  # they come in sorted runs
    order: Array = np.arange(len(keys), dtype=np.uint32)
    for digits in *halves(keys)[::-1], (grades ^ _SIGN).view(np.int64):
        words = join(renumber(digits)[1][0][order], np.arange(len(keys)))
        sort_in_place(words)
        order = order[words.astype(np.uint32)]
    return order


def _grades(weights: Array) -> Keys:
    if weights.dtype.kind == "i":
        return ~(weights.view(np.uint64) ^ _SIGN)
    bits = weights.astype(np.float64).view(np.uint64)
    return np.where(bits >= _SIGN, bits, ~bits ^ _SIGN)


def _acyclic(
    keys: Keys, tails: Vertices, heads: Vertices, found: Keys, grades: Keys | None = None
) -> _Links:
    vertices, ends = renumber(tails, heads)
    keep = kruskal(ends[0], ends[1], singletons(len(vertices)))
    vertices, ends = renumber(tails[keep], heads[keep])
    kept = None if grades is None else grades[keep]
    return _Links(keys[keep], vertices, ends[0], ends[1], found, kept)


def _keep_all(links: _Links) -> _Links:
    found, grades = np.concatenate([links.found, links.keys]), links.grades
    return _acyclic(NO_KEYS, NO_VERTICES, NO_VERTICES, found, None if grades is None else NO_KEYS)


def _offer_heaviest(links: _Links, owners: Owners) -> Outbox[_Best]:
    assert links.grades is not None
    return _offer_least(links, [links.grades] * 2, owners)


def _offer_best(
    links: _Links, heaviest: Inbox[Answer[Keys]] | None, owners: Owners
) -> Outbox[_Best]:
    if heaviest is None:
        return _offer_least(links, [links.keys] * 2, owners)
    ties = [heaviest.rows.value[ends] == links.grades for ends in (links.tails, links.heads)]
    return _offer_least(links, [np.where(tie, links.keys, _WORST) for tie in ties], owners)


def _offer_least(links: _Links, by_end: list[Keys], owners: Owners) -> Outbox[_Best]:
    least = np.full(len(links.vertices), _WORST, np.uint64)
    for ends, values in zip([links.tails, links.heads], by_end):
        lower(ends, values, least)
    return owners.address(_Best(links.vertices, least))


def _propose(
    links: _Links, agreed: Inbox[Answer[Keys]], iteration: int, owners: Owners
) -> Output[Keys, Proposal]:
    best, arcs = agreed.rows.value, []
    for near, far in (links.tails, links.heads), (links.heads, links.tails):
        chosen = best[near] == links.keys
        arcs.append((near[chosen], far[chosen]))
    return Output(best, propose_leaders(links.vertices, arcs, iteration, owners))


def _relink(links: _Links, best: Keys, verdicts: Verdicts, iteration: int) -> _Links:
    became = contracted(links.vertices, verdicts, iteration)
    followed = np.where(became != links.vertices, best, _WORST)
    used = (followed[links.tails] == links.keys) | (followed[links.heads] == links.keys)
    found = np.concatenate([links.found, links.keys[used]])
    return _acyclic(links.keys, became[links.tails], became[links.heads], found, links.grades)
