"""``launch``: a cluster from one line."""

import atexit
import contextlib
import os
from typing import Any

import distributed

from daskgraph._cluster.batch import batch_cluster
from daskgraph._cluster.local import local_cluster
from daskgraph._cluster.profile import load_profile
from daskgraph._monitor.installing import install_page
from daskgraph._signals import exit_on_signals


class Client(distributed.Client):
    """A client that closes its cluster when it closes."""

    _owned = contextlib.ExitStack()  # empty until the launch has succeeded

    def __init__(self, cluster: Any, resources: contextlib.ExitStack) -> None:
        """Once connected, it takes over the closing of ``resources``."""
        super().__init__(cluster)
        self._owned = resources.pop_all()

    def close(self, *args: Any, **kwargs: Any) -> Any:
        atexit.unregister(self.close)
        with self._owned:
            return super().close(*args, **kwargs)

    def shutdown(self) -> Any:
        return self.close()


def launch(
    profile: str | os.PathLike[str] = "local", *, jobs: int | None = None, **overrides: Any
) -> distributed.Client:
    """Start a cluster, wait for its workers, and make it the place where algorithms run.

    Parameters
    ----------
    profile
        ``"local"``, ``"slurm"``, ``"pbs"`` or the path of a YAML profile.
        ``daskgraph cluster profile slurm`` prints one to start from.
    jobs
        The number of batch jobs, or of local worker processes. A job that nears its walltime
        or dies is replaced.
    **overrides
        Any key of a profile, with underscores for its hyphens, such as ``walltime="04:00:00"``.

    Returns
    -------
    distributed.Client
        Closing it cancels every job and removes the TLS keys. So does the end of the program,
        also by an error, Ctrl-C or SIGTERM.

    Raises
    ------
    ValueError, TypeError
        If the profile has an unknown key or a bad value.
    RuntimeError
        If the batch system refuses a job.
    TimeoutError
        If the workers do not connect.

    Examples
    --------
    >>> import daskgraph as dg
    >>> with dg.launch("local", jobs=2, dashboard_address=0) as client:
    ...     len(client.nthreads())
    2
    """
    settings = load_profile(profile, {"jobs": jobs, **overrides})
    start = local_cluster if settings.kind == "local" else batch_cluster
    with contextlib.ExitStack() as stack:
        stack.enter_context(exit_on_signals())
        client = Client(stack.enter_context(start(settings)), stack)
    atexit.register(client.close)
    install_page(client)
    return client
