"""Greedy colouring: in order of priority, each vertex takes the smallest colour that is free.

A vertex waits for its neighbours of higher priority, and such chains can be as long as the graph.
So the vertices are coloured a slice at a time, in two exchanges whatever the slice's chains. The
partitions say which colours the outer edges rule out. A vertex's owner then gives it a colour,
unless it is tangled. One more task takes all the tangled ones in order.

The vertices of colour 0 are the greedy independent set.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.shared.elimination import Flagged
from daskgraph._algorithms.shared.first_fit import first_fit
from daskgraph._algorithms.shared.slices import (
    Slices,
    Taken,
    bounds_of_slices,
    classify,
    sample_priorities,
)
from daskgraph._algorithms.shared.whole import in_one_task
from daskgraph._engine import (
    Answer,
    Combine,
    Inbox,
    Job,
    Live,
    Loop,
    Outbox,
    Output,
    Owners,
    Saved,
    Shards,
    Step,
    agree,
    local,
    look_up,
)
from daskgraph._engine.kernels import (
    Counts,
    Edges,
    Flags,
    Keys,
    Offsets,
    Ranks,
    Rows,
    Vertices,
    numbers,
)
from daskgraph._engine.steps.owners import send_to_owners
from daskgraph._engine.steps.sampling import sample_size
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import vertex_rows

_BYTES_AN_EDGE = 50  # At worst the task for tangled vertices has two rows for a slice's edge.


def greedy_colors(job: Job, graph: PartitionedGraph, ranks: Shards[Ranks]) -> Shards[Rows]:
    """Return each owned ``vertex`` and its ``color``."""
    if job.fits_one_task(graph.size, costs.COLORING):
        return in_one_task(job, graph, "color", _color_whole, ranks)
    edges, owners, memory = graph.edges, graph.owners, job.scheduler.capacity()[1]
    count = max(graph.num_edges.bit_length(), graph.num_edges * _BYTES_AN_EDGE // memory, 1)
    told = look_up(job, "priorities", edges, ranks, owners)
    sampled = job.step("slice", _sample, edges.each, told.inbox, sample_size(count, len(owners)))
    bounds, ranks = bounds_of_slices(sampled.reports, count), sampled.state
    sliced = job.step("slice", _classify, edges.each, ranks.each, bounds, owners)
    tangled, count = agree(job, "slice", sliced.mail, owners, Combine.OR), len(bounds) + 1
    slices = job.map(
        "slice", _lay_out, edges.each, ranks.spent, sliced.state.spent, tangled.inbox, count
    )
    colors = job.iterate(_SliceBySlice(slices, count, owners)).step.state
    return job.map("list", _list, slices.each, colors.each, owners.ranges)


def _color_whole(offsets: Offsets, heads: Vertices, ranks: Ranks) -> Counts:
    edges, count = Edges(numbers(range(len(ranks))), offsets, heads), len(heads).bit_length()
    bounds = bounds_of_slices([sample_priorities(edges, ranks, 100 * count)], count)
    slices = Slices.of(edges, ranks, *classify(edges, ranks, bounds), len(bounds) + 1)
    colors = slices.blank.copy()
    for number in range(len(bounds) + 1):
        colors[slices.members(number)] = first_fit(slices.taken(number, colors))
    return colors


class _State(NamedTuple):
    step: Step[Counts, Taken, Live]  # has the colours so far, and the mail for the next slice
    number: int  # of that slice


@dataclass(frozen=True)
class _SliceBySlice(Loop[_State]):
    slices: Shards[Slices]
    count: int
    owners: Owners

    def start(self, job: Job) -> _State:
        return self._from(job, self.slices.view(_blank), 0)

    def advance(self, job: Job, state: _State) -> _State:
        last, number, owners = state.step, state.number + 1, self.owners
        chosen = job.send("decide", _decide, last.mail.inbox).among(len(owners))
        inputs = last.state.each, chosen.inbox, self.slices.each, number, owners.ranges, owners
        return _State(job.step("pass on", _learn, *inputs), number)

    def live(self, state: _State) -> Live:
        return Live.added(state.step.reports)

    def is_done(self, state: _State) -> bool:
        return state.number == self.count

    def save(self, job: Job, state: _State) -> Saved:
        inputs = self.slices.each, state.step.state.each, self.owners.ranges
        return Saved({"decided": job.map("list", _decided, *inputs)})

    def restore(self, job: Job, saved: Saved) -> _State:
        sent = job.send("restore", send_to_owners, saved.tables["decided"].each, self.owners)
        known = job.step("restore", _known, sent.inbox, self.slices.each, self.owners.ranges)
        number = min(self.count, *known.reports)
        told = look_up(job, "restore", self.slices, known.state, self.owners)
        return self._from(
            job, job.map("restore", _before, told.inbox, self.slices.each, number), number
        )

    def _from(self, job: Job, colors: Shards[Counts], number: int) -> _State:
        inputs = colors.each, self.slices.each, number, self.owners.ranges, self.owners
        return _State(job.step("pass on", _pass_on, *inputs), number)


def _sample(
    edges: Edges, told: Inbox[Answer[Ranks]], size: int
) -> Output[Ranks, tuple[()], tuple[Keys, int]]:
    return Output(told.rows.value, report=sample_priorities(edges, told.rows.value, size))


def _classify(edges: Edges, ranks: Ranks, bounds: Keys, owners: Owners) -> Output[Counts, Flagged]:
    blank, tangled = classify(edges, ranks, bounds)
    return Output(blank, owners.address(Flagged(edges.vertices, tangled)))


def _lay_out(
    edges: Edges, ranks: Ranks, blank: Counts, tangled: Inbox[Answer[Flags]], count: int
) -> Slices:
    return Slices.of(edges, ranks, blank, tangled.rows.value, count)


def _blank(slices: Slices) -> Counts:
    return slices.blank


def _pass_on(
    colors: Counts, slices: Slices, number: int, owned: range, owners: Owners
) -> Output[Counts, Taken, Live]:
    """Write to the owners of a slice's vertices, but of the tangled ones to the task after them."""
    rows = slices.taken(number, colors)
    cuts = np.append(
        owners.cuts(rows.vertex[: slices.untangled_rows(number, rows)]), len(rows.vertex)
    )
    left = np.count_nonzero(colors[slices.local(owned)] < 0)
    return Output(colors, Outbox(rows, cuts), Live(slices.edges_from(number), int(left)))


def _decide(inbox: Inbox[Taken]) -> Outbox[Answer[Counts]]:
    asked = np.flatnonzero(inbox.rows.word == 0)
    return Outbox(Answer(first_fit(inbox.rows)), np.searchsorted(asked, inbox.cuts))


def _learn(
    colors: Counts,
    chosen: Inbox[Answer[Counts]],
    slices: Slices,
    number: int,
    owned: range,
    owners: Owners,
) -> Output[Counts, Taken, Live]:
    colors = colors.copy()
    colors[slices.members(number - 1)] = chosen.rows.value
    return _pass_on(colors, slices, number, owned, owners)


def _list(slices: Slices, colors: Counts, owned: range) -> Rows:
    return vertex_rows(owned, color=colors[slices.local(owned)].copy())


def _decided(slices: Slices, colors: Counts, owned: range) -> Rows:
    values = colors[slices.local(owned)]
    return {"vertex": numbers(owned)[values >= 0], "value": values[values >= 0]}


def _known(saved: Inbox[Rows], slices: Slices, owned: range) -> Output[Counts, tuple[()], int]:
    """Return the owned vertices' colours, and report the first slice in which one has none."""
    colors = slices.blank[slices.local(owned)].copy()
    colors[local(saved.rows["vertex"], owned)] = saved.rows["value"]
    return Output(colors, report=~int(colors.max(where=colors < 0, initial=-(2**31))))


def _before(told: Inbox[Answer[Counts]], slices: Slices, number: int) -> Counts:
    return np.where(~slices.blank < number, told.rows.value, slices.blank)
