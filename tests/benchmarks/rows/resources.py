"""What threads, processes and string ids cost or gain, and how much memory a job takes."""

import functools
import statistics

import dask

import daskgraph as dg
from daskgraph._result import headline, solution_of
from tests.benchmarks import inputs, ours
from tests.benchmarks.contest import Contest, Peer, figures
from tests.benchmarks.footprint import LINEAR_JOBS, footprints
from tests.benchmarks.measure import THREADS, check_agreement, use_threads
from tests.benchmarks.peers import with_spark
from tests.benchmarks.report import Figure, Line, Target

_ON_PROCESSES = "File to components on two worker processes"

spark = Contest(
    _ON_PROCESSES,
    ours.file_components_on_processes,
    Peer("Spark GraphX, local[2]", with_spark.file_components, Target(0.1, 0.03)),
)


def _main_jobs(bench):
    """Name, algorithm and input. The smaller graph makes a truss of one tile or two."""
    for name, algorithm in LINEAR_JOBS.items():
        yield name, algorithm, inputs.rmat(bench, bench.scale)
    truss = functools.partial(dg.k_truss, k=bench.k)
    for scale in bench.scale, bench.scale - 2:
        yield f"{bench.k}-truss", truss, inputs.rmat(bench, scale)


def _from_file(bench, source, algorithm, describe=headline):
    return bench.time_ours(lambda: algorithm(source.read()), describe)


def threads(bench):
    for name, algorithm, source in _main_jobs(bench):
        two = _from_file(bench, source, algorithm)
        use_threads(1)
        try:
            one = _from_file(bench, source, algorithm)
        finally:
            use_threads(THREADS)
        check_agreement(*two, *one)
        job = f"{name} from a file on two threads, {source.name}"
        yield Line(job, figures(two), "one thread", figures(one), Target(0.65, 0.53))


def processes(bench):
    source = inputs.rmat(bench, bench.scale)
    algorithms = {
        "Components": dg.connected_components,
        "Luby": dg.maximal_independent_set,
        "Leader contraction": functools.partial(dg.connected_components, method="leader"),
        f"{bench.k}-truss": functools.partial(dg.k_truss, k=bench.k),
    }

    def time_all():
        timings = {"Reading": bench.time(source.read, lambda graph: {"edges": graph.num_edges})}
        graph = source.read()
        for name, algorithm in algorithms.items():
            timings[name] = bench.time(functools.partial(algorithm, graph), headline)
        return timings

    with dask.config.set({"daskgraph.local-finish": 0}):
        on_threads = time_all()
        with ours.worker_processes():
            dg.k_truss(inputs.rmat(bench, 14).read(npartitions=2), 4)  # which loads the kernels
            on_processes = time_all()
    ratios = []
    for name, timing in on_processes.items():
        check_agreement(timing, on_threads[name])
        ratios.append(timing.seconds / on_threads[name].seconds)
        job = f"{name} on two worker processes at local-finish 0, {source.name}"
        yield Line(job, (timing.figure,), "threads", (on_threads[name].figure,))
    mean = Figure(statistics.geometric_mean(ratios), "")
    yield Line("Geometric mean of those ratios", (mean,), target=Target(2, 1.3))


def strings(bench):
    def describe(result):
        graph = solution_of(result).graph
        return headline(result) | {"vertices": graph.num_vertices, "edges": graph.num_edges}

    rows = 10_000_000 * 2**bench.scale // 2**20
    for draw in functools.partial(inputs.rmat, scale=bench.scale), inputs.uniform:
        text, numbers = (draw(bench, rows=rows, text_ids=text_ids) for text_ids in (True, False))
        with_text, with_numbers = (
            _from_file(bench, source, dg.connected_components, describe)
            for source in (text, numbers)
        )
        check_agreement(*with_text, *with_numbers)
        job = f"File to components, {text.name}"
        yield Line(job, figures(with_text), "integer ids", figures(with_numbers), Target(5))


def memory(bench):
    decomposition = (
        "Truss decomposition",
        dg.truss_decomposition,
        inputs.rmat(bench, bench.scale - 2),
    )
    for name, algorithm, source in [*_main_jobs(bench), decomposition]:
        peaks = footprints(bench, source, algorithm)
        yield Line(
            f"{name} from a file: peak above an idle process, {source.name}",
            tuple(Figure(run.peak / source.rows, "bytes an edge") for run in peaks),
            target=Target(48, 20) if name in LINEAR_JOBS else Target(60, 48),
        )
