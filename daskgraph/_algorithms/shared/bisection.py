"""Find every item's level (an edge's trussness, a vertex's core) by bisecting ranges of levels.

Peeling at one level, the *pivot*, cuts a range in two independent problems: the items that stay,
and those that drop, with the others held fixed. Neither is counted again: the first has had its
support maintained, and the second has what it had before. So all ranges are bisected in the same
exchanges, and a logarithmic number of such *stages* settles every item.

An item's ``floor`` is the level at which its range starts, and its ``reach`` is the highest level
that its support allows. Its *slack* during a stage is its reach less the pivot.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter
from typing import ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from daskgraph._engine import Job, Loop, Output, Saved, Shards
from daskgraph._engine.kernels import (
    Array,
    Counts,
    Flags,
    Indices,
    Rows,
    Totals,
    concatenated,
    in_parallel,
    kernel,
    spans,
    threads_for,
)

DROPPED = -1  # a slack
HIGHEST = 2**31 - 1  # No level is above this.

T = TypeVar("T")
Pivots = dict[int, int]  # by floor


class Range(NamedTuple):
    floor: int
    ceiling: int
    pivot: int  # 0 if all its items are at the ceiling
    size: int
    with_higher: int  # the items in this range and those above it


class Items(NamedTuple):
    floor: Counts
    reach: Counts
    counted: Flags  # one copy of each item
    dropped: Flags | None = None  # in a stage that was broken off


class Peeling(Protocol):
    """The peeling of one stage, under way."""

    @property
    def slack(self) -> Shards[Counts]: ...

    @property
    def is_done(self) -> bool: ...

    def advance(self, job: Job) -> Self: ...

    def end(self) -> Shards[Counts]:
        """Free all but the slack, and return that."""


@dataclass(frozen=True)
class Stage(Generic[T]):
    structure: T  # in which the items support each other
    items: Shards[Items]
    ranges: list[Range]
    pivots: Pivots = field(default_factory=dict)
    peeling: Peeling | None = None
    exchanges: int = 0
    is_abandoned: bool = False  # for single tasks to settle the ranges

    @property
    def unsettled(self) -> list[Range]:
        return [each for each in self.ranges if each.pivot]

    @property
    def settled(self) -> dict[int, int]:
        """The level of each floor's items."""
        return {each.floor: each.ceiling for each in self.ranges if not each.pivot}


class Bisection(Loop[Stage[T]]):
    """Ends when no range is left to bisect. Those that fit one task are left unsettled."""

    boldness: ClassVar[float]  # the share of a range's support that a pivot may doom outright

    @abstractmethod
    def fewest(self, levels: Array) -> Array:
        """The items that a level needs at or above it, if it has any."""

    @abstractmethod
    def plan(self, job: Job, stage: Stage[T]) -> Stage[T]:
        """Choose the ranges to bisect, by giving the stage its pivots."""

    @abstractmethod
    def start_peeling(self, job: Job, stage: Stage[T], slack: Shards[Counts]) -> Peeling:
        """``slack`` is made afresh for each use, so a step may change it."""

    @abstractmethod
    def save_items(self, job: Job, stage: Stage[T], slack: Shards[Counts]) -> Shards[Rows]: ...

    @abstractmethod
    def restore_items(self, job: Job, rows: Shards[Rows]) -> tuple[T, Shards[Items]]: ...

    def first_stage(
        self, job: Job, structure: T, items: Shards[Items], floor: int, ceiling: int
    ) -> Stage[T]:
        whole = Range(floor, ceiling, 0, 0, 0)
        return self.plan(job, self.narrowed(job, Stage(structure, items, [whole])))

    def advance(self, job: Job, stage: Stage[T]) -> Stage[T]:
        if stage.peeling is None:
            slack = stage.items.view(partial(_first_slack, pivots=stage.pivots))
            return replace(stage, peeling=self.start_peeling(job, stage, slack))
        if not stage.peeling.is_done:
            return replace(stage, peeling=stage.peeling.advance(job), exchanges=stage.exchanges + 1)
        return self.next_stage(job, stage)

    def next_stage(self, job: Job, stage: Stage[T]) -> Stage[T]:
        return self.plan(job, self.narrowed(job, stage))

    def is_done(self, stage: Stage[T]) -> bool:
        return not stage.pivots

    def gather(self, job: Job, stage: Stage[T]) -> Stage[T]:
        return Stage(stage.structure, stage.items, stage.ranges, is_abandoned=True)

    def has_progressed(self, stage: Stage[T]) -> bool:
        return stage.exchanges > 0 and stage.peeling is not None and not stage.peeling.is_done

    def save(self, job: Job, stage: Stage[T]) -> Saved:
        assert stage.peeling is not None
        items = self.save_items(job, stage, stage.peeling.slack)
        return Saved({"items": items}, {"ranges": [list(each) for each in stage.ranges]})

    def restore(self, job: Job, saved: Saved) -> Stage[T]:
        ranges = [Range(*fields) for fields in saved.values["ranges"]]
        return self.plan(job, Stage(*self.restore_items(job, saved.tables["items"]), ranges))

    def narrowed(self, job: Job, stage: Stage[T]) -> Stage[T]:
        """Raise the floors of the items that stayed."""
        ceilings = {each.floor: each.ceiling for each in stage.ranges}
        for floor, pivot in stage.pivots.items():
            ceilings[floor], ceilings[pivot] = pivot - 1, max(ceilings.get(floor, 0), pivot)
        items = stage.items
        slack = stage.peeling.end() if stage.peeling else items.view(attrgetter("reach"))
        raised = job.step("bisect", _raise_floors, items.each, slack.each, stage.pivots, ceilings)
        sizes = np.sum(raised.reports, axis=0)
        return Stage(stage.structure, raised.state, list(self._ranges(ceilings, sizes)))

    def _ranges(self, ceilings: dict[int, int], sizes: Totals) -> Iterator[Range]:
        """From the number of items whose level has each upper bound."""
        at_least = np.cumsum(sizes[::-1])[::-1]
        possible = at_least >= self.fewest(np.arange(len(sizes)))
        for floor, ceiling in sorted(ceilings.items()):
            present = floor + np.flatnonzero(sizes[floor : ceiling + 1])
            if len(present) == 0:
                continue
            least = int(present[0])  # a range whose items all reach a level keeps them all at it
            top = min(int(present[-1]), floor + int(possible[floor : ceiling + 1].sum()) - 1)
            spread = sizes[least : ceiling + 1]
            pivot = _pivot(least, top, spread, self.boldness) if top > least else 0
            yield Range(floor, max(top, least), pivot, int(spread.sum()), int(at_least[floor]))


def peel_by_levels(
    reach: Counts,
    left: Indices,
    cascade: Callable[[Counts, Indices, int], object],
    lowest: int = 0,
    highest: int = HIGHEST,
) -> Counts:
    """In one task, return the levels of the items ``left``, which it changes.

    ``cascade(slack, dropped, size)`` works in place, and is told how many items were left. A level
    below ``lowest`` is given as one less than that, and one above ``highest`` as that.
    """
    slack, level = np.maximum(reach, 0), np.full_like(reach, highest)
    shares, current, step, size = [left], -1, max(lowest, 1), len(left)
    while size and current < highest:
        threads = threads_for(size)
        if max(map(len, shares)) > 1.5 * size / threads:
            left = concatenated(shares)
            shares = [left[span] for span in spans(size)]
        # On the last turn no item drops, and those that went are given their level.
        step = step if current + step < highest else 0
        found = [np.empty_like(share) for share in shares]
        turn = partial(_next_level, slack, level, current, step)
        kept, counts, least = zip(*in_parallel(turn, shares, found, threads=threads))
        shares, size = [share[:count] for share, count in zip(shares, kept)], sum(kept)
        current = current + step if step else highest
        if any(counts):
            cascade(slack, np.concatenate([x[:count] for x, count in zip(found, counts)]), size)
        step = 1 if any(counts) else min(least) + 1
    return level


def by_floor(values: dict[int, int], items: Items) -> Counts:
    """A table for floors to index, with 0 for those not given."""
    table = np.zeros(max([items.floor.max(initial=0), *values]) + 1, np.int32)
    table[list(values)] = list(values.values())
    return table


def _first_slack(items: Items, pivots: Pivots) -> Counts:
    """In a range that is not being bisected, no item drops."""
    slack = np.empty_like(items.reach)
    _subtract_pivots(items.floor, items.reach, by_floor(pivots, items), slack)
    if items.dropped is not None:
        slack[items.dropped & np.isin(items.floor, list(pivots))] = DROPPED
    return slack


def _pivot(least: int, top: int, sizes: Totals, boldness: float) -> int:
    """Too low a pivot costs a few light rounds, and too high a one a pass over the whole range."""
    middle = math.isqrt((least + 1) * (top + 1))  # geometric, as low levels are the common kind
    work = np.cumsum(sizes * np.arange(least, least + len(sizes)))
    cautious = least + 1 + int(np.searchsorted(work, boldness * work[-1]))
    return max(min(middle, max(cautious, least + (middle - least) // 4)), least + 1)


def _raise_floors(
    items: Items, slack: Counts, pivots: Pivots, ceilings: dict[int, int]
) -> Output[Items, tuple[()], Totals]:
    floor, reach = items.floor.copy(), items.reach.copy()
    sizes = np.zeros(max(ceilings.values(), default=0) + 1, np.int64)
    tables = by_floor(pivots, items), by_floor(ceilings, items)
    _raise(slack, items.counted, *tables, floor, reach, sizes)
    return Output(Items(floor, reach, items.counted), report=sizes)


@kernel(writes="slack")
def _subtract_pivots(floor: Counts, reach: Counts, pivots: Counts, slack: Counts) -> None:
    for item in range(len(slack)):
        slack[item] = max(reach[item] - pivots[np.uint32(floor[item])], DROPPED)


@kernel(writes="floor reach sizes")
def _raise(
    slack: Counts,
    counted: Flags,
    pivots: Counts,
    ceilings: Counts,
    floor: Counts,
    reach: Counts,
    sizes: Totals,
) -> None:
    for item in range(len(floor)):
        pivot, stayed = pivots[np.uint32(floor[item])], np.int32(slack[item] >= 0)
        floor[item] = max(floor[item], pivot * stayed)
        reach[item] += (slack[item] + pivot - reach[item]) * stayed
        bound = np.uint32(min(reach[item], ceilings[np.uint32(floor[item])]))
        sizes[bound] += counted[item]


@kernel(writes="slack level left dropped")
def _next_level(
    slack: Counts, level: Counts, current: int, step: int, left: Indices, dropped: Indices
) -> tuple[int, int, int]:
    """Give the items that went the current level, and take ``step`` from the others' slack.

    Return how many those are, how many of them drop, and the least slack.
    """
    size, count, least = np.uint64(0), np.uint64(0), HIGHEST
    for item in left:
        if slack[item] < 0:
            level[item] = current
        else:
            left[size] = dropped[count] = item
            slack[item] = max(slack[item] - step, DROPPED)
            size, count = size + np.uint64(1), count + np.uint64(slack[item] < 0)
            least = min(least, slack[item])
    return int(np.int64(size)), int(np.int64(count)), least
