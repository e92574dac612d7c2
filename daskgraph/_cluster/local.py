"""A cluster of worker processes on this machine."""

import contextlib
import os
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from typing import Any

from dask.system import CPU_COUNT
from distributed import LocalCluster, Nanny
from distributed.deploy import Cluster
from distributed.system import MEMORY_LIMIT

from daskgraph._cluster import tls
from daskgraph._cluster.profile import Profile
from daskgraph._cluster.progress import worker_bar
from daskgraph._overlapping import Overlapping


@Overlapping
def _hidden_script() -> Iterator[None]:
    """While this is entered, a new process does not run the user's script again.

    ``multiprocessing`` imports the script in each child unless its module is named ``__main__``.
    Workers have no need of it, since Dask sends a script's functions by value.
    """
    script = sys.modules["__main__"]
    spec = getattr(script, "__spec__", None)
    script.__spec__ = ModuleSpec("__main__", None)
    yield
    script.__spec__ = spec


class _ScriptFreeNanny(Nanny):
    """Lets a script launch a cluster with no ``if __name__ == "__main__"``."""

    async def instantiate(self) -> Any:
        with _hidden_script:
            return await super().instantiate()


class _PatientCluster(LocalCluster):
    """Leaves a lost worker to its nanny.

    Dask looks once, 15 s after a loss, and closes the nanny for good if its worker is not there.
    A slow restart, or a second death at that moment, would leave a run waiting for ever.
    """

    def _update_worker_status(self, op: str, msg: Any) -> None:
        Cluster._update_worker_status(self, op, msg)  # noqa: SLF001  (Dask's own)


@contextlib.contextmanager
def local_cluster(profile: Profile) -> Iterator[LocalCluster]:
    """A cluster whose workers have connected. A worker that dies is started again."""
    jobs, processes = profile["jobs"], profile["processes"]
    spill = profile["local-directory"]
    cluster = _PatientCluster(
        n_workers=0,
        threads_per_worker=max((profile["cores"] or CPU_COUNT // jobs) // processes, 1),
        memory_limit=(profile["memory"] or MEMORY_LIMIT // jobs) // processes,
        local_directory=spill and os.path.expanduser(os.path.expandvars(spill)),
        death_timeout=profile["timeout"],
        host="127.0.0.1",
        security=tls.credentials(profile["security"]),
        scheduler_kwargs=profile["scheduler-options"],
        worker_class=_ScriptFreeNanny,
    )
    with contextlib.closing(cluster):
        with worker_bar(jobs * processes) as show:
            cluster.sync(_start_workers, cluster, jobs * processes)
            show(jobs * processes, "")
        yield cluster


async def _start_workers(cluster: LocalCluster, count: int) -> None:
    cluster.scale(count)
    await cluster  # raises what kept a worker from starting
