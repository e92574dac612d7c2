"""A cluster of worker processes on this machine."""

import contextlib
import os
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec

from distributed import LocalCluster

from daskgraph._cluster import tls
from daskgraph._cluster.profile import Profile
from daskgraph._cluster.progress import worker_bar
from daskgraph._internals import cpu_count, machine_memory, nanny_class, patient_cluster_class
from daskgraph._overlapping import Overlapping


@Overlapping
def _hidden_script() -> Iterator[None]:
    """While this is entered, a new process does not run the user's script again.

    ``multiprocessing`` imports the script in each child unless its module is named ``__main__``.
    Workers have no need of it, since Dask sends a script's functions by value. So a script can
    launch a cluster with no ``if __name__ == "__main__"``.
    """
    script = sys.modules["__main__"]
    spec = getattr(script, "__spec__", None)
    script.__spec__ = ModuleSpec("__main__", None)
    yield
    script.__spec__ = spec


@contextlib.contextmanager
def local_cluster(profile: Profile) -> Iterator[LocalCluster]:
    """A cluster whose workers have connected. A worker that dies is started again."""
    jobs, processes = profile["jobs"], profile["processes"]
    spill = profile["local-directory"]
    cluster = patient_cluster_class()(
        n_workers=0,
        threads_per_worker=max((profile["cores"] or cpu_count() // jobs) // processes, 1),
        memory_limit=(profile["memory"] or machine_memory() // jobs) // processes,
        local_directory=spill and os.path.expanduser(os.path.expandvars(spill)),
        death_timeout=profile["timeout"],
        host="127.0.0.1",
        security=tls.credentials(profile["security"]),
        scheduler_kwargs=profile["scheduler-options"],
        worker_class=nanny_class(while_starting=_hidden_script),
    )
    with contextlib.closing(cluster):
        with worker_bar(jobs * processes) as show:
            cluster.sync(_start_workers, cluster, jobs * processes)
            show(jobs * processes, "")
        yield cluster


async def _start_workers(cluster: LocalCluster, count: int) -> None:
    cluster.scale(count)
    await cluster  # raises what kept a worker from starting
