"""Which worker a partition's tasks prefer.

Left to itself Dask runs a task where its inputs are, so the partitions of a shuffle can pile up on
the few workers that read the input, and then drift. A steady preference spreads them and keeps
them put. It is only a preference: a task runs elsewhere if its worker is lost or paused.
"""

import contextlib
import logging
import math
import threading
import time
import weakref
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from typing import Any

import dask
from dask.typing import Key
from distributed import SchedulerPlugin

from daskgraph._engine.backends.schedulers import USABLE
from daskgraph._engine.backends.shuffle import MARK as SHUFFLE_MARK
from daskgraph._engine.tasks.batches import Home
from daskgraph._engine.tasks.graph import DelayedGraph
from daskgraph._internals import (
    SHUFFLE_LOGGER,
    forbid_stealing,
    lift_restrictions,
    most_workers,
    planned_workers,
    scheduler_tasks,
    sending_within,
    task_annotations,
)
from daskgraph._overlapping import Overlapping

_REFRESH_SECONDS, _SEND_SECONDS = 1.0, 0.001
_NO_LIMIT = 2**32  # A thread is taken to have this many bytes if its worker has no limit.
_MARK = "daskgraph"  # the annotation of our tasks, which is _STAY or _FREE
_STAY, _FREE = "stay", "free"


class _PlacementPlugin(SchedulerPlugin):
    name = "daskgraph-placement"
    idempotent = True

    async def start(self, scheduler: Any) -> None:
        self._tasks = scheduler_tasks(scheduler)
        logging.getLogger(SHUFFLE_LOGGER).addFilter(_is_news)

    def transition(self, key: Key, start: str, finish: str, *args: Any, **kwargs: Any) -> None:
        if finish not in ("no-worker", "waiting") or key not in self._tasks:
            return
        task = self._tasks[key]
        mark = (task_annotations(task) or {}).get(_MARK)
        if mark and finish == "no-worker":
            # Dask would leave it waiting for its preferred worker, even if that has died.
            lift_restrictions(task)
        elif mark == _STAY:
            # Dask takes a new kind of task to last half a second, and so to be worth stealing.
            forbid_stealing(task)


def _is_news(record: logging.LogRecord) -> bool:
    """Dask warns of the start and the end of every shuffle, and a run may have thousands."""
    message = record.getMessage()
    return SHUFFLE_MARK not in message or "restarted" in message


class Seats:
    """A cluster's threads, in an order in which a new worker takes the place of a lost one."""

    def __init__(self, client: Any) -> None:
        self.prompt_sending = Overlapping(partial(_send_promptly, weakref.ref(client)))
        self.seats: list[tuple[str, int]] = []
        self.memory = _NO_LIMIT  # bytes for each thread
        self.expected_threads = 0  # with those of the workers that are still in a queue
        self.may_grow = False
        self.free_memory = math.inf, math.inf  # as Scheduler.free_memory gives it
        self._checked = -_REFRESH_SECONDS
        self._scheduler = ""
        self._lock = threading.Lock()  # the tasks of a worker share its client

    def refresh(self, client: Any, now: bool = False) -> None:
        if self.seats and not now and time.monotonic() - self._checked < _REFRESH_SECONDS:
            return
        info = client.scheduler_info(n_workers=-1)
        if self._scheduler != info["id"]:
            client.register_plugin(_PlacementPlugin())
        self._checked, self._scheduler, workers = time.monotonic(), info["id"], info["workers"]
        limits = [w["memory_limit"] // w["nthreads"] for w in workers.values() if w["memory_limit"]]
        self.memory = min(limits, default=_NO_LIMIT)
        free = [_free_memory(worker) for worker in workers.values()] or [(self.memory,) * 2]
        self.free_memory = min(now for now, _ in free), min(spilled for _, spilled in free)
        present = {(name, i) for name, worker in workers.items() for i in range(worker["nthreads"])}
        with self._lock:
            newcomers = sorted(present - set(self.seats), reverse=True)
            self.seats = [
                seat if seat in present else newcomers.pop()
                for seat in self.seats
                if seat in present or newcomers
            ] + newcomers[::-1]
        planned = max(len(planned_workers(client)), len(workers))
        self.expected_threads = len(present) * planned // len(workers) if workers else planned
        self.may_grow = max(planned, most_workers(client)) > len(workers)

    def homes(self, partitions: int) -> list[Home]:
        """Deal the partitions out in runs, by the workers' threads."""
        threads = Counter(worker for worker, _ in self.seats)
        if _user_places():
            # Where they will run is not known, so no name here may match a real worker's.
            team = dask.get_annotations().get("workers")
            named = [w for w in threads if isinstance(team, list | tuple | set) and w in team]
            threads = Counter({f"like {worker}": threads[worker] for worker in named or threads})
        if not threads:
            return [Home(f"to come {i}", 1, range(i, i + 1)) for i in range(partitions)]
        seats, homes, start = list(threads.elements()), [], 0
        for worker, mine in groupby(seats[i * len(seats) // partitions] for i in range(partitions)):
            homes.append(Home(worker, threads[worker], range(start, start + len(list(mine)))))
            start = homes[-1].partitions.stop
        return homes

    def preferences(self, graph: DelayedGraph) -> contextlib.AbstractContextManager[Any]:
        """Return annotations that put tasks on their workers, unless the user has placed them."""
        if not self.seats or _user_places():
            return contextlib.nullcontext()
        workers = _ByKey({key: [worker] for key, worker in graph.workers.items()}, [])
        marks = _ByKey(dict.fromkeys(graph.workers.keys() - graph.stealable, _STAY), _FREE)
        return dask.annotate(allow_other_workers=True, workers=workers, **{_MARK: marks})


_seats: weakref.WeakKeyDictionary[Any, Seats] = weakref.WeakKeyDictionary()


def seats_of(client: Any) -> Seats:
    return _seats.get(client) or _seats.setdefault(client, Seats(client))


def _free_memory(worker: dict[str, Any]) -> tuple[float, float]:
    threads, metrics = worker["nthreads"], worker["metrics"]
    free = USABLE * (worker["memory_limit"] or _NO_LIMIT * threads) - metrics.get("memory", 0)
    data = metrics.get("managed_bytes", 0) - metrics.get("spilled_bytes", {}).get("memory", 0)
    return free / threads, (free + data) / threads


def _send_promptly(client: Callable[[], Any]) -> Iterator[None]:
    """A client sends at most every 10 ms, which is as long as a light step takes."""
    with sending_within(client(), _SEND_SECONDS):
        yield


def _user_places() -> bool:
    return bool({"workers", "resources"} & dask.get_annotations().keys())


class _ByKey:
    def __init__(self, values: dict[Key, Any], default: Any) -> None:
        self._values, self._default = values, default

    def __call__(self, key: Key) -> Any:
        return self._values.get(key, self._default)
