"""The undocumented names of Dask are where the package looks for them."""

import subprocess
import sys

import fsspec
import pytest
from dask.task_spec import DataNode, TaskRef
from distributed import Client, LocalCluster, get_worker

import daskgraph as dg
from daskgraph import _internals
from daskgraph._engine.backends import shuffle, spill
from tests.strategies import rows


def missing(objects):
    """The names that these objects lack, and those that modules do."""
    gone = []
    for name in _internals.NAMES:
        is_module = name.owner[0].islower()
        if is_module or name.owner in objects:
            try:
                name.find(objects.get(name.owner))
            except (AttributeError, ImportError):
                gone.append(str(name))
    return gone


@pytest.fixture(scope="module")
def near_cluster():
    """Its scheduler and workers are in this process, where a test can look at them."""
    with LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster


def test_every_name_is_there(near_cluster):
    with Client(near_cluster) as client:
        near_cluster.adapt(minimum=2, maximum=2)
        plugin = near_cluster.workers[0].plugins["shuffle"]
        future = client.submit(lambda: missing({"Worker": get_worker()}))
        gone = future.result()  # in a task, since some names exist only there
        objects = {
            "Client": client,
            "Scheduler": near_cluster.scheduler,
            "TaskState": near_cluster.scheduler.tasks[future.key],
            "ShuffleWorkerPlugin": plugin,
            "DataNode": DataNode("key", 1),
            "AbstractFileSystem": fsspec.filesystem("memory"),
        }
        gone += [name for name in missing(objects) if name[0].isupper()]
    assert not gone, f"these have moved, so mend daskgraph/_internals.py: {', '.join(gone)}"
    owners = {name.owner for name in _internals.NAMES if name.owner[0].isupper()}
    assert owners == {*objects, "Worker"}
    assert isinstance(future, TaskRef), "distributed.Future is no longer a dask.task_spec.TaskRef"


def test_the_shuffle_asks_no_more_of_its_subclasses():
    assert not shuffle.Exchange.__abstractmethods__
    ours = vars(shuffle._Arrivals)
    theirs = vars(_internals.shuffle_run())
    assert {n for n, x in theirs.items() if getattr(x, "__isabstractmethod__", False)} <= {*ours}


def test_a_run_needs_no_name_that_has_a_default(near_cluster, monkeypatch):
    for name in _internals.NAMES:
        if not name.is_required:
            monkeypatch.setattr(name, "path", "moved")
    expected = [(vertex, 0) for vertex in range(9)]
    assert rows(dg.connected_components(dg.generate.path(9, npartitions=3))) == expected
    with Client(near_cluster) as client:
        assert rows(dg.connected_components(dg.generate.path(9, npartitions=3))) == expected
        client.submit(lambda: spill.make_room(get_worker(), 2**50)).result()


def test_a_name_that_is_needed_and_gone_is_named(monkeypatch):
    monkeypatch.setattr(_internals.get_scheduler, "path", "moved")
    with pytest.raises(RuntimeError, match=r"needs dask\.base\.moved"):
        dg.generate.path(3)


def test_threads_alone_do_not_import_distributed():
    script = "import sys, daskgraph as dg; dg.from_edges([(1, 2)]);"
    script += "print('distributed' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
