"""What many threads cost in processor time, messages and memory, and what they could gain."""

import statistics
import time
from contextlib import contextmanager
from functools import partial

import dask

import daskgraph as dg
from daskgraph._result import headline
from tests.benchmarks import inputs
from tests.benchmarks.critical_path import shares_of
from tests.benchmarks.footprint import footprint
from tests.benchmarks.measure import THREADS, Disagreement
from tests.benchmarks.report import Figure, Line, Target
from tests.benchmarks.rows.cluster import many_workers

_MANY = 32


def _jobs(bench):
    """Yield a name, an input, and a function of its graph."""
    large, small = inputs.rmat(bench, bench.scale), inputs.rmat(bench, bench.scale - 2)
    yield "Reading", large, lambda graph: large.read()
    yield "Components", large, dg.connected_components
    yield "Luby", large, dg.maximal_independent_set
    yield "Cores", large, dg.core_number
    yield "Colouring", large, dg.greedy_color
    yield "Triangles", small, dg.triangles
    yield f"{bench.k}-truss", small, partial(dg.k_truss, k=bench.k)
    yield "Truss decomposition", small, dg.truss_decomposition


@contextmanager
def _planned_for(threads, source, algorithm):
    with dask.config.set(num_workers=threads):
        algorithm(dg.generate.rmat(14, 2**18))  # which loads the kernels
        yield partial(algorithm, source.read())


def _processor_time(bench, job):
    """Return the median processor time, the cores that it kept busy, and the answer."""
    runs = []
    while not runs or (len(runs) < bench.repeats and sum(x for x, _ in runs) < bench.budget):
        started, used = time.perf_counter(), time.process_time()
        value = job()
        used = time.process_time() - used
        runs.append((used, used / (time.perf_counter() - started)))
    answer = value.num_edges if isinstance(value, dg.Graph) else headline(value)
    return *statistics.median_low(runs), answer


def processor_time(bench):
    ratios = []
    for name, source, algorithm in _jobs(bench):
        with _planned_for(THREADS, source, algorithm) as job:
            few, busy, answer = _processor_time(bench, job)
        with _planned_for(_MANY, source, algorithm) as job:
            many, _, other_answer = _processor_time(bench, job)
        if answer != other_answer:
            raise Disagreement(f"the answers differ: {answer} and {other_answer}")
        ratios.append(many / few)
        job = f"{name} on {_MANY} threads: processor time, {source.name}"
        yield Line(job, (Figure(many, "s"),), "on two", (Figure(few, "s"),), Target(3.5, 2))
        if algorithm is dg.truss_decomposition:
            idle = Figure(THREADS - busy, "")
            yield Line(f"{name}: cores left idle, of two", (idle,), target=Target(0.4, 0.1))
    mean = Figure(statistics.geometric_mean(ratios), "")
    yield Line("Geometric mean of the ratios", (mean,), target=Target(2, 1.3))


def serial_shares(bench):
    for name, source, algorithm in _jobs(bench):
        with _planned_for(_MANY, source, algorithm) as job:
            job()
            shares = shares_of(job)
        parts = f"critical path {shares.critical:.1%}, with the GIL {shares.with_gil:.1%}"
        job = f"{name}: the speed-up that {_MANY} cores allow, {source.name}"
        yield Line(job, (Figure(shares.speed_up, "", parts),))


def truss_copies(bench):
    source, truss = inputs.rmat(bench, bench.scale - 1), partial(dg.k_truss, k=bench.k)
    sent = {}
    for threads in 16, 1:
        with many_workers(4, threads=threads):
            size = truss(source.read()).rounds["bytes"].sum()
        sent[threads] = (Figure(size / source.rows, "an edge"),)
    job = f"{bench.k}-truss of {source.name} on 4 workers of 16 threads: bytes of messages"
    yield Line(job, sent[16], "of one thread", sent[1], Target(1.5, 1))
    for threads, finish in (THREADS, 0), (16, "auto"):
        with dask.config.set({"daskgraph.local-finish": finish}):
            peak = footprint(bench, source, truss, threads).peak
        job = f"{bench.k}-truss of {source.name} on {threads} threads, local-finish {finish}: peak"
        yield Line(job, (Figure(peak / source.rows, "bytes an edge"),), target=Target(60, 40))
