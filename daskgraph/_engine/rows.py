"""Rows of flat columns, and their sorting across the partitions."""

from typing import Any

import numpy as np

from daskgraph._engine.edges import join
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, column, slices
from daskgraph._engine.run import Output, Run, Step
from daskgraph._engine.sampling import quantiles, sample_positions, sample_size
from daskgraph._engine.shards import Shards

Rows = dict[str, Array]  # columns by name, in order


def sort_rows(run: Run, rows: Shards[Rows], count: int) -> Step:
    """Sort into ``count`` shards of about equal length, which are the reports.

    The order is by ``vertex`` if that column is first, or else by the first two columns.
    """
    surveys = run.step("sample rows", _sample, rows, sample_size(count, len(rows))).reports
    splitters = quantiles([sample for sample, _ in surveys], count)
    sent = run.step("sort rows", _send, rows, splitters, to=count)
    return run.step("merge rows", _merge, sent.mail, surveys[0][1])


def length(rows: Rows) -> int:
    return len(next(iter(rows.values())))


def concatenate(parts: list[Rows]) -> Rows:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def sort_keys(rows: Rows) -> Array:
    first, second, *_ = rows
    return rows[first].astype(np.uint64) if first == "vertex" else join(rows[first], rows[second])


def edges_in(rows: Rows) -> int:
    return length(rows) if "source" in rows else 0


def _sorted(rows: Rows, kind: Any) -> Rows:
    widths = [int(values.max(initial=0)).bit_length() for values in rows.values() if _packs(values)]
    if len(widths) < len(rows) or sum(widths) > 64:
        order = np.argsort(sort_keys(rows), kind=kind)
        return {name: values[order] for name, values in rows.items()}
    # Sorting whole rows as single words saves an argsort and a gather for each column.
    words = np.zeros(length(rows), np.uint64)
    for values, width in zip(rows.values(), widths):
        words <<= np.uint64(width)
        np.bitwise_or(words, values, out=words, dtype=np.uint64, casting="unsafe")
    words.sort(kind=kind)
    columns = {}
    for (name, values), width in reversed(list(zip(rows.items(), widths))):
        columns[name] = np.empty(len(words), values.dtype)
        np.bitwise_and(words, np.uint64(2**width - 1), out=columns[name], casting="unsafe")
        words >>= np.uint64(width)
    return {name: columns[name] for name in rows}


def _packs(values: Array) -> bool:
    return values.dtype.kind in "iu" and values.ndim == 1 and values.min(initial=0) >= 0


def _sample(rows: Rows, size: int) -> Output:
    positions = sample_positions(length(rows), size)
    keys = sort_keys({name: values[positions] for name, values in rows.items()})
    dtypes = {name: values.dtype for name, values in rows.items()}
    return Output(report=((keys, length(rows)), dtypes))


def _send(rows: Rows, splitters: Array) -> Output:
    rows = _sorted(rows, "quicksort")
    cuts = [0, *np.searchsorted(sort_keys(rows), splitters), length(rows)]
    return Output(outbox=slices(cuts, *rows.values()), held=edges_in(rows))


def _merge(inbox: Inbox, dtypes: dict[str, Any]) -> Output:
    rows = {name: column(inbox, i, dtype) for i, (name, dtype) in enumerate(dtypes.items())}
    rows = _sorted(rows, "stable")  # which merges the sorted runs
    return Output(rows, report=length(rows), held=edges_in(rows))
