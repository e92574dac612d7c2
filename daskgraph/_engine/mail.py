"""Messages from partition to partition, and their bundling for transport.

A task for each pair of partitions would swamp the scheduler, and a receiver that fetched whole
outboxes would swamp the network. So partitions form groups, about the square root of their number,
and one task bundles what one group has for another. A few small outboxes go as they are.
"""

import math
from bisect import bisect
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from dask.task_spec import Task, TaskRef

from daskgraph._engine.grouping import group
from daskgraph._engine.jit import Array
from daskgraph._engine.outcome import Bundle, Outcome, outbox_of
from daskgraph._engine.schedulers import NEGLIGIBLE_BYTES, Scheduler
from daskgraph._engine.shards import Shards, Tasks

Message = tuple[Any, ...]  # flat arrays
Outbox = dict[int, Message]  # by receiver
Inbox = dict[int, Message]  # by sender, ascending

# Bytes a partition past each of which an exchange gets more bundles, so that each holds less.
_BULK_BYTES = (2**17, 2**23)
_FEW_SENDERS = 8  # for each receiver


@dataclass
class Mail:
    """What one step sent. As an argument of a step, task i receives its inbox. It is read once."""

    outboxes: Shards[Bundle]
    workers: list[str]  # where each outbox was made
    sizes: dict[tuple[int, int], int]  # bytes, by sender and receiver
    receivers: int

    def __len__(self) -> int:
        return self.receivers

    @property
    def is_empty(self) -> bool:
        return not self.sizes

    def link(self, tasks: Tasks, scheduler: Scheduler, name: str) -> list[Task]:
        """Add the bundling to ``tasks``. Return, for each receiver, the expression of its inbox."""
        is_light = self._is_light()
        outboxes = self.outboxes.last_use().link(tasks, scheduler)
        bundles: list[list[TaskRef]] = [[] for _ in range(self.receivers)]
        if is_light:
            for sender, receiver in self.sizes:
                bundles[receiver].append(outboxes[sender])
        else:
            for groups, pairs in self._routes().items():
                key = (name, *groups)
                senders, receivers = (sorted(set(side)) for side in zip(*pairs))
                posted = (outboxes[sender] for sender in senders)
                tasks[key] = Task(key, _bundle, frozenset(receivers), *posted)
                for receiver in receivers:
                    bundles[receiver].append(TaskRef(key))
        return [Task(None, _open, receiver, *mine) for receiver, mine in enumerate(bundles)]

    def _is_light(self) -> bool:
        """Whether fetching whole outboxes costs less than waiting for bundles."""
        if len(self.sizes) > _FEW_SENDERS * self.receivers:
            return False
        sent = [0] * len(self.outboxes)
        for (sender, _), size in self.sizes.items():
            sent[sender] += size
        return max(sent) <= NEGLIGIBLE_BYTES

    def _routes(self) -> dict[tuple[int, int], list[tuple[int, int]]]:
        """The pairs of sender and receiver that each bundle serves."""
        partitions = max(len(self.outboxes), self.receivers)
        bulk = bisect(_BULK_BYTES, sum(self.sizes.values()) / partitions)
        if len(self.sizes) <= (3 if bulk else 1) * partitions and partitions > 16:
            return {pair: [pair] for pair in self.sizes}
        groups = max(math.isqrt((1 + bulk) * partitions), 2)
        sender_group = self._sender_groups(groups)
        routes = defaultdict(list)
        for sender, receiver in self.sizes:
            routes[sender_group[sender], receiver * groups // self.receivers].append(
                (sender, receiver)
            )
        return routes

    def _sender_groups(self, groups: int) -> dict[int, int]:
        """Within one worker if there are few enough, so that no outbox travels to be bundled."""
        by_worker = defaultdict(list)
        for sender, worker in enumerate(self.workers):
            by_worker[worker].append(sender)
        runs = list(by_worker.values())
        if len(runs) > groups:
            runs = [[sender for senders in runs for sender in senders]]
        each = groups // len(runs)
        return {
            sender: number * each + place * each // len(senders)
            for number, senders in enumerate(runs)
            for place, sender in enumerate(senders)
        }


def _bundle(receivers: frozenset[int], *outboxes: Bundle | Outcome) -> Bundle:
    posted = (item for outbox in outboxes for item in outbox_of(outbox).messages.items())
    return Bundle({pair: message for pair, message in posted if pair[1] in receivers})


def _open(receiver: int, *bundles: Bundle | Outcome) -> Inbox:
    posted = (item for bundle in bundles for item in outbox_of(bundle).messages.items())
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
