"""From a ``Hierarchy`` to the table that users see, with the rows of each threshold in turn.

A partition first fetches the ancestors of its vertices, with their ids. These are all its labels
at any level, so the rows of a level need no message, and are worked out whenever they are read.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from daskgraph._algorithms.components.hierarchy import Hierarchy, Links, ends_of_chains, labels_at
from daskgraph._algorithms.components.thresholds import Thresholds, restored
from daskgraph._engine import Inbox, Job, Outbox, Output, Owners, Question, Shards, only_with_mail
from daskgraph._engine.kernels import (
    NO_VERTICES,
    Array,
    Indices,
    Offsets,
    Rows,
    Vertices,
    kernel,
    nbytes,
    numbers,
    renumber,
)
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import Fragment, Table

_FEW = 8  # with so many times more vertices than rows, following each row's chain is quicker


class _Ancestors(NamedTuple):
    vertex: Vertices
    parent: Vertices
    level: Indices
    id: pa.Array


class _Known(NamedTuple):
    own: Hierarchy
    told: tuple[_Ancestors, ...] = ()  # of others' vertices, some of them more than once


class Family(NamedTuple):
    """The ancestors that others own, ascending, and then the owned vertices."""

    vertices: Vertices
    hierarchy: Hierarchy  # of positions among them
    others: int
    ids: pa.Array
    id_at: Indices


class Layer(Fragment):
    """A partition's rows at one of ``count`` levels, which share their family."""

    family: Family
    level: int
    count: int

    def __init__(self, family: Family, level: int, count: int, min_weight: Array) -> None:
        leading = {"min_weight": min_weight}
        vars(self).update(family=family, level=level, count=count, leading=leading)

    rows = property(lambda self: self.cut(slice(None)).rows)
    names = property(lambda self: self.cut(slice(None)).names)

    @property
    def num_rows(self) -> int:
        return len(self.family.vertices) - self.family.others

    @property
    def num_edges(self) -> int:
        return 0

    @property
    def nbytes(self) -> int:
        return nbytes(self.family) // self.count

    def cut(self, span: slice | Array) -> Fragment:
        vertices, hierarchy, others, ids, id_at = self.family
        wanted = vertices[others:][span]
        if _FEW * len(wanted) < len(vertices):
            places = np.uint32(len(vertices) - 1) - (vertices[-1] - wanted)
            labels = ends_of_chains(hierarchy, places, np.full_like(places, self.level))
        else:
            labels = labels_at(hierarchy, self.level)[others:][span]
        rows = {"vertex": wanted, "component": vertices.take(labels)}
        names = {"vertex": (ids, id_at[others:][span]), "component": (ids, id_at.take(labels))}
        return Fragment(rows, names, self.leading)

    def to_arrow(self) -> pa.Table:
        return self.cut(slice(None)).to_arrow()


def in_layers(
    job: Job,
    graph: PartitionedGraph,
    rows: Shards[Rows],
    by_owner: bool,
    min_weight: Thresholds,
    **_: object,
) -> Table:
    owners, values = graph.owners, np.array(min_weight)
    values = values.astype(float) if values.dtype == object else values  # wider than 64 bits
    if by_owner:
        hierarchy = job.map("ask ids", _from_rows, rows.spent, owners.ranges)
    else:
        hierarchy = restored(job, rows, owners)
    families = families_of(job, hierarchy, graph)
    layers = [
        job.step("tabulate", _layer, families.each, level, len(values), value)
        for level, value in zip(reversed(range(len(values))), values)
    ]
    sizes = np.diff(owners.bounds).tolist() * len(values)
    fragments = Shards.joined([layer.state for layer in layers])
    return Table(fragments, layers[0].reports[0], sizes, values.tolist())


def families_of(job: Job, hierarchy: Shards[Hierarchy], graph: PartitionedGraph) -> Shards[Family]:
    step = job.step("ask ids", _start, hierarchy.each, graph.owners)
    while step.mail:
        told = job.send("tell ids", _tell, step.mail.inbox, step.state.each, graph.ids.each)
        step = job.step("ask ids", _learn, step.state.each, told.inbox, graph.owners)
    return job.map("tabulate", _family, step.state.spent, graph.ids.each)


def _from_rows(rows: Rows, owned: range) -> Hierarchy:
    return Hierarchy(owned.start, rows["parent"], rows["level"])


def _start(own: Hierarchy, owners: Owners) -> Output[_Known, Question]:
    wanted, _ = renumber(own.parent.compress(own.parent < own.first))
    return Output(_Known(own), owners.address(Question(wanted)))


@only_with_mail
def _tell(questions: Inbox[Question], known: _Known, ids: pa.Array) -> Outbox[_Ancestors]:
    """Each asker is told of its vertices, and of those of their ancestors that are here too."""
    own, cuts = known.own, np.zeros_like(questions.cuts)
    asked = own, questions.rows.vertex, questions.cuts
    _list_chains(*asked, np.zeros_like(own.level), cuts, np.empty(0, np.uint32))
    at = np.empty(cuts[-1], np.uint32)
    _list_chains(*asked, np.zeros_like(own.level), cuts, at)
    vertices = at + np.uint32(own.first)
    return Outbox(_Ancestors(vertices, own.parent.take(at), own.level.take(at), ids.take(at)), cuts)


@only_with_mail
def _learn(known: _Known, news: Inbox[_Ancestors], owners: Owners) -> Output[_Known, Question]:
    told = (*known.told, news.rows)
    vertices, (_, *places) = renumber(news.rows.parent, *(each.vertex for each in told))
    is_wanted = np.ones(len(vertices), np.bool_)
    is_wanted[np.concatenate(places)] = False
    return Output(_Known(known.own, told), owners.address(Question(vertices[is_wanted])))


def _family(known: _Known, ids: pa.Array) -> Family:
    own, told = known
    links = Links.joined(Links(*[NO_VERTICES] * 3), *(Links(*each[:3]) for each in told))
    outside = np.flatnonzero(own.parent < own.first)
    others, (places, parents, adopted) = renumber(links.vertex, links.parent, own.parent[outside])
    rows = np.empty_like(others)
    rows[places] = numbers(range(len(places)))
    own_parents = own.parent - np.uint32(own.first - len(others))
    own_parents[outside] = adopted
    parent = np.concatenate([parents[rows], own_parents])
    hierarchy = Hierarchy(0, parent, np.concatenate([links.level[rows], own.level]))
    id_at = np.concatenate([rows, numbers(range(len(places), len(places) + len(ids)))])
    ids = pa.concat_arrays([*(each.id for each in told), ids]) if told else ids
    return Family(np.concatenate([others, own.vertices]), hierarchy, len(others), ids, id_at)


def _layer(
    family: Family, level: int, count: int, min_weight: Array
) -> Output[Fragment, tuple[()], pa.Schema]:
    layer = Layer(family, level, count, min_weight)
    return Output(layer, report=layer.cut(slice(0)).to_arrow().schema)


@kernel(writes="last_asker ends found")
def _list_chains(
    own: Hierarchy,
    asked: Vertices,
    cuts: Offsets,
    last_asker: Indices,
    ends: Offsets,
    found: Indices,
) -> None:
    """With no room in ``found``, they are only counted."""
    size = 0
    for asker in range(1, len(cuts)):
        for vertex in asked[cuts[asker - 1] : cuts[asker]]:
            at = vertex - own.first
            while at >= 0 and last_asker[at] != asker:
                if len(found):
                    found[size] = at
                last_asker[at], size = asker, size + 1
                at = own.parent[at] - own.first
        ends[asker] = size
