"""Messages from partition to partition, and their bundling for transport.

A task for each pair of partitions would swamp the scheduler, and a receiver that fetched whole
outboxes would swamp the network. So partitions form groups, about the square root of their number,
and one task bundles what one group has for another.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from dask.task_spec import Task, TaskRef

from daskgraph._engine.grouping import group
from daskgraph._engine.jit import Array
from daskgraph._engine.outcome import Bundle, Outcome, outbox_of
from daskgraph._engine.schedulers import Scheduler
from daskgraph._engine.shards import Shards, Tasks

Message = tuple[Any, ...]  # flat arrays
Outbox = dict[int, Message]  # by receiver
Inbox = dict[int, Message]  # by sender, ascending

_BULK_BYTES = 2**20  # a message this large is worth more tasks, if they hold less each
_BULK_BUNDLES = 3  # for each partition


@dataclass
class Mail:
    """What one step sent. As an argument of a step, task i receives its inbox. It is read once."""

    outboxes: Shards[Bundle]
    sizes: dict[tuple[int, int], int]  # bytes, by sender and receiver
    receivers: int

    def __len__(self) -> int:
        return self.receivers

    @property
    def is_empty(self) -> bool:
        return not self.sizes

    def link(self, tasks: Tasks, scheduler: Scheduler, name: str) -> list[Task]:
        """Add the bundling to ``tasks``. Return, for each receiver, the expression of its inbox."""
        outboxes = self.outboxes.last_use().link(tasks, scheduler)
        bundles: list[list[TaskRef]] = [[] for _ in range(self.receivers)]
        for groups, pairs in self._routes().items():
            key = (name, *groups)
            senders, receivers = (sorted(set(side)) for side in zip(*pairs))
            tasks[key] = Task(key, _bundle, frozenset(receivers), *(outboxes[s] for s in senders))
            for receiver in receivers:
                bundles[receiver].append(TaskRef(key))
        return [Task(None, _open, receiver, *mine) for receiver, mine in enumerate(bundles)]

    def _routes(self) -> dict[tuple[int, int], list[tuple[int, int]]]:
        senders = len(self.outboxes)
        partitions = max(senders, self.receivers)
        bulk = sum(self.sizes.values()) > _BULK_BYTES * partitions / 8
        budget = _BULK_BUNDLES * partitions if bulk else partitions
        if len(self.sizes) <= budget:
            return {pair: [pair] for pair in self.sizes}
        groups = math.isqrt(budget)
        routes = defaultdict(list)
        for sender, receiver in self.sizes:
            route = sender * groups // senders, receiver * groups // self.receivers
            routes[route].append((sender, receiver))
        return routes


def _bundle(receivers: frozenset[int], *outboxes: Bundle | Outcome) -> Bundle:
    posted = (item for outbox in outboxes for item in outbox_of(outbox).messages.items())
    return Bundle({pair: message for pair, message in posted if pair[1] in receivers})


def _open(receiver: int, *bundles: Bundle) -> Inbox:
    posted = (item for bundle in bundles for item in bundle.messages.items())
    inbox = {pair[0]: message for pair, message in posted if pair[1] == receiver}
    return dict(sorted(inbox.items()))


def split(bounds: Array, keys: Array, *columns: Any) -> Outbox:
    """Address rows, sorted by key, to the partitions whose ranges hold their keys."""
    return slices(np.searchsorted(keys, bounds.astype(keys.dtype)), keys, *columns)


def slices(cuts: Any, *columns: Any) -> Outbox:
    """Address rows ``cuts[i]:cuts[i + 1]`` of the columns to partition i."""
    return {
        receiver: tuple(column[start:stop] for column in columns)
        for receiver, (start, stop) in enumerate(pairwise(cuts))
        if stop > start
    }


def scatter(receivers: Array, count: int, *columns: Array) -> Outbox:
    """Address each row of the columns to its own receiver, keeping their order."""
    cuts, *grouped = group(receivers, count, *columns)
    return slices(cuts, *grouped)


def column(inbox: Inbox, position: int, dtype: Any) -> Array:
    """One array of every message, joined in the order of the senders."""
    arrays = [message[position] for message in inbox.values()]
    return np.concatenate(arrays) if arrays else np.empty(0, dtype)


def reply(inbox: Inbox, *columns: Any) -> Outbox:
    """Return to each sender its own rows of columns that line up with ``column(inbox, 0)``."""
    cuts = np.cumsum([0, *(len(message[0]) for message in inbox.values())])
    senders = list(inbox)
    return {senders[i]: message for i, message in slices(cuts, *columns).items()}
