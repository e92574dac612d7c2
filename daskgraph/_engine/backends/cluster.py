"""A delayed graph on a ``distributed.Client``. What a step keeps stays on the workers."""

import contextlib
import operator
import weakref
from collections.abc import Iterator
from functools import partial
from typing import Any

from dask.delayed import Delayed
from dask.task_spec import Task
from dask.typing import Key
from distributed import span

from daskgraph._engine.backends import placement, receipts, routes
from daskgraph._engine.backends.deferred_pickle import Unhashed, sealed
from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._engine.tasks.batches import Batch, Home
from daskgraph._engine.tasks.graph import DelayedGraph, reference
from daskgraph._engine.tasks.task import Receipts, Work, receipts_of
from daskgraph._internals import client_status, leave_thread_pool

# A task's inputs may take this share of the memory of its threads. Its outputs, the mail in
# transit and the kernels' working arrays take several times as much, and none of that can spill.
_ROOM = 1 / 10


class Cluster(Scheduler):
    def __init__(self, client: Any) -> None:
        if client_status(client) != "running":
            raise RuntimeError(
                "this data lived on a Dask cluster whose client has been closed: read the graph "
                "again, or use to_pandas(), write() or save() before closing the client"
            )
        leave_thread_pool()  # A task that waits for our steps must not hold the thread they need.
        self.client = client
        self._seats = placement.seats_of(client)
        self._futures: weakref.WeakSet[Any] = weakref.WeakSet()

    def capacity(self) -> tuple[int, int]:
        self._seats.refresh(self.client, now=True)
        return max(self._seats.expected_threads, 1), self._seats.memory

    def free_memory(self) -> tuple[float, float]:
        self._seats.refresh(self.client)
        return self._seats.free_memory

    def homes(self, partitions: int) -> list[Home]:
        self._seats.refresh(self.client)
        return self._seats.homes(partitions)

    def room(self, reads_input: bool) -> float:
        # A queue of small tasks makes an adaptive cluster grow, and lets newcomers take some.
        return 0 if reads_input and self._seats.may_grow else _ROOM * self._seats.memory

    def task(self, graph: DelayedGraph, work: Work, needs: list[Any]) -> Task:
        function = sealed(partial(receipts.perform_on_worker, work))
        return Task(work.key, operator.call, function, *map(reference, needs))

    def route(
        self, graph: DelayedGraph, name: str, senders: list[Any], batches: list[Batch]
    ) -> list[list[Any]]:
        return routes.route(graph, name, senders, batches)

    def compute(self, graph: DelayedGraph, kept: list[Delayed]) -> tuple[Receipts, dict[Key, Any]]:
        keys = graph.outputs(kept)
        awaited = receipts.Awaited(self.client, graph)
        with self._seats.preferences(graph):
            futures = dict(zip(keys, self.client.get(Unhashed(graph.tasks), keys, sync=False)))
        graph.forget_inputs()
        try:
            heard, missing = awaited.wait({key: futures[key] for key in graph.last})
            for some in self._fetch_receipts([futures[key] for key in missing]):
                heard |= some
        except BaseException:
            for future in futures.values():  # A traceback would keep them alive.
                future.release()
            raise
        return heard, futures

    def _fetch_receipts(self, outcomes: list[Any]) -> list[Receipts]:
        if not outcomes:
            return []
        keys = [(f"receipts_{outcome.key[0]}", outcome.key[1]) for outcome in outcomes]
        tasks = Unhashed({key: Task(key, receipts_of, x) for key, x in zip(keys, outcomes)})
        futures = self.client.get(tasks, keys, sync=False)
        self._futures.update(futures)
        return list(self.client.gather(futures))

    def release_on_error(self, results: list[Any]) -> None:
        self._futures.update(results)

    def abandon(self) -> None:
        for future in list(self._futures):
            future.release()

    @contextlib.contextmanager
    def span(self, name: str) -> Iterator[None]:
        with span(name), self._seats.prompt_sending:
            yield
