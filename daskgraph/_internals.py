"""What the engine uses of Dask that Dask does not document, and so may move in any release.

tests/test_internals.py looks for each `Name` on a real cluster. One that has a default serves
speed, memory or a special case, and an ordinary run goes on without it.
Importing this does not import ``distributed``.
"""

import asyncio
import contextlib
import os
import runpy
import sys
from collections.abc import Callable, Coroutine, Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from operator import attrgetter
from pathlib import Path
from typing import Any

import psutil
from dask.task_spec import DataNode

NAMES: list["Name"] = []
_REQUIRED: Any = object()


class Name:
    """An attribute of a module, or of the objects of a class."""

    def __init__(self, owner: str, path: str, default: Any = _REQUIRED) -> None:
        self.owner, self.path, self._default = owner, path, default
        NAMES.append(self)

    @property
    def is_required(self) -> bool:
        return self._default is _REQUIRED

    def find(self, instance: Any = None) -> Any:
        return attrgetter(self.path)(import_module(self.owner) if instance is None else instance)

    def __call__(self, instance: Any = None) -> Any:
        try:
            return self.find(instance)
        except (AttributeError, ImportError) as error:
            if not self.is_required:
                return self._default
            raise RuntimeError(
                f"daskgraph needs {self}, which the installed release no longer has: "
                "upgrade daskgraph, or go back to an earlier Dask and fsspec"
            ) from error

    def __str__(self) -> str:
        return f"{self.owner}.{self.path}"


cpu_count = Name("dask.system", "CPU_COUNT", os.cpu_count() or 1)
machine_memory = Name("distributed.system", "MEMORY_LIMIT")
get_scheduler = Name("dask.base", "get_scheduler")
ensure_dict = Name("dask.utils", "ensure_dict", dict)
dumps = Name("distributed.protocol.pickle", "dumps")
strip_protocol = Name("AbstractFileSystem", "_strip_protocol")  # fsspec's
client_status = Name("Client", "status")
worker_threads = Name("Client", "scheduler.ncores")  # unlike Client.nthreads, it can time out
planned_workers = Name("Client", "cluster.plan", ())  # those that have been asked for
most_workers = Name("Client", "cluster._adaptive.maximum", 0)
_data = Name("DataNode", "value")


def memory_limit() -> int:
    """Return the memory that Dask would plan for here: the host's, a container's or a job's."""
    host = int(psutil.virtual_memory().total)
    return min(host, machine_memory() if "distributed" in sys.modules else _limit_alone() or host)


@cache
def _limit_alone() -> int | None:
    """Run the one small file that finds the limit, as importing its package takes half a second."""
    package: Any = find_spec("distributed")
    try:
        file = Path(package.origin).with_name("system.py")
        return int(runpy.run_path(str(file))[machine_memory.path])
    except (OSError, ImportError, KeyError):
        return None


class Handover(DataNode):
    """A value that the threaded scheduler takes once, and can then free after its last use."""

    def __call__(self, values: Any = ()) -> Any:
        value = _data(self)
        setattr(self, _data.path, None)
        return value


_stream = Name("Client", "scheduler_comm", None)
_send_interval = Name("Client", "scheduler_comm.interval", None)


@contextlib.contextmanager
def sending_within(client: Any, seconds: float) -> Iterator[None]:
    """Shorten the time for which a client collects its messages to the scheduler."""
    stream, usual = _stream(client), _send_interval(client)
    if stream is None or usual is None:
        yield
        return
    stream.interval = min(usual, seconds)
    try:
        yield
    finally:
        stream.interval = usual


scheduler_tasks = Name("Scheduler", "tasks", {})
task_annotations = Name("TaskState", "annotations", None)
_restrictions = [Name("TaskState", f"{kind}_restrictions", None) for kind in ("worker", "host")]
_task_kind = Name("TaskState", "prefix.name", None)
_never_stolen = Name("distributed.stealing", "fast_tasks.add", lambda kind: None)


def lift_restrictions(task: Any) -> None:
    for restriction in _restrictions:
        if restriction(task):
            setattr(task, restriction.path, None)


def forbid_stealing(task: Any) -> None:
    """Of this task and all others of its kind."""
    _never_stolen()(_task_kind(task))


worker_memory = Name("Worker", "memory_manager.memory_limit", None)
evictor = Name("Worker", "data.evict", None)  # absent too where spilling is turned off
unspilled_bytes = Name("Worker", "data.fast.total_weight", 0)
_worker_loop = Name("Worker", "loop.asyncio_loop")
_worker_tasks = Name("Worker", "state.tasks", {})
_task_start = Name("distributed.worker", "thread_state.start_time", None)


def run_on_loop(worker: Any, function: Callable[[], Coroutine[Any, Any, Any]]) -> Any:
    """Return the result of a coroutine, which runs in the thread that owns a worker's data."""
    return asyncio.run_coroutine_threadsafe(function(), _worker_loop(worker)).result()


def is_cancelled(worker: Any, key: Any) -> bool:
    """Say whether nobody wants the result of a task that is running."""
    return getattr(_worker_tasks(worker).get(key), "state", None) == "cancelled"


def leave_thread_pool() -> None:
    """If this is a task on a worker, give its thread's place to other tasks, until it ends."""
    from distributed import secede

    if _task_start() is not None:
        with contextlib.suppress(KeyError):  # it has left already
            secede()


_SHUFFLE = "distributed.shuffle._core"
SHUFFLE_LOGGER = "distributed.shuffle._scheduler_plugin"
shuffle_spec = Name(_SHUFFLE, "ShuffleSpec")
shuffle_run = Name(_SHUFFLE, "ShuffleRun")
barrier_task = Name(_SHUFFLE, "P2PBarrierTask")
barrier_key = Name(_SHUFFLE, "barrier_key")
shuffle_plugin = Name(_SHUFFLE, "get_worker_plugin")
transfer_errors = Name(_SHUFFLE, "handle_transfer_errors")
unpack_errors = Name(_SHUFFLE, "handle_unpack_errors")
unpickle_stream = Name("distributed.shuffle._pickle", "unpickle_bytestream")
start_shuffle = Name("ShuffleWorkerPlugin", "get_or_create_shuffle")
find_shuffle = Name("ShuffleWorkerPlugin", "shuffle_runs.get_with_run_id")
worker_handlers = Name("Worker", "handlers")
worker_rpc = Name("Worker", "rpc")
_clean_exception = Name("distributed.core", "clean_exception")
# Our subclasses of those two classes call or override these.
_inherited = [
    Name(_SHUFFLE, f"{kind}.{method}")
    for kind, methods in {
        "ShuffleSpec": "output_partitions pick_worker create_run_on_worker",
        "ShuffleRun": "send _receive _write_to_disk flush_receive _read_from_disk read barrier "
        "raise_if_closed close",
    }.items()
    for method in methods.split()
]
_surroundings = {
    argument: Name("ShuffleWorkerPlugin", path)
    for argument, path in {
        "executor": "_executor",
        "memory_limiter_disk": "memory_limiter_disk",
        "memory_limiter_comms": "memory_limiter_comms",
        "local_address": "worker.address",
        "rpc": "worker.rpc",
        "digest_metric": "worker.digest_metric",
        "scheduler": "worker.scheduler",
        "loop": "worker.loop",
    }.items()
}


def shuffle_surroundings(plugin: Any) -> dict[str, Any]:
    """Return the arguments that every run of a shuffle takes from its worker."""
    return {argument: name(plugin) for argument, name in _surroundings.items()}


def raise_if_refused(reply: dict[str, Any]) -> None:
    """Raise the error with which another worker answered, if it did."""
    if reply["status"] == "error":
        raise _clean_exception()(**reply)[1]


_start_worker = Name("distributed", "Nanny.instantiate")
_note_status = Name("distributed.deploy", "Cluster._update_worker_status", None)


def nanny_class(while_starting: contextlib.AbstractContextManager[None]) -> type:
    """Nannies that enter a context each time they start their worker's process."""
    from distributed import Nanny

    start = _start_worker()

    async def instantiate(nanny: Any) -> Any:
        with while_starting:
            return await start(nanny)

    return type("Nanny", (Nanny,), {"instantiate": instantiate})


def patient_cluster_class() -> type:
    """A ``LocalCluster`` that leaves a lost worker to its nanny.

    Dask looks once, 15 s after a loss, and closes the nanny for good if its worker is not there.
    A slow restart, or a second death at that moment, would leave a run waiting for ever.
    """
    from distributed import LocalCluster

    only_note = _note_status()
    overrides = {"_update_worker_status": only_note} if only_note else {}
    return type("LocalCluster", (LocalCluster,), overrides)
