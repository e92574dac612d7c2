"""Priorities that are a Dask Series. They go to their vertices' owners, and are ranked there.

A number is held as a complex one, of the nearest float and what that leaves over. NumPy orders
those by their parts in turn, so 64-bit integers and floats compare exactly, even with each other.
"""

import sys
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._algorithms.shared import priority_checks as checks
from daskgraph._algorithms.shared.priority_keys import possible_ids, wrong_keys
from daskgraph._engine import Answer, Inbox, Outbox, Output, Run, Shards
from daskgraph._engine.kernels import Array, Indices, Offsets, Ranks, numbers
from daskgraph._engine.steps.sampling import quantiles, sample_positions, sample_size
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.ids import comparable
from daskgraph._partitioned.routing import IdRanges
from daskgraph._partitioned.weights import hash_weights

_DIGITS = 30  # that two floats can tell apart


@dataclass(frozen=True)
class Spread:
    ranks: Shards[Ranks]  # of the owned vertices
    values: Shards[Array]  # for the verifier, which compares them by itself
    digest: int

    def __str__(self) -> str:
        """What a checkpoint remembers them by."""
        return f"a Dask Series, hash {self.digest:016x}"


class _Priority(NamedTuple):
    id: pa.Array
    value: Array


class _Value(NamedTuple):
    value: Array


def is_dask_series(value: object) -> bool:
    dd = sys.modules.get("dask.dataframe")
    return dd is not None and isinstance(value, dd.Series) and not isinstance(value, dd.Index)


def spread(series: Any, graph: PartitionedGraph) -> Spread:
    """This computes the Series, once."""
    parts = Shards.from_delayed(series.to_delayed())  # within a job, Dask would warn of its span
    with graph.job("priorities") as job:
        sent = job.step("route", _route, parts.each, IdRanges.of(job, graph))
        keys = [key for _, some in sent.reports for key in some]
        if keys and not any(found for found, _ in sent.reports):
            raise wrong_keys(keys[0], graph.id_type)
        matched = job.step("match", _match, sent.mail.inbox, graph.ids.each)
        checks.refuse_missing(matched.reports)
        ranks = _rank(job, matched.state)
        digests = job.collect("fingerprint", _hash, ranks.each, graph.owners.ranges)
    return Spread(ranks, matched.state, sum(digests) % 2**64)


def _route(series: pd.Series, ranges: IdRanges) -> Output[None, _Priority, tuple[int, list[Any]]]:
    """Reports how many keys may be ids, and the first key."""
    series = checks.native(series)
    checks.check_entries(series)
    values, (ids, rows) = _exactly(series), possible_ids(series.index, ranges.id_type)
    order = pc.sort_indices(comparable(ids)).to_numpy()
    sent = _Priority(ids.take(order), values[rows[order]])
    return Output(None, Outbox(sent, ranges.cuts(sent.id)), (len(ids), series.index[:1].tolist()))


def _match(
    inbox: Inbox[_Priority], ids: pa.Array
) -> Output[Array, tuple[()], checks.Missing | None]:
    given, order = checks.sorted_once(inbox.rows.id)
    return checks.match(ids, given, inbox.rows.value[order])


def _exactly(series: pd.Series) -> Array:
    values, pairs = checks.numbers_of(series), np.zeros(len(series), np.complex128)
    if values.dtype == object and len(values) and isinstance(values[0], datetime):
        values = pd.to_datetime(series, utc=True).dt.tz_localize(None).to_numpy()
    kind = values.dtype.kind
    if kind == "O":
        pairs[:] = list(map(_pair, values))
    elif kind in "mM":
        seconds = values.astype(f"{kind}8[s]")
        pairs.real, pairs.imag = (
            seconds.astype(np.int64),
            (values - seconds).astype("m8[ns]").view("i8"),
        )
    elif kind == "f":
        pairs.real, finite = values, np.isfinite(values)
        pairs.imag[finite] = values[finite] - pairs.real[finite]  # of a long double
    else:
        values = values.astype(np.uint64 if kind == "u" else np.int64, copy=False)
        low = values & 2047
        high = (values - low).astype(np.float64)
        pairs.real = high + low  # both are exact, so this is the nearest float
        pairs.imag = (high - pairs.real) + low
    return pairs


def _pair(value: Any) -> complex:
    if isinstance(value, float) or (isinstance(value, Decimal) and value.is_infinite()):
        return complex(value)
    if isinstance(value, Decimal):
        is_short = len(value.as_tuple().digits) <= _DIGITS and abs(value.adjusted()) < 250
    else:
        is_short = isinstance(value, int) and abs(value) < 10**_DIGITS
    if not is_short:
        raise ValueError(
            f"in a Dask Series, priorities must be floats, or numbers of up to {_DIGITS} digits, "
            f"not {value!r}; convert them with astype(float), or pass a pandas Series"
        )
    return complex(float(value), float(Fraction(value) - Fraction(float(value))))


def _rank(run: Run, values: Shards[Array]) -> Shards[Ranks]:
    """By a sample sort of each partition's distinct values, so that ties make no hot spot."""
    count = len(values)
    distinct = run.step("rank", _distinct, values.each, sample_size(count, count))
    sent = run.send("rank", _send, distinct.state.each, quantiles(distinct.reports, count), count)
    told = run.step("rank", _number, sent.inbox)
    firsts = np.cumsum([0, *told.reports[:-1]])
    return run.map("rank", _place, distinct.state.spent, told.mail.inbox, firsts)


_Distinct = tuple[Array, Indices]  # the values, and where each vertex's is


def _distinct(values: Array, samples: int) -> Output[_Distinct, tuple[()], tuple[Array, int]]:
    found, positions = np.unique(values, return_inverse=True)
    sample = found[sample_positions(len(found), samples)]
    return Output((found, positions.astype(np.uint32)), report=(sample, len(found)))


def _send(distinct: _Distinct, splitters: Array, count: int) -> Outbox[_Value]:
    cuts = np.full(count + 1, len(distinct[0]))
    cuts[: len(splitters) + 1] = [0, *np.searchsorted(distinct[0], splitters)]
    return Outbox(_Value(distinct[0]), cuts)


def _number(inbox: Inbox[_Value]) -> Output[None, Answer[Ranks], int]:
    found, positions = np.unique(inbox.rows.value, return_inverse=True)
    return Output(None, inbox.reply(Answer(positions.astype(np.uint32))), len(found))


def _place(distinct: _Distinct, told: Inbox[Answer[Ranks]], firsts: Offsets) -> Ranks:
    return (told.rows.value + firsts.astype(np.uint32).repeat(np.diff(told.cuts)))[distinct[1]]


def _hash(ranks: Ranks, owned: range) -> int:
    return hash_weights(numbers(owned).astype(np.uint64), ranks)
