"""The verifier of connected components."""

from daskgraph._verify.audit import Audit
from daskgraph._verify.boruvka import Links, smallest_connected
from daskgraph._verify.claims import vertex_claims
from daskgraph._verify.faults import same_labels


def connected_components(audit: Audit, **_: object) -> None:
    labels = vertex_claims(audit, "component")
    smallest = smallest_connected(audit.job, audit.graph.edges.view(Links.of), audit.owners)
    audit.check("compare", same_labels, labels.each, smallest.each, audit.owned, "component")
