"""Peeling: remove the items that have too little support, until all that remain have enough.

For cores an item is a vertex, supported by edges. For trusses it is an edge, supported by
triangles. Items have *levels*, and an edge or a triangle supports only its items of lowest level,
while all of those remain. So the levels peel side by side, each with the higher ones held fixed. An
item's *height* is twice its level, plus one while it remains: support stands if the lowest is odd.

Each item has a *home*, which adds up its support. Each edge or triangle lies in one *cell*, which
holds copies of its items, and goes on removing by itself as far as its own losses justify.
"""

from copy import deepcopy
from typing import Generic, NamedTuple, Protocol, TypeVar, cast

import numpy as np

from daskgraph._engine import Answer, Inbox, Mail, Outbox, Output, Run, Shards, only_with_mail
from daskgraph._engine.kernels import Array, Counts, Indices, Offsets, Totals, narrow
from daskgraph._engine.steps.owners import A

MAX_SUPPORT = 2**31 - 1
HIGHEST = 2**29  # a true level this high takes 2^57 edges; capped at it, heights and spares fit


class CellState(NamedTuple):
    starts: Offsets  # of each home's items
    heights: Counts
    support: Counts  # in this cell
    spare: Counts  # at least the support in all cells, less what is needed


class Cell(Protocol):
    """Its items are in the order of their homes, and of their positions there."""

    def support(self, heights: Counts) -> Array:
        """The standing support of each item in this cell."""

    def remove(self, doomed: Offsets, state: CellState) -> None:
        """Remove the doomed items, and then any whose spare falls below zero, in place."""


class Copies(NamedTuple):
    """Of a home's ``size`` items, cell i holds those at ``positions[starts[i]:starts[i + 1]]``."""

    size: int
    positions: Indices
    starts: Offsets


class _Update(NamedTuple):
    item: Indices  # among those that the sender and the receiver share
    amount: Counts  # a change of support on the way to a home, and a spare on the way to a cell


C = TypeVar("C", bound=Cell)
_Told = Output[Counts, _Update, bool]  # a home's support, and whether an item fell below its need


def spread(run: Run, copies: Shards[Copies], values: Shards[A]) -> Mail[Answer[A]]:
    """The homes' values, lined up with each cell's items."""
    return run.send("spread", _spread, copies.each, values.each)


class Peeling(Generic[C]):
    """``support`` has the count for each home's items. Without levels, all are on the same one."""

    def __init__(
        self, run: Run, cells: Shards[C], copies: Shards[Copies], levels: Shards[Totals] | None
    ) -> None:
        self._run, self.cells, self.copies = run, cells, copies
        heights = spread(run, copies, levels.view(_heights) if levels else copies.view(_level_zero))
        counted = run.step("count", _count, cells.each, heights.inbox)
        self.states = counted.state
        self.support = run.map("count", _total, copies.each, counted.mail.inbox)

    def peel(self, needs: Shards[Totals] | int) -> None:
        """Afterwards an item remains if it has the support it needs. Needs may only rise."""
        run, copies, cells = self._run, self.copies.each, self.cells.each
        need = needs if isinstance(needs, int) else needs.each
        told = run.step("peel", _announce, copies, self.support.each, need)
        while any(told.reports):
            lost = run.step("peel", _remove, self.states.spent, told.mail.inbox, cells)
            told = run.step("peel", _settle, copies, told.state.each, need, lost.mail.inbox)
            self.states, self.support = lost.state, told.state


def _spread(copies: Copies, values: A) -> Outbox[Answer[A]]:
    return Outbox(Answer(cast(A, values.take(copies.positions))), copies.starts)


def _heights(levels: Totals) -> Counts:
    return (2 * np.minimum(levels, HIGHEST) + 1).astype(np.int32)


def _level_zero(copies: Copies) -> Counts:
    return np.ones(copies.size, np.int32)


def _narrow(support: Array) -> Counts:
    return narrow(support, MAX_SUPPORT, "the neighbours of a vertex, or the triangles of an edge")


def _updates(starts: Offsets, at: Offsets, amounts: Array) -> Outbox[_Update]:
    """For ascending places among items of which receiver i shares those from ``starts[i]``."""
    cuts = np.searchsorted(at, starts)
    items = (at - starts[:-1].repeat(np.diff(cuts))).astype(np.uint32)
    return Outbox(_Update(items, amounts.astype(np.int32, copy=False)), cuts)


def _places(starts: Offsets, updates: Inbox[_Update]) -> Offsets:
    return updates.rows.item + starts[:-1].repeat(np.diff(updates.cuts))


def _count(cell: Cell, heights: Inbox[Answer[Counts]]) -> Output[CellState, _Update]:
    support = _narrow(cell.support(heights.rows.value))
    state = CellState(heights.cuts, heights.rows.value, support, np.zeros_like(support))
    at = np.flatnonzero(support)
    return Output(state, _updates(state.starts, at, support[at]))


def _total(copies: Copies, counts: Inbox[_Update]) -> Counts:
    items = copies.positions[_places(copies.starts, counts)]
    return _narrow(np.bincount(items, counts.rows.amount, copies.size))


def _announce(copies: Copies, support: Counts, need: Totals | int) -> _Told:
    spare, at = support - need, np.arange(len(copies.positions))
    outbox = _updates(copies.starts, at, spare[copies.positions])
    return Output(support, outbox, bool((spare < 0).any()))


def _settle(copies: Copies, before: Counts, need: Totals | int, changes: Inbox[_Update]) -> _Told:
    support = before.copy()
    np.add.at(support, copies.positions[_places(copies.starts, changes)], changes.rows.amount)
    spare, news = support - need, (support != before) & (before >= need)
    at = np.flatnonzero(news[copies.positions])
    outbox = _updates(copies.starts, at, spare[copies.positions[at]])
    return Output(support, outbox, bool((news & (spare < 0)).any()))


@only_with_mail
def _remove(before: CellState, spares: Inbox[_Update], cell: Cell) -> Output[CellState, _Update]:
    state, told = deepcopy(before), _places(before.starts, spares)
    state.spare[told] = spares.rows.amount
    cell.remove(told[(spares.rows.amount < 0) & (state.heights[told] % 2 == 1)], state)
    at = np.flatnonzero(state.support != before.support)
    return Output(state, _updates(state.starts, at, state.support[at] - before.support[at]))
