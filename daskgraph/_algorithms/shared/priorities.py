"""Vertices' priorities, as uint32 ranks. The higher goes first, and the larger id wins a tie."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from daskgraph._algorithms.shared import priority_checks as checks
from daskgraph._algorithms.shared.priority_keys import possible_ids, wrong_keys
from daskgraph._algorithms.shared.spread_priorities import Spread, is_dask_series, spread
from daskgraph._engine import Degree, Each, Inbox, Output, Run, Shards, send_degrees, totals
from daskgraph._engine.kernels import Ranks, numbers, shuffled
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.ids import as_python, comparable, cut_points, detached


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


Priorities = Given | Spread | str | None


def checked(priorities: Any, graph: PartitionedGraph) -> Priorities:
    if priorities is None or (isinstance(priorities, str) and priorities == "degree"):
        return priorities
    expected = "priorities must be 'degree', or a Series or mapping from id to number"
    if isinstance(priorities, str):
        raise ValueError(f"{expected}, not {priorities!r}")
    if is_dask_series(priorities):
        return spread(priorities, graph)
    if isinstance(priorities, Mapping):
        index = pd.Index(list(priorities), dtype=object, tupleize_cols=False)
        priorities = pd.Series(list(priorities.values()), index, object)
    if not isinstance(priorities, pd.Series):
        raise TypeError(f"{expected}, not {type(priorities).__name__}")
    priorities = checks.native(priorities)
    checks.check_entries(priorities)
    ranks = _ranks(priorities)
    ids, rows = possible_ids(priorities.index, graph.id_type)
    if len(priorities) and not len(ids):
        raise wrong_keys(priorities.index[:1].tolist()[0], graph.id_type)
    ids, order = checks.sorted_once(ids)
    return Given(ids, ranks[rows[order]], priorities.copy())


def _ranks(series: pd.Series) -> Ranks:
    return pd.factorize(checks.numbers_of(series), sort=True)[0].astype(np.uint32)


def owned_ranks(
    run: Run, graph: PartitionedGraph, priorities: Priorities, seed: int, low_degree_first: bool
) -> Shards[Ranks]:
    """The rank of each owned vertex."""
    owned = graph.owners.ranges
    if priorities is None:
        return run.map("priorities", _random, owned, seed)
    if isinstance(priorities, Spread):
        return priorities.ranks.view(np.asarray)  # a view, which no step can use up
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
    checks.refuse_missing(matched.reports)
    return matched.state


class _Share(NamedTuple):
    ids: pa.Array
    ranks: Ranks


def _random(owned: range, seed: int) -> Ranks:
    return shuffled(numbers(owned), seed, 0)


def _by_degree(inbox: Inbox[Degree], owned: range, low_first: bool) -> Ranks:
    degrees = totals(inbox, owned).astype(np.uint32)
    return ~degrees if low_first else degrees


def _first_and_last(ids: pa.Array) -> list[Any]:
    return as_python(comparable(ids.take([0, len(ids) - 1]))) if len(ids) else []


def _match(ids: pa.Array, share: _Share) -> Output[Ranks, tuple[()], checks.Missing | None]:
    return checks.match(ids, *share)
