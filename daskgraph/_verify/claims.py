"""Check a table's form, and line its rows up with the graph's vertices or edges."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.edges import Edges, halves
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, Mail, column, split
from daskgraph._engine.outcome import Sized
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows, sort_keys, sort_rows
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Shards
from daskgraph._partitioned.graph import list_edges
from daskgraph._partitioned.table import ID_COLUMNS, Fragment
from daskgraph._verify.audit import Audit, Fault, first

ABSENT = -1  # the claim about a vertex or an edge that has no row
_NO_KEY = 2**64 - 1


def check_form(audit: Audit, columns: list[str]) -> None:
    """The columns are these, the rows strictly ascend, and the ids shown are the graph's."""
    fragments, found = audit.table.fragments, audit.table.schema.names
    if found != columns:
        raise audit.error(Fault("its columns are {a}, not {b}", {"a": found, "b": columns}))
    surveyed = audit.step("form", _survey, fragments, audit.graph.num_vertices)
    for before, after in pairwise(ends for ends in surveyed.reports if len(ends)):
        if fault := _disorder(np.array([before[-1], after[0]]), columns[0]):
            raise audit.error(fault)
    ids = audit.look_up(surveyed.state, audit.graph.ids)
    audit.step("form", _check_ids, fragments, surveyed.state, ids)


@dataclass(frozen=True)
class _Named(Sized):
    vertices: Array
    positions: dict[str, Array]  # in vertices, by id column


def _disorder(keys: Array, leading: str) -> Fault | None:
    high, low = halves(keys[1:])
    row = "edge ({u}, {v})" if leading == "source" else "vertex {v}"
    ends = {"u": high, "v": low} if leading == "source" else {"v": low}
    return first(keys[1:] == keys[:-1], f"{row} is listed twice", **ends) or first(
        keys[1:] < keys[:-1], f"{row} is out of order", **ends
    )


def _survey(fragment: Fragment, num_vertices: int) -> Output:
    rows, keys = fragment.rows, sort_keys(fragment.rows)
    for name, values in rows.items():
        limit = num_vertices if name in ID_COLUMNS else 2**63
        text = f"{name} holds {{value}}, which is out of range"
        if fault := first(~((values >= 0) & (values < float(limit))), text, value=values):
            return Output(report=fault)
    fault = _disorder(keys, next(iter(rows)))
    if "source" in rows:
        u, v = rows["source"], rows["target"]
        fault = first(u >= v, "source {u} is not below its target {v}", u=u, v=v) or fault
    named = [name for name in rows if name in ID_COLUMNS]
    vertices, positions = renumber(*(rows[name].astype(np.uint32, copy=False) for name in named))
    ends = keys[[0, -1]] if len(keys) else keys
    return Output(_Named(vertices, dict(zip(named, positions))), report=fault or ends)


def _check_ids(fragment: Fragment, named: _Named, told: Inbox) -> Output:
    if not told:
        return Output()
    ids, table = pa.concat_arrays([message[0] for message in told.values()]), fragment.to_arrow()
    for name, positions in named.positions.items():
        wrong = pc.not_equal(table[name], ids.take(positions)).to_numpy()
        text = "vertex {v} is shown as {shown!r}"
        if fault := first(wrong, text, v=fragment.rows[name], shown=table[name]):
            return Output(report=fault)
    return Output()


def vertex_claims(audit: Audit, name: str, k: int | None = None) -> Shards[Array]:
    """A column's value for each owned vertex. All must have one, unless ``k`` picks the rows."""
    fragments = audit.table.fragments
    sent = audit.step("claims", _send_vertices, fragments, name, k, audit.bounds, to=audit.count)
    return audit.step("claims", _place_vertices, sent.mail, audit.owned, k is None).state


def _widened(values: Array) -> Array:
    return values if values.dtype.kind == "f" else values.astype(np.int64)


def _send_vertices(fragment: Fragment, name: str, k: int | None, bounds: Array) -> Output:
    rows = fragment.rows
    chosen = slice(None) if k is None else rows["k"] == k
    return Output(outbox=split(bounds, rows["vertex"][chosen], _widened(rows[name][chosen])))


def _place_vertices(inbox: Inbox, owned: range, complete: bool) -> Output:
    values = column(inbox, 1, np.int64)
    claims = np.full(len(owned), ABSENT, values.dtype)
    claims[column(inbox, 0, np.uint32) - np.uint32(owned.start)] = values
    return Output(
        claims, report=first(complete & (claims == ABSENT), "vertex {v} has no row", v=owned)
    )


class SortedEdges:
    """The graph's edges, from smaller end to larger, in ascending shards of about equal size."""

    def __init__(self, audit: Audit) -> None:
        self._audit = audit
        rows = audit.step("sort", list_edges, audit.graph.edges).state
        merged = sort_rows(audit.run, rows, audit.count).state
        packed = audit.step("sort", _pack, merged.last_use())
        self.shards: Shards[Edges] = packed.state
        starts = np.array([0, *packed.reports[1:], _NO_KEY], np.uint64)
        self._bounds = np.minimum.accumulate(starts[::-1])[::-1]  # empty shards get empty ranges

    def claims(self, name: str | None = None) -> Shards[Array]:
        """For each edge, a column's value, or 1 if no column is named; ``ABSENT`` with no row."""
        audit = self._audit
        fragments = audit.table.fragments
        sent = audit.step("claims", _send_edges, fragments, name, self._bounds, to=audit.count)
        return self._place(sent.mail)

    def among(self, keys: Shards[Array]) -> Shards[Array]:
        """As ``claims``, for edges given by their keys in any order."""
        audit = self._audit
        return self._place(audit.step("route", _send_keys, keys, self._bounds, to=audit.count).mail)

    def _place(self, mail: Mail) -> Shards[Array]:
        return self._audit.step("claims", _place_edges, self.shards, mail).state


def first_edge(edges: Edges, wrong: Array, text: str, **columns: Array) -> Fault | None:
    """As ``first``, with the edge's ends as u and v."""
    if not wrong.any():
        return None
    u, v = halves(edges.keys())
    return first(wrong, text, u=u, v=v, **columns)


def same_edges(edges: Edges, claims: Array, expected: Array, what: str) -> Output:
    """A step: the edges with a row are exactly those that are not ``ABSENT`` from ``expected``."""
    listed, belongs = claims != ABSENT, expected != ABSENT
    extra = first_edge(edges, listed & ~belongs, f"edge ({{u}}, {{v}}) is not in {what}")
    missing = first_edge(edges, belongs & ~listed, f"edge ({{u}}, {{v}}) of {what} has no row")
    return Output(report=extra or missing)


def _pack(rows: Rows) -> Output:
    keys = sort_keys(rows)
    return Output(Edges.from_keys(keys), report=int(keys[0]) if len(keys) else _NO_KEY)


def _send_edges(fragment: Fragment, name: str | None, bounds: Array) -> Output:
    values = fragment.rows[name] if name else np.ones(fragment.num_rows, np.int8)
    return Output(outbox=split(bounds, sort_keys(fragment.rows), values))


def _send_keys(keys: Array, bounds: Array) -> Output:
    return Output(outbox=split(bounds, np.sort(keys), np.ones(len(keys), np.int8)))


def _place_edges(edges: Edges, inbox: Inbox) -> Output:
    keys, listed = np.append(edges.keys(), np.uint64(_NO_KEY)), column(inbox, 0, np.uint64)
    at = np.searchsorted(keys, listed)
    u, v = halves(listed)
    if fault := first(keys[at] != listed, "({u}, {v}) is not an edge of the graph", u=u, v=v):
        return Output(report=fault)
    claims = np.full(edges.num_edges, ABSENT, np.int64)
    claims[at] = column(inbox, 1, np.int64)
    return Output(claims)
