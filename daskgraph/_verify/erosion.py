"""Erosion: remove the items that have too few backers, until all that remain have enough.

For cores an item is a vertex, backed by edges. For trusses it is an edge, backed by triangles.
Items have *levels*, and an edge or a triangle backs only its items of lowest level, while all of
those remain. So the levels erode side by side, each with the higher ones held fixed. An item's
*height* is twice its level, plus one while it remains: a backer stands while its lowest is odd.

Each item has a *home*, which adds up its backers. Each backer lies in one *cell*, which holds
copies of its items, and goes on removing by itself as far as its own losses justify.
"""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, Mail, Outbox, column
from daskgraph._engine.outcome import Sized
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Shards
from daskgraph._verify.audit import Audit

HIGHEST = 2**29  # above any level, and low enough for heights and spares to fit 32 bits


class Cell(Protocol):
    """Its items are in the order of their homes, and of their positions there."""

    def count(self, heights: Array) -> Array:
        """The standing backers of each item in this cell, as int32."""

    def remove(self, doomed: Array, heights: Array, backers: Array, spare: Array) -> None:
        """Remove the doomed items, and then any whose spare falls below zero, in place."""


@dataclass(frozen=True)
class Copies(Sized):
    """What a home knows: how many items it has, and which of them each cell holds."""

    size: int
    positions: dict[int, Array]


def spread(audit: Audit, copies: Shards[Copies], values: Shards[Array], cells: int) -> Mail:
    """Mail whose one column lines up with each cell's items."""
    return audit.step("spread", _spread, copies, values, to=cells).mail


class Erosion:
    """``backers`` has the count for each home's items. Without levels, all are on the same one."""

    def __init__(
        self, audit: Audit, cells: Shards[Any], copies: Shards[Copies], levels: Any = None
    ) -> None:
        self._audit, self.cells, self.copies = audit, cells, copies
        heights = spread(audit, copies, audit.map(_heights, copies, levels), len(cells))
        counted = audit.step("count", _count, cells, heights, len(copies), to=len(copies))
        self.states: Shards[CellState] = counted.state
        self.backers: Shards[Array] = audit.map(_added, copies, None, counted.mail)

    def erode(self, need: Shards[Array] | int) -> None:
        """Afterwards an item remains if it has the backers it needs. Needs may only rise."""
        audit, cells, copies = self._audit, self.cells, self.copies
        step = audit.step("erode", _announce, copies, self.backers, need, to=len(cells))
        while any(step.reports):
            removed = audit.step("erode", _remove, cells, self.states, step.mail, to=len(copies))
            step = audit.step(
                "erode", _settle, copies, self.backers, need, removed.mail, to=len(cells)
            )
            self.states, self.backers = removed.state, step.state


@dataclass(frozen=True)
class CellState(Sized):
    starts: Array  # of each home's items
    heights: Array
    backers: Array  # in this cell
    spare: Array  # at least the backers in all cells, less those needed


def _spread(copies: Copies, values: Array) -> Output:
    return Output(outbox={cell: (values[at],) for cell, at in copies.positions.items()})


def _heights(copies: Copies, levels: Array | None) -> Array:
    if levels is None:
        return np.ones(copies.size, np.int32)
    return (2 * np.minimum(levels, HIGHEST) + 1).astype(np.int32)


def _to_homes(starts: Array, changes: Array) -> Outbox:
    outbox: Outbox = {}
    for home, part in enumerate(np.split(changes, starts[1:-1])):
        if len(at := np.flatnonzero(part)):
            outbox[home] = at.astype(np.uint32), part[at]
    return outbox


def _count(cell: Cell, inbox: Inbox, homes: int) -> Output:
    starts = np.cumsum([0, *(len(inbox[h][0]) if h in inbox else 0 for h in range(homes))])
    heights = column(inbox, 0, np.int32)
    backers = cell.count(heights)
    state = CellState(starts, heights, backers, np.zeros_like(backers))
    return Output(state, _to_homes(starts, backers))


def _added(copies: Copies, before: Array | None, changes: Inbox) -> Array:
    backers = np.zeros(copies.size, np.int32) if before is None else before.copy()
    for cell, (at, change) in changes.items():
        backers[copies.positions[cell][at]] += change
    return backers


def _to_cells(copies: Copies, spare: Array, news: Array) -> Outbox:
    outbox: Outbox = {}
    for cell, positions in copies.positions.items():
        if len(at := np.flatnonzero(news[positions])):
            outbox[cell] = at.astype(np.uint32), spare[positions[at]].astype(np.int32)
    return outbox


def _announce(copies: Copies, backers: Array, need: Any) -> Output:
    spare = backers - need
    outbox = _to_cells(copies, spare, np.ones(copies.size, np.bool_))
    return Output(outbox=outbox, report=bool((spare < 0).any()))


def _settle(copies: Copies, before: Array, need: Any, changes: Inbox) -> Output:
    backers = _added(copies, before, changes)
    news = (backers != before) & (before >= need)
    fallen = bool((news & (backers < need)).any())
    return Output(backers, _to_cells(copies, backers - need, news), fallen)


def _remove(cell: Cell, state: CellState, inbox: Inbox) -> Output:
    if not inbox:
        return Output(state)
    heights, backers, spare = state.heights.copy(), state.backers.copy(), state.spare.copy()
    told = np.concatenate([at + state.starts[home] for home, (at, _) in inbox.items()])
    spare[told] = column(inbox, 1, np.int32)
    cell.remove(told[(spare[told] < 0) & (heights[told] % 2 == 1)], heights, backers, spare)
    after = CellState(state.starts, heights, backers, spare)
    return Output(after, _to_homes(state.starts, backers - state.backers))
