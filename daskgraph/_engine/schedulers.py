"""Where a step's delayed graph runs: on a cluster, on this process's threads, or inside a task."""

import contextlib
import sys
import uuid
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import dask
import dask.base
import dask.local
import dask.system
import dask.threaded
from dask.delayed import Delayed
from dask.task_spec import DataNode, Task
from dask.tokenize import normalize_token
from dask.typing import Key

from daskgraph._engine.outcome import Receipt, outbox_of, receipt_of, state_of

NEGLIGIBLE_BYTES = 2**17  # cheaper to carry along than to part from by a task


@dataclass
class Computed:
    """The results of a step's tasks: values in this process, or futures."""

    receipts: list[Receipt]
    states: list[Any]
    outboxes: list[Any]
    tasks: int


class Scheduler:
    """Dask's threaded scheduler. What a step leaves is held by reference in this process."""

    client: Any = None

    def __init__(self, get: Any = dask.threaded.get) -> None:
        self._get = get

    def compute(self, step: list[Delayed]) -> Computed:
        """Compute one ``Outcome`` for each partition. They share their graph."""
        graph = step[0].dask
        outcomes = self._get(graph, [partition.key for partition in step])
        receipts, states, outboxes = zip(*((o.receipt, o.state, o.outbox) for o in outcomes))
        return Computed(list(receipts), list(states), list(outboxes), _count_tasks(graph))

    def abandon(self) -> None:
        """Drop everything that was computed through this object."""

    def span(self, name: str) -> contextlib.AbstractContextManager[Any]:
        return contextlib.nullcontext()

    def capacity(self) -> tuple[int, int]:
        """The number of threads, and the bytes of memory for each."""
        import psutil

        threads = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
        if self._get is dask.local.get_sync:
            threads = 1
        return threads, psutil.virtual_memory().total // threads


class InTask(Scheduler):
    """Runs steps one after another in the calling thread, for a task that finishes a remainder."""

    def __init__(self) -> None:
        super().__init__(_get_in_order)


def _get_in_order(graph: dict[Key, Any], keys: list[Key]) -> list[Any]:
    values: dict[Key, Any] = {}
    for key, task in graph.items():  # a step lists its tasks after what they need
        values[key] = task(values)
    return [values[key] for key in keys]


def _count_tasks(graph: Any) -> int:
    return sum(isinstance(task, Task) for task in graph.values())


class Cluster(Scheduler):
    """A ``distributed.Client``. What a step keeps stays on the workers, as futures."""

    def __init__(self, client: Any) -> None:
        if client.status != "running":
            raise RuntimeError(
                "this data lived on a Dask cluster whose client has been closed: read the graph "
                "again, or use to_pandas(), write() or save() before closing the client"
            )
        self.client = client
        self._futures: weakref.WeakSet[Any] = weakref.WeakSet()

    def compute(self, step: list[Delayed]) -> Computed:
        from daskgraph._engine import placement, receipts  # which import distributed

        graph: Any = step[0].dask
        keys = [partition.key for partition in step]
        tasks, awaited = _count_tasks(graph), receipts.Awaited(self.client, keys)
        for key in keys:
            graph[key] = Task(key, receipts.post, key, graph[key].func, *graph[key].args)
        with placement.preferences(self.client, keys):
            outcomes = self._submit(graph, keys)
        graph.clear()  # lets go of the inputs that were handed over
        posted = awaited.wait(outcomes)
        picks = _picks("receipt", receipt_of, [o for o, r in zip(outcomes, posted) if r is None])
        fetched = iter(self.client.gather(self._submit(picks)) if picks else [])
        return self._parted(outcomes, [r or next(fetched) for r in posted], tasks + len(picks))

    def _parted(self, outcomes: list[Any], receipts: list[Receipt], tasks: int) -> Computed:
        """Part large states from large outboxes, so that each moves and is freed by itself."""
        picks: dict[Key, Any] = {}
        for outcome, receipt in zip(outcomes, receipts):
            if receipt.sizes and receipt.state_size is not None:
                if receipt.state_size > NEGLIGIBLE_BYTES:
                    picks |= _picks("outbox", outbox_of, [outcome])
                if sum(receipt.sizes.values()) > NEGLIGIBLE_BYTES:
                    picks |= _picks("state", state_of, [outcome])
        picked = dict(zip(picks, self._submit(picks))) if picks else {}
        states, outboxes = [], []
        for outcome, receipt in zip(outcomes, receipts):
            state, outbox = (
                picked.get(_renamed(part, outcome.key), outcome) for part in ("state", "outbox")
            )
            states.append(None if receipt.state_size is None else state)
            outboxes.append(outbox if receipt.sizes else None)
        return Computed(receipts, states, outboxes, tasks + len(picks))

    def _submit(self, graph: dict[Key, Any], keys: list[Key] | None = None) -> list[Any]:
        futures = self.client.get(Unhashed(graph), keys or list(graph), sync=False)
        self._futures.update(futures)
        return futures

    def abandon(self) -> None:
        for future in list(self._futures):
            future.release()

    def span(self, name: str) -> contextlib.AbstractContextManager[Any]:
        from distributed import span

        return span(name)

    def capacity(self) -> tuple[int, int]:
        workers = self.client.scheduler_info(n_workers=-1)["workers"].values()
        limits = [w["memory_limit"] // w["nthreads"] for w in workers if w["memory_limit"]]
        return max(sum(w["nthreads"] for w in workers), 1), min(limits, default=2**32)


class Unhashed(dict[Key, Any]):
    """A graph for ``Client.get``, which pickles each task of a plain dict twice to name it."""


normalize_token.register(Unhashed, lambda graph: uuid.uuid4().hex)


def _renamed(part: str, key: Any) -> Key:
    return f"{part}_{key[0]}", key[1]


def _picks(part: str, pick: Callable[[Any], Any], outcomes: list[Any]) -> dict[Key, Any]:
    keys = [_renamed(part, outcome.key) for outcome in outcomes]
    return {key: Task(key, pick, outcome) for key, outcome in zip(keys, outcomes)}


def current_scheduler() -> Scheduler:
    """The scheduler that Dask itself would use now."""
    if "distributed" not in sys.modules and not dask.config.get("scheduler", None):
        return Scheduler()  # there can be no client, and asking Dask would import distributed
    get = dask.base.get_scheduler()
    owner = getattr(get, "__self__", None)
    if "distributed" in sys.modules and isinstance(owner, sys.modules["distributed"].Client):
        return Cluster(owner)
    return Scheduler(get if get is dask.local.get_sync else dask.threaded.get)


class Handover(DataNode):
    """A value that the threaded scheduler takes once, and can then free after its last use."""

    def __call__(self, values: Any = ()) -> Any:
        value, self.value = self.value, None
        return value
