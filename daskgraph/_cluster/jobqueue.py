"""dask-jobqueue, imported without its SIGINT handler.

Its import makes Ctrl-C end the program silently with status 0, and fails off the main thread.
"""

import signal

_install_handler = signal.signal
signal.signal = lambda number, handler: signal.getsignal(number)  # type: ignore[assignment]
try:
    from dask_jobqueue import JobQueueCluster, PBSCluster, SLURMCluster
    from dask_jobqueue.core import Job
    from dask_jobqueue.pbs import PBSJob
    from dask_jobqueue.slurm import SLURMJob
finally:
    signal.signal = _install_handler

__all__ = ["Job", "JobQueueCluster", "PBSCluster", "PBSJob", "SLURMCluster", "SLURMJob"]
