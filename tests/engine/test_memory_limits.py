"""One task finishes only what fits, and a process keeps to the limit that Dask would find."""

import os
import signal
import subprocess
import sys

import dask
import pytest
from distributed import Client

import daskgraph as dg
from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.shared import whole
from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._engine.loops import finishing
from daskgraph._graph import partitioned
from tests.benchmarks.rows.cluster import many_workers
from tests.cluster.helpers import eventually
from tests.engine.kills import start_cluster
from tests.strategies import rows

AUTO = {"daskgraph.local-finish": "auto"}


class Worker(Scheduler):
    client = "of a cluster"

    def __init__(self, free, after_spilling):
        super().__init__(threads=1)
        self.free_memory = lambda: (free, after_spilling)


@pytest.mark.parametrize(
    ("edges", "vertices", "free", "after_spilling", "expected"),
    [
        (5 * 10**6, 10**5, 450e6, 450e6, True),
        (5 * 10**6, 5 * 10**6, 450e6, 450e6, False),  # The vertices count.
        (5 * 10**6, 10**5, 300e6, 450e6, False),  # So does the data that the worker holds.
        (10**6, 10**9, 0, 450e6, True),  # A remainder has only the ends of its edges.
        (10**6, 10**9, 0, 100e6, False),
    ],
)
def test_one_task_takes_only_what_fits(edges, vertices, free, after_spilling, expected):
    with dask.config.set(AUTO):
        choice = finishing.Finishing(Worker(free, after_spilling), vertices)
    assert choice.pays(edges, costs.TRUSSNESS) == expected


def test_no_cost_exceeds_the_one_that_stands_in_for_all():
    known = [x for x in vars(costs).values() if isinstance(x, finishing.OneTaskCost)]
    assert max(x.bytes_an_edge for x in known) == finishing._UNKNOWN.bytes_an_edge
    assert max(x.bytes_a_vertex for x in known) == finishing._UNKNOWN.bytes_a_vertex


@pytest.mark.slow
def test_what_a_worker_holds_is_not_free():
    with many_workers(1, processes=True, memory=2 * 10**9) as client:
        scheduler = partitioned(dg.generate.path(3)).edges.scheduler()
        held = client.submit(os.urandom, 3 * 10**8)
        held.exception()

        def spillable():
            now, after_spilling = scheduler.free_memory()
            return after_spilling - now > 2.9e8 and now < 0.7 * 2e9 - 3e8

        assert eventually(spillable, patience=30)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit is set as on Linux")
@pytest.mark.parametrize("first", ["sys", "distributed"])
def test_threads_plan_for_a_jobs_limit(first):
    script = f"""
import resource
resource.setrlimit(resource.RLIMIT_RSS, (2**30, 2**30))
import {first}
from daskgraph._engine.backends.schedulers import Scheduler
print(*Scheduler(threads=4).capacity())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == f"4 {2**28}\n"


def test_a_tighter_limit_makes_no_more_copies_of_a_truss(monkeypatch):
    def partitions_and_bytes():
        graph = dg.generate.gnm(20_000, 400_000)
        rounds = dg.k_truss(graph, 3).rounds
        return graph.npartitions, rounds["max_partition_edges"].max()

    with dask.config.set(num_workers=2):
        ample = partitions_and_bytes()
        monkeypatch.setattr("daskgraph._engine.backends.schedulers.memory_limit", lambda: 10**7)
        tight = partitions_and_bytes()
    assert (ample[0], tight[0]) == (2, 4)
    assert tight[1] == ample[1]  # The largest tile is the same.


def die(*arguments):
    os.kill(os.getpid(), signal.SIGKILL)


@pytest.mark.slow
def test_a_finish_that_kills_its_workers_is_done_again_shared_out(monkeypatch):
    expected = rows(dg.core_number(dg.generate.gnm(200, 900)))
    monkeypatch.setattr(whole, "_finish", die)
    patience = {"distributed.scheduler.allowed-failures": 1}
    with dask.config.set(AUTO | patience), start_cluster() as cluster, Client(cluster):
        graph = dg.generate.gnm(200, 900, npartitions=2)
        with pytest.warns(UserWarning, match="starts again shared out") as warned:
            result = dg.core_number(graph)
        assert rows(result) == expected
    assert "gather" not in set(result.rounds["phase"])
    assert warned.pop(UserWarning).filename == __file__
