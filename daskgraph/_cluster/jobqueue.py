"""dask-jobqueue, and every use that batch clusters make of its private names or of Dask's.

It is imported without its SIGINT handler, which makes Ctrl-C end the program silently with
status 0, and cannot be installed off the main thread.
"""

import signal
from collections.abc import Callable, Coroutine
from typing import Any

from distributed.core import Status
from distributed.utils import format_dashboard_link

_install_handler = signal.signal
signal.signal = lambda number, handler: signal.getsignal(number)  # type: ignore[assignment]
try:
    from dask_jobqueue import JobQueueCluster, PBSCluster, SLURMCluster
    from dask_jobqueue.core import Job
    from dask_jobqueue.pbs import PBSJob
    from dask_jobqueue.slurm import SLURMJob
finally:
    signal.signal = _install_handler

__all__ = ["BatchCluster", "Job", "PBSCluster", "PBSJob", "SLURMCluster", "SLURMJob", "Status"]


class BatchCluster(JobQueueCluster):
    @property
    def dashboard_link(self) -> str:
        """Dask would name the scheduler's own host, on which the dashboard does not listen."""
        server = self.scheduler.http_server
        return format_dashboard_link(server.address, server.port)

    @property
    def is_running(self) -> bool:
        return bool(self.status == Status.running)

    @property
    def no_workers_timeout(self) -> float | None:
        """The seconds after which a task that has no worker fails."""
        return self.scheduler.no_workers_timeout

    @no_workers_timeout.setter
    def no_workers_timeout(self, seconds: float | None) -> None:
        self.scheduler.no_workers_timeout = seconds

    def wanted_jobs(self) -> dict[str, Any]:
        """By name, which the user's own ``scale`` changes too.

        A job is None until it is submitted, and again once Dask has given its worker up.
        """
        return {name: self.workers.get(name) for name in list(self.worker_spec)}

    def connected_workers(self) -> set[str]:
        return {worker.name for worker in self.scheduler.workers.values()}

    def add_job(self) -> str:
        """Has one more job submitted, and gives its name."""
        (name,) = spec = self.new_worker_spec()
        self.worker_spec.update(spec)
        self.scale(jobs=len(self.worker_spec))
        return name

    async def drop_job(self, name: str) -> None:
        await self.scale_down([name])

    def run_in_background(self, function: Callable[[], Coroutine[Any, Any, None]]) -> None:
        assert self.loop is not None
        self.loop.add_callback(function)

    def _new_worker_name(self, worker_number: int) -> str:
        """It also names the job's log, so it differs from launch to launch."""
        return f"worker-{self.name}-{worker_number}"

    def _get_worker_security(self, security: Any) -> None:
        """Stops dask-jobqueue from writing its own copies of the keys, which outlast close()."""
