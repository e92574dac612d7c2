"""The verifiers of triangle counts and of clustering coefficients."""

import numpy as np

from daskgraph._engine import Shards
from daskgraph._engine.kernels import Array, Totals
from daskgraph._verify.audit import Audit
from daskgraph._verify.claims import vertex_claims
from daskgraph._verify.faults import Fault, first
from daskgraph._verify.triangle_cells import triangle_peeling

_TOLERANCE = 1e-12  # relative


def triangles(audit: Audit) -> None:
    claims = vertex_claims(audit, "triangles")
    audit.check("compare", _same_triangles, claims.each, _twice_triangles(audit).each, audit.owned)


def clustering(audit: Audit) -> None:
    claims, twice = vertex_claims(audit, "clustering"), _twice_triangles(audit)
    degrees = audit.sum_at_ends(audit.graph.edges, None)
    audit.check("compare", _same_clustering, claims.each, twice.each, degrees.each, audit.owned)


def _twice_triangles(audit: Audit) -> Shards[Totals]:
    return audit.sum_at_ends(audit.graph.edges, triangle_peeling(audit, audit.graph.edges).support)


def _same_triangles(claims: Totals, twice: Totals, owned: range) -> Fault | None:
    text, found = "vertex {v} lies in {found} triangles, not {claimed}", twice // 2
    return first(claims != found, text, v=owned, found=found, claimed=claims)


def _same_clustering(claims: Array, twice: Totals, degrees: Totals, owned: range) -> Fault | None:
    found = np.divide(twice, degrees * (degrees - 1.0), np.zeros(len(owned)), where=degrees > 1)
    wrong = ~np.isclose(claims, found, rtol=_TOLERANCE, atol=0)
    text = "vertex {v} has clustering {found}, not {claimed}"
    return first(wrong, text, v=owned, found=found, claimed=claims)
