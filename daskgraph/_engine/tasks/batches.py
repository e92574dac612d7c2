"""Which partitions share a task: all of a worker's if they fit its memory, or else a few."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dask.delayed import Delayed
from dask.task_spec import TaskRef
from dask.typing import Key

from daskgraph._engine.tasks.task import Fetched

_BATCHES_IN_ROOM = 8  # Small batches let Dask spill little at a time.


class Home(NamedTuple):
    """A worker, and the partitions that prefer it."""

    worker: str
    threads: int
    partitions: range


@dataclass(eq=False)
class Batch:
    """Consecutive partitions that one task serves, and what Dask must fetch for it."""

    worker: str
    threads: int
    partitions: range
    is_whole: bool = True  # whether these are all the partitions of the worker
    needs: list[Any] = field(default_factory=list)  # futures and Delayed objects
    _positions: dict[Key, int] = field(default_factory=dict)

    def fetch(self, source: Any, slot: int | None = None) -> Any:
        """Return what stands for a value in the task's arguments. A plain value is itself."""
        if not isinstance(source, TaskRef | Delayed):
            return source
        if source.key not in self._positions:
            self._positions[source.key] = len(self.needs)
            self.needs.append(source)
        return Fetched(self._positions[source.key], slot)


def make_batches(homes: list[Home], weights: Sequence[float], room: float) -> list[Batch]:
    """``weights`` are the bytes that partitions read, and ``room`` is what a thread may hold."""
    batches = []
    for worker, threads, mine in homes:
        if sum(weights[mine.start : mine.stop]) < room * threads:
            batches.append(Batch(worker, threads, mine))
        else:
            runs = _runs(mine, weights, room / _BATCHES_IN_ROOM)
            batches += [Batch(worker, max(threads // len(mine), 1), run, False) for run in runs]
    return batches


def _runs(partitions: range, weights: Sequence[float], most: float) -> Iterator[range]:
    start, held = partitions.start, 0.0
    for partition in partitions:
        if partition > start and held + weights[partition] >= most:
            yield range(start, partition)
            start, held = partition, 0.0
        held += weights[partition]
    yield range(start, partitions.stop)
