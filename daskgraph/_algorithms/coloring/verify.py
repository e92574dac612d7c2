"""The verifier of greedy colourings."""

import numpy as np

from daskgraph._algorithms.shared.priorities import Priorities
from daskgraph._algorithms.shared.verify_order import Ranked, earlier_and_later, ranked_claims
from daskgraph._engine import Inbox, Output, Owners, local
from daskgraph._engine.kernels import Degrees, Edges, Keys, Totals, halves, join
from daskgraph._verify.audit import Audit, Checked, VertexValue
from daskgraph._verify.claims import vertex_claims
from daskgraph._verify.faults import Fault, first, first_edge

_Taken = VertexValue[Degrees]  # a colour below its own that an earlier neighbour has


def greedy_color(audit: Audit, seed: int, priorities: Priorities) -> None:
    colors = vertex_claims(audit, "color")
    told = ranked_claims(audit, colors, priorities, seed, low_degree_first=False)
    sent = audit.step("proper", _send_taken, audit.graph.edges.each, told.inbox, audit.owners)
    audit.check("greedy", _check_none_free, colors.each, sent.mail.inbox, audit.owned)


def _distinct(keys: Keys) -> _Taken:
    keys = np.sort(keys)  # several times quicker than the hashing of np.unique
    return VertexValue(*halves(np.delete(keys, np.flatnonzero(keys[1:] == keys[:-1]))))


def _send_taken(edges: Edges, told: Inbox[Ranked], owners: Owners) -> Checked[None, _Taken]:
    earlier, later = earlier_and_later(edges, told.rows.rank)
    theirs, own = told.rows.claim[earlier], told.rows.claim[later]
    taken = _distinct(join(edges.vertices[later], theirs)[theirs < own])
    text = "neighbours {u} and {v} both have colour {color}"
    return Output(None, owners.address(taken), first_edge(edges, theirs == own, text, color=own))


def _check_none_free(colors: Totals, inbox: Inbox[_Taken], owned: range) -> Fault | None:
    vertices = _distinct(join(inbox.rows.vertex, inbox.rows.value)).vertex
    taken = np.bincount(local(vertices, owned), minlength=len(owned))
    text = "vertex {v} has colour {color}, but its neighbours of higher priority leave a lower free"
    return first(taken != colors, text, v=owned, color=colors)
