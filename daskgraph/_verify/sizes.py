"""Check a table of sizes against the table of members: each size must cancel its members out."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine import Answer, Inbox, Outbox, Output, Owners, Question, scatter
from daskgraph._engine.kernels import Array, Keys, Totals
from daskgraph._engine.steps.owners import answer
from daskgraph._partitioned.ids import comparable
from daskgraph._partitioned.solution import Solution
from daskgraph._partitioned.table import ID_COLUMNS, Fragment
from daskgraph._verify.audit import Audit
from daskgraph._verify.faults import Fault, first


class _Entry(NamedTuple):
    key: Keys
    members: Totals
    claimed: Totals


def verify_sizes(sizes: Solution, members: Solution, label: str) -> None:
    with sizes.graph.job(f"verify {sizes.name}", sizes.table) as job:
        if sizes.table.levels != members.table.levels:
            Audit(job, sizes).reject(Fault("its thresholds are not those of its members", {}))
        for layer, counted in zip(sizes.layers(), members.layers()):
            _verify_layer(Audit(job, layer), counted, label)


def _verify_layer(audit: Audit, members: Solution, label: str) -> None:
    job, claims = audit.job, audit.fragments
    sent = job.step("claims", _send, claims.each, members.table.fragments.each, label, len(claims))
    audit.check("compare", _compare, sent.mail.inbox, label)
    ends = [key for keys in sent.reports for key in keys]
    if any(before > after for before, after in pairwise(ends)):
        audit.reject(Fault("its rows are out of order", {}))
    if label in ID_COLUMNS:
        asked = job.send("form", _ask, claims.each, label, audit.owners)
        ids = job.send("form", answer, asked.inbox, audit.owned, audit.graph.ids.each)
        audit.check("form", _check_ids, claims.each, ids.inbox, label)


def _keys(fragment: Fragment, label: str) -> Keys:
    k = fragment.rows.get("k", np.zeros(1))
    return k.astype(np.uint64) << np.uint64(32) | fragment.rows[label].astype(np.uint64)


def _send(
    claims: Fragment, members: Fragment, label: str, count: int
) -> Output[None, _Entry, list[int]]:
    """Also reports the first and the last key, or else a pair that is out of order."""
    listed = _keys(claims, label)
    keys, times = np.unique(_keys(members, label), return_counts=True)
    rows = _Entry(
        np.concatenate([keys, listed]),
        np.concatenate([times, np.zeros(len(listed), np.int64)]),
        np.concatenate([np.zeros(len(keys), np.int64), claims.rows["size"].astype(np.int64)]),
    )
    (falls,) = (listed[1:] < listed[:-1]).nonzero()
    ends = [falls[0], falls[0] + 1] if len(falls) else [0, -1] * bool(len(listed))
    receivers = (rows.key % np.uint64(2**31 - 1) * np.uint64(48271) >> np.uint64(12)) % count
    return Output(None, scatter(receivers.astype(np.uint32), count, rows), listed[ends].tolist())


def _compare(inbox: Inbox[_Entry], label: str) -> Fault | None:
    keys, at = np.unique(inbox.rows.key, return_inverse=True)

    def total(values: Array) -> Totals:
        return np.bincount(at, values, len(keys)).astype(np.int64)

    members, claimed = total(inbox.rows.members), total(inbox.rows.claimed)
    rows = total(inbox.rows.members == 0)
    field = "v" if label in ID_COLUMNS else "n"
    named, which = f"{label} {{{field}}}", {field: keys.astype(np.uint32)}
    return (
        first(members == 0, f"{named} has a row, but no members", **which)
        or first(rows != 1, f"{named} has {{rows}} rows", rows=rows, **which)
        or first(
            members != claimed, f"{named} has size {{a}}, not {{b}}", a=members, b=claimed, **which
        )
    )


def _ask(claims: Fragment, label: str, owners: Owners) -> Outbox[Question]:
    return owners.address(Question(np.unique(claims.rows[label]).astype(np.uint32)))


def _check_ids(claims: Fragment, ids: Inbox[Answer[pa.Array]], label: str) -> Fault | None:
    _, at = np.unique(claims.rows[label], return_inverse=True)
    wrong = pc.not_equal(comparable(claims.ids(label)), comparable(ids.rows.value).take(at))
    return first(np.asarray(wrong), f"{label} {{v}} is shown as another id", v=claims.rows[label])
