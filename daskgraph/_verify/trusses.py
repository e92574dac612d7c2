"""Verifiers of triangle counts, and of trusses with their groups and communities."""

import numpy as np

from daskgraph._engine.edges import Edges, halves, numbers, owned_ranges
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, column
from daskgraph._engine.outcome import Sized
from daskgraph._engine.renumber import renumber
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Each, Shards
from daskgraph._partitioned.table import Fragment
from daskgraph._verify.audit import Audit, first
from daskgraph._verify.boruvka import Links, smallest_connected
from daskgraph._verify.claims import ABSENT, SortedEdges, first_edge, same_edges, vertex_claims
from daskgraph._verify.connectivity import same_labels
from daskgraph._verify.erosion import HIGHEST, CellState, Erosion, spread
from daskgraph._verify.triangle_cells import TriangleCell, triangle_erosion

_ROUNDING = 1e-12  # relative


def triangles(audit: Audit) -> None:
    claims = vertex_claims(audit, "triangles")
    audit.step("compare", _same_triangles, claims, _twice_triangles(audit), audit.owned)


def clustering(audit: Audit) -> None:
    claims, degrees = vertex_claims(audit, "clustering"), audit.sum_at_ends(audit.graph.edges)
    audit.step("compare", _same_clustering, claims, _twice_triangles(audit), degrees, audit.owned)


def k_truss(audit: Audit, k: int) -> None:
    edges, claims, _, support = _check_truss_edges(audit, k, "support")
    text = "edge ({u}, {v}) has support {found}, not {claimed}"
    audit.step("compare", _same_values, edges, claims, support, text)


def truss_decomposition(audit: Audit) -> None:
    """With trussness as the level, each edge has t - 2 backers, and none keeps t - 1 in erosion.

    If some trussness is too low, take the lowest such t. The true (t + 1)-truss then has only
    edges of level t or more, so those of level t in it cannot erode.
    """
    edges = SortedEdges(audit)
    claims = edges.claims("trussness")
    erosion = triangle_erosion(audit, edges.shards, claims)
    audit.step("sound", _check_backed, edges.shards, claims, erosion.backers)
    erosion.erode(audit.map(np.subtract, claims, 1))
    audit.step("maximal", _check_eroded, edges.shards, claims, erosion.backers)


def truss_groups(audit: Audit, k: range) -> None:
    edges, checked = audit.graph.edges, k[:0]
    erosion = triangle_erosion(audit, edges)
    for index, level in enumerate(k):
        support = _erode_to(audit, erosion, level)
        truss = audit.step("list", _truss_links, edges, support)
        if not any(truss.reports):
            break
        degrees = audit.sum_at_ends(edges, audit.map(np.not_equal, support, ABSENT))
        smallest = smallest_connected(audit, truss.state, audit.bounds)
        claims, what = vertex_claims(audit, "group", level), f"the {level}-truss"
        audit.step("compare", _same_groups, claims, degrees, smallest, audit.owned, what)
        checked = k[: index + 1]
    audit.step("compare", _check_no_other_k, audit.table.fragments, checked)


def truss_communities(audit: Audit, k: int) -> None:
    """Number the truss's edges in order, and find the components of what triangles chain."""
    edges, claims, erosion, _ = _check_truss_edges(audit, k, "community")
    bounds = np.cumsum([0, *audit.step("number", _count_listed, claims).reports])
    owned, cells = Each(owned_ranges(bounds)), erosion.cells
    numbered = audit.map(_expand, claims, audit.map(numbers, owned))
    told = spread(audit, erosion.copies, numbered, len(cells))
    links = audit.map(_chain, cells, erosion.states, told).last_use()
    smallest = smallest_connected(audit, links, bounds)

    leading = audit.step("number", _rank_leading, smallest, owned)
    ranks = audit.map(np.add, leading.state, Each(np.cumsum([0, *leading.reports[:-1]])))
    asking = audit.map(_Asking, smallest)
    found = audit.map(_communities, claims, asking, audit.look_up(asking, ranks, bounds=bounds))
    text = "edge ({u}, {v}) is in community {found}, not {claimed}"
    audit.step("compare", _same_values, edges, claims, found, text)


def _twice_triangles(audit: Audit) -> Shards[Array]:
    edges = audit.graph.edges
    return audit.sum_at_ends(edges, triangle_erosion(audit, edges).backers)


def _erode_to(audit: Audit, erosion: Erosion, k: int) -> Shards[Array]:
    """Each edge's support in the k-truss, or ``ABSENT``."""
    need = min(k - 2, HIGHEST)
    erosion.erode(need)
    return audit.map(_support, erosion.backers, need)


def _check_truss_edges(
    audit: Audit, k: int, name: str
) -> tuple[Shards[Edges], Shards[Array], Erosion, Shards[Array]]:
    edges = SortedEdges(audit)
    claims, erosion = edges.claims(name), triangle_erosion(audit, edges.shards)
    support = _erode_to(audit, erosion, k)
    audit.step("compare", same_edges, edges.shards, claims, support, f"the {k}-truss")
    return edges.shards, claims, erosion, support


def _support(backers: Array, need: int) -> Array:
    return np.where(backers >= need, backers, ABSENT)


def _same_triangles(claims: Array, twice: Array, owned: range) -> Output:
    text, found = "vertex {v} lies in {found} triangles, not {claimed}", twice // 2
    return Output(report=first(claims != found, text, v=owned, found=found, claimed=claims))


def _same_clustering(claims: Array, twice: Array, degrees: Array, owned: range) -> Output:
    found = np.divide(twice, degrees * (degrees - 1.0), np.zeros(len(owned)), where=degrees > 1)
    wrong = ~np.isclose(claims, found, rtol=_ROUNDING, atol=0)
    text = "vertex {v} has clustering {found}, not {claimed}"
    return Output(report=first(wrong, text, v=owned, found=found, claimed=claims))


def _same_values(edges: Edges, claims: Array, found: Array, text: str) -> Output:
    return Output(report=first_edge(edges, claims != found, text, found=found, claimed=claims))


def _check_backed(edges: Edges, claims: Array, backers: Array) -> Output:
    text = "edge ({u}, {v}) has trussness {t}, but lies in {found} triangles of edges with as much"
    return Output(
        report=first_edge(edges, claims == ABSENT, "edge ({u}, {v}) has no row")
        or first_edge(edges, claims < 2, "edge ({u}, {v}) has trussness {t}, below 2", t=claims)
        or first_edge(edges, backers < claims - 2, text, t=claims, found=backers)
    )


def _check_eroded(edges: Edges, claims: Array, backers: Array) -> Output:
    text = "edge ({u}, {v}) has trussness {t}, but lies in a {more}-truss"
    return Output(report=first_edge(edges, backers >= claims - 1, text, t=claims, more=claims + 1))


def _truss_links(edges: Edges, support: Array) -> Output:
    keys = edges.ordered_keys()[support != ABSENT]
    return Output(Links.between(*halves(keys), keys), report=len(keys))


def _same_groups(claims: Array, degrees: Array, smallest: Array, owned: range, what: str) -> Output:
    listed, inside = claims != ABSENT, degrees > 0
    extra = first(listed & ~inside, f"vertex {{v}} is not in {what}", v=owned)
    missing = first(inside & ~listed, f"vertex {{v}} of {what} has no row", v=owned)
    if extra or missing:
        return Output(report=extra or missing)
    return same_labels(np.where(listed, claims, smallest), smallest, owned, f"group of {what}")


def _check_no_other_k(fragment: Fragment, checked: range) -> Output:
    k, vertices = fragment.rows["k"], fragment.rows["vertex"]
    text = "vertex {v} has a row for k = {k}, whose truss is empty or was not asked for"
    return Output(report=first(~np.isin(k, list(checked)), text, v=vertices, k=k))


def _count_listed(claims: Array) -> Output:
    return Output(report=int(np.count_nonzero(claims != ABSENT)))


def _expand(claims: Array, values: Array) -> Array:
    """From a value for each listed edge to one for each edge."""
    expanded = np.full(len(claims), ABSENT)
    expanded[claims != ABSENT] = values
    return expanded


def _chain(cell: TriangleCell, state: CellState, told: Inbox) -> Links:
    number = column(told, 0, np.int64).astype(np.uint32)
    return Links.between(
        number, number[cell.chain(state.heights)], np.zeros(len(number), np.uint64)
    )


def _rank_leading(smallest: Array, owned: range) -> Output:
    leading = smallest == numbers(owned)
    return Output(np.cumsum(leading) - 1, report=int(leading.sum()))


class _Asking(Sized):
    def __init__(self, wanted: Array) -> None:
        self.vertices, (self.positions,) = renumber(wanted)


def _communities(claims: Array, asking: _Asking, told: Inbox) -> Array:
    return _expand(claims, column(told, 0, np.int64)[asking.positions])
