"""How much of a job is serial or holds the GIL, which a machine with few cores can measure too.

The job is planned for many threads, but they take turns in one. Each turn is timed, and that gives
the time that the job would take if every thread had a core. Contention for memory is left out.
"""

import contextvars
import heapq
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from daskgraph._engine.kernels import parallel
from daskgraph._engine.kernels.threads import own_threads
from daskgraph._engine.tasks import task
from tests.benchmarks.measure import Skip

_SAMPLES_A_SECOND = 200
_LEAST_SECONDS = 3
_HANDOVER_SECONDS = 5e-5  # to wake the threads, and to hear from the last of them


@dataclass(frozen=True)
class Shares:
    """Of the job's time on one core."""

    critical: float  # the longest chain of work that must be done in order
    with_gil: float

    @property
    def speed_up(self):
        """Work with the GIL is counted as serial, although some of it is in the chain already."""
        return 1 / (self.critical + self.with_gil)


class _Turns:
    saved = 0.0  # the seconds by which real threads would have been quicker

    def on_threads(self, function, count, threads, each=1):
        def take_turn(turn):
            own_threads.set(each)
            return function(turn)

        results, cores, before = [], [0.0] * max(threads, 1), self.saved
        started = time.perf_counter()
        for turn in range(count):
            began = time.perf_counter() - self.saved
            results.append(contextvars.copy_context().run(take_turn, turn))
            heapq.heapreplace(cores, cores[0] + time.perf_counter() - self.saved - began)
        longest = max(cores) + _HANDOVER_SECONDS * (threads > 1)
        self.saved = before + time.perf_counter() - started - longest
        return results


@contextmanager
def _samples_with_gil():
    """Yield a list, which afterwards has how often each stack was seen to hold the GIL."""
    if not (spy := shutil.which("py-spy", path=Path(sys.executable).parent)):
        raise Skip("py-spy is not installed; install daskgraph[bench]")
    with tempfile.TemporaryDirectory() as folder:
        stacks, counts = Path(folder, "stacks"), []
        options = f"--gil --nonblocking -f raw -r {_SAMPLES_A_SECOND} --pid {os.getpid()}".split()
        with subprocess.Popen(
            [spy, "record", *options, "-o", stacks], stdout=subprocess.PIPE
        ) as spying:
            spying.stdout.readline()  # which says that it has begun
            try:
                yield counts
            finally:
                spying.send_signal(signal.SIGINT)
                spying.communicate()
        if not stacks.exists():
            raise Skip("py-spy may not look into this process")
        counts += [int(line.split()[-1]) for line in stacks.read_text().splitlines()]


def shares_of(job):
    turns = _Turns()
    with (
        patch.object(task, "on_threads", turns.on_threads),
        patch.object(parallel, "on_threads", turns.on_threads),
        _samples_with_gil() as samples,
    ):
        started = time.perf_counter()
        while (seconds := time.perf_counter() - started) < _LEAST_SECONDS:
            job()
    return Shares(1 - turns.saved / seconds, sum(samples) / _SAMPLES_A_SECOND / seconds)
