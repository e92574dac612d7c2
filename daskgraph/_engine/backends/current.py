"""Which scheduler a call uses."""

import sys

import dask

from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._internals import get_scheduler


def current_scheduler() -> Scheduler:
    """Return the scheduler that Dask itself would use now."""
    if "distributed" not in sys.modules and not dask.config.get("scheduler", None):
        return Scheduler()  # There can be no client, and asking Dask would import distributed.
    get = get_scheduler()()
    owner = getattr(get, "__self__", None)
    if "distributed" in sys.modules and isinstance(owner, sys.modules["distributed"].Client):
        return scheduler_of(owner)
    return Scheduler(1 if get is dask.get else None)


def scheduler_of(client: object) -> Scheduler:
    from daskgraph._engine.backends.cluster import Cluster  # which imports distributed

    return Cluster(client)
