"""The groups and the sizes of the trusses for a range of k, from one decomposition.

Trussness is a weight and each k a threshold, so the groups are components by threshold. As there,
a *level* counts the thresholds from the highest.
"""

import math
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.components.hierarchy import (
    NEVER,
    Links,
    ends_of_chains,
    spanning_links,
)
from daskgraph._algorithms.components.layers import Family, families_of
from daskgraph._algorithms.components.thresholds import hierarchy_of
from daskgraph._algorithms.triangles.tiles import key_rows
from daskgraph._algorithms.truss.decomposition import trussness_between
from daskgraph._algorithms.truss.k_truss import prefilter
from daskgraph._engine import Inbox, Job, Outbox, Owners, Shards, local
from daskgraph._engine.kernels import (
    NO_VERTICES,
    Indices,
    Rows,
    Totals,
    Vertices,
    concatenate,
    lower,
    renumber,
)
from daskgraph._partitioned.graph import PartitionedGraph

_NO_GROUPS = dict.fromkeys(("k", "vertex", "group"), NO_VERTICES)


class _Joins(NamedTuple):
    """The first level at which a vertex is in a truss."""

    vertex: Vertices
    level: Indices


def find_groups(job: Job, graph: PartitionedGraph, k: range) -> Shards[Rows]:
    earlier, edges = Shards.of([_NO_GROUPS] * graph.npartitions), None
    if job.checkpoints and (saved := job.checkpoints.saved) and "groups" in saved.tables:
        # Up to version 3 a checkpoint has the groups below some k, and the edges that were left.
        earlier, edges, job.checkpoints = saved.tables["groups"], saved.tables["edges"], None
        k = range(saved.values["k"], k.stop, k.step)
    links, ks = _trusses(job, graph, k, edges)
    if not ks:
        return earlier
    owners, links = graph.owners, job.map("group", spanning_links, links.spent)
    families = families_of(job, hierarchy_of(job, links, owners), graph)
    joins = job.send("group", _send_joins, links.each, owners)
    return job.map("group", _list, earlier.each, families.each, joins.inbox, owners.ranges, ks)


def measure_trusses(job: Job, graph: PartitionedGraph, ks: range) -> dict[int, tuple[int, int]]:
    """Return the edges and vertices of each truss, up to the first that is empty."""
    links, filled = _trusses(job, graph, ks, None)
    joins = job.send("count", _send_joins, links.each, graph.owners)
    counts = (
        job.collect("count", _count_edges, links.each, len(filled)),
        job.collect("count", _count_vertices, joins.inbox, graph.owners.ranges, len(filled)),
    )
    sizes = zip(*(np.sum(each, axis=0).cumsum()[::-1].tolist() for each in counts))
    return dict(zip(ks, [*sizes, (0, 0)]))


def _trusses(
    job: Job, graph: PartitionedGraph, ks: range, edges: Shards[Rows] | None
) -> tuple[Shards[Links], range]:
    """Return the edges with their levels, and those of the ks whose truss is not empty."""
    ks = range(ks.start, min(ks.stop, math.isqrt(2 * graph.num_edges) + 2), ks.step)
    if not ks:
        return Shards.of([Links(*[NO_VERTICES] * 3)]), ks
    edges = edges or prefilter(job, graph, ks[0]).view(key_rows)
    rows = trussness_between(job, graph, edges, ks[0], ks[-1])
    ks = range(ks.start, max(job.collect("list", _highest, rows.each)) + 1, min(ks.step, ks.stop))
    return job.map("list", _with_levels, rows.spent, ks), ks


def _highest(rows: Rows) -> int:
    return int(np.max(rows["trussness"], initial=0))


def _with_levels(rows: Rows, ks: range) -> Links:
    level = len(ks) - 1 - (rows["trussness"] - ks.start) // ks.step
    return Links(rows["target"], rows["source"], level.astype(np.uint32))


def _send_joins(links: Links, owners: Owners) -> Outbox[_Joins]:
    vertices, ends = renumber(links.vertex, links.parent)
    level = np.full(len(vertices), NEVER)
    for end in ends:
        lower(end, links.level, level)
    return owners.address(_Joins(vertices, level))


def _first_levels(joins: Inbox[_Joins], owned: range) -> Indices:
    level = np.full(len(owned), NEVER)
    lower(local(joins.rows.vertex, owned), joins.rows.level, level)
    return level


def _count_edges(links: Links, count: int) -> Totals:
    return np.bincount(links.level, minlength=count)


def _count_vertices(joins: Inbox[_Joins], owned: range, count: int) -> Totals:
    level = _first_levels(joins, owned)
    return np.bincount(level[level != NEVER], minlength=count)


def _list(earlier: Rows, family: Family, joins: Inbox[_Joins], owned: range, ks: range) -> Rows:
    first, found = _first_levels(joins, owned), [earlier]
    members = np.arange(len(owned), dtype=np.uint32)
    for level, k in zip(reversed(range(len(ks))), ks):
        members = members[first[members] <= level]
        places = members + np.uint32(family.others)
        groups = ends_of_chains(family.hierarchy, places, np.full_like(places, level))
        vertices = {"vertex": family.vertices[places], "group": family.vertices[groups]}
        found.append({"k": np.full(len(members), k, np.uint32), **vertices})
    return concatenate(found)
