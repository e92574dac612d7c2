"""The verifier of the spanning forest. No two edges weigh the same, so the minimum is unique."""

from daskgraph._verify.audit import Audit
from daskgraph._verify.boruvka import Links, minimum_forest
from daskgraph._verify.claims import SortedEdges, same_edges


def spanning_forest(audit: Audit) -> None:
    edges = SortedEdges(audit)
    listed, what = edges.claims(), "the minimum spanning forest"
    forest = edges.among(minimum_forest(audit.job, edges.shards.view(Links.of), audit.owners))
    audit.check("compare", same_edges, edges.shards.each, listed.each, forest.each, what)
