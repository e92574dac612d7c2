"""The verifiers of core numbers and of the k-core.

A vertex's level is its claimed core number. None is too high if each has that many neighbours of
its level or above. None is too low if all peel away when they need one more.
"""

from typing import NamedTuple

import numpy as np

from daskgraph._engine import Answer, Inbox, Output, Question, Shards, local, look_up
from daskgraph._engine.kernels import (
    NONE,
    Counts,
    Edges,
    Flags,
    Indices,
    Offsets,
    Totals,
    group,
    kernel,
)
from daskgraph._engine.steps.owners import ask
from daskgraph._verify.audit import Audit, Checked
from daskgraph._verify.boruvka import Links, minimum_forest
from daskgraph._verify.claims import ABSENT, SortedEdges, emptiness_fault, present, vertex_claims
from daskgraph._verify.faults import Fault, first, first_edge
from daskgraph._verify.peeling import HIGHEST, CellState, Copies, Peeling


def core_number(audit: Audit) -> None:
    levels, edges = vertex_claims(audit, "core"), SortedEdges(audit, audit.num_cells)
    peeling = _vertex_peeling(audit, edges, levels)
    audit.check("sound", _check_supported, levels.each, peeling.support.each, audit.owned)
    _check_maximal(audit, edges, peeling, levels, HIGHEST)


def k_core(audit: Audit, k: int, densest: bool = False) -> None:
    """The ends of the listed edges are on level k, and the other vertices just below."""
    audit.reject(emptiness_fault(audit, k, "core", least=0) if densest else None)
    k, edges = min(max(k, 1), HIGHEST), SortedEdges(audit, audit.num_cells)
    listed = edges.claims().view(present)
    degrees = audit.sum_at_ends(edges.shards, listed)
    levels = audit.step("sound", _levels, degrees.spent, audit.owned, k).state
    told = look_up(audit.job, "look up", edges.shards, levels, audit.owners)
    audit.check("induced", _check_induced, edges.shards.each, listed.spent, told.inbox, k)
    peeling = _vertex_peeling(audit, edges, levels)
    _check_maximal(audit, edges, peeling, levels, k)
    if densest and k == 1:
        _check_trees(audit, edges, levels)
    elif densest:
        peeling.peel(audit.job.map("peel", _need, levels.each, k + 1))
        audit.check(
            "densest", _check_none_denser, peeling.support.each, levels.each, audit.owned, k
        )


class _EdgeCell(NamedTuple):
    offsets: Offsets
    neighbours: Indices  # both directions

    @property
    def num_edges(self) -> int:
        return len(self.neighbours) // 2

    def support(self, heights: Counts) -> Totals:
        supporting = heights[self.neighbours] >= np.repeat(heights, np.diff(self.offsets))
        return np.diff(np.append(0, np.cumsum(supporting))[self.offsets])

    def remove(self, doomed: Offsets, state: CellState) -> None:
        queue = np.empty(len(state.heights), np.uint32)
        queue[: len(doomed)] = doomed
        _remove_vertices(self, queue, len(doomed), state)


def _check_maximal(
    audit: Audit, edges: SortedEdges, peeling: Peeling[_EdgeCell], levels: Shards[Totals], top: int
) -> None:
    """No vertex of a level below ``top`` is in the next core."""
    if top > 1:
        _check_trees(audit, edges, levels)
    need = audit.job.map("peel", _need, levels.each, top)
    peeling.peel(need)
    audit.check("maximal", _check_peeled, need.each, peeling.support.each, audit.owned)


def _check_trees(audit: Audit, edges: SortedEdges, levels: Shards[Totals]) -> None:
    """Level 1 peels away exactly if it is a forest, with all higher vertices taken as one.

    That takes few exchanges to check, where peeling a path takes one for every few vertices.
    """
    anchor = min(audit.job.collect("trees", _first_above_trees, levels.each, audit.owned))
    told = look_up(audit.job, "look up", edges.shards, levels, audit.owners)
    links = audit.job.map("trees", _tree_links, edges.shards.each, told.inbox, anchor)
    forest = edges.among(minimum_forest(audit.job, links, audit.owners))
    audit.check("trees", _check_in_forest, edges.shards.each, links.each, forest.each)


def _vertex_peeling(audit: Audit, edges: SortedEdges, levels: Shards[Totals]) -> Peeling[_EdgeCell]:
    asked = audit.job.send("cells", ask, edges.shards.each, audit.owners)
    copies = audit.job.map("cells", _copies, asked.inbox, audit.owned)
    return Peeling(audit.job, audit.job.map("cells", _cell, edges.shards.each), copies, levels)


def _copies(asked: Inbox[Question], owned: range) -> Copies:
    return Copies(len(owned), local(asked.rows.vertex, owned), asked.cuts)


def _cell(edges: Edges) -> _EdgeCell:
    tails, heads = edges.tails(), edges.heads
    return _EdgeCell(*group(np.append(tails, heads), len(edges.vertices), np.append(heads, tails)))


def _check_supported(levels: Totals, support: Counts, owned: range) -> Fault | None:
    text = "vertex {v} has core number {core}, but only {found} neighbours with as much"
    return first(support < levels, text, v=owned, core=levels, found=support)


def _levels(degrees: Totals, owned: range, k: int) -> Checked[Totals, tuple[()]]:
    text = f"vertex {{v}} has only {{found}} neighbours in the {k}-core"
    fault = first((degrees > 0) & (degrees < k), text, v=owned, found=degrees)
    return Output(np.where(degrees > 0, k, k - 1), report=fault)


def _check_induced(edges: Edges, kept: Flags, told: Inbox[Answer[Totals]], k: int) -> Fault | None:
    inside = told.rows.value == k
    missing = inside[edges.tails()] & inside[edges.heads] & ~kept
    return first_edge(edges, missing, f"edge ({{u}}, {{v}}) of the {k}-core has no row")


def _need(levels: Totals, top: int) -> Totals:
    """Nothing for the vertices that are held fixed, or whose trees have been checked."""
    return np.where((levels == 1) | (levels >= top), 0, levels + 1)


def _check_peeled(need: Totals, support: Counts, owned: range) -> Fault | None:
    text = "vertex {v} is left out of the {k}-core, but belongs to it"
    return first((need > 0) & (support >= need), text, v=owned, k=need)


def _check_none_denser(support: Counts, levels: Totals, owned: range, k: int) -> Fault | None:
    text = f"the {k}-core is not the densest, as vertex {{v}} is in the {k + 1}-core"
    return first((levels == k) & (support > k), text, v=owned)


def _first_above_trees(levels: Totals, owned: range) -> int:
    above = levels > 1
    return owned[above.argmax()] if above.any() else int(NONE)


def _tree_links(edges: Edges, told: Inbox[Answer[Totals]], anchor: int) -> Links:
    levels, tails, heads = told.rows.value, edges.tails(), edges.heads
    merged = np.where(levels > 1, np.uint32(anchor), edges.vertices)
    low = np.minimum(levels[tails], levels[heads]) == 1
    return Links.between(merged[tails[low]], merged[heads[low]], edges.keys()[low])


def _check_in_forest(edges: Edges, links: Links, forest: Totals) -> Fault | None:
    linked = np.zeros(edges.num_edges, np.bool_)
    linked[np.searchsorted(edges.keys(), links.weights)] = True
    text = "edge ({u}, {v}) is left out of the 2-core, but belongs to it"
    return first_edge(edges, linked & (forest == ABSENT), text)


@kernel(writes="queue state")
def _remove_vertices(cell: _EdgeCell, queue: Indices, queued: int, state: CellState) -> None:
    offsets, neighbours, done = cell.offsets, cell.neighbours, 0
    heights, support, spare = state.heights, state.support, state.spare
    while done < queued:
        vertex, done = queue[done], done + 1
        for other in neighbours[offsets[vertex] : offsets[vertex + 1]]:
            if heights[other] == heights[vertex]:
                support[other] -= 1
                spare[other] -= 1
                if spare[other] == -1:
                    queue[queued] = other
                    queued += 1
        heights[vertex] -= 1
        support[vertex] = 0
