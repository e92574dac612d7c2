"""The order of priority, as the verifiers work it out afresh from what the user passed.

By induction along that order, a vertex's value is the serial greedy one exactly when it is what the
greedy rule makes of the values claimed for its earlier neighbours.
"""

from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from daskgraph._algorithms.shared.priorities import Priorities
from daskgraph._algorithms.shared.spread_priorities import Spread
from daskgraph._engine import Inbox, Mail, Outbox, Question, Shards, local
from daskgraph._engine.kernels import Array, Edges, Indices, Ranks, Totals, join, numbers, shuffled
from daskgraph._engine.steps.owners import ask
from daskgraph._partitioned.ids import as_python
from daskgraph._verify.audit import Audit
from daskgraph._verify.faults import first


class Ranked(NamedTuple):
    claim: Array
    rank: Array  # or the priority itself, if that came in a Dask Series


def ranked_claims(
    audit: Audit, claims: Shards[Array], priorities: Priorities, seed: int, low_degree_first: bool
) -> Mail[Ranked]:
    """The claim and the rank for the ``vertices`` of each partition's edges."""
    job, edges = audit.job, audit.graph.edges
    if priorities is None:
        ranks = job.map("order", _random, audit.owned, seed)
    elif isinstance(priorities, str):
        ranks = job.map("order", _by_degree, audit.sum_at_ends(edges, None).each, low_degree_first)
    elif isinstance(priorities, Spread):
        ranks = priorities.values
    else:
        ranks = Shards.of(np.split(_given(audit, priorities.original), audit.owners.bounds[1:-1]))
    asked = job.send("look up", ask, edges.each, audit.owners)
    return job.send("look up", _tell, asked.inbox, audit.owned, claims.each, ranks.each)


def earlier_and_later(edges: Edges, ranks: Array) -> tuple[Indices, Indices]:
    """The ends of each edge. The higher rank is earlier, and then the larger id."""
    if ranks.dtype != np.uint32:
        ranks = np.unique(ranks, return_inverse=True)[1]
    order, tails, heads = join(ranks, edges.vertices), edges.tails(), edges.heads
    tail_first = order[tails] > order[heads]
    return np.where(tail_first, tails, heads), np.where(tail_first, heads, tails)


def _random(owned: range, seed: int) -> Ranks:
    return shuffled(numbers(owned), seed, 0)


def _by_degree(degrees: Totals, low_first: bool) -> Ranks:
    return (2**32 - 1 - degrees if low_first else degrees).astype(np.uint32)


def _given(audit: Audit, priorities: pd.Series) -> Ranks:
    """Mixed kinds of number are compared as Python's own, exactly, and never cast to one type."""
    ids, index = pa.concat_arrays(list(audit.graph.ids)), priorities.index
    if pa.types.is_integer(ids.type) and index.dtype == ids.type.to_pandas_dtype():
        rows = index.get_indexer(ids.to_numpy())
    elif ids.type == pa.large_string() and index.inferred_type == "string":
        rows = index.get_indexer(pd.Index(ids.to_pandas()))
    else:
        row_of = {_plain(key): row for row, key in enumerate(index.tolist())}
        rows = np.array([row_of.get(_plain(vertex), -1) for vertex in as_python(ids)], np.int64)
    audit.reject(first(rows < 0, "vertex {v} has no priority", v=range(len(ids))))
    values = priorities.to_numpy()[rows]
    if values.dtype == object:
        values = np.array([x.item() if isinstance(x, np.generic) else x for x in values], object)
    return np.unique(values, return_inverse=True)[1].astype(np.uint32)


def _plain(key: Any) -> Any:
    """One form for the ways to write an id: bytes for text, and UTC for a time in any zone."""
    if isinstance(key, str):
        return key.encode(errors="surrogatepass")
    if isinstance(key, tuple):
        return tuple(map(_plain, key))
    if isinstance(key, date | np.datetime64):
        moment = pd.Timestamp(key)
        return moment.tz_convert("UTC") if moment.tzinfo else moment
    return key


def _tell(asked: Inbox[Question], owned: range, claims: Array, ranks: Ranks) -> Outbox[Ranked]:
    at = local(asked.rows.vertex, owned)
    return asked.reply(Ranked(claims.take(at), ranks.take(at)))
