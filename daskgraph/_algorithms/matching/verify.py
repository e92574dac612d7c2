"""The verifier of maximal matchings."""

from daskgraph._engine import Answer, Inbox, look_up
from daskgraph._engine.kernels import Edges, Totals
from daskgraph._verify.audit import Audit
from daskgraph._verify.claims import SortedEdges, present
from daskgraph._verify.faults import Fault, first, first_edge


def maximal_matching(audit: Audit, **_: object) -> None:
    edges = SortedEdges(audit)
    matches = audit.sum_at_ends(edges.shards, edges.claims().view(present))
    audit.check("disjoint", _check_disjoint, matches.each, audit.owned)
    told = look_up(audit.job, "look up", edges.shards, matches, audit.owners)
    audit.check("maximal", _check_touched, edges.shards.each, told.inbox)


def _check_disjoint(matches: Totals, owned: range) -> Fault | None:
    return first(matches > 1, "vertex {v} is matched {times} times", v=owned, times=matches)


def _check_touched(edges: Edges, matches: Inbox[Answer[Totals]]) -> Fault | None:
    free = matches.rows.value == 0
    text = "edge ({u}, {v}) could be added, as neither end is matched"
    return first_edge(edges, free[edges.tails()] & free[edges.heads], text)
