"""Find every item's level (an edge's trussness, a vertex's core) by splitting ranges of levels.

Peeling at one level, the *pivot*, splits a range in two independent problems: the items that stay,
and those that drop, with the others held fixed. Neither is counted again: the first has had its
support maintained, and the second has what it had before. So all ranges are split in the same
rounds, and a logarithmic number of such *stages* settles every item.

An item's ``floor`` is the level at which its range starts, and its ``reach`` is the highest level
that its support allows. Its *slack* during a stage is its reach less the pivot.
"""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from daskgraph._algorithms.solve import Job
from daskgraph._engine.checkpoint import Saved
from daskgraph._engine.jit import Array, kernel
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Shards

DROPPED = -1  # a slack


@dataclass(frozen=True)
class Range:
    floor: int
    ceiling: int
    pivot: int  # 0 if all its items are at the ceiling
    size: int
    with_higher: int  # the items in this range and those above it


@dataclass(frozen=True)
class Levels:
    """What is known of the items' levels."""

    structure: Shards[Any]  # in which the items support each other
    items: Shards[Rows]  # floor, reach, counted (once each), and dropped if resumed
    ranges: list[Range]
    seconds: float  # that restoring takes
    resumed: bool = False  # from a checkpoint in the middle of a stage

    @property
    def unsettled(self) -> list[Range]:
        return [each for each in self.ranges if each.pivot]

    @property
    def settled(self) -> dict[int, int]:
        """The level of each floor's items."""
        return {each.floor: each.ceiling for each in self.ranges if not each.pivot}


@dataclass(frozen=True)
class Rules:
    """What differs between trusses and cores."""

    fewest: Callable[[Array], Array]  # items that a level needs at or above it, if it has any
    boldness: float  # the share of a range's support that a pivot may doom outright
    start: Callable[..., Output]  # a step of (*shards, pivots), whose state is the slack
    peel: Callable[..., Output]  # a step of (*shards, slack, inbox)
    snapshot: Callable[..., Rows]  # of (structure, items, slack)
    restore: Callable[[Job, Shards[Rows]], Levels]  # but for the ranges


def one_range(job: Job, rules: Rules, levels: Levels, floor: int) -> Levels:
    """The start, when all items have the same floor."""
    ceiling = math.isqrt(2 * job.graph.num_edges) + 2
    return _narrow(job, rules, replace(levels, ranges=[Range(floor, ceiling, 0, 0, 0)]), None, {})


def resume(job: Job, rules: Rules, saved: Saved) -> Levels:
    ranges = [Range(*fields) for fields in saved.values["ranges"]]
    return replace(rules.restore(job, saved.tables["items"]), ranges=ranges, resumed=True)


def split(
    job: Job, rules: Rules, levels: Levels, shards: tuple[Shards[Any], ...], pivots: dict[int, int]
) -> Levels:
    """One stage, or as much of it as comes before a checkpoint. ``pivots`` are by floor."""
    run, count = job.run, len(levels.items)
    step = run.step("peel", rules.start, *shards, pivots, to=count)
    while not step.mail.is_empty:
        step = run.step("peel", rules.peel, *shards, step.state, step.mail, to=count)
        if not step.mail.is_empty and job.checkpoints.due(levels.seconds):
            return job.checkpoints.save(
                partial(resume, job, rules),
                {"items": (rules.snapshot, levels.structure, levels.items, step.state)},
                ranges=[astuple(each) for each in levels.ranges],
            )
    return _narrow(job, rules, levels, step.state, pivots)


def peel_by_levels(reach: Array, left: Array, cascade: Callable[[Array, Array], object]) -> Array:
    """In one task, the levels of the items ``left``. ``cascade(slack, dropped)`` works in place."""
    slack, level, left = np.maximum(reach, 0), np.zeros_like(reach), left.astype(np.uint32)
    dropped, current = np.empty_like(left), -1
    while True:
        size, count, current = _next_level(left, slack, level, current, dropped)
        if size == 0:
            return level
        left = left[:size]
        cascade(slack, dropped[:count])


def first_slack(items: Rows, pivots: dict[int, int]) -> Array:
    """In a range that is not being split, no item drops."""
    slack = np.empty_like(items["reach"])
    _first_slack(items["floor"], items["reach"], by_floor(pivots, items), slack)
    if "dropped" in items:
        slack[items["dropped"] & np.isin(items["floor"], list(pivots))] = DROPPED
    return slack


def by_floor(values: dict[int, int], items: Rows) -> Array:
    """A table for floors to index, with 0 for those not given."""
    table = np.zeros(max([items["floor"].max(initial=0), *values]) + 1, np.int32)
    table[list(values)] = list(values.values())
    return table


def _narrow(
    job: Job, rules: Rules, levels: Levels, slack: Shards[Array] | None, pivots: dict[int, int]
) -> Levels:
    """Raise the floors of the items that stayed."""
    ceilings = {each.floor: each.ceiling for each in levels.ranges}
    for floor, pivot in pivots.items():
        ceilings[floor], ceilings[pivot] = pivot - 1, max(ceilings.get(floor, 0), pivot)
    raised = job.run.step("split", _raise_floors, levels.items, slack, pivots, ceilings)
    ranges = _ranges(ceilings, np.sum(raised.reports, axis=0), rules)
    return Levels(levels.structure, raised.state, ranges, levels.seconds)


def _ranges(ceilings: dict[int, int], sizes: Array, rules: Rules) -> list[Range]:
    """From the number of items whose level has each upper bound."""
    at_least = np.cumsum(sizes[::-1])[::-1]
    possible = at_least >= rules.fewest(np.arange(len(sizes)))
    ranges = []
    for floor, ceiling in sorted(ceilings.items()):
        present = floor + np.flatnonzero(sizes[floor : ceiling + 1])
        if len(present) == 0:
            continue
        least = int(present[0])  # a range whose items all reach a level keeps them all at it
        top = min(int(present[-1]), floor + int(possible[floor : ceiling + 1].sum()) - 1)
        pivot = _pivot(least, top, sizes[least : ceiling + 1], rules) if top > least else 0
        size = int(sizes[present].sum())
        ranges.append(Range(floor, max(top, least), pivot, size, int(at_least[floor])))
    return ranges


def _pivot(least: int, top: int, sizes: Array, rules: Rules) -> int:
    """Too low a pivot costs a few light rounds, and too high a one a pass over the whole range."""
    middle = math.isqrt((least + 1) * (top + 1))  # geometric, as low levels are the common kind
    work = np.cumsum(sizes * np.arange(least, least + len(sizes)))
    cautious = least + 1 + int(np.searchsorted(work, rules.boldness * work[-1]))
    return max(min(middle, max(cautious, least + (middle - least) // 4)), least + 1)


def _raise_floors(
    items: Rows, slack: Array | None, pivots: dict[int, int], ceilings: dict[int, int]
) -> Output:
    floor, reach = items["floor"].copy(), items["reach"].copy()
    sizes = np.zeros(max(ceilings.values(), default=0) + 1, np.int64)
    _raise(
        reach if slack is None else slack, items["counted"], by_floor(pivots, items),
        by_floor(ceilings, items), floor, reach, sizes,
    )  # fmt: skip
    return Output({"floor": floor, "reach": reach, "counted": items["counted"]}, report=sizes)


@kernel(writes="slack")
def _first_slack(floor: Array, reach: Array, pivots: Array, slack: Array) -> None:
    for item in range(len(slack)):
        slack[item] = max(reach[item] - pivots[np.uint32(floor[item])], DROPPED)


@kernel(writes="floor reach sizes")
def _raise(
    slack: Array,
    counted: Array,
    pivots: Array,
    ceilings: Array,
    floor: Array,
    reach: Array,
    sizes: Array,
) -> None:
    for item in range(len(floor)):
        pivot, stayed = pivots[np.uint32(floor[item])], np.int32(slack[item] >= 0)
        floor[item] = max(floor[item], pivot * stayed)
        reach[item] += (slack[item] + pivot - reach[item]) * stayed
        bound = np.uint32(min(reach[item], ceilings[np.uint32(floor[item])]))
        sizes[bound] += counted[item]


@kernel(writes="left slack level dropped")
def _next_level(
    left: Array, slack: Array, level: Array, current: int, dropped: Array
) -> tuple[int, int, int]:
    """Give the items that went the current level. Then raise it until some of the others drop."""
    size, count, least = 0, 0, 2**31
    for item in left:
        if slack[item] < 0:
            level[item] = current
        else:
            left[size], least = item, min(least, slack[item])
            size += 1
    for item in left[:size]:
        slack[item] -= least + 1
        if slack[item] < 0:
            dropped[count] = item
            count += 1
    return size, count, current + least + 1
