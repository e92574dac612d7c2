"""A step's delayed graph while it is put together: which partitions share a task, and where."""

import math
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dask.task_spec import TaskRef
from dask.typing import Key

from daskgraph._engine.tasks.task import Fetched

TASK_BYTES = 2**17  # a task costs about as much as working on this many, or as moving them


class Home(NamedTuple):
    """A worker, and the partitions that it prefers."""

    worker: str
    threads: int
    partitions: range


@dataclass
class Batch:
    """Consecutive partitions that one task serves, and what Dask must fetch for it."""

    worker: str
    partitions: range

    def __post_init__(self) -> None:
        self.needs: list[TaskRef] = []
        self._positions: dict[Key, int] = {}

    def fetch(self, source: TaskRef, slot: int | None = None) -> Fetched:
        if source.key not in self._positions:
            self._positions[source.key] = len(self.needs)
            self.needs.append(source)
        return Fetched(self._positions[source.key], slot)


class Plan:
    def __init__(self, label: str, batches: list[Batch]) -> None:
        self.name = f"{label}-{uuid.uuid4().hex}"
        self.batches = batches
        self.tasks: dict[Key, Any] = {}  # each after those that it needs
        self.workers: dict[Key, str] = {}  # that they prefer
        self.carriers: dict[Key, int] = {}  # the tasks that forward mail, with their priorities


def batch(homes: list[Home], weights: Sequence[float] | None, most: float) -> list[Batch]:
    """Join neighbours in tasks of at most ``most`` bytes, but keep the threads busy.

    Without weights, which are the bytes that each partition reads, each has a task to itself.
    """
    if weights is None:
        return [Batch(worker, range(i, i + 1)) for worker, _, mine in homes for i in mine]
    return [
        Batch(home.worker, partitions)
        for home in homes
        for partitions in _runs(home, weights, most)
    ]


def _runs(home: Home, weights: Sequence[float], most: float) -> Iterator[range]:
    start, stop = home.partitions.start, home.partitions.stop
    limit, held = min(max(sum(weights[start:stop]) / home.threads, TASK_BYTES), most), 0.0
    longest = math.ceil(len(home.partitions) / home.threads) if limit > TASK_BYTES else math.inf
    for partition in home.partitions:
        too_heavy = held + weights[partition] > (most if limit > TASK_BYTES else limit)
        if partition > start and (too_heavy or partition - start >= longest):
            yield range(start, partition)
            start, held = partition, 0.0
        held += weights[partition]
    yield range(start, stop)
