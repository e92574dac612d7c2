"""The verifiers of trusses, with their groups and communities."""

from functools import partial

import numpy as np

from daskgraph._engine import Answer, Each, Inbox, Output, Owners, Question, Shards
from daskgraph._engine.kernels import (
    MAX_VERTICES,
    Counts,
    Edges,
    Indices,
    Totals,
    Vertices,
    check_limit,
    halves,
    numbers,
    renumber,
)
from daskgraph._engine.steps.owners import answer
from daskgraph._partitioned.table import Fragment
from daskgraph._verify.audit import Audit
from daskgraph._verify.boruvka import Links, smallest_connected
from daskgraph._verify.claims import (
    ABSENT,
    SortedEdges,
    emptiness_fault,
    present,
    same_edges,
    vertex_claims,
)
from daskgraph._verify.faults import Fault, first, first_edge, same_labels
from daskgraph._verify.peeling import HIGHEST, CellState, Peeling, spread
from daskgraph._verify.triangle_cells import TriangleCell, triangle_peeling


def k_truss(audit: Audit, k: int, densest: bool = False) -> None:
    audit.reject(emptiness_fault(audit, k, "truss", least=2) if densest else None)
    edges, claims, peeling, support = _check_truss_edges(audit, k, "support")
    audit.check("compare", _same_support, edges.each, claims.each, support.each)
    if densest:
        audit.check("densest", _check_none_denser, edges.each, _peel_to(peeling, k + 1).each, k)


def truss_decomposition(audit: Audit) -> None:
    """With trussness as the level, each edge has support t - 2, and none keeps t - 1 in peeling.

    If some trussness is too low, take the lowest such t. The true (t + 1)-truss then has only
    edges of level t or more, so those of level t in it cannot peel away.
    """
    edges = SortedEdges(audit)
    claims = edges.claims("trussness")
    peeling = triangle_peeling(audit, edges.shards, claims)
    audit.check("sound", _check_supported, edges.shards.each, claims.each, peeling.support.each)
    peeling.peel(audit.job.map("peel", partial(np.add, -1), claims.each))
    audit.check("maximal", _check_peeled, edges.shards.each, claims.each, peeling.support.each)


def truss_groups(audit: Audit, k: range) -> None:
    edges, owned, checked = audit.graph.edges, audit.owned, k[:0]
    peeling = triangle_peeling(audit, edges)
    for index, level in enumerate(k):
        support = _peel_to(peeling, level)
        truss = audit.job.map("list", _truss_links, edges.each, support.each)
        if not truss.num_edges:
            break
        degrees = audit.sum_at_ends(edges, support.view(present))
        smallest = smallest_connected(audit.job, truss, audit.owners)
        claims = vertex_claims(audit, "group", level)
        audit.check("compare", _same_groups, claims.each, degrees.each, smallest.each, owned, level)
        checked = k[: index + 1]
    audit.check("compare", _check_no_other_k, audit.fragments.each, checked)


def truss_communities(audit: Audit, k: int) -> None:
    """Number the truss's edges in order, and find the components of what triangles chain."""
    job, (edges, claims, peeling, _) = audit.job, _check_truss_edges(audit, k, "community")
    owners = Owners(np.cumsum([0, *job.collect("number", np.sum, claims.view(present).each)]))
    check_limit(int(owners.bounds[-1]), MAX_VERTICES, "the edges of communities to verify")
    sent = spread(job, peeling.copies, job.map("number", _number, claims.each, owners.ranges))
    links = job.map("chain", _chain, peeling.cells.each, peeling.states.each, sent.inbox)
    smallest = smallest_connected(job, links, owners)

    leading = job.step("number", _rank_leading, smallest.each, owners.ranges)
    firsts = Each(np.cumsum([0, *leading.reports[:-1]]))
    ranks = job.map("number", np.add, leading.state.spent, firsts.each)
    asked = job.step("look up", _ask, smallest.spent, owners)
    told = job.send("look up", answer, asked.mail.inbox, owners.ranges, ranks.each)
    audit.check("compare", _same_communities, edges.each, claims.each, asked.state.each, told.inbox)


def _peel_to(peeling: Peeling[TriangleCell], k: int) -> Shards[Totals]:
    """Each edge's support in the k-truss, or ``ABSENT``."""
    need = min(k - 2, HIGHEST)
    peeling.peel(need)
    return peeling.support.view(partial(_at_least, need))


def _check_truss_edges(
    audit: Audit, k: int, name: str
) -> tuple[Shards[Edges], Shards[Totals], Peeling[TriangleCell], Shards[Totals]]:
    edges = SortedEdges(audit)
    claims, peeling = edges.claims(name), triangle_peeling(audit, edges.shards)
    support, what = _peel_to(peeling, k), f"the {k}-truss"
    audit.check("compare", same_edges, edges.shards.each, claims.each, support.each, what)
    return edges.shards, claims, peeling, support


def _at_least(need: int, support: Counts) -> Totals:
    return np.where(support >= need, support, np.int64(ABSENT))


def _same_support(edges: Edges, claims: Totals, found: Totals) -> Fault | None:
    text = "edge ({u}, {v}) has support {found}, not {claimed}"
    return first_edge(edges, claims != found, text, found=found, claimed=claims)


def _check_none_denser(edges: Edges, support: Totals, k: int) -> Fault | None:
    text = f"the {k}-truss is not the densest, as edge ({{u}}, {{v}}) is in the {k + 1}-truss"
    return first_edge(edges, present(support), text)


def _check_supported(edges: Edges, claims: Totals, support: Counts) -> Fault | None:
    text = "edge ({u}, {v}) has trussness {t}, but lies in {found} triangles of edges with as much"
    return (
        first_edge(edges, claims == ABSENT, "edge ({u}, {v}) has no row")
        or first_edge(edges, claims < 2, "edge ({u}, {v}) has trussness {t}, below 2", t=claims)
        or first_edge(edges, support < claims - 2, text, t=claims, found=support)
    )


def _check_peeled(edges: Edges, claims: Totals, support: Counts) -> Fault | None:
    text = "edge ({u}, {v}) has trussness {t}, but lies in a {more}-truss"
    return first_edge(edges, support >= claims - 1, text, t=claims, more=claims + 1)


def _truss_links(edges: Edges, support: Totals) -> Links:
    keys = edges.ordered_keys()[present(support)]
    return Links.between(*halves(keys), keys)


def _same_groups(
    claims: Totals, degrees: Totals, smallest: Vertices, owned: range, k: int
) -> Fault | None:
    listed, inside, what = present(claims), degrees > 0, f"the {k}-truss"
    return (
        first(listed & ~inside, f"vertex {{v}} is not in {what}", v=owned)
        or first(inside & ~listed, f"vertex {{v}} of {what} has no row", v=owned)
        or same_labels(np.where(listed, claims, smallest), smallest, owned, f"group of {what}")
    )


def _check_no_other_k(fragment: Fragment, checked: range) -> Fault | None:
    k, vertices = fragment.rows["k"], fragment.rows["vertex"]
    text = "vertex {v} has a row for k = {k}, whose truss is empty or was not asked for"
    return first(~np.isin(k, list(checked)), text, v=vertices, k=k)


def _number(claims: Totals, owned: range) -> Vertices:
    """The numbers of unlisted edges mean nothing, as no standing triangle chains them."""
    return (np.cumsum(present(claims)) + (owned.start - 1)).astype(np.uint32)


def _chain(cell: TriangleCell, state: CellState, told: Inbox[Answer[Vertices]]) -> Links:
    number = told.rows.value
    return Links.between(number, number[cell.chain(state.heights)], np.zeros(len(told), np.uint64))


def _rank_leading(smallest: Vertices, owned: range) -> Output[Totals, tuple[()], int]:
    leading = smallest == numbers(owned)
    return Output(np.cumsum(leading) - 1, report=int(leading.sum()))


def _ask(smallest: Vertices, owners: Owners) -> Output[Indices, Question]:
    wanted, (positions,) = renumber(smallest)
    return Output(positions, owners.address(Question(wanted)))


def _same_communities(
    edges: Edges, claims: Totals, asked: Indices, ranks: Inbox[Answer[Totals]]
) -> Fault | None:
    found, text = claims.copy(), "edge ({u}, {v}) is in community {found}, not {claimed}"
    found[present(claims)] = ranks.rows.value[asked]
    return first_edge(edges, claims != found, text, found=found, claimed=claims)
