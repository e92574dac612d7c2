"""Verifiers of core numbers and of the k-core.

A vertex's level is its claimed core number. None is too high if each has that many neighbours of
its level or above. None is too low if all erode when they need one more.
"""

from dataclasses import dataclass

import numpy as np

from daskgraph._engine.edges import NONE, Edges
from daskgraph._engine.grouping import group
from daskgraph._engine.jit import Array, kernel
from daskgraph._engine.mail import Inbox, column
from daskgraph._engine.outcome import Sized
from daskgraph._engine.owners import ask, send_all
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Shards
from daskgraph._verify.audit import Audit, first
from daskgraph._verify.boruvka import Links, minimum_forest
from daskgraph._verify.claims import ABSENT, SortedEdges, first_edge, vertex_claims
from daskgraph._verify.erosion import HIGHEST, Copies, Erosion


def core_number(audit: Audit) -> None:
    levels, edges = vertex_claims(audit, "core"), SortedEdges(audit)
    erosion = _vertex_erosion(audit, edges.shards, levels)
    audit.step("sound", _check_backed, levels, erosion.backers, audit.owned)
    _check_maximal(audit, edges, erosion, levels, HIGHEST)


def k_core(audit: Audit, k: int) -> None:
    """The ends of the listed edges are on level k, and the other vertices just below."""
    k, edges = min(max(k, 1), HIGHEST), SortedEdges(audit)
    listed = audit.map(np.not_equal, edges.claims(), ABSENT)
    levels = audit.step("sound", _levels, audit.sum_at_ends(edges.shards, listed), audit.owned, k)
    told = audit.look_up(edges.shards, levels.state)
    audit.step("induced", _check_induced, edges.shards, listed, told, k)
    _check_maximal(
        audit, edges, _vertex_erosion(audit, edges.shards, levels.state), levels.state, k
    )


def _check_maximal(
    audit: Audit, edges: SortedEdges, erosion: Erosion, levels: Shards[Array], top: int
) -> None:
    """No vertex of a level below ``top`` is in the next core."""
    if top > 1:
        _check_trees(audit, edges, levels)
    need = audit.map(_need, levels, top)
    erosion.erode(need)
    audit.step("maximal", _check_eroded, need, erosion.backers, audit.owned)


def _check_trees(audit: Audit, edges: SortedEdges, levels: Shards[Array]) -> None:
    """Level 1 erodes exactly if it is a forest, with all higher vertices taken as one.

    That takes few rounds to check, where eroding a path takes one for every few vertices.
    """
    anchor = min(audit.step("trees", _first_above_trees, levels, audit.owned).reports)
    links = audit.map(_tree_links, edges.shards, audit.look_up(edges.shards, levels), anchor)
    forest = edges.among(minimum_forest(audit, links))
    audit.step("trees", _check_in_forest, edges.shards, links, forest)


def _vertex_erosion(audit: Audit, edges: Shards[Edges], levels: Shards[Array]) -> Erosion:
    if audit.fits_one_task:
        edges = audit.map(_receive_edges, audit.step("gather", send_all, edges, to=1).mail)
    asked = audit.step("cells", ask, edges, audit.bounds, to=audit.count).mail
    copies = audit.map(_copies, asked, audit.owned)
    return Erosion(audit, audit.map(_EdgeCell.of, edges), copies, levels)


@dataclass(frozen=True)
class _EdgeCell(Sized):
    offsets: Array
    neighbours: Array  # both directions

    @classmethod
    def of(cls, edges: Edges) -> "_EdgeCell":
        tails, heads = edges.tails(), edges.heads
        return cls(*group(np.append(tails, heads), len(edges.vertices), np.append(heads, tails)))

    @property
    def num_edges(self) -> int:
        return len(self.neighbours) // 2

    def count(self, heights: Array) -> Array:
        backing = heights[self.neighbours] >= np.repeat(heights, np.diff(self.offsets))
        return np.diff(np.append(0, np.cumsum(backing))[self.offsets]).astype(np.int32)

    def remove(self, doomed: Array, heights: Array, backers: Array, spare: Array) -> None:
        queue = np.empty(len(heights), np.uint32)
        queue[: len(doomed)] = doomed
        _remove_vertices(self.offsets, self.neighbours, queue, len(doomed), heights, backers, spare)


def _receive_edges(inbox: Inbox) -> Edges:
    return Edges.from_keys(column(inbox, 0, np.uint64))


def _copies(asked: Inbox, owned: range) -> Copies:
    start = np.uint32(owned.start)
    return Copies(len(owned), {cell: vertices - start for cell, (vertices,) in asked.items()})


def _check_backed(levels: Array, backers: Array, owned: range) -> Output:
    text = "vertex {v} has core number {core}, but only {found} neighbours with as much"
    return Output(report=first(backers < levels, text, v=owned, core=levels, found=backers))


def _levels(degrees: Array, owned: range, k: int) -> Output:
    text = f"vertex {{v}} has only {{found}} neighbours in the {k}-core"
    fault = first((degrees > 0) & (degrees < k), text, v=owned, found=degrees)
    return Output(np.where(degrees > 0, k, k - 1), report=fault)


def _check_induced(edges: Edges, listed: Array, told: Inbox, k: int) -> Output:
    inside = column(told, 0, np.int64) == k
    missing = inside[edges.tails()] & inside[edges.heads] & ~listed
    return Output(
        report=first_edge(edges, missing, f"edge ({{u}}, {{v}}) of the {k}-core has no row")
    )


def _need(levels: Array, top: int) -> Array:
    """Nothing for the vertices that are held fixed, or whose trees have been checked."""
    return np.where((levels == 1) | (levels >= top), 0, levels + 1)


def _check_eroded(need: Array, backers: Array, owned: range) -> Output:
    text = "vertex {v} is left out of the {k}-core, but belongs to it"
    return Output(report=first((need > 0) & (backers >= need), text, v=owned, k=need))


def _first_above_trees(levels: Array, owned: range) -> Output:
    above = levels > 1
    return Output(report=owned[above.argmax()] if above.any() else int(NONE))


def _tree_links(edges: Edges, told: Inbox, anchor: int) -> Links:
    levels, tails, heads = column(told, 0, np.int64), edges.tails(), edges.heads
    merged = np.where(levels > 1, np.uint32(anchor), edges.vertices)
    low = np.minimum(levels[tails], levels[heads]) == 1
    return Links.between(merged[tails[low]], merged[heads[low]], edges.keys()[low])


def _check_in_forest(edges: Edges, links: Links, forest: Array) -> Output:
    linked = np.zeros(edges.num_edges, np.bool_)
    linked[np.searchsorted(edges.keys(), links.weights)] = True
    text = "edge ({u}, {v}) is left out of the 2-core, but belongs to it"
    return Output(report=first_edge(edges, linked & (forest == ABSENT), text))


@kernel(writes="queue heights backers spare")
def _remove_vertices(
    offsets: Array,
    neighbours: Array,
    queue: Array,
    queued: int,
    heights: Array,
    backers: Array,
    spare: Array,
) -> None:
    done = 0
    while done < queued:
        vertex, done = queue[done], done + 1
        for other in neighbours[offsets[vertex] : offsets[vertex + 1]]:
            if heights[other] == heights[vertex]:
                backers[other] -= 1
                spare[other] -= 1
                if spare[other] == -1:
                    queue[queued] = other
                    queued += 1
        heights[vertex] -= 1
        backers[vertex] = 0
