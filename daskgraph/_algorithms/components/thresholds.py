"""Components at many thresholds, from one pass over the edges, and in the same exchanges.

Each partition reduces its edges to the links of a ``Hierarchy``, and sends those to their vertices'
owners. An owner keeps one link for each vertex. What the others say concerns smaller vertices, and
goes on to the owners of those, until nothing is left to say.
"""

from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.components.hierarchy import (
    NEVER,
    Hierarchy,
    Links,
    named_links,
    of_edges,
    shorten,
    with_links,
)
from daskgraph._algorithms.components.leaders import contract_by_coins
from daskgraph._algorithms.components.shortening import shortened
from daskgraph._algorithms.components.union_find import is_sparse
from daskgraph._algorithms.shared.whole import in_one_task
from daskgraph._engine import (
    Inbox,
    Job,
    Live,
    Loop,
    Mail,
    Outbox,
    Output,
    Owners,
    Saved,
    Shards,
    only_with_mail,
)
from daskgraph._engine.kernels import Array, Edges, Indices, Keys, Offsets, Rows, halves, join
from daskgraph._engine.steps.owners import send_to_owners
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.weights import at_least

Thresholds = tuple[float, ...]  # ascending

_SHORTEN_EVERY = 8  # exchanges; or a link could go down two long chains a partition at a time
_LINK_BYTES = 12
_CACHED = 2**16  # weights, which are then read from memory just once


def components_by_threshold(
    job: Job, graph: PartitionedGraph, min_weight: Thresholds, method: str
) -> Shards[Rows]:
    """The rows of each partition's ``Hierarchy``. Every parent is the label at its link's level."""
    owners = graph.owners
    if method == "leader":
        links = job.map("filter", _links, *_scored(graph), min_weight)
        left = np.sum(job.collect("filter", _links_left, links.each, len(min_weight)), axis=0)
        found = job.iterate(_LevelByLevel(links, left.tolist(), owners)).hierarchy
    elif job.fits_one_task(graph.size, costs.THRESHOLDS if is_sparse(graph) else None):
        levels = job.map("filter", _levels, _scored(graph)[1], min_weight)
        whole = partial(_whole, count=len(min_weight))
        return in_one_task(job, graph, "link", whole, levels).view(_unpacked)
    else:
        found = hierarchy_of(job, job.map("filter", _links, *_scored(graph), min_weight), owners)
    return found.view(Hierarchy.rows)


def hierarchy_of(job: Job, links: Shards[Links], owners: Owners) -> Shards[Hierarchy]:
    """Return each owner's part of the hierarchy of some links, which ascend in each shard."""
    return shortened(job, job.iterate(_Linking(links, owners)).hierarchy, owners)


def restored(job: Job, rows: Shards[Rows], owners: Owners) -> Shards[Hierarchy]:
    """From a row for each vertex, in any partitions and any order."""
    sent = job.send("restore", send_to_owners, rows.each, owners)
    return job.map("restore", _in_order, sent.inbox, owners.ranges)


def _in_order(inbox: Inbox[Rows], owned: range) -> Hierarchy:
    order = np.argsort(inbox.rows["vertex"], kind="stable")
    rows = {name: values[order] for name, values in inbox.rows.items()}
    if "parent" in rows:
        return Hierarchy(owned.start, rows["parent"], rows["level"])
    hierarchy = Hierarchy.apart(owned)  # version 2 has a column of labels for each level
    for level in range(len(rows) - 1):
        hierarchy = _with_labels(hierarchy, rows[f"component {level}"], level)
    return hierarchy


def _scored(graph: PartitionedGraph) -> tuple[Edges, Array]:
    assert graph.weights is not None
    return graph.edges.each, graph.weights.each


def _levels(weights: Array, thresholds: Thresholds) -> Array:
    """How many thresholds are above each weight."""
    levels = np.full(len(weights), len(thresholds), np.min_scalar_type(len(thresholds)))
    for start in range(0, len(weights), _CACHED):
        some = slice(start, start + _CACHED)
        for threshold in thresholds:
            levels[some] -= at_least(weights[some], threshold).view(np.uint8)
    return levels


def _links(edges: Edges, weights: Array, thresholds: Thresholds) -> Links:
    found = of_edges(edges.offsets, edges.heads, _levels(weights, thresholds), len(thresholds))
    return named_links(found, edges.vertices)


def _whole(offsets: Offsets, heads: Indices, levels: Array, count: int) -> Keys:
    shorten(found := of_edges(offsets, heads, levels, count))
    return join(found.parent, found.level)


def _unpacked(rows: Rows) -> Rows:
    parent, level = halves(rows["link"])
    return {"vertex": rows["vertex"], "parent": parent, "level": level}


class _Linked(NamedTuple):
    hierarchy: Shards[Hierarchy]
    mail: Mail[Links]
    number: int = 0


@dataclass(frozen=True)
class _Linking(Loop[_Linked]):
    links: Shards[Links]
    owners: Owners

    def start(self, job: Job) -> _Linked:
        mail = job.send("filter", self.owners.address, self.links.each)
        return _Linked(job.map("link", Hierarchy.apart, self.owners.ranges), mail)

    def advance(self, job: Job, state: _Linked) -> _Linked:
        hierarchy, owners = state.hierarchy, self.owners
        step = job.step("link", _link, hierarchy.each, state.mail.inbox, owners)
        hierarchy, number = step.state, state.number + 1
        if step.mail and number % _SHORTEN_EVERY == 0:
            hierarchy = shortened(job, hierarchy, owners)
        return _Linked(hierarchy, step.mail, number)

    def live(self, state: _Linked) -> Live:
        return Live(int(state.mail.nbytes) // _LINK_BYTES)

    def is_done(self, state: _Linked) -> bool:
        return not state.mail

    def save(self, job: Job, state: _Linked) -> Saved:
        links = job.map("checkpoint", _all_links, state.hierarchy.each, state.mail.inbox)
        return Saved({"links": links}, {"round": state.number})

    def restore(self, job: Job, saved: Saved) -> _Linked:
        if "links" not in saved.tables:  # version 2 has a few levels' labels, which spare nothing
            return self.start(job)
        owners = self.owners
        mail = job.send("restore", _send_saved, saved.tables["links"].each, owners)
        hierarchy = job.map("restore", Hierarchy.apart, owners.ranges)
        return _Linked(hierarchy, mail, saved.values["round"])


@only_with_mail
def _link(hierarchy: Hierarchy, inbox: Inbox[Links], owners: Owners) -> Output[Hierarchy, Links]:
    grown, left = with_links(hierarchy, inbox.rows)
    return Output(grown, owners.address(left))


def _all_links(hierarchy: Hierarchy, inbox: Inbox[Links]) -> Rows:
    return Links.joined(hierarchy.links(), inbox.rows)._asdict()


def _send_saved(rows: Rows, owners: Owners) -> Outbox[Links]:
    return owners.address(Links(**rows).some(np.argsort(rows["vertex"], kind="stable")))


class _Leveled(NamedTuple):
    hierarchy: Shards[Hierarchy]
    level: int = 0


@dataclass(frozen=True)
class _LevelByLevel(Loop[_Leveled]):
    """Plain leader contraction of the links that hold, for each level."""

    links: Shards[Links]
    left: list[int]  # the links that do not hold yet, before each level and after all
    owners: Owners

    def start(self, job: Job) -> _Leveled:
        return _Leveled(job.map("start", Hierarchy.apart, self.owners.ranges))

    def advance(self, job: Job, state: _Leveled) -> _Leveled:
        edges = self.links.view(partial(_edges_at, level=state.level))
        labels = contract_by_coins(job, edges, self.owners).view(itemgetter("component"))
        grown = job.map("relabel", _with_labels, state.hierarchy.each, labels.each, state.level)
        return _Leveled(grown, state.level + 1)

    def live(self, state: _Leveled) -> Live:
        return Live(self.left[state.level])

    def is_done(self, state: _Leveled) -> bool:
        return state.level == len(self.left) - 1

    def save(self, job: Job, state: _Leveled) -> Saved:
        return Saved({"labels": state.hierarchy.view(Hierarchy.rows)}, {"step": state.level})

    def restore(self, job: Job, saved: Saved) -> _Leveled:
        return _Leveled(restored(job, saved.tables["labels"], self.owners), saved.values["step"])


def _links_left(links: Links, count: int) -> Array:
    return np.bincount(links.level, minlength=count + 1)[::-1].cumsum()[::-1]


def _edges_at(links: Links, level: int) -> Edges:
    return Edges.from_keys(join(links.vertex, links.parent)[links.level <= level])


def _with_labels(hierarchy: Hierarchy, label: Array, level: int) -> Hierarchy:
    grown = hierarchy.copy()
    merged = (grown.level == NEVER) & (label != grown.parent)
    grown.parent[merged], grown.level[merged] = label[merged], level
    return grown


def above(job: Job, graph: PartitionedGraph, min_weight: float) -> PartitionedGraph:
    """The graph of the edges that weigh at least so much, with all the vertices."""
    edges = job.map("filter", _above, *_scored(graph), min_weight)
    sizes = [shard.facts.num_edges for shard in edges.shards]
    return replace(graph, edges=edges, sizes=sizes, weights=None)


def _above(edges: Edges, weights: Array, min_weight: float) -> Edges:
    return edges.where(at_least(weights, min_weight))
