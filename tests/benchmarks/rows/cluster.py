"""What many workers and many partitions cost, always at ``local-finish`` 0.

Workers that share this process still talk over TCP. So one clock counts all processor time, and
the loopback interface all bytes, the scheduler's too. Nothing else may be using that interface.
"""

import statistics
import time
from contextlib import contextmanager

import dask
import psutil
from distributed import Client, LocalCluster, SchedulerPlugin

import daskgraph as dg
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Each
from tests.benchmarks import inputs
from tests.benchmarks.measure import Skip
from tests.benchmarks.report import Figure, Line, Target
from tests.engine.greetings import greet_again, greet_everyone


@contextmanager
def many_workers(count, processes=False, threads=1, memory=0):
    with (
        dask.config.set({"daskgraph.local-finish": 0}),
        LocalCluster(
            n_workers=count,
            threads_per_worker=threads,
            processes=processes,
            protocol="tcp://",
            host="127.0.0.1",
            memory_limit=memory,
            dashboard_address="127.0.0.1:0",
            silence_logs=40,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


class Counts(SchedulerPlugin):
    """The graphs that a scheduler was sent, and the tasks that it gave to workers."""

    graphs = tasks = 0

    def update_graph(self, scheduler, **details):
        self.graphs += 1

    def transition(self, key, start, finish, *details, **more):
        self.tasks += finish == "processing"


@contextmanager
def counting(client):
    client.cluster.scheduler.add_plugin(counts := Counts(), name="counts")
    try:
        yield counts
    finally:
        client.cluster.scheduler.remove_plugin("counts")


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


def tasks(bench, workers=16):
    source = inputs.rmat_parquet(bench, bench.scale + 1, files=128)
    memory, found = max(800 * source.rows // workers, 10**9), {}
    for threads in 8, 1:
        with many_workers(workers, True, threads, memory) as client, counting(client) as counts:
            started, graph = time.process_time(), source.read()
            dg.connected_components(graph)
            before = counts.graphs
            phases = dg.maximal_independent_set(graph).rounds["phase"]
            seconds, graphs = time.process_time() - started, counts.graphs - before
        found[threads] = (Figure(counts.tasks / workers, ""),)
        job = f"{workers} workers of {threads} threads, {source.name} to components and Luby"
        yield Line(f"{job}: tasks for each worker", found[threads], target=Target(120, 60))
        yield Line(f"{job}: client and scheduler's time", (Figure(seconds, "s"),))
    yield Line("Tasks with 8 threads", found[8], "one thread", found[1], Target(1.25, 1))
    job = f"Graphs submitted for a Luby run of {(phases == 'compete').sum()} iterations"
    yield Line(job, (Figure(graphs, ""),), target=Target(10, 6))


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
        everyone = Each(range(count), [8 * count] * count).each
        mail, seconds = run.send("greet", greet_everyone, everyone, count, 1), []
        for _ in range(repeats):
            started = time.process_time()
            mail = run.send("greet", greet_again, mail.inbox, everyone, count, 1)
            run.submit()
            seconds.append(time.process_time() - started)
    return run.rounds[1:], statistics.median(seconds)


def exchange(bench):
    with many_workers(16, processes=True):
        light_exchanges(16)
        few, many = (Figure(1000 * light_exchanges(count)[1], "ms") for count in (64, 1024))
    job = "16 worker processes: client and scheduler's time for a light exchange, 1,024 partitions"
    yield Line(job, (many,), "64 partitions", (few,), Target(16, 4))
