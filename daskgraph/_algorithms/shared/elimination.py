"""The loop of Luby's algorithm and its kin: each iteration deletes vertices, until no edge is live.

A partition's live edges shrink every time, and it writes only to the owners of their ends.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._engine import (
    Answer,
    Combine,
    Inbox,
    Iteration,
    Job,
    LiveEdges,
    Owners,
    Shards,
    Step,
    agree,
    shrink,
)
from daskgraph._engine.kernels import Array, Flags, Vertices
from daskgraph._partitioned.graph import PartitionedGraph


class Flagged(NamedTuple):
    vertex: Vertices
    flag: Flags


def eliminate(
    job: Job, graph: PartitionedGraph, iteration: Iteration[LiveEdges], nothing: Array
) -> Shards[Array]:
    """Returns what the iterations have added to ``nothing``."""
    start = partial(graph.edges.view, partial(LiveEdges, found=nothing))
    return shrink(job, LiveEdges, start, iteration, graph.owners, costs.ELIMINATION)


def delete(
    job: Job, live: Shards[LiveEdges], step: Step[Array, Flagged], owners: Owners
) -> Shards[LiveEdges]:
    """Delete the vertices that any partition flagged in a step. Its state is what it found."""
    deleted = agree(job, "remove", step.mail, owners, Combine.OR)
    return job.map("delete", _delete, live.each, deleted.inbox, step.state.each)


def _delete(live: LiveEdges, deleted: Inbox[Answer[Flags]], found: Array) -> LiveEdges:
    return without(live, deleted.rows.value, found)


def without(live: LiveEdges, deleted: Flags, found: Array) -> LiveEdges:
    return LiveEdges(live.edges.among(~deleted), np.concatenate([live.found, found]))
