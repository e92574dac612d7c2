"""Vertices' priorities, as uint32 ranks. The higher goes first, and the larger id wins a tie."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._algorithms.shared.priority_keys import possible_ids
from daskgraph._engine.arrays import Ranks
from daskgraph._engine.edges import numbers
from daskgraph._engine.jit import shuffled
from daskgraph._engine.messages import Inbox
from daskgraph._engine.owners import Degree, send_degrees, totals
from daskgraph._engine.run import Run
from daskgraph._engine.shards import Each, Shards
from daskgraph._engine.task import Output
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.ids import as_python, comparable, cut_points, detached, positions_in


@dataclass(frozen=True)
class Given:
    """A user's priorities."""

    ids: pa.Array  # ascending
    ranks: Ranks
    original: pd.Series  # for the verifier, which ranks them by itself

    def __str__(self) -> str:
        """What a checkpoint remembers them by."""
        digest = hashlib.sha256(self.ranks.tobytes())
        keys = comparable(self.ids).to_numpy(zero_copy_only=False)
        digest.update(pd.util.hash_array(keys).tobytes())
        return f"{len(self.ranks)} given, hash {digest.hexdigest()[:16]}"


Priorities = Given | str | None


def checked(priorities: Any, id_type: pa.DataType) -> Priorities:
    if priorities is None or (isinstance(priorities, str) and priorities == "degree"):
        return priorities
    expected = "priorities must be 'degree', or a Series or mapping from id to number"
    if isinstance(priorities, str):
        raise ValueError(f"{expected}, not {priorities!r}")
    if isinstance(priorities, Mapping):
        index = pd.Index(list(priorities), dtype=object, tupleize_cols=False)
        priorities = pd.Series(list(priorities.values()), index, object)
    if not isinstance(priorities, pd.Series):
        raise TypeError(f"{expected}, not {type(priorities).__name__}")
    missing = priorities.isna().to_numpy()
    if missing.any():
        raise ValueError(
            f"priorities holds NaN, for vertex {priorities.index[missing].tolist()[0]!r}"
        )
    if priorities.index.has_duplicates:
        repeated = priorities.index[priorities.index.duplicated()].tolist()[0]
        raise ValueError(f"priorities lists vertex {repeated!r} more than once")
    ranks = _ranks(priorities)
    ids, rows = possible_ids(priorities.index, id_type)
    keys = comparable(ids)
    order = pc.sort_indices(keys).to_numpy()
    ids, keys = ids.take(order), keys.take(order)
    if (twice := pc.index(pc.equal(keys[1:], keys[:-1]), True).as_py()) >= 0:  # as "a" and b"a"
        raise ValueError(
            f"priorities lists vertex {as_python(ids[twice:][:1])[0]!r} more than once"
        )
    return Given(ids, ranks[rows[order]], priorities.copy())


def _ranks(series: pd.Series) -> Ranks:
    values = np.asarray(series)
    if values.dtype == object:
        # Python compares its own numbers exactly, where a float could make ties of large integers.
        values = np.array([x.item() if isinstance(x, np.generic) else x for x in values], object)
        numeric = all(
            issubclass(kind, Real | Decimal | datetime) for kind in set(map(type, values))
        )
    else:
        numeric = values.dtype.kind in "biufmM"
    if not numeric:
        raise TypeError(
            f"priorities must be numbers, not values such as {values[:1].tolist()[0]!r}"
        )
    return pd.factorize(values, sort=True)[0].astype(np.uint32)


def owned_ranks(
    run: Run, graph: PartitionedGraph, priorities: Priorities, seed: int, low_degree_first: bool
) -> Shards[Ranks]:
    """The rank of each owned vertex."""
    owned = graph.owners.ranges
    if priorities is None:
        return run.map("priorities", _random, owned, seed)
    if not isinstance(priorities, Given):
        sent = run.send("degrees", send_degrees, graph.edges.each, graph.owners)
        return run.map("priorities", _by_degree, sent.inbox, owned, low_degree_first)
    shares = []
    found = run.collect("priorities", _first_and_last, graph.ids.each)
    cuts = iter(cut_points(priorities.ids, [end for ends in found for end in ends])[1:])
    for ends in found:
        start, last = (next(cuts), next(cuts)) if ends else (0, -1)
        span = slice(start, last + 1)
        shares.append(_Share(detached(priorities.ids[span]), priorities.ranks[span]))
    matched = run.step("priorities", _match, graph.ids.each, Each(shares).each)
    if missing := [report for report in matched.reports if report]:
        count, example = sum(report.vertices for report in missing), missing[0].example
        raise ValueError(f"priorities is missing {count:,} of the vertices, such as {example!r}")
    return matched.state


class _Share(NamedTuple):
    ids: pa.Array
    ranks: Ranks


class _Missing(NamedTuple):
    vertices: int
    example: object


def _random(owned: range, seed: int) -> Ranks:
    return shuffled(numbers(owned), seed, 0)


def _by_degree(inbox: Inbox[Degree], owned: range, low_first: bool) -> Ranks:
    degrees = totals(inbox, owned).astype(np.uint32)
    return ~degrees if low_first else degrees


def _first_and_last(ids: pa.Array) -> list[Any]:
    return as_python(comparable(ids.take([0, len(ids) - 1]))) if len(ids) else []


def _match(ids: pa.Array, share: _Share) -> Output[Ranks, tuple[()], _Missing | None]:
    position = positions_in(share.ids, ids)
    if len(absent := np.flatnonzero(position < 0)):
        return Output(report=_Missing(len(absent), as_python(ids.take(absent[:1]))[0]))
    return Output(share.ranks[position])
