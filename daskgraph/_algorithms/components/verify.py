"""The verifier of connected components."""

from daskgraph._engine.kernels import Array
from daskgraph._verify.audit import Audit
from daskgraph._verify.boruvka import Links, smallest_connected
from daskgraph._verify.claims import vertex_claims
from daskgraph._verify.faults import same_labels


def connected_components(audit: Audit, min_weight: float | None = None, **_: object) -> None:
    graph = audit.graph
    links = graph.edges.view(Links.of)
    if min_weight is not None and graph.weights is not None:
        links = audit.job.map("filter", _heavy, links.each, graph.weights.each, min_weight)
    labels = vertex_claims(audit, "component")
    smallest = smallest_connected(audit.job, links, audit.owners)
    audit.check("compare", same_labels, labels.each, smallest.each, audit.owned, "component")


def _heavy(links: Links, weights: Array, min_weight: float) -> Links:
    # Python compares integers with fractions exactly, and NumPy keeps a float32 as it is.
    heavy = (weights if weights.dtype.kind == "f" else weights.astype(object)) >= min_weight
    return Links(links.vertices, links.tails[heavy], links.heads[heavy], links.weights[heavy])
