"""Where a step's delayed graph runs: on a cluster, on this process's threads, or inside a task."""

import contextlib
import operator
import sys
import uuid
import weakref
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.threaded
from dask.delayed import Delayed
from dask.task_spec import Task
from dask.tokenize import normalize_token
from dask.typing import Key

from daskgraph._engine.backends.deferred_pickle import sealed
from daskgraph._engine.tasks.plan import TASK_BYTES, Home, Plan
from daskgraph._engine.tasks.task import Receipt, Work, perform, receipt_of, states_of
from daskgraph._internals import (
    Handover,
    active_callbacks,
    client_status,
    cpu_count,
    get_scheduler,
    leave_thread_pool,
)

_BATCH_BYTES = 2**24  # on a cluster, beside which the cost of a task is small
_HEAVY_MAIL_BYTES = 2**20  # worth a task that parts it from the states, so that it can be freed


class Done(NamedTuple):
    """What the task of one batch left: values in this process, or futures of outcomes."""

    receipt: Receipt
    states: Any
    parcel: Any


class Scheduler:
    """Dask's threaded scheduler. What a step leaves is held by reference in this process."""

    client: Any = None

    def __init__(self, get: Any = dask.threaded.get) -> None:
        self._get = get

    def homes(self, partitions: int) -> list[Home]:
        return [Home("", 1, range(partitions))]

    def batch_bytes(self) -> float:
        """The most that the partitions of one task should read, if there are several."""
        return TASK_BYTES

    def parcel_bytes(self) -> float:
        """The most that a task should hold which only forwards mail."""
        return 8 * TASK_BYTES

    def task(self, key: Key, work: Work, needs: list[Any]) -> Task:
        return Task(key, perform, Handover(None, work), *needs)

    def compute(self, step: list[Delayed], plan: Plan, is_light: bool) -> tuple[list[Done], int]:
        """Compute a task for each batch. Also returns the number of all tasks that this took."""
        get = self._get
        if is_light and len(step) == 1:  # waking another thread would take longer
            get = dask.get if active_callbacks() else _get_in_order
        outcomes = get(plan.tasks, [batch.key for batch in step])
        return [Done(o.receipt, o.states, o.parcel) for o in outcomes], _count_tasks(plan)

    def abandon(self) -> None:
        """Drop everything that was computed through this object."""

    def span(self, name: str) -> contextlib.AbstractContextManager[Any]:
        return contextlib.nullcontext()

    def capacity(self) -> tuple[int, int]:
        """The number of threads, and the bytes of memory for each."""
        import psutil

        threads = dask.config.get("num_workers", None) or cpu_count()
        if self._get is dask.get:
            threads = 1
        return threads, psutil.virtual_memory().total // threads


class InTask(Scheduler):
    """Runs steps one after another in the calling thread, for a task that finishes a remainder."""

    def __init__(self) -> None:
        super().__init__(_get_in_order)

    def compute(self, step: list[Delayed], plan: Plan, is_light: bool) -> tuple[list[Done], int]:
        return super().compute(step, plan, is_light=False)  # out of sight of the user's callbacks


def _get_in_order(graph: dict[Key, Any], keys: list[Key]) -> list[Any]:
    values: dict[Key, Any] = {}
    for key, task in graph.items():
        values[key] = task(values)
    return [values[key] for key in keys]


class Cluster(Scheduler):
    """A ``distributed.Client``. What a step keeps stays on the workers, as futures."""

    def __init__(self, client: Any) -> None:
        from daskgraph._engine.backends import (
            placement,
            receipts,  # which import distributed
        )

        if client_status(client) != "running":
            raise RuntimeError(
                "this data lived on a Dask cluster whose client has been closed: read the graph "
                "again, or use to_pandas(), write() or save() before closing the client"
            )
        leave_thread_pool()  # a task that waits for our steps must not hold the thread they need
        self.client, self._receipts = client, receipts
        self._seats = placement.seats_of(client)
        self._futures: weakref.WeakSet[Any] = weakref.WeakSet()

    def homes(self, partitions: int) -> list[Home]:
        self._seats.refresh(self.client)
        return self._seats.homes(partitions)

    def batch_bytes(self) -> float:
        return min(_BATCH_BYTES, self._seats.memory / 128)

    def parcel_bytes(self) -> float:
        return self._seats.memory / 12

    def task(self, key: Key, work: Work, needs: list[Any]) -> Task:
        return Task(key, operator.call, sealed(partial(self._receipts.post, key, work)), *needs)

    def compute(self, step: list[Delayed], plan: Plan, is_light: bool) -> tuple[list[Done], int]:
        keys = [batch.key for batch in step]
        tasks, awaited = _count_tasks(plan), self._receipts.Awaited(self.client, keys)
        with self._seats.preferences(plan, is_light):
            outcomes = self._submit(plan.tasks, keys)
        plan.tasks.clear()  # lets go of the inputs that were spent
        for batch in plan.batches:
            batch.needs.clear()
        posted = awaited.wait(outcomes)
        late = self._pick("receipt", receipt_of, [o for o, r in zip(outcomes, posted) if not r])
        fetched = iter(self.client.gather(list(late.values())) if late else [])
        receipts = [receipt or next(fetched) for receipt in posted]
        heavy = [o for o, receipt in zip(outcomes, receipts) if _is_worth_parting(receipt)]
        parted = self._pick("state", states_of, heavy)
        done = [Done(r, parted.get(o.key, o), o) for o, r in zip(outcomes, receipts)]
        return done, tasks + len(late) + len(parted)

    def _pick(self, part: str, pick: Callable[[Any], Any], outcomes: list[Any]) -> dict[Key, Any]:
        """Futures of a part of each outcome, by the outcome's key."""
        keys = [(f"{part}_{outcome.key[0]}", outcome.key[1]) for outcome in outcomes]
        graph: Any = {key: Task(key, pick, outcome) for key, outcome in zip(keys, outcomes)}
        futures = self._submit(graph, list(graph)) if graph else []
        return {outcome.key: future for outcome, future in zip(outcomes, futures)}

    def _submit(self, graph: dict[Key, Any], keys: list[Key]) -> list[Any]:
        futures = self.client.get(Unhashed(graph), keys, sync=False)
        self._futures.update(futures)
        return futures

    def abandon(self) -> None:
        for future in list(self._futures):
            future.release()

    @contextlib.contextmanager
    def span(self, name: str) -> Iterator[None]:
        from distributed import span

        with span(name), self._seats.prompt_sending:
            yield

    def capacity(self) -> tuple[int, int]:
        self._seats.refresh(self.client, now=True)
        return max(len(self._seats.seats), 1), self._seats.memory


def _count_tasks(plan: Plan) -> int:
    return sum(isinstance(task, Task) for task in plan.tasks.values())


def _is_worth_parting(receipt: Receipt) -> bool:
    is_heavy = receipt.account is not None and sum(receipt.account.loads) > _HEAVY_MAIL_BYTES
    return is_heavy and any(facts is None or facts.nbytes for facts in receipt.facts)


class Unhashed(dict[Key, Any]):
    """A graph for ``Client.get``, which pickles each task of a plain dict twice to name it."""


normalize_token.register(Unhashed, lambda graph: uuid.uuid4().hex)


def current_scheduler() -> Scheduler:
    """The scheduler that Dask itself would use now."""
    if "distributed" not in sys.modules and not dask.config.get("scheduler", None):
        return Scheduler()  # there can be no client, and asking Dask would import distributed
    get = get_scheduler()()
    owner = getattr(get, "__self__", None)
    if "distributed" in sys.modules and isinstance(owner, sys.modules["distributed"].Client):
        return Cluster(owner)
    return Scheduler(get if get is dask.get else dask.threaded.get)
