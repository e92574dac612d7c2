"""daskgraph on a cluster that its user also submits tasks to, and restarts."""

import os
import pickle

import dask
import pandas as pd
import pytest
from distributed import Client, Event, LocalCluster, worker_client

import daskgraph as dg
from daskgraph._engine.kernels.arrays import Sized
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Each, Shards
from tests.cluster.helpers import eventually
from tests.strategies import rows

EDGES = [(1, 2), (2, 3), (7, 8)]
LABELS = [(1, 1), (2, 1), (3, 1), (7, 7), (8, 7)]


def use_everything(path):
    result = dg.connected_components(dg.from_edges(EDGES, npartitions=3))
    result.verify()
    result.write(path)
    counts = len(result.head(2)), len(result.to_dask().compute()), result.summary
    return rows(result), counts


def once_all_have_begun(path, others):
    Event(path).set()
    assert all(Event(other).wait(30) for other in others)
    with dask.config.set({"daskgraph.local-finish": 0}):  # one such task is in each process
        return use_everything(path)


@pytest.mark.slow
def test_tasks_that_occupy_every_thread_can_call_daskgraph(client, tmp_path):
    # A worker can die if a task imports this just as a message that needs it is being unpickled.
    client.run(exec, "import dask.dataframe", {})
    paths = [str(tmp_path / f"{number}.csv") for number in range(2)]
    futures = [
        client.submit(once_all_have_begun, path, paths, workers=[worker])
        for path, worker in zip(paths, client.nthreads(), strict=True)
    ]
    futures += [client.submit(use_everything, tmp_path / f"more-{n}.csv") for n in range(3)]
    found = [future.result(timeout=120) for future in futures]
    labels, counts = use_everything(tmp_path / "outside.csv")
    assert labels == LABELS
    assert found == [(labels, counts)] * 5
    for path in paths:
        assert list(pd.read_csv(path).itertuples(index=False)) == LABELS


def within_worker_client(graph):
    with worker_client():
        before = rows(dg.connected_components(graph))
    return before, rows(dg.connected_components(graph))


def test_a_task_can_take_a_local_graph_and_leave_the_pool_itself(worker_processes):
    graph = dg.from_edges(EDGES, npartitions=2)
    with Client(worker_processes) as client:
        assert rows(dg.connected_components(graph)) == LABELS
        assert client.submit(within_worker_client, graph).result(timeout=120) == (LABELS, LABELS)


def test_a_graph_on_the_cluster_says_how_to_reach_a_task(client, tmp_path):
    graph = dg.from_edges(EDGES)
    with pytest.raises(TypeError, match=r"save\(\) the graph and read it"):
        pickle.dumps(graph)
    graph.save(tmp_path / "saved")
    task = client.submit(lambda: rows(dg.connected_components(dg.read(tmp_path / "saved"))))
    assert task.result(timeout=120) == LABELS


@pytest.mark.slow
def test_a_restart_loses_only_what_lived_on_the_cluster(worker_processes, tmp_path):
    before = dg.from_edges(EDGES, npartitions=2)
    with Client(worker_processes) as client:
        result, remote = dg.connected_components(before), dg.from_edges(EDGES)
        remote.save(tmp_path / "saved")
        client.restart()
        again = dg.connected_components(before)
        again.verify()
        assert rows(again) == rows(dg.connected_components(dg.read(tmp_path / "saved"))) == LABELS
        for use in (
            lambda: dg.connected_components(remote),
            lambda: result.write(tmp_path / "out.csv"),
            lambda: result.summary,
            remote.to_scipy,
            result.to_pandas,
            result.to_dask,
            result.head,
            result.verify,
        ):
            with pytest.raises(RuntimeError, match="has been restarted"):
                use()


def test_a_users_task_that_finds_no_worker_keeps_its_restrictions():
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        Run("test").scheduler.capacity()  # which installs the plugin
        tasks, worker = cluster.scheduler.tasks, "tcp://127.0.0.1:1"
        place = {"workers": [worker, "gpu"], "allow_other_workers": True}
        theirs = client.submit(abs, -1, **place)
        with dask.annotate(daskgraph="free"):
            ours = client.submit(abs, -2, **place)
        assert eventually(lambda: [task.state for task in tasks.values()] == ["no-worker"] * 2)
        assert eventually(lambda: not tasks[ours.key].host_restrictions)
        assert not tasks[ours.key].worker_restrictions
        assert tasks[theirs.key].worker_restrictions == {worker}
        assert tasks[theirs.key].host_restrictions == {"gpu"}


def only_in(process):
    if os.getpid() != process:
        raise ModuleNotFoundError("No module named 'only_on_the_login_node'")
    return NeedsAPackage()


class NeedsAPackage(Sized):
    """The client and its scheduler can unpickle this, and no worker can."""

    nbytes = 8

    def __reduce__(self):
        return only_in, (os.getpid(),)


def delayed_shards(values):
    return Shards.from_delayed(Shards.of(values).to_delayed())


@pytest.mark.parametrize("spread", [Each, Shards.of, delayed_shards], ids=lambda f: f.__name__)
def test_a_step_that_workers_cannot_unpickle_fails_and_they_stay(client, spread):
    workers = client.nthreads()
    with pytest.raises(ModuleNotFoundError, match="only_on_the_login_node"), Run("test") as run:
        run.collect("report", bool, spread([NeedsAPackage(), NeedsAPackage()]).each)
    assert client.nthreads() == workers
