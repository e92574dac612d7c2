"""The verifier of the spanning forest. No two edges rank the same, so the best is unique."""

import numpy as np

from daskgraph._engine.kernels import Keys, halves
from daskgraph._verify.audit import Audit
from daskgraph._verify.boruvka import Links, minimum_forest
from daskgraph._verify.claims import SortedEdges, same_edges
from daskgraph._verify.weights import Ranking


def spanning_forest(audit: Audit) -> None:
    job, edges = audit.job, SortedEdges(audit)
    listed = edges.claims()
    if audit.graph.weights is None:
        what, keys = "minimum", minimum_forest(job, edges.shards.view(Links.of), audit.owners)
    else:
        ranking = Ranking(job, audit.graph)
        links = job.map("rank", _ranked_links, ranking.keys.each, ranking.firsts)
        what, keys = "heaviest", ranking.keys_of(minimum_forest(job, links, audit.owners))
    forest, what = edges.among(keys), f"the {what} spanning forest"
    audit.check("compare", same_edges, edges.shards.each, listed.each, forest.each, what)


def _ranked_links(keys: Keys, first: int) -> Links:
    return Links.between(*halves(keys), np.arange(first, first + len(keys), dtype=np.uint64))
