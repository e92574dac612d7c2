"""The memory that finishing in one task takes, and whether small workers survive the default."""

import time
from functools import partial
from pathlib import Path

import dask
import numpy as np
import pandas as pd

import daskgraph as dg
from daskgraph._algorithms import one_task_costs as costs
from daskgraph._engine.kernels import numpy_fallback
from tests.benchmarks.footprint import resident_bytes
from tests.benchmarks.report import Figure, Line, Target
from tests.benchmarks.rows.cluster import many_workers
from tests.benchmarks.rows.scale import Losses

_CALLS = {
    "COMPONENTS": dg.connected_components,
    "THRESHOLDS": partial(dg.connected_components, min_weight=[0.1, 0.5]),
    "LEADERS": partial(dg.connected_components, method="leader"),
    "FOREST": dg.spanning_forest,
    "WEIGHTED_FOREST": dg.spanning_forest,
    "ELIMINATION": dg.maximal_independent_set,
    "COLORING": dg.greedy_color,
    "CORES": dg.core_number,
    "SHORT_ROWS": dg.triangles,
    "K_TRUSS": partial(dg.k_truss, k=2),
    "TRUSSNESS": dg.truss_decomposition,
}
_WEIGHTED = "THRESHOLDS", "WEIGHTED_FOREST"


def _random_file(bench, vertices, edges, text_ids=False):
    path = bench.folder / f"random-{vertices}-{edges}{'-text' * text_ids}.parquet"
    if not path.exists():
        random = np.random.default_rng(0)
        frame = pd.DataFrame(random.integers(0, vertices, (edges, 2)), columns=["source", "target"])
        frame = "record-number-" + frame.astype("string[pyarrow]") if text_ids else frame
        frame.assign(p=random.random(edges)).to_parquet(path, row_group_size=2**18)
    return path


def _start_watching():
    numpy_fallback.ALLOWANCE = 0
    Path("/proc/self/clear_refs").write_text("5")  # This resets the peak.
    return resident_bytes("VmRSS")


def _peak(client, call, graph):
    before = client.run(_start_watching)
    call(graph)
    peaks = client.run(resident_bytes, "VmHWM")
    return max(peaks[worker] - before[worker] for worker in peaks)


def estimates(bench):
    for threads in 1, 16:
        yield from _estimates(bench, threads)


def _estimates(bench, threads):
    edges = 2 ** (bench.scale + 1)
    shapes = {
        "warming up": (300, 1500),
        "sparse": (edges, edges),
        "dense": (edges // 12, edges),
        "sparse, with string ids": (edges, edges, True),
    }
    if threads > 1:  # which matter only where they have tables of the vertices
        del shapes["sparse, with string ids"]
    # Below 2 GiB a worker gives freed memory back at once, so one job does not hide the next.
    with many_workers(2, True, threads, memory=2 * 10**9) as client:
        for shape, size in shapes.items():
            path = _random_file(bench, *size)
            graphs = dg.read(path, npartitions=2), dg.read(path, npartitions=2, weight="p")
            for name, call in _CALLS.items():
                graph = graphs[name in _WEIGHTED]
                # Components go to one task whole only by default, and only if they are sparse.
                finish = "auto" if name == "COMPONENTS" else 10**9
                with dask.config.set({"daskgraph.local-finish": finish}):
                    peak = _peak(client, call, graph)
                largest = max(graph.num_edges, graph.num_vertices)
                estimate = getattr(costs, name).bytes(largest, graph.num_vertices)
                figures = [(Figure(value / 10**6, "MB"),) for value in (peak, estimate)]
                if shape != "warming up":
                    job = f"{name} in one task of {threads} threads: a worker's peak, {shape}"
                    yield Line(job, figures[0], "the estimate", figures[1], Target(1))


def small_workers(bench):
    for name, call, workers, millions, text_ids in [
        ("Truss decomposition", dg.truss_decomposition, 2, 7, False),
        ("Cores", dg.core_number, 3, 12, False),
        ("Colouring", dg.greedy_color, 4, 16, False),
        ("Components with string ids", dg.connected_components, 4, 16, True),
    ]:
        edges = millions * 10**6 * 2**bench.scale // 2**20
        path = _random_file(bench, edges, edges, text_ids)
        with (
            many_workers(workers, True, memory=10**9) as client,
            dask.config.set({"daskgraph.local-finish": "auto"}),
        ):
            client.cluster.scheduler.add_plugin(losses := Losses())
            started = time.perf_counter()
            call(dg.read(path))
            killed = Figure(losses.count, "", f"in {time.perf_counter() - started:.0f} s")
        job = f"{name} of {edges:,} sparse edges on {workers} workers of 1 GB: workers killed"
        yield Line(job, (killed,), target=Target(0))
