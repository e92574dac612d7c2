"""Where a delayed graph runs without a cluster: on this process's threads, or inside a task."""

import contextlib
import math
import operator
from functools import partial
from typing import Any

import dask
import dask.threaded
import psutil
from dask.delayed import Delayed
from dask.task_spec import Task
from dask.typing import Key

from daskgraph._engine.kernels.threads import own_threads
from daskgraph._engine.tasks.batches import Batch, Home
from daskgraph._engine.tasks.graph import DelayedGraph, reference
from daskgraph._engine.tasks.task import Receipts, Work, perform
from daskgraph._internals import Handover, cpu_count, memory_limit

USABLE = 0.7  # of a memory limit. Dask pauses a worker at 0.8, and kills it at 0.95.


class Scheduler:
    """This process is one worker. What a step leaves is held by reference."""

    client: Any = None

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or dask.config.get("num_workers", None) or cpu_count()

    def capacity(self) -> tuple[int, int]:
        """Return the number of threads to plan for, and the bytes of memory for each."""
        return self._threads, memory_limit() // self._threads

    def free_memory(self) -> tuple[float, float]:
        """Return the bytes that any thread could take now, and after Dask has spilled its data."""
        free = (USABLE * memory_limit() - psutil.Process().memory_info().rss) / self._threads
        return free, math.inf  # Sharing a small task out would take as much of this memory.

    def homes(self, partitions: int) -> list[Home]:
        return [Home("", self._threads, range(partitions))]

    def room(self, reads_input: bool) -> float:
        """Return the bytes that a task may read for each of its threads."""
        return math.inf  # Nothing can spill here, so smaller tasks would save no memory.

    def task(self, graph: DelayedGraph, work: Work, needs: list[Any]) -> Task:
        note_done = partial(operator.setitem, graph.done, work.key)
        return Task(work.key, perform, Handover(None, work), note_done, *map(reference, needs))

    def route(
        self, graph: DelayedGraph, name: str, senders: list[Any], batches: list[Batch]
    ) -> list[list[Any]]:
        """Return for each batch the values or tasks from which it takes its mail."""
        return [[sender.source for sender in senders]] * len(batches)

    def compute(self, graph: DelayedGraph, kept: list[Delayed]) -> tuple[Receipts, dict[Key, Any]]:
        """Return the receipts of the graph's steps, and the results that are to be kept."""
        keys = graph.outputs(kept)
        graph.works.clear()
        outcomes = dict(zip(keys, self._get(graph, keys)))
        return {k: x for key in graph.last for k, x in outcomes[key].receipts.items()}, outcomes

    def _get(self, graph: DelayedGraph, keys: list[Key]) -> Any:
        # Usually each step is one task, which brings its own threads.
        get: Any = dask.threaded.get if graph.stealable and self._threads > 1 else dask.get
        return get(graph.tasks, keys)

    def release_on_error(self, results: list[Any]) -> None:
        """Note some results of ``compute`` that belong to the run."""

    def abandon(self) -> None:
        """Drop everything that belongs to the run."""

    def span(self, name: str) -> contextlib.AbstractContextManager[Any]:
        return contextlib.nullcontext()


class InTask(Scheduler):
    """Runs steps in the calling thread, for a task that finishes a remainder."""

    def __init__(self) -> None:
        super().__init__(own_threads.get())

    def _get(self, graph: DelayedGraph, keys: list[Key]) -> Any:
        return dask.get(graph.tasks, keys, callbacks=[])  # out of sight of the user's callbacks
