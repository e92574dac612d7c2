"""Time and peak memory of a job from its file, in a process that has done nothing else."""

import gc
import re
import time
from dataclasses import dataclass
from pathlib import Path

from numba.core import event

import daskgraph as dg
from daskgraph._engine.kernels import numpy_fallback
from daskgraph._result import headline
from tests.benchmarks import inputs
from tests.benchmarks.measure import (
    THREADS,
    Skip,
    at_both_finishes,
    check_agreement,
    in_fresh_process,
    use_threads,
)

LINEAR_JOBS = {"Components": dg.connected_components, "Luby": dg.maximal_independent_set}
_STATUS = Path("/proc/self/status")


@dataclass(frozen=True)
class Footprint:
    seconds: float
    peak: int  # bytes above the idle process
    answer: dict
    compiled: bool


def resident_bytes(field):
    """VmRSS is now and VmHWM the peak. Unlike ``ru_maxrss``, it does not begin at the parent's."""
    if not _STATUS.exists():
        raise Skip("peak memory is read from Linux's /proc")
    return 1024 * int(re.search(rf"{field}:\s+(\d+) kB", _STATUS.read_text())[1])


def footprint(bench, source, algorithm, threads=THREADS):
    arguments = _measure, algorithm, source, inputs.rmat(bench, 8), threads
    measured = in_fresh_process(*arguments)
    # The compiler's memory is not the job's, and a second process finds the kernels on disk.
    return in_fresh_process(*arguments) if measured.compiled else measured


def footprints(bench, source, algorithm):
    both = at_both_finishes(lambda: footprint(bench, source, algorithm))
    check_agreement(*both)
    return both


def _measure(algorithm, source, warm_up, threads):
    use_threads(threads)
    numpy_fallback.ALLOWANCE = 0  # so that the small graph does load the kernels
    with event.install_recorder("numba:compile") as compiled:
        algorithm(warm_up.read(npartitions=2))
        gc.collect()
        idle, started = resident_bytes("VmRSS"), time.perf_counter()
        result = algorithm(source.read())
        seconds, peak = time.perf_counter() - started, resident_bytes("VmHWM") - idle
    return Footprint(seconds, peak, headline(result), bool(compiled.buffer))
