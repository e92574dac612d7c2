import gc

import dask
import numpy as np
import pandas as pd
import pytest
from dask.callbacks import Callback
from dask.sizeof import sizeof
from distributed import Client, Future

import daskgraph as dg
from daskgraph._engine.kernels.arrays import nbytes
from daskgraph._engine.steps import rounds
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import indices
from tests.algorithms.calls import CALLS
from tests.cluster.helpers import eventually
from tests.engine.greetings import greet_everyone, read_greetings
from tests.strategies import rows


@pytest.mark.parametrize(("count", "size"), [(1, 1), (5, 1), (64, 1), (64, 1000), (300, 1)])
def test_every_message_arrives_in_at_most_two_tasks_a_partition(count, size, scheduler):
    with Run("test") as run:
        mail = run.send("greet", greet_everyone, indices(count), count, size)
        inboxes = run.collect("read", read_greetings, mail.inbox)
    for receiver, heard in enumerate(inboxes):
        assert list(heard.items()) == [(s, s * count + receiver) for s in range(count)]
    assert run.rounds[0].messages == count * (count - 1)
    assert run.rounds[0].bytes == count * (count - 1) * size * 8
    assert run.rounds[0].tasks <= 2 * count + 4


def test_rounds_count_the_tasks_that_ran():
    graph, ran = dg.generate.gnm(500, 2000, npartitions=5), []
    with Callback(pretask=lambda key, *_: ran.append(key)):
        trace = dg.maximal_independent_set(graph).rounds
    assert trace["tasks"].sum() == len(ran)
    assert trace["round"].tolist() == list(range(len(trace)))
    assert (trace["active_vertices"][0], trace["active_edges"][0]) == (500, 2000)
    assert (trace["seconds"] > 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["components", "luby", "cores", "k_truss"])
def test_what_a_partition_holds_falls_as_partitions_are_added(name):
    def largest_state(npartitions):
        graph, sizes = dg.generate.gnm(10**6, 2 * 10**6, npartitions=npartitions), []
        with Callback(posttask=lambda _, x, *rest: sizes.extend(map(nbytes, x.states.values()))):
            CALLS[name](graph)
        return max(sizes)

    assert largest_state(36) < largest_state(4) / 2


@pytest.mark.parametrize(
    ("name", "phase", "others"), [("luby", "compete", 2), ("leader", "choose leaders", None)]
)
def test_an_iteration_is_one_delayed_graph(name, phase, others):
    graph, submitted = dg.generate.gnm(500, 2000, npartitions=5), []
    with Callback(start=lambda tasks: submitted.append({key[0].split("_")[0] for key in tasks})):
        iterations = (CALLS[name](graph).rounds["phase"] == phase).sum()
    steps = {"luby": "compete select exclude remove delete", "leader": "choose contract relink"}
    assert submitted[:iterations] == [set(steps[name].split())] * iterations
    assert iterations > 2
    assert others is None or len(submitted) == iterations + others


def test_dask_knows_the_size_of_a_partition():
    (edges,) = dg.generate.path(10_000, npartitions=1)._partitions.edges
    assert sizeof(edges) >= 16 * 9_999


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_worker_processes_give_the_same_answer(call, client):
    graph = dg.generate.rmat(6, 400, npartitions=3)
    assert all(isinstance(shard.handle, Future) for shard in graph._partitions.edges.shards)
    on_workers = call(graph).to_pandas()
    with dask.config.set(scheduler="threads"):
        pd.testing.assert_frame_equal(on_workers, call(dg.generate.rmat(6, 400)).to_pandas())


def test_partitions_spread_over_the_workers_from_one_block(client, monkeypatch):
    monkeypatch.setattr("daskgraph._engine.backends.routes._SPARE_BYTES", 0)  # or both get a copy
    graph = dg.from_edges(np.arange(2000).reshape(-1, 2), npartitions=6)
    futures = [shard.handle for shard in graph._partitions.edges.shards]
    holders = [worker for future in futures for worker in client.who_has(future)[future.key]]
    assert sorted(pd.Series(holders).value_counts()) == [3, 3]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["components", "luby", "k_truss"])
def test_no_exchange_costs_over_eight_tasks_a_partition(name, client):
    graph = dg.generate.rmat(12, 60_000, npartitions=64)
    assert CALLS[name](graph).rounds["tasks"].max() <= 8 * 64


def test_to_dask_gives_the_same_table(scheduler):
    result = dg.connected_components(dg.from_edges([("b", "a"), ("c", "d")], npartitions=3))
    lazy = result.to_dask()
    assert lazy.npartitions == 3
    assert lazy.compute().values.tolist() == result.to_pandas().values.tolist()


def is_empty(client):
    tasks = client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    return not tasks and not any(client.run(lambda dask_worker: len(dask_worker.data)).values())


def test_dropping_a_graph_and_its_results_empties_the_cluster(client):
    gc.disable()  # nothing may wait for a collection of cycles
    try:
        graph = dg.generate.rmat(6, 400, npartitions=3)
        results = [CALLS[name](graph) for name in ("components", "luby", "counter", "k_truss")]
        assert client.who_has()
        del graph, results
        assert eventually(lambda: is_empty(client), patience=20)
    finally:
        gc.enable()


def test_an_interrupt_leaves_only_the_graph(client, monkeypatch):
    class Interrupt(rounds.Listener):
        def exchanged(self, run, row):
            if row.round == 5:
                raise KeyboardInterrupt

    graph = dg.generate.gnm(500, 2000, npartitions=3)
    with monkeypatch.context() as patch:
        patch.setattr("daskgraph._engine.steps.run.listeners", [Interrupt])
        with pytest.raises(KeyboardInterrupt) as kept_as_a_notebook_would:
            dg.maximal_independent_set(graph)
    kept = 2 * 2  # edges and ids, on each worker
    assert eventually(lambda: sum(map(bool, client.who_has().values())) == kept, patience=20)
    assert len(rows(dg.maximal_independent_set(graph))) == 500
    del graph, kept_as_a_notebook_would
    gc.collect()
    assert eventually(lambda: is_empty(client), patience=20)


def test_a_graph_moves_to_a_cluster_and_says_when_that_has_gone(worker_processes):
    local = dg.generate.path(10, npartitions=2)
    with Client(worker_processes):
        result = dg.connected_components(local)
        assert rows(result) == [(vertex, 0) for vertex in range(10)]
        with dask.config.set(scheduler="threads"):
            result.verify()
    for use in result.to_pandas, result.to_dask, result.verify:
        with pytest.raises(RuntimeError, match="client has been closed"):
            use()
    assert len(rows(local)) == 9


def test_wrong_arguments_and_settings():
    with pytest.raises(TypeError, match=r"expected a daskgraph\.Graph, not list"):
        dg.connected_components([(1, 2)])
    with pytest.raises(ValueError, match="needs a table of edges"):
        dg.triangles(dg.generate.path(3)).to_graph()
    with dask.config.set({"daskgraph.local-finish": -1}), pytest.raises(ValueError, match="finish"):
        dg.connected_components(dg.generate.path(3))
