"""Line a table's rows up with the graph's vertices or edges, and compare them with the truth."""

from typing import NamedTuple

import numpy as np

from daskgraph._engine import Inbox, Outbox, Output, Owners, Shards, local
from daskgraph._engine.kernels import Array, Edges, Flags, Keys, Rows, Totals, halves
from daskgraph._engine.steps.sorting import sort_keys, sort_rows
from daskgraph._engine.tasks.messages import by_ranges
from daskgraph._partitioned.graph import list_edges
from daskgraph._partitioned.table import Fragment
from daskgraph._verify.audit import Audit, Checked, VertexValue
from daskgraph._verify.faults import Fault, first, first_edge

ABSENT = -1  # the claim about a vertex or an edge that has no row
_NO_KEY = 2**64 - 1
_Claim = VertexValue[Array]


class _EdgeValue(NamedTuple):
    key: Keys
    value: Array


def present(claims: Totals) -> Flags:
    return claims != ABSENT


def vertex_claims(audit: Audit, name: str, k: int | None = None) -> Shards[Array]:
    """A column's value for each owned vertex. All must have one, unless ``k`` picks the rows."""
    sent = audit.job.send("claims", _send_vertices, audit.fragments.each, name, k, audit.owners)
    return audit.step("claims", _place_vertices, sent.inbox, audit.owned, k is None).state


class SortedEdges:
    """The graph's edges, from smaller end to larger, in ascending shards of about equal size."""

    def __init__(self, audit: Audit, count: int | None = None) -> None:
        self._audit, job = audit, audit.job
        rows = job.map("sort", list_edges, audit.graph.edges.each)
        packed = job.step("sort", _pack, sort_rows(job, rows, count or len(rows)).state.spent)
        self.shards = packed.state
        starts = np.array([0, *packed.reports[1:], _NO_KEY], np.uint64)
        self._bounds = np.minimum.accumulate(starts[::-1])[::-1]  # empty shards get empty ranges

    def claims(self, name: str | None = None) -> Shards[Totals]:
        """For each edge, a column's value, or 1 if no column is named; ``ABSENT`` with no row."""
        audit = self._audit
        sent = audit.job.send("claims", _send_edges, audit.fragments.each, name, self._bounds)
        return audit.step("claims", _place_edges, self.shards.each, sent.inbox).state

    def among(self, keys: Shards[Keys]) -> Shards[Totals]:
        """As ``claims``, for edges given by their keys in any order."""
        sent = self._audit.job.send("route", _send_keys, keys.each, self._bounds)
        return self._audit.step("claims", _place_edges, self.shards.each, sent.inbox).state


def same_edges(edges: Edges, claims: Totals, expected: Totals, what: str) -> Fault | None:
    """The edges with a row are exactly those that are not ``ABSENT`` from ``expected``."""
    listed, belongs = present(claims), present(expected)
    extra = first_edge(edges, listed & ~belongs, f"edge ({{u}}, {{v}}) is not in {what}")
    missing = first_edge(edges, belongs & ~listed, f"edge ({{u}}, {{v}}) of {what} has no row")
    return extra or missing


def emptiness_fault(audit: Audit, k: int, noun: str, least: int) -> Fault | None:
    """A densest truss or core has rows, unless the graph has no edges and k is the least."""
    if audit.num_rows or (k == least and not audit.graph.num_edges):
        return None
    return Fault(f"the {k}-{noun} is given as the densest, but has no rows", {})


def _send_vertices(fragment: Fragment, name: str, k: int | None, owners: Owners) -> Outbox[_Claim]:
    chosen = slice(None) if k is None else fragment.rows["k"] == k
    values = fragment.rows[name][chosen]
    values = values if values.dtype.kind == "f" else values.astype(np.int64)
    return owners.address(VertexValue(fragment.rows["vertex"][chosen], values))


def _place_vertices(
    inbox: Inbox[_Claim], owned: range, complete: bool
) -> Checked[Array, tuple[()]]:
    claims = np.full(len(owned), ABSENT, inbox.rows.value.dtype)
    claims[local(inbox.rows.vertex, owned)] = inbox.rows.value
    fault = first(complete & (claims == ABSENT), "vertex {v} has no row", v=owned)
    return Output(claims, report=fault)


def _pack(rows: Rows) -> Output[Edges, tuple[()], int]:
    keys = sort_keys(rows)
    return Output(Edges.from_keys(keys), report=int(keys[0]) if len(keys) else _NO_KEY)


def _send_edges(fragment: Fragment, name: str | None, bounds: Keys) -> Outbox[_EdgeValue]:
    values = fragment.rows[name] if name else np.ones(fragment.num_rows, np.int8)
    return by_ranges(bounds, _EdgeValue(sort_keys(fragment.rows), values))


def _send_keys(keys: Keys, bounds: Keys) -> Outbox[_EdgeValue]:
    return by_ranges(bounds, _EdgeValue(np.sort(keys), np.ones(len(keys), np.int8)))


def _place_edges(edges: Edges, inbox: Inbox[_EdgeValue]) -> Checked[Totals, tuple[()]]:
    keys, listed = np.append(edges.keys(), np.uint64(_NO_KEY)), inbox.rows.key
    at, (u, v) = np.searchsorted(keys, listed), halves(listed)
    fault = first(keys[at] != listed, "({u}, {v}) is not an edge of the graph", u=u, v=v)
    claims = np.full(len(keys), ABSENT, np.int64)
    claims[at] = inbox.rows.value
    return Output(claims[:-1], report=fault)
