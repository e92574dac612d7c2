"""Prints what monitoring costs: ``python -m tests.monitor.overhead 2>/dev/null``.

The difference between two runs drowns in noise, so this times the monitors themselves.
"""

import contextlib
import tempfile
import time
from collections import Counter
from unittest import mock

import dask
import numpy as np
from distributed import Client, LocalCluster

import daskgraph as dg
from daskgraph._engine.run import Run
from daskgraph._monitor.page import RoundsPage
from daskgraph._monitor.plugin import RoundsPlugin
from daskgraph._monitor.progress import Progress
from daskgraph._monitor.reporter import Reporter
from tests.monitor.browser import chromium

# What holds the run up is on the wall clock. What goes on beside it is in processor time.
PARTS = [
    ("in the run", Run, "_tell", time.perf_counter),
    ("beside it", Progress, "_draw", time.thread_time),
    ("beside it", Reporter, "_event", time.thread_time),
    ("beside it", RoundsPlugin, "log_event", time.thread_time),
    ("page", RoundsPage, "update", time.thread_time),
]
spent = Counter()


def timed(part, function, clock):
    def call(*arguments):
        started = clock()
        try:
            return function(*arguments)
        finally:
            spent[part] += clock() - started

    return call


def measure(label, call, repeats=3):
    call()  # compiles the kernels, and installs the page
    spent.clear()
    started = time.perf_counter()
    rounds = max(len(call().rounds) for _ in range(repeats))
    seconds = time.perf_counter() - started
    shares = ", ".join(f"{part} {own / seconds:.2%}" for part, own in sorted(spent.items()))
    print(f"{label}: {rounds} rounds in {seconds / repeats:.2f} s; {shares}", flush=True)


def luby(scale, npartitions):
    graph = dg.generate.rmat(scale, 16 << scale, npartitions=npartitions)
    return lambda: dg.maximal_independent_set(graph)


def chain(length):
    """Priorities ascend along a path that changes partition with every edge."""
    order = np.arange(length).reshape(2, -1).T.ravel()
    graph = dg.from_edges(np.column_stack([order[:-1], order[1:]]), npartitions=2)
    priorities = dict(zip(order.tolist(), range(length)))
    return lambda: dg.maximal_independent_set(graph, method="counter", priorities=priorities)


def main():
    with contextlib.ExitStack() as stack:
        for part, owner, name, clock in PARTS:
            wrapped = timed(part, getattr(owner, name), clock)
            stack.enter_context(mock.patch.object(owner, name, wrapped))
        dask.config.set({"daskgraph.local-finish": 0, "daskgraph.progress": True})
        measure("threads, Luby, R-MAT 18, 4 partitions", luby(18, 4), repeats=50)
        measure("threads, chain, 2 partitions", chain(2000))
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        cluster = stack.enter_context(LocalCluster(n_workers=2, threads_per_worker=1, **options))
        client = stack.enter_context(Client(cluster))
        call = luby(18, 4)
        measure("cluster, Luby, R-MAT 18, 4 partitions", call)
        measure("cluster, chain, 2 partitions", chain(100), repeats=1)
        tiny = dg.generate.path(3, npartitions=1)
        measure("cluster, three vertices", lambda: dg.connected_components(tiny), repeats=10)
        with tempfile.TemporaryDirectory() as profile, chromium(profile) as browser:
            browser.get(client.dashboard_link.replace("/status", "/rounds"))
            measure("cluster, Luby, the page open", call, repeats=10)


if __name__ == "__main__":
    main()
