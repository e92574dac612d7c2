"""The tables of the docs: ``python -m tests.benchmarks.experiments [NAME ...]``."""

import statistics
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import partial
from unittest import mock

import dask
import numpy as np
import pandas as pd

import daskgraph as dg
from daskgraph._algorithms.independent_set import counters
from daskgraph._engine.loops.checkpoint import Checkpoints
from daskgraph._engine.steps.rounds import Listener, listeners
from daskgraph._scaling.workloads import star_shaped
from tests.benchmarks.ours import worker_processes
from tests.benchmarks.rows.cluster import light_exchanges
from tests.shared import DATA

mis = dg.maximal_independent_set
DEFAULT_FINISH = {"daskgraph.local-finish": dask.config.get("daskgraph.local-finish")}


def timed(job, repeats=3):
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = job()
        seconds.append(time.perf_counter() - started)
    return result, f"{statistics.median(seconds):.2f} s"


def iterations(result):
    return int((result.rounds["phase"] == "withdraw").sum()) // 2


def mean_iterations(graph, seeds, **options):
    runs = (mis(graph, method="pairwise", seed=seed, **options) for seed in range(seeds))
    return f"{statistics.mean(map(iterations, runs)):.1f}"


def methods():
    graph = dg.generate.rmat(20, 16 * 2**20)
    yield "method", "exchanges", "time", "set size"
    for options in [
        {"method": "luby"},
        {"method": "pairwise"},
        {"method": "pairwise", "trials": 8},
        {"method": "counter"},
        {"method": "counter", "priorities": "degree"},
        {"method": "tournament"},
    ]:
        result, seconds = timed(partial(mis, graph, **options))
        yield options, len(result.rounds), seconds, f"{result.to_pandas()['in_set'].sum():,}"


def trials():
    graph, counts = dg.generate.gnm(10_000, 100_000, npartitions=4), [2**i for i in range(9)]
    yield "trials", *counts
    yield "iterations", *(mean_iterations(graph, 20, trials=count) for count in counts)


def bytes_received(graph):
    """What each of up to 64 partitions gets from the others in a pairwise run, and the result."""
    received = np.zeros(graph.npartitions, np.int64)

    class Counting(Listener):
        def exchanged(self, run, row):
            received[:] += row.traffic.bytes.sum(axis=0)

    listeners.append(Counting)
    try:
        result = mis(graph, method="pairwise")
    finally:
        listeners.remove(Counting)
    assert received.sum() == result.rounds["bytes"].sum()  # a listener's errors are swallowed
    return received, result


def into_hubs_owner(hubs, leaves, partitions):
    """The hubs have the smallest ids, so the first partition owns them."""
    return int(bytes_received(star_shaped(hubs, leaves, partitions))[0][0])


def shapes():
    yield "partitions", "graph", "iterations", "bytes into the first", "into another, on average"
    for count in 4, 16, 64:
        for name, graph in [
            ("random", dg.generate.gnm(16_666 * count, 50_000 * count, npartitions=count)),
            ("star-shaped", star_shaped(16_666, 16_666 * (count - 1), count)),
        ]:
            received, result = bytes_received(graph)
            yield count, name, iterations(result), f"{received[0]:,}", f"{received[1:].mean():,.0f}"


def stars():
    counts = 4, 16, 64
    yield "hubs", "leaves", *(f"bytes into their owner, of {count} partitions" for count in counts)
    for hubs in 1, 1_000:
        for leaves in 10_000, 100_000, 1_000_000:
            cells = (f"{into_hubs_owner(hubs, leaves, count):,}" for count in counts)
            yield f"{hubs:,}", f"{leaves:,}", *cells


def density():
    yield "vertices", "edges", "iterations"
    for n in 2_400, 10_000, 40_000, 160_000, 640_000, 1_280_000:
        graph = dg.generate.gnm(n, 2_560_000 - n, npartitions=4)
        yield f"{n:,}", f"{graph.num_edges:,}", mean_iterations(graph, 5)


def updates_for(hub, graph, **options):
    """How many updates about the hub reach its owner, and the exchanges of the run."""
    received, decide = [], counters._decide

    def counting(state, updates, dag, *fixed):
        if hub in dag.edges.vertices[dag.owned]:
            received.append(int(np.sum(updates.rows.vertex == hub)))
        return decide(state, updates, dag, *fixed)

    with mock.patch.object(counters, "_decide", counting):
        result = mis(graph, **options)
    return f"{sum(received)} in {len(result.rounds)} exchanges"


def hub():
    n = 20_000
    base = dg.generate.gnm(n, 5 * n)
    priorities = pd.Series([*np.random.default_rng(0).permutation(n), -1])
    in_set = mis(base, method="counter", priorities=priorities).to_pandas()["in_set"]
    yield "the hub's neighbours", "partitions", "counter", "tournament"
    for name, spokes in ("all", np.arange(n)), ("those left out", np.flatnonzero(~in_set)):
        edges = np.concatenate([base.to_pandas(), np.c_[spokes, np.full(len(spokes), n)]])
        for count in 4, 16, 64:
            graph = dg.from_edges(edges, vertices=range(n), npartitions=count)
            count_updates = partial(updates_for, n, graph, priorities=priorities)
            yield (
                f"{name} ({len(spokes):,})",
                count,
                *(count_updates(method=m) for m in ("counter", "tournament")),
            )


def chain(n, shuffle, npartitions=4):
    """A path whose priorities rise along it."""
    ids = np.random.default_rng(0).permutation(n) if shuffle else np.arange(n)
    graph = dg.from_edges(np.c_[ids[:-1], ids[1:]], npartitions=npartitions)
    return partial(mis, graph, method="counter", priorities=pd.Series(np.arange(n), ids))


def chains():
    yield "path", "exchanges", "time"
    for n, shuffle in (1_000_000, False), (10_000, True):
        result, seconds = timed(chain(n, shuffle), 1)
        yield f"{n:,} vertices, {shuffle=}", len(result.rounds), seconds


def depth():
    yield (
        "graph",
        "edges",
        *(f"{job}, {L}" for job in ("trussness", "cores") for L in ("0", "default")),
    )
    names = ["facebook_combined.txt.gz", "email-Enron.txt.gz", "delaunay_n15.graph", "usroads.mtx"]
    graphs = {name: dg.read(DATA / "graphs" / name, npartitions=4) for name in names}
    graphs["R-MAT 16"] = dg.generate.rmat(16, 16 * 2**16, npartitions=4)
    for name, graph in graphs.items():
        cells = []
        for algorithm in dg.truss_decomposition, dg.core_number:
            for settings in {}, DEFAULT_FINISH:
                with dask.config.set(settings):
                    result, seconds = timed(partial(algorithm, graph), 1)
                cells.append(f"{len(result.rounds)} in {seconds}")
        yield name, f"{graph.num_edges:,}", *cells


def held():
    yield "partitions", "largest task's share of R-MAT 16", "exchanges"
    for count in 4, 16, 64:
        graph = dg.generate.rmat(16, 16 * 2**16, npartitions=count)
        rounds = dg.truss_decomposition(graph).rounds
        yield count, f"{rounds['max_partition_edges'].max() / graph.num_edges:.0%}", len(rounds)


def checkpoints():
    yield (
        "run",
        "exchanges",
        "time",
        "checkpoints",
        "their share",
        "first 200 exchanges",
        "last 200",
    )
    costs, counting_cost = [], Checkpoints.counting_cost

    @contextmanager
    def timed_cost(self):
        started = time.perf_counter()
        with counting_cost(self):
            yield
        costs.append(time.perf_counter() - started)

    with worker_processes(), mock.patch.object(Checkpoints, "counting_cost", timed_cost):
        for name, job in [
            ("chain", chain(2200, shuffle=True, npartitions=2)),
            ("R-MAT 18", partial(dg.truss_decomposition, dg.generate.rmat(18, 16 * 2**18))),
        ]:
            job()  # so that the workers have loaded the kernels
            for saving in True, False:
                costs.clear()
                with tempfile.TemporaryDirectory() as folder:
                    started = time.perf_counter()
                    seconds = job(checkpoint=folder if saving else None).rounds["seconds"]
                    total = time.perf_counter() - started
                ends = (
                    f"{part.median() * 1000:.0f} ms" for part in (seconds[:200], seconds[-200:])
                )
                yield (
                    name,
                    len(seconds),
                    f"{total:.1f} s",
                    len(costs),
                    f"{sum(costs) / total:.1%}",
                    *ends,
                )


def exchange_cost(count):
    rounds, _ = light_exchanges(count)
    return f"{statistics.median(row.seconds for row in rounds) * 1000:.1f} ms", rounds[-1].tasks


def exchanges():
    yield "partitions", "threads", "tasks", "two worker processes", "tasks"
    on_threads = {count: exchange_cost(count) for count in (4, 64, 256, 1024)}
    with worker_processes():
        for count, cost in on_threads.items():
            yield count, *cost, *exchange_cost(count)


EXPERIMENTS = [
    methods,
    trials,
    shapes,
    stars,
    density,
    hub,
    chains,
    depth,
    held,
    checkpoints,
    exchanges,
]

if __name__ == "__main__":
    dask.config.set({"daskgraph.local-finish": 0})
    for experiment in EXPERIMENTS:
        if experiment.__name__ in sys.argv or len(sys.argv) == 1:
            print(f"\n{experiment.__name__}\n")
            for row in experiment():
                print("|", " | ".join(map(str, row)), "|", flush=True)
