"""Verifiers of components and of the spanning forest."""

from daskgraph._engine.jit import Array
from daskgraph._engine.run import Output
from daskgraph._verify.audit import Audit, first
from daskgraph._verify.boruvka import Links, minimum_forest, smallest_connected
from daskgraph._verify.claims import SortedEdges, same_edges, vertex_claims


def connected_components(audit: Audit, **_: object) -> None:
    labels = vertex_claims(audit, "component")
    links = audit.map(Links.of, audit.graph.edges).last_use()
    smallest = smallest_connected(audit, links, audit.bounds)
    audit.step("compare", same_labels, labels, smallest, audit.owned, "component")


def spanning_forest(audit: Audit) -> None:
    """No two edges weigh the same, so one set of edges is spanning, acyclic and minimum."""
    edges = SortedEdges(audit)
    listed = edges.claims()
    forest = edges.among(minimum_forest(audit, audit.map(Links.of, edges.shards).last_use()))
    audit.step("compare", same_edges, edges.shards, listed, forest, "the minimum spanning forest")


def same_labels(labels: Array, smallest: Array, owned: range, what: str) -> Output:
    text = f"vertex {{v}} is labelled {{u}}, but the smallest id in its {what} is {{w}}"
    return Output(report=first(labels != smallest, text, v=owned, u=labels, w=smallest))
