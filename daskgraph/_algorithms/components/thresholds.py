"""Components at many thresholds, from one pass over the edges.

Each partition keeps only its heaviest forest, as Kruskal's algorithm finds it when the edges
between two thresholds count as equal. Components then grow from the highest threshold down, each
from those of the one above and the forests' edges in between.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from daskgraph._algorithms.components.leaders import contract_by_coins
from daskgraph._algorithms.components.union_find import label_components
from daskgraph._algorithms.shared.disjoint_sets import flatten, kruskal, singletons
from daskgraph._engine.arrays import Array, Indices, Rows, Vertices
from daskgraph._engine.checkpoint import Saved
from daskgraph._engine.edges import Edges, join
from daskgraph._engine.finishing import Alone
from daskgraph._engine.grouping import group
from daskgraph._engine.iterate import Job, Live, Loop
from daskgraph._engine.messages import Inbox, Outbox, to_first
from daskgraph._engine.owners import Answer, Owners, look_up, send_to_owners
from daskgraph._engine.renumber import renumber
from daskgraph._engine.shards import Shards
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import Fragment, Table, vertex_rows
from daskgraph._partitioned.weights import at_least

Thresholds = tuple[float, ...]  # ascending


class _Forest(NamedTuple):
    step: Indices  # how many thresholds are above the edge's weight; ascending within a partition
    tail: Vertices
    head: Vertices

    @property
    def num_edges(self) -> int:
        return len(self.step)


def components_by_threshold(
    job: Job, graph: PartitionedGraph, min_weight: Thresholds, method: str
) -> Shards[Rows]:
    """Each owned ``vertex``, and its ``component i`` at the i-th highest threshold."""
    assert graph.weights is not None
    forests = job.map("filter", _heaviest_forest, graph.edges.each, graph.weights.each, min_weight)
    count, owners = len(min_weight), graph.owners
    alone = Alone(seconds=2e-8, bytes=40 + 8 * count, worth_threads=8)
    label = contract_by_coins if method == "leader" else label_components
    if method != "leader" and job.fits_one_task(max(forests.num_edges, graph.num_vertices), alone):
        gathered = job.send("gather", to_first, forests.spent, 1)
        labels = job.send("finish", _sweep, gathered.inbox, count, owners)
        return job.map("list", _list, labels.inbox, owners.ranges)
    left = np.sum(job.collect("filter", _edges_left, forests.each, count), axis=0).tolist()
    return job.iterate(_Sweep(forests, left, owners, label)).labels


def _heaviest_forest(edges: Edges, weights: Array, thresholds: Thresholds) -> _Forest:
    above = np.full(len(weights), len(thresholds), np.min_scalar_type(len(thresholds)))
    for threshold in thresholds:
        above -= at_least(weights, threshold)
    cuts, *ends = group(above.astype(np.uint32), len(thresholds) + 1, edges.tails(), edges.heads)
    tails, heads = (side[: cuts[-2]] for side in ends)
    kept = np.flatnonzero(kruskal(tails, heads, singletons(len(edges.vertices))))
    steps = np.repeat(np.arange(len(thresholds)), np.diff(np.searchsorted(kept, cuts[:-1])))
    return _Forest(
        steps.astype(np.uint32), edges.vertices[tails[kept]], edges.vertices[heads[kept]]
    )


def _edges_left(forest: _Forest, count: int) -> Array:
    return forest.num_edges - np.searchsorted(forest.step, np.arange(count + 1, dtype=np.uint32))


def _sweep(gathered: Inbox[_Forest], count: int, owners: Owners) -> Outbox[Rows]:
    cuts, tails, heads = group(gathered.rows.step, count, gathered.rows.tail, gathered.rows.head)
    parent, labels = singletons(owners.bounds[-1]), {}
    for step in range(count):
        added = slice(cuts[step], cuts[step + 1])
        kruskal(tails[added], heads[added], parent)
        flatten(parent)
        labels[_column(step)] = parent.copy()
    return Outbox(labels, owners.bounds)


def _list(labels: Inbox[Rows], owned: range) -> Rows:
    return vertex_rows(owned, **labels.rows)


def _column(step: int) -> str:
    return f"component {step}"


class _State(NamedTuple):
    labels: Shards[Rows]
    step: int = 0


class _Wanted(NamedTuple):
    """Arrays of vertices, as positions among the distinct ones."""

    vertices: Vertices
    positions: list[Indices]


@dataclass(frozen=True)
class _Sweep(Loop[_State]):
    forests: Shards[_Forest]
    left: list[int]  # the forests' edges that are still to be added, before each step and after all
    owners: Owners
    label: Callable[[Job, Shards[Edges], Owners], Shards[Rows]]

    def start(self, job: Job) -> _State:
        return _State(job.map("start", vertex_rows, self.owners.ranges))

    def advance(self, job: Job, state: _State) -> _State:
        owners, latest = self.owners, state.labels.view(_latest)
        ends = job.map("contract", _added_ends, self.forests.each, state.step)
        told = look_up(job, "contract", ends, latest, owners)
        links = job.map("contract", _links, ends.spent, told.inbox)
        merged = self.label(job, links, owners).view(_latest)
        wanted = job.map("relabel", _wanted, latest.each)
        told = look_up(job, "relabel", wanted, merged, owners)
        labels = job.map("relabel", _relabel, state.labels.each, wanted.spent, told.inbox)
        return _State(labels, state.step + 1)

    def live(self, state: _State) -> Live:
        return Live(self.left[state.step])

    def is_done(self, state: _State) -> bool:
        return state.step == len(self.left) - 1

    def save(self, job: Job, state: _State) -> Saved:
        return Saved({"labels": state.labels}, {"step": state.step})

    def restore(self, job: Job, saved: Saved) -> _State:
        sent = job.send("restore", send_to_owners, saved.tables["labels"].each, self.owners)
        return _State(job.map("restore", _in_order, sent.inbox), saved.values["step"])


def _latest(labels: Rows) -> Vertices:
    return next(reversed(labels.values()))


def _wanted(*vertices: Vertices) -> _Wanted:
    return _Wanted(*renumber(*vertices))


def _added_ends(forest: _Forest, step: int) -> _Wanted:
    added = slice(*np.searchsorted(forest.step, np.array([step, step + 1], np.uint32)))
    return _wanted(forest.tail[added], forest.head[added])


def _links(ends: _Wanted, labels: Inbox[Answer[Vertices]]) -> Edges:
    tails, heads = (labels.rows.value[side] for side in ends.positions)
    return Edges.from_keys(join(tails, heads)[tails != heads])


def _relabel(labels: Rows, wanted: _Wanted, merged: Inbox[Answer[Vertices]]) -> Rows:
    return {**labels, _column(len(labels) - 1): merged.rows.value.take(wanted.positions[0])}


def _in_order(inbox: Inbox[Rows]) -> Rows:
    order = np.argsort(inbox.rows["vertex"], kind="stable")
    return {name: values[order] for name, values in inbox.rows.items()}


def in_layers(job: Job, wide: Table, min_weight: Thresholds, **_: object) -> Table:
    """The table that users see: the rows of each threshold in turn, the lowest first."""
    values = np.array(min_weight)
    layers = [
        job.map("tabulate", _layer, wide.fragments.each, _column(step), value)
        for step, value in reversed(list(enumerate(values[::-1])))
    ]
    schema = job.collect("tabulate", _schema, layers[0].each)[0]
    return Table(Shards.joined(layers), schema, wide.sizes * len(values), values.tolist())


def _schema(fragment: Fragment) -> pa.Schema:
    return fragment.cut(slice(0)).to_arrow().schema


def _layer(wide: Fragment, column: str, min_weight: Array) -> Fragment:
    rows = {"vertex": wide.rows["vertex"], "component": wide.rows[column]}
    names = {"vertex": wide.names["vertex"], "component": wide.names[column]}
    return Fragment(rows, names, {"min_weight": min_weight})


def above(job: Job, graph: PartitionedGraph, min_weight: float) -> PartitionedGraph:
    """The graph of the edges that weigh at least so much, with all the vertices."""
    assert graph.weights is not None
    edges = job.map("filter", _above, graph.edges.each, graph.weights.each, min_weight)
    sizes = [shard.facts.num_edges for shard in edges.shards]
    return replace(graph, edges=edges, sizes=sizes, weights=None)


def _above(edges: Edges, weights: Array, min_weight: float) -> Edges:
    return edges.where(at_least(weights, min_weight))
