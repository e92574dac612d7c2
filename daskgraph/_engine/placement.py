"""Which worker a partition's tasks prefer.

Left to itself Dask runs a task where its inputs are, so the partitions of a shuffle can pile up on
the few workers that read the input, and then drift. A steady preference spreads them and keeps
them put. It is only a preference: Dask may still steal a task, or run it elsewhere after a loss.
"""

import contextlib
import time
import weakref
from typing import Any

import dask
from dask.typing import Key
from distributed import SchedulerPlugin

_REFRESH_SECONDS = 1.0


class _NoStranding(SchedulerPlugin):
    """Dask leaves a task that found no worker waiting for its preferred one, even if that died."""

    name = "daskgraph-placement"
    idempotent = True

    async def start(self, scheduler: Any) -> None:
        self._tasks = scheduler.tasks

    def transition(self, key: Key, start: str, finish: str, *args: Any, **kwargs: Any) -> None:
        if finish == "no-worker" and self._tasks[key].loose_restrictions:
            self._tasks[key].worker_restrictions = self._tasks[key].host_restrictions = None


class _Seats:
    """A cluster's threads, in an order in which a new worker takes the place of a lost one."""

    def __init__(self) -> None:
        self.seats: list[tuple[str, int]] = []
        self._checked = -_REFRESH_SECONDS

    def refresh(self, client: Any) -> None:
        if self.seats and time.monotonic() - self._checked < _REFRESH_SECONDS:
            return
        if not self.seats:
            client.register_plugin(_NoStranding())
        self._checked = time.monotonic()
        workers = client.scheduler_info(n_workers=-1)["workers"]
        present = {(name, i) for name, worker in workers.items() for i in range(worker["nthreads"])}
        newcomers = sorted(present - set(self.seats), reverse=True)
        self.seats = [
            seat if seat in present else newcomers.pop()
            for seat in self.seats
            if seat in present or newcomers
        ] + newcomers[::-1]


_seats: weakref.WeakKeyDictionary[Any, _Seats] = weakref.WeakKeyDictionary()


def preferences(client: Any, keys: list[Key]) -> contextlib.AbstractContextManager[Any]:
    """Annotations that deal out the tasks of a step in runs, unless the user has placed them."""
    known = _seats.setdefault(client, _Seats())
    known.refresh(client)
    users = dask.get_annotations()
    seats = [worker for worker, _ in known.seats]
    if not seats or {"workers", "resources"} & users.keys():
        return contextlib.nullcontext()
    homes = {key: [seats[i * len(seats) // len(keys)]] for i, key in enumerate(keys)}
    return dask.annotate(workers=_Homes(homes), allow_other_workers=True)


class _Homes:
    def __init__(self, homes: dict[Key, list[str]]) -> None:
        self._homes = homes

    def __call__(self, key: Key) -> list[str]:
        return self._homes.get(key, [])
