"""Where a step's delayed graph runs: on a cluster, on this process's threads, or inside a task."""

import contextlib
import sys
import weakref
from collections.abc import Sequence
from typing import Any

import dask
import dask.base
import dask.local
import dask.system
import dask.threaded
from dask.delayed import Delayed
from dask.task_spec import DataNode
from dask.typing import Key


class Scheduler:
    """Dask's threaded scheduler. What a step keeps is held by reference in this process."""

    client: Any = None

    def __init__(self, get: Any = dask.threaded.get) -> None:
        self._get = get

    def compute(self, step: Delayed, keep: Sequence[Key]) -> tuple[Any, list[Any]]:
        """The value of ``step``, and a handle on each key of its graph named in ``keep``."""
        value, *kept = self._get(step.dask, [step.key, *keep])
        return value, kept

    def fetch(self, handles: Sequence[Any]) -> list[Any]:
        return list(handles)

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

    def compute(self, step: Delayed, keep: Sequence[Key]) -> tuple[Any, list[Any]]:
        values: dict[Key, Any] = {}
        for key, task in step.dask.items():  # a step lists its tasks in a valid order
            values[key] = task(values)
        return values[step.key], [values[key] for key in keep]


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

    def compute(self, step: Delayed, keep: Sequence[Key]) -> tuple[Any, list[Any]]:
        root, *kept = self.client.get(dict(step.dask), [step.key, *keep], sync=False)
        self._futures.update([root, *kept])
        step.dask.clear()  # lets go of inputs that were handed over
        return self.fetch([root])[0], kept

    def fetch(self, handles: Sequence[Any]) -> list[Any]:
        return self.client.gather(list(handles))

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


def current_scheduler() -> Scheduler:
    """The scheduler that Dask itself would use now."""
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
