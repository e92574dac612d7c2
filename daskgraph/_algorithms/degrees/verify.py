"""The verifier of degrees. It sorts the edges anew, and measures the runs of their sorted ends."""

import numpy as np

from daskgraph._engine import Inbox, Outbox, Owners, local
from daskgraph._engine.kernels import Edges, Totals, halves
from daskgraph._verify.audit import Audit, VertexValue
from daskgraph._verify.claims import SortedEdges, vertex_claims
from daskgraph._verify.faults import Fault, first


def degree(audit: Audit) -> None:
    claims, edges = vertex_claims(audit, "degree"), SortedEdges(audit).shards
    sent = audit.job.send("runs", _send_runs, edges.each, audit.owners)
    audit.check("compare", _check_runs, claims.each, sent.inbox, audit.owned)


def _send_runs(edges: Edges, owners: Owners) -> Outbox[VertexValue[Totals]]:
    ends = np.sort(np.concatenate(halves(edges.keys())))
    lengths = np.diff(np.searchsorted(ends, edges.vertices, "right"), prepend=0)
    return owners.address(VertexValue(edges.vertices, lengths))


def _check_runs(claims: Totals, runs: Inbox[VertexValue[Totals]], owned: range) -> Fault | None:
    found = np.bincount(local(runs.rows.vertex, owned), runs.rows.value, len(owned)).astype(int)
    text = "vertex {v} has degree {found}, not {claimed}"
    return first(claims != found, text, v=owned, found=found, claimed=claims)
