"""Which vertices are in the largest component."""

from functools import partial
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.components.union_find import find_components
from daskgraph._engine import Inbox, Job, Outbox, Shards, scatter
from daskgraph._engine.kernels import Flags, Rows, Totals, Vertices, shuffled
from daskgraph._partitioned.graph import PartitionedGraph


class _Members(NamedTuple):
    component: Vertices
    members: Totals


def in_largest(job: Job, graph: PartitionedGraph) -> Shards[Flags]:
    """For each owned vertex. Of equal components, the one with the smallest label wins."""
    labels = find_components(job, graph)
    sent = job.send("sizes", _send_sizes, labels.each, graph.npartitions)
    _, label = min(job.collect("sizes", _best, sent.inbox))
    return labels.view(partial(_has_label, label=label))


def _send_sizes(rows: Rows, count: int) -> Outbox[_Members]:
    """By a hash, since the labels are the smallest ids, and a few partitions may own them all."""
    found = _Members(*np.unique(rows["component"], return_counts=True))
    return scatter(shuffled(found.component, 0, 0) % np.uint32(count), count, found)


def _best(inbox: Inbox[_Members]) -> tuple[int, int]:
    """The negated size of the largest, and its label."""
    if not len(inbox):
        return 0, 0
    labels, positions = np.unique(inbox.rows.component, return_inverse=True)
    sizes = np.bincount(positions, inbox.rows.members)
    return -int(sizes.max()), int(labels[sizes.argmax()])


def _has_label(rows: Rows, label: int) -> Flags:
    return rows["component"] == label
