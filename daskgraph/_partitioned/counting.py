"""Count how often each label occurs in a table, at each of its levels, in one exchange.

A partition counts its own rows first, so a giant component costs one message from each. Labels
are pooled by a hash: they are the smallest ids of their groups, and would crowd the first owners.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from daskgraph._engine import Inbox, Mail, Outbox, Run, scatter
from daskgraph._engine.kernels import (
    Array,
    Degrees,
    Indices,
    Totals,
    check_limit,
    count,
    group,
    renumber,
)
from daskgraph._partitioned.table import Fragment, Table

_GOLDEN = np.uint32(0x9E3779B9)  # spreads labels of any pattern over the partitions


class Occurrences(NamedTuple):
    level: Indices  # the row's k, or the position of its layer, or 0
    label: Indices
    times: Degrees


def send_occurrences(run: Run, table: Table, names: list[str]) -> Mail[Occurrences]:
    """Each task takes its partition's fragment of every layer, as those lie on one worker."""
    layers = [layer.fragments for layer in table.layers()]
    return run.send("count", _send, names, len(layers[0]), *(layer.each for layer in layers))


def pooled(inbox: Inbox[Occurrences]) -> Iterator[tuple[int, Indices, Totals]]:
    """Each level that has any, with its labels and how often they occur in the whole table."""
    level, label, times = inbox.rows
    cuts, label, times = group(level, int(level.max(initial=0)) + 1, label, times)
    for at in np.flatnonzero(np.diff(cuts)).tolist():
        span = slice(cuts[at], cuts[at + 1])
        labels, (positions,) = renumber(label[span])
        totals = np.zeros(len(labels), np.int64)
        np.add.at(totals, positions, times[span].astype(np.int64))
        yield at, labels, totals


def by_level(layers: tuple[Fragment, ...]) -> Iterator[tuple[int, Fragment]]:
    """The runs of rows that share a level, from one partition's fragment of each layer."""
    for position, fragment in enumerate(layers):
        k = fragment.rows.get("k")
        if k is None or len(k) == 0:
            yield position, fragment
            continue
        for start, stop in pairwise([0, *(np.flatnonzero(k[1:] != k[:-1]) + 1), len(k)]):
            yield int(k[start]), fragment.cut(slice(start, stop))


def tally(*columns: Array) -> tuple[Array, Degrees]:
    """The distinct values, ascending, and how often each occurs. All are uint32, or all int64."""
    distinct, positions = renumber(*columns)
    times = np.zeros(len(distinct), np.uint32)
    for some in positions:
        count(some, times)
    return distinct, times


def _send(names: list[str], receivers: int, *layers: Fragment) -> Outbox[Occurrences]:
    found = []
    for level, run in by_level(layers):
        labels, times = tally(*(_narrow(run.rows[name]) for name in names))
        found.append((np.full(len(labels), level, np.uint32), labels, times))
    rows = Occurrences(*map(np.concatenate, zip(*found)))
    hashes = (rows.label * _GOLDEN).astype(np.uint64) * np.uint64(receivers) >> np.uint64(32)
    return scatter(hashes.astype(np.uint32), receivers, rows)


def _narrow(labels: Array) -> Indices:
    if labels.dtype != np.uint32:
        check_limit(int(labels.max(initial=0)), 2**32 - 1, "the communities to count")
    return labels.astype(np.uint32, copy=False)
