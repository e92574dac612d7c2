"""The number of components and the largest size at each threshold, in one pass for them all.

A link brings its parent all the vertices below it, at the link's level.
"""

from typing import Any, NamedTuple

import numpy as np

from daskgraph._algorithms.components.hierarchy import NEVER, distinct_pairs
from daskgraph._algorithms.components.layers import Layer
from daskgraph._engine import Inbox, Output, Owners, Run, local
from daskgraph._engine.kernels import Array, Degrees, Indices, Totals, Vertices, group, kernel
from daskgraph._monitor.names import UNREPORTED
from daskgraph._partitioned.table import Fragment, Table


class _Gains(NamedTuple):
    label: Vertices
    level: Indices
    members: Degrees


def count_by_threshold(table: Table, owners: Owners) -> tuple[Totals, Totals]:
    """From the lowest threshold up. The table is that of the labels, or of their sizes."""
    layers: list[Any] = [layer.fragments.each for layer in table.layers()]
    with Run(UNREPORTED, table.fragments.scheduler()) as run:
        if "size" in table.columns:
            found = run.collect("count", _of_sizes, *layers)
        else:
            sent = run.step("count", _send_gains, layers[0], owners)
            inputs = sent.state.spent, sent.mail.inbox, owners.ranges
            found = run.collect("count", _of_gains, *inputs, len(layers))
    return np.sum(found, axis=0)[0], np.max(found, axis=0)[1]


def _of_sizes(*layers: Fragment) -> Array:
    return np.array([(x.num_rows, x.rows["size"].max(initial=0)) for x in layers]).T


def _send_gains(layer: Layer, owners: Owners) -> Output[tuple[_Gains, Array], _Gains]:
    """What this partition's vertices add to others' labels. It keeps what they add to its own."""
    vertices, (_, parent, level), others, *_ = layer.family
    members = np.ones_like(parent)
    members[:others] = 0
    _add_up(parent, members)
    is_linked = level != NEVER
    away, here = (np.flatnonzero(is_linked & x) for x in (parent < others, parent >= others))
    labels, levels, positions = distinct_pairs(vertices[parent[away]], level[away])
    np.add.at(pooled := np.zeros_like(labels), positions, members[away])
    kept = _Gains(vertices[parent[here]], level[here], members[here])
    merged = np.bincount(level[others:].compress(is_linked[others:]), minlength=layer.count)
    return Output((kept, merged), owners.address(_Gains(labels, levels, pooled)))


def _of_gains(kept: tuple[_Gains, Array], inbox: Inbox[_Gains], owned: range, count: int) -> Array:
    gains, merged = kept
    label, level, members = map(np.concatenate, zip(gains, inbox.rows))
    cuts, label, members = group(level, count, local(label, owned), members)
    sizes, largest = np.ones(len(owned), np.uint32), []
    for some in map(slice, cuts, cuts[1:]):
        np.add.at(sizes, label[some], members[some])
        largest.append(sizes.take(label[some]).max(initial=min(len(owned), 1)))
    return np.array([len(owned) - merged.cumsum(), np.maximum.accumulate(largest)])[:, ::-1]


@kernel(writes="members")
def _add_up(parent: Indices, members: Degrees) -> None:
    for i in range(len(parent) - 1, -1, -1):
        members[parent[i]] += members[i] * (parent[i] != i)
