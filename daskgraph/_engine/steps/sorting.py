"""Rows of flat columns, and their sorting across the partitions."""

import numpy as np

from daskgraph._engine.kernels.arrays import Array, Keys, Rows, length
from daskgraph._engine.kernels.edges import join
from daskgraph._engine.kernels.parallel import in_parallel, spans
from daskgraph._engine.kernels.radix import sort_in_place
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.sampling import quantiles, sample_positions, sample_size
from daskgraph._engine.steps.shards import Shards
from daskgraph._engine.steps.step import Step
from daskgraph._engine.tasks.messages import Inbox, Outbox, scatter
from daskgraph._engine.tasks.task import Output


def sort_rows(run: Run, rows: Shards[Rows], count: int) -> Step[Rows, tuple[()], int]:
    """Use up the rows to make ``count`` sorted shards, whose similar lengths are the reports.

    The order is by ``vertex`` if that column is first, or else by the first two columns.
    """
    samples = run.collect("sample rows", _sample, rows.each, sample_size(count, len(rows)))
    size = rows.num_edges
    sent = run.send("sort rows", _send, rows.spent, quantiles(samples, count), count)
    run.tidy(size)
    return run.step("merge rows", _merge, sent.inbox)


def sort_keys(rows: Rows) -> Keys:
    first, second, *_ = rows
    return rows[first].astype(np.uint64) if first == "vertex" else join(rows[first], rows[second])


def _sorted(rows: Rows) -> Rows:
    widths = [int(values.max(initial=0)).bit_length() for values in rows.values() if _packs(values)]
    if len(widths) < len(rows) or sum(widths) > 64:
        order = np.argsort(sort_keys(rows))
        return {name: values[order] for name, values in rows.items()}
    # Sorting whole rows as single words saves an argsort and a gather for each column.
    words = np.zeros(length(rows), np.uint64)
    for values, width in zip(rows.values(), widths):
        words <<= np.uint64(width)
        np.bitwise_or(words, values, out=words, dtype=np.uint64, casting="unsafe")
    sort_in_place(words)
    columns = {}
    for (name, values), width in reversed(list(zip(rows.items(), widths))):
        columns[name] = np.empty(len(words), values.dtype)
        np.bitwise_and(words, np.uint64(2**width - 1), out=columns[name], casting="unsafe")
        words >>= np.uint64(width)
    return {name: columns[name] for name in rows}


def _packs(values: Array) -> bool:
    return values.dtype.kind in "iu" and values.min(initial=0) >= 0


def _sample(rows: Rows, size: int) -> tuple[Keys, int]:
    positions = sample_positions(length(rows), size)
    return sort_keys({name: values[positions] for name, values in rows.items()}), length(rows)


def _send(rows: Rows, splitters: Keys, count: int) -> Outbox[Rows]:
    receivers = np.empty(length(rows), np.uint32)

    def find_receivers(span: slice) -> None:
        keys = sort_keys({name: values[span] for name, values in rows.items()})
        receivers[span] = np.searchsorted(splitters, keys, "right")

    in_parallel(find_receivers, spans(len(receivers)))
    return scatter(receivers, count, rows)


def _merge(inbox: Inbox[Rows]) -> Output[Rows, tuple[()], int]:
    return Output(_sorted(inbox.rows), report=len(inbox))
