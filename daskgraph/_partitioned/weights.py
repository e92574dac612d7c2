"""Edges' weights: an array of int64, float32 or float64 in the order of a partition's edges."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from daskgraph._engine import Inbox, Outbox, Output, Owners, Run, Shards
from daskgraph._engine.kernels import (
    AHEAD,
    Array,
    Edges,
    Indices,
    Keys,
    Offsets,
    Rows,
    Totals,
    Vertices,
    high_half,
    if_small,
    join,
    kernel,
    length,
    low_half,
    mix,
    prefetch,
    row_indices,
    sort_in_place,
)
from daskgraph._errors import InputError


class WeightedEdges(NamedTuple):
    edges: Edges
    weights: Array

    @property
    def num_edges(self) -> int:
        return len(self.weights)


def common_type(types: Sequence[Any]) -> Any:
    return types[0] if len(set(types)) == 1 else np.dtype(np.float64)


def exactly(weights: Array, dtype: Any) -> Array:
    if weights.dtype.kind == "i" and dtype.kind == "f" and np.abs(weights).max(initial=0) > 2**53:
        raise InputError(
            f"the weight {weights[np.abs(weights).argmax()]} is too large to keep exactly beside "
            "fractions; make all weights integers, or round it"
        )
    return weights.astype(dtype, copy=False)


def at_least(values: Array, threshold: float) -> Array:
    """As in pandas, a threshold of 0.9 lets the float32 that was written as 0.9 pass."""
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return values >= values.dtype.type(threshold)
    return values >= (threshold if math.isinf(threshold) else math.ceil(threshold))


def hash_weights(keys: Keys, weights: Array) -> int:
    """The same for any order of the edges."""
    return int(_hash(keys, weights.view(f"u{weights.itemsize}").astype(np.uint64, copy=False)))


@if_small(lambda keys, bits: mix.py_func(mix.py_func(~keys) + bits).sum())
@kernel()
def _hash(keys: Keys, bits: Keys) -> Any:
    total = np.uint64(0)
    for i in range(len(keys)):
        total += mix(mix(~keys[i]) + bits[i])
    return total


def heaviest_of(edges: Edges, owned: range, keys: Keys, weights: Array) -> Array:
    """For each edge, the largest of the weights that came with its key."""
    at, heaviest = _positions(edges, owned, keys), np.empty(edges.num_edges, weights.dtype)
    heaviest[at] = weights
    if len(at) > len(heaviest):
        np.maximum.at(heaviest, at, weights)
    return heaviest


class _Question(NamedTuple):
    tail: Vertices
    head: Vertices


class _Answer(NamedTuple):
    is_here: Array
    weight: Array


def with_weights(
    run: Run, rows: Shards[Rows], edges: Shards[Edges], weights: Shards[Array], owners: Owners
) -> Shards[Rows]:
    """Add the column ``weight`` to rows of edges. The owner of either end may have the edge."""
    asked = run.step("ask weights", _ask, rows.each, owners)
    told = run.send(
        "tell weights", _tell, asked.mail.inbox, edges.each, weights.each, owners.ranges
    )
    return run.map("weigh", _add, rows.spent, asked.state.spent, told.inbox)


def _ask(rows: Rows, owners: Owners) -> Output[Indices, _Question]:
    ends = rows["source"], rows["target"]
    tails, heads = np.concatenate(ends), np.concatenate(ends[::-1])
    keys = join(tails, np.arange(len(tails)))
    sort_in_place(keys)
    order = keys.astype(np.uint32)
    return Output(order, owners.address(_Question(tails[order], heads[order])))


def _tell(asked: Inbox[_Question], edges: Edges, weights: Array, owned: range) -> Outbox[_Answer]:
    at = _positions(edges, owned, join(*asked.rows))
    found = np.zeros(len(at), weights.dtype)
    found[at >= 0] = weights[at[at >= 0]]
    return asked.reply(_Answer(at >= 0, found))


def _add(rows: Rows, order: Indices, told: Inbox[_Answer]) -> Rows:
    is_here, found = told.rows
    weights = np.zeros(length(rows), found.dtype)
    weights[order[is_here] % max(len(weights), 1)] = found[is_here]
    return {**rows, "weight": weights}


def _positions(edges: Edges, owned: range, keys: Keys) -> Totals:
    """Where the edges with these keys are, or -1. Their tails are owned here."""
    positions, heads = np.empty(len(keys), np.int64), edges.vertices.take(edges.heads)
    _search(edges.offsets[edges.local(owned).start :], heads, owned.start, keys, positions)
    return positions


def _search_small(offsets: Offsets, heads: Vertices, first: int, keys: Keys, at: Totals) -> None:
    known = np.append(join(row_indices(offsets) + np.uint32(first), heads), ~np.uint64(0))
    found = np.searchsorted(known, keys)
    at[:] = np.where(known[found] == keys, found, -1)


@if_small(_search_small)
@kernel(writes="at")
def _search(offsets: Offsets, heads: Vertices, first: int, keys: Keys, at: Totals) -> None:
    last = len(keys) - 1
    for i in range(len(keys)):
        prefetch(offsets, high_half(keys[min(i + 2 * AHEAD, last)]) - first)
        prefetch(heads, offsets[high_half(keys[min(i + AHEAD, last)]) - first])
        tail, head = high_half(keys[i]) - first, low_half(keys[i])
        low, high = offsets[tail], offsets[tail + 1]
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if heads[middle] < head else (low, middle)
        at[i] = low if low < offsets[tail + 1] and heads[low] == head else -1
