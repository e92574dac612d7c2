"""Confine work to some of the workers, and leave the others as they are."""

import contextlib
import math
from dataclasses import dataclass
from typing import Any

import dask

from daskgraph._engine.backends.current import current_scheduler
from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._partitioned.sizing import default_partitions

_WAIT_FOR_REPLACEMENTS = "30 minutes"


@dataclass(frozen=True)
class Team:
    """Workers of a cluster or, with no addresses, threads of this process."""

    size: int
    threads: int
    addresses: tuple[str, ...] = ()

    def at_work(self) -> contextlib.AbstractContextManager[Any]:
        if self.addresses:
            return dask.annotate(workers=list(self.addresses), allow_other_workers=False)
        return dask.config.set(num_workers=self.threads)

    def partitions(self, num_edges: int) -> int:
        """The same number for each thread, and at least one, however small the graph."""
        return self.threads * math.ceil(default_partitions(num_edges, _OneThread()) / self.threads)


class _OneThread(Scheduler):
    """For it, the default partition count is the fewest that memory and cache allow."""

    def capacity(self) -> tuple[int, int]:
        return 1, current_scheduler().capacity()[1]


def team_sizes(client: Any, wanted: list[int] | None) -> list[int]:
    """By default 1, 2, 4 and so on, and all the workers."""
    available = len(client.nthreads()) if client else current_scheduler().capacity()[0]
    if client and wanted and max(wanted) > available:
        raise ValueError(f"the study needs {max(wanted)} workers, but the cluster has {available}")
    return wanted or sorted({*(2**power for power in range(available.bit_length())), available})


def assemble(client: Any, size: int) -> Team:
    """A team of the workers that are there now, since batch jobs come and go."""
    if not client:
        return Team(size, size)
    client.wait_for_workers(size, timeout=_WAIT_FOR_REPLACEMENTS)
    threads = dict(sorted(client.nthreads().items())[:size])
    return Team(len(threads), sum(threads.values()), tuple(threads))
