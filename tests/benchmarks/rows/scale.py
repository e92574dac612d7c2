"""Graphs that strain the machine, and the cost of many partitions. Each runs from a file."""

import functools
import statistics
import time
from dataclasses import dataclass

from distributed import SchedulerPlugin

import daskgraph as dg
from daskgraph._result import headline
from tests.benchmarks import inputs
from tests.benchmarks.footprint import LINEAR_JOBS, footprint, footprints, resident_bytes
from tests.benchmarks.measure import at_both_finishes, check_agreement, in_fresh_process
from tests.benchmarks.ours import worker_processes
from tests.benchmarks.report import Figure, Line, Target


def _each(runs, field, unit, per=1):
    return tuple(Figure(getattr(run, field) / per, unit) for run in runs)


class Losses(SchedulerPlugin):
    name = "losses"
    count = 0

    def remove_worker(self, scheduler, worker, **details):
        self.count += 1


@dataclass(frozen=True)
class _SpilledRun:
    seconds: float
    kills: int
    client_peak: int
    answer: dict


def _on_workers(memory, algorithm, source):
    with worker_processes(memory=memory) as client:
        losses = Losses()
        client.cluster.scheduler.add_plugin(losses)
        started = time.perf_counter()
        result = algorithm(source.read())
        seconds = time.perf_counter() - started
        return _SpilledRun(seconds, losses.count, resident_bytes("VmHWM"), headline(result))


def spill(bench):
    source = inputs.rmat(bench, bench.scale + 3)
    for name, algorithm in LINEAR_JOBS.items():
        on_threads = footprint(bench, source, algorithm)  # also compiles, so the workers need not
        runs = at_both_finishes(
            functools.partial(in_fresh_process, _on_workers, "1GB", algorithm, source)
        )
        ample = in_fresh_process(_on_workers, "11GB", algorithm, source)
        check_agreement(on_threads, ample, *runs)
        job = f"{name} on two 1 GB workers, {source.name}"
        yield Line(job, _each(runs, "seconds", "s"), "threads", _each([on_threads], "seconds", "s"))
        with_ample = _each([ample], "seconds", "s")
        yield Line(job, _each(runs, "seconds", "s"), "workers of 11 GB", with_ample, Target(3, 2))
        yield Line(f"{job}: workers killed", _each(runs, "kills", ""), target=Target(0))
        peaks = _each(runs, "client_peak", "MB", 10**6)
        yield Line(f"{job}: peak of client and scheduler", peaks, target=Target(500))


def truss(bench):
    source = inputs.rmat(bench, bench.scale + 2)
    algorithm = functools.partial(dg.k_truss, k=bench.k)
    on_threads = footprint(bench, source, algorithm)
    run = in_fresh_process(_on_workers, "1.5GB", algorithm, source)
    check_agreement(on_threads, run)
    job = f"{bench.k}-truss on two 1.5 GB workers, {source.name}"
    yield Line(job, _each([run], "seconds", "s"), "threads", _each([on_threads], "seconds", "s"))
    yield Line(f"{job}: workers killed", _each([run], "kills", ""), target=Target(0))


def threads(bench):
    source = inputs.rmat(bench, bench.scale + 4)
    for name, algorithm in LINEAR_JOBS.items():
        runs = footprints(bench, source, algorithm)
        job = f"{name} on threads, {source.name}"
        yield Line(job, _each(runs, "seconds", "s"))
        yield Line(f"{job}: peak above idle", _each(runs, "peak", "GB", 10**9), target=Target(24))


def growth(bench):
    rows = 6 * 2**bench.scale
    small = inputs.rmat(bench, bench.scale - 1, rows)
    large = inputs.rmat(bench, bench.scale + 2, 10 * rows)
    for name, algorithm in LINEAR_JOBS.items():
        ours, tenth = (
            [footprints(bench, source, algorithm) for _ in range(bench.repeats)]
            for source in (large, small)
        )
        for field, unit, per, most in [("seconds", "s", 1, 13), ("peak", "MB", 10**6, 10)]:
            medians = (_medians(repeats, field, unit, per) for repeats in (ours, tenth))
            job = f"{name}, {large.name}: {field}"
            yield Line(job, next(medians), small.name, next(medians), Target(most))


def _medians(repeats, field, unit, per):
    return tuple(
        Figure(statistics.median(getattr(run, field) for run in runs) / per, unit)
        for runs in zip(*repeats)
    )


def tasks(bench):
    source = inputs.rmat(bench, bench.scale - 4)
    jobs = LINEAR_JOBS | {f"{bench.k}-truss": functools.partial(dg.k_truss, k=bench.k)}
    with worker_processes():
        for partitions in (64, 256):
            graph = source.read(npartitions=partitions)
            for name, algorithm in jobs.items():
                counts = at_both_finishes(functools.partial(_tasks_a_partition, algorithm, graph))
                job = f"{name}: tasks a partition and exchange, {partitions} partitions"
                yield Line(f"{job}, {source.name}", counts, target=Target(8))


def _tasks_a_partition(algorithm, graph):
    shares = algorithm(graph).rounds["tasks"] / graph.npartitions
    return Figure(shares.mean(), "", f"mean of {len(shares)}, most {shares.max():.3g}")
