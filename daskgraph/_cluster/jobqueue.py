"""dask-jobqueue, and every use that batch clusters make of its private names or of Dask's.

It is imported without its SIGINT handler, which makes Ctrl-C end the program silently with
status 0, and cannot be installed off the main thread.
"""

import signal
from typing import Any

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

__all__ = ["BatchCluster", "Job", "PBSCluster", "PBSJob", "SLURMCluster", "SLURMJob"]


class BatchCluster(JobQueueCluster):
    @property
    def dashboard_link(self) -> str:
        """Dask would name the scheduler's own host, on which the dashboard does not listen."""
        server = self.scheduler.http_server
        return format_dashboard_link(server.address, server.port)

    def _new_worker_name(self, worker_number: int) -> str:
        """It also names the job's log, so it differs from launch to launch."""
        return f"worker-{self.name}-{worker_number}"

    def _get_worker_security(self, security: Any) -> None:
        """Stops dask-jobqueue from writing its own copies of the keys, which outlast close()."""
