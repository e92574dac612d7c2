"""Workers that join after a graph has been read get their share of it."""

import itertools
import time
from collections import Counter

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin

import daskgraph as dg
from daskgraph._engine import Each, Run
from daskgraph._engine.steps import rounds
from daskgraph._graph import Graph, partitioned
from daskgraph._partitioned import sizing
from daskgraph._partitioned.repartition import repartitioned
from tests.algorithms.calls import CALLS
from tests.cluster.helpers import eventually
from tests.strategies import rows


@pytest.fixture
def growing(monkeypatch):
    """A cluster of one worker, on which even a small graph is worth many partitions."""
    monkeypatch.setattr(sizing, "_FEWEST_EDGES", 100)
    options = {"threads_per_worker": 2, "processes": False, "protocol": "tcp://"}
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, **options, **where) as cluster, Client(cluster) as client:
        cluster.scheduler.add_plugin(Finished())
        yield client


def grow(client, workers):
    client.cluster.scale(workers)
    client.wait_for_workers(workers)


class Finished(SchedulerPlugin):
    name = "finished"

    def __init__(self):
        self.tasks = []

    def transition(self, key, start, finish, *details, worker=None, **more):
        if (start, finish) == ("processing", "memory"):
            self.tasks.append((str(key[0]), worker))


def steps_run(client, phase):
    """How many tasks of a phase each worker has run."""
    tasks = client.cluster.scheduler.plugins["finished"].tasks
    return Counter(worker for name, worker in tasks if name.startswith(phase))


def weighted(npartitions=None):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.integers(0, 900, (3000, 2)).astype(str), columns=["a", "b"])
    frame["weight"] = random.random(3000)
    return dg.from_edges(frame, weight="weight", vertices=["lone"], npartitions=npartitions)


def test_a_graph_read_on_one_worker_is_cut_again_for_four(growing):
    graph = weighted()
    before, edges = dg.maximal_independent_set(graph), graph.to_pandas()
    assert graph.npartitions == 2
    grow(growing, 4)
    after = dg.maximal_independent_set(graph)
    assert graph.npartitions == 8
    assert len(steps_run(growing, "compete")) == 4
    assert rows(after) == rows(before)
    assert graph.to_pandas().equals(edges)
    before.verify()
    after.verify()


def test_priorities_on_the_workers_match_the_new_partitions(growing):
    graph = dg.generate.gnm(500, 2000)
    priorities = dd.from_pandas(pd.Series(np.arange(500) * 7 % 500), npartitions=2)
    before = rows(dg.greedy_color(graph, priorities=priorities))
    grow(growing, 2)
    assert rows(dg.greedy_color(graph, priorities=priorities)) == before
    assert graph.npartitions == 4


def test_the_users_partitions_are_kept_and_move_once(growing, monkeypatch):
    graph = weighted(npartitions=6)
    before = rows(dg.maximal_independent_set(graph))
    grow(growing, 3)

    class Interrupt(rounds.Listener):
        def exchanged(self, run, row):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:  # The graph must survive a run that moved it and failed.
        patch.setattr("daskgraph._engine.steps.run.listeners", [Interrupt])
        with pytest.raises(KeyboardInterrupt):
            dg.maximal_independent_set(graph)
    assert rows(dg.maximal_independent_set(graph)) == before
    moves = steps_run(growing, "move_")
    assert rows(dg.maximal_independent_set(graph)) == before
    assert steps_run(growing, "move_") == moves
    assert (graph.npartitions, len(moves)) == (6, 2)
    assert sorted(Counter(x.worker for x in partitioned(graph).edges.shards).values()) == [2] * 3


def test_a_worker_that_joins_in_mid_run_gets_work(growing, monkeypatch):
    class Grow(rounds.Listener):
        def exchanged(self, run, row):
            if row.round == 1:
                grow(growing, 2)

    graph = dg.generate.gnm(500, 2000)
    monkeypatch.setattr("daskgraph._engine.steps.run.listeners", [Grow])
    monkeypatch.setattr("daskgraph._engine.backends.placement._REFRESH_SECONDS", 0)
    dg.maximal_independent_set(graph).verify()
    assert len(steps_run(growing, "compete")) == 2


def test_partitions_are_planned_for_the_workers_in_the_queue(growing, monkeypatch):
    monkeypatch.setattr(LocalCluster, "plan", {0, 1, 2})
    assert dg.generate.gnm(500, 2000).npartitions == 6


_turns = itertools.count()  # The workers are in this process.


def parse_slowly(index, flag):
    """Dask sizes a cluster by how long the first tasks took. The rest wait until it has grown."""
    time.sleep(0.2)
    return next(_turns) < 4 or eventually(flag.exists, patience=60)


@pytest.mark.slow
def test_reading_makes_an_adaptive_cluster_grow(growing, tmp_path):
    class NoteGrowth(SchedulerPlugin):
        def add_worker(self, scheduler, worker):
            flag.touch()

    flag = tmp_path / "grown"
    growing.cluster.scheduler.add_plugin(NoteGrowth())
    growing.cluster.adapt(minimum=1, maximum=3, interval="50ms", target_duration="100ms")
    with Run("test") as run:
        assert all(run.collect("parse", parse_slowly, Each(range(24), [1] * 24).each, flag))


@pytest.mark.parametrize("name", ["components", "luby", "forest", "k_truss"])
@pytest.mark.parametrize(("before", "after"), [(1, 4), (3, 7), (5, 6)])
def test_cutting_again_changes_no_edge_and_no_answer(name, before, after):
    with dask.config.set(scheduler="threads"):
        graph = weighted(before)
        finer = Graph(repartitioned(partitioned(graph), after))
        assert finer.npartitions == after
        assert max(partitioned(finer).sizes) < 1.5 * graph.num_edges / after
        assert finer.to_pandas().equals(graph.to_pandas())
        assert rows(CALLS[name](finer)) == rows(CALLS[name](graph))
