"""Check a table's weights against the graph's, and rank edges by weight."""

from typing import NamedTuple

import numpy as np

from daskgraph._engine import Each, Inbox, Outbox, Output, Run, Shards, scatter
from daskgraph._engine.kernels import Array, Edges, Keys, halves
from daskgraph._engine.steps.sampling import sample_positions, sample_size
from daskgraph._engine.steps.sorting import sort_keys
from daskgraph._engine.tasks.messages import by_ranges
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.solution import Solution
from daskgraph._partitioned.table import Fragment
from daskgraph._verify.faults import Fault, first

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class _Weighted(NamedTuple):
    key: Keys
    weight: Array


class _Rank(NamedTuple):
    rank: Keys


def weight_fault(run: Run, solution: Solution) -> Fault | None:
    """Edges and rows meet at the hash of their keys."""
    graph, count = solution.graph, solution.graph.npartitions
    assert graph.weights is not None
    known = run.send("weights", _send_edges, graph.edges.each, graph.weights.each, count)
    claimed = run.send("weights", _send_rows, solution.table.fragments.each, count)
    return next(filter(None, run.collect("weights", _compare, known.inbox, claimed.inbox)), None)


def _hashed(rows: _Weighted, count: int) -> Outbox[_Weighted]:
    hashes = ((rows.key * _GOLDEN) >> np.uint64(32)).astype(np.uint32)
    return scatter(hashes % np.uint32(count), count, rows)


def _send_edges(edges: Edges, weights: Array, count: int) -> Outbox[_Weighted]:
    return _hashed(_Weighted(edges.ordered_keys(), weights), count)


def _send_rows(fragment: Fragment, count: int) -> Outbox[_Weighted]:
    return _hashed(_Weighted(sort_keys(fragment.rows), fragment.rows["weight"]), count)


def _compare(known: Inbox[_Weighted], claimed: Inbox[_Weighted]) -> Fault | None:
    _, edges, rows = np.intersect1d(known.rows.key, claimed.rows.key, True, return_indices=True)
    right, shown = known.rows.weight[edges], claimed.rows.weight[rows]
    u, v = halves(known.rows.key[edges])
    return first(right != shown, "edge ({u}, {v}) weighs {a}, not {b}", u=u, v=v, a=right, b=shown)


class Ranking:
    """The edges' keys from the heaviest to the lightest, ties by key, in consecutive shards."""

    def __init__(self, run: Run, graph: PartitionedGraph) -> None:
        assert graph.weights is not None
        self._run, count = run, graph.npartitions
        parts = graph.edges.each, graph.weights.each
        sample = np.sort(np.concatenate(run.collect("rank", _sample, *parts, count)))
        splitters = sample[np.arange(1, count) * len(sample) // count] if len(sample) else sample
        ranked = run.step("rank", _merge, run.send("rank", _send, *parts, splitters, count).inbox)
        self.keys, self._bounds = ranked.state, np.cumsum([0, *ranked.reports], dtype=np.uint64)

    @property
    def firsts(self) -> int:
        """As an argument of a step, this tells each partition the rank of its first key."""
        return Each(self._bounds[:-1].tolist()).each

    def keys_of(self, ranks: Shards[Keys]) -> Shards[Keys]:
        sent = self._run.send("rank", _send_ranks, ranks.each, self._bounds)
        return self._run.map("rank", _take, sent.inbox, self.keys.each, self.firsts)


def _records(keys: Keys, weights: Array) -> Array:
    lightness = -weights if weights.dtype.kind == "f" else ~weights
    return np.rec.fromarrays([lightness, keys], names="weight,key").view(np.ndarray)  # type: ignore[call-overload]


def _sample(edges: Edges, weights: Array, count: int) -> Array:
    chosen = sample_positions(len(weights), sample_size(count, count))
    return _records(edges.ordered_keys()[chosen], weights[chosen])


def _send(edges: Edges, weights: Array, splitters: Array, count: int) -> Outbox[_Weighted]:
    records = _records(edges.ordered_keys(), weights)
    records = records[np.lexsort((records["key"], records["weight"]))]
    cuts = np.full(count + 1, len(records))
    cuts[: len(splitters) + 1] = [0, *np.searchsorted(records, splitters)]
    return Outbox(_Weighted(records["key"].copy(), records["weight"].copy()), cuts)


def _merge(inbox: Inbox[_Weighted]) -> Output[Keys, tuple[()], int]:
    return Output(inbox.rows.key[np.lexsort(inbox.rows)], report=len(inbox))


def _send_ranks(ranks: Keys, bounds: Keys) -> Outbox[_Rank]:
    return by_ranges(bounds, _Rank(np.unique(ranks)))


def _take(ranks: Inbox[_Rank], keys: Keys, first: int) -> Keys:
    return keys[ranks.rows.rank - np.uint64(first)]
