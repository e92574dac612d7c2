"""What many workers and many partitions cost, always at ``local-finish`` 0.

Workers that share this process still talk over TCP. So one clock counts all processor time, and
the loopback interface all bytes, the scheduler's too. Nothing else may be using that interface.
"""

import statistics
import time
from contextlib import contextmanager

import dask
import psutil
from distributed import Client, LocalCluster

import daskgraph as dg
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import indices
from tests.benchmarks import inputs
from tests.benchmarks.measure import Skip
from tests.benchmarks.report import Figure, Line, Target
from tests.engine.greetings import greet_again, greet_everyone


@contextmanager
def many_workers(count, processes=False):
    with (
        dask.config.set({"daskgraph.local-finish": 0}),
        LocalCluster(
            n_workers=count,
            threads_per_worker=1,
            processes=processes,
            protocol="tcp://",
            host="127.0.0.1",
            memory_limit=0,
            dashboard_address="127.0.0.1:0",
            silence_logs=40,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def _bytes_sent():
    if "lo" not in (interfaces := psutil.net_io_counters(pernic=True)):
        raise Skip("no loopback interface is named lo")
    return interfaces["lo"].bytes_sent


def _counted(counter, job):
    before = counter()
    value = job()
    return value, counter() - before


def network(bench):
    source = inputs.rmat(bench, bench.scale)
    with many_workers(32):
        dg.connected_components(inputs.rmat(bench, 8).read(npartitions=2))  # loads the kernels
        makers = {
            "generated": lambda: dg.generate.rmat(bench.scale, source.rows, npartitions=32),
            "read": lambda: source.read(npartitions=32),
        }
        for how, make in makers.items():
            graph, moved = _counted(_bytes_sent, make)
            job = f"32 workers: bytes moved by the build, {source.name} {how}"
            yield Line(job, (Figure(moved / source.rows, "an edge"),), target=Target(30, 15))
        result, moved = _counted(_bytes_sent, lambda: dg.connected_components(graph))
    yield Line(
        f"32 workers: bytes moved by components, {source.name}",
        (Figure(moved / 10**6, "MB"),),
        "their messages",
        (Figure(result.rounds["bytes"].sum() / 10**6, "MB"),),
        Target(3, 1.3),
    )


def partitions(bench):
    scale = bench.scale - 3

    def seconds(count):
        def job():
            dg.maximal_independent_set(dg.generate.rmat(scale, 16 * 2**scale, npartitions=count))

        return Figure(statistics.median(_counted(time.process_time, job)[1] for _ in range(3)), "s")

    with many_workers(16):
        few, many = seconds(16), seconds(256)
    job = f"16 workers: all processor time to generate R-MAT {scale} and run Luby, 256 partitions"
    yield Line(job, (many,), "16 partitions", (few,), Target(5, 2))


def light_exchanges(count, repeats=12):
    """Every partition sends 8 bytes to every other. The rounds, and the processor time of one."""
    with Run("greeting") as run:
        mail, seconds = run.send("greet", greet_everyone, indices(count), count, 1), []
        for _ in range(repeats):
            started = time.process_time()
            mail = run.send("greet", greet_again, mail.inbox, indices(count), count, 1)
            seconds.append(time.process_time() - started)
    return run.rounds[1:], statistics.median(seconds)


def exchange(bench):
    with many_workers(16, processes=True):
        light_exchanges(16)
        few, many = (Figure(1000 * light_exchanges(count)[1], "ms") for count in (64, 1024))
    job = "16 worker processes: client and scheduler's time for a light exchange, 1,024 partitions"
    yield Line(job, (many,), "64 partitions", (few,), Target(16, 4))
