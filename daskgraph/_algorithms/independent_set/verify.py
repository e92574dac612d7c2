"""The verifier of maximal independent sets."""

import numpy as np

from daskgraph._algorithms.shared.priorities import Priorities
from daskgraph._algorithms.shared.verify_order import Ranked, earlier_and_later, ranked_claims
from daskgraph._engine import Inbox, Output, Owners, totals
from daskgraph._engine.kernels import Edges, Flags, Totals
from daskgraph._verify.audit import Audit, Checked, VertexValue
from daskgraph._verify.claims import vertex_claims
from daskgraph._verify.faults import Fault, first, first_edge

_Cover = VertexValue[Flags]  # whether a neighbour in the set accounts for leaving it out


def maximal_independent_set(
    audit: Audit, method: str, seed: int, priorities: Priorities, **_: object
) -> None:
    in_set, greedy = vertex_claims(audit, "in_set"), method in ("counter", "tournament")
    told = ranked_claims(audit, in_set, priorities, seed, low_degree_first=True).inbox
    sent = audit.step("independent", _cover, audit.graph.edges.each, told, greedy, audit.owners)
    audit.check("maximal", _check_covered, in_set.each, sent.mail.inbox, audit.owned, greedy)


def _cover(edges: Edges, told: Inbox[Ranked], greedy: bool, to: Owners) -> Checked[None, _Cover]:
    near, far = earlier_and_later(edges, told.rows.rank) if greedy else (edges.tails(), edges.heads)
    in_set = told.rows.claim != 0
    near_in, far_in, covered = in_set[near], in_set[far], np.zeros_like(in_set)
    covered[far[near_in]] = True
    if not greedy:
        covered[near[far_in]] = True
    fault = first_edge(edges, near_in & far_in, "neighbours {u} and {v} are both in the set")
    return Output(None, to.address(VertexValue(edges.vertices, covered)), fault)


def _check_covered(in_set: Totals, told: Inbox[_Cover], owned: range, greedy: bool) -> Fault | None:
    which = "neighbour of higher priority" if greedy else "neighbour"
    text = f"vertex {{v}} is left out, but has no {which} in the set"
    return first((in_set == 0) & (totals(told, owned) == 0), text, v=owned)
