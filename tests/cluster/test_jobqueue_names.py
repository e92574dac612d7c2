"""What daskgraph._cluster.jobqueue relies on in dask-jobqueue and Dask, beyond their manuals."""

import inspect
import re
from pathlib import Path

import pytest
from distributed import Security

from daskgraph._cluster import jobqueue, keeper
from daskgraph._cluster.batch import SlurmCluster
from daskgraph._cluster.profile import load_profile

OVERRIDDEN = ["_new_worker_name", "_get_worker_security"]
UNDOCUMENTED = [
    "cluster.loop.add_callback",
    "cluster.status",
    "cluster.workers",
    "cluster.worker_spec",
    "cluster.new_worker_spec",
    "cluster.scale_down",
    "cluster.scheduler.http_server.address",
    "cluster.scheduler.http_server.port",
    "cluster.scheduler.no_workers_timeout",
    "cluster.scheduler.workers",
    "job.status",
    "job.job_file",
    "job.job_header",
    "job.job_id",
    "job.submit_command",
    "job.worker_processes",
]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A cluster of no jobs, a job that is not submitted, and the overrides that were called."""
    called = set()

    def spy(name):
        def method(self, *args):
            called.add(name)
            return getattr(SlurmCluster, name)(self, *args)

        return method

    options = {"profile": load_profile("slurm", {}), "tls": {}}
    with type("Spy", (SlurmCluster,), {name: spy(name) for name in OVERRIDDEN})(
        security=Security.temporary(),
        shared_temp_directory=tmp_path_factory.mktemp("keys"),
        scheduler_options={"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"},
        **options,
    ) as cluster:
        cluster.new_worker_spec()
        job = cluster.job_cls("tcp://127.0.0.1:1", "worker", **options)
        yield {"cluster": cluster, "job": job, "called": called}


@pytest.mark.parametrize("name", OVERRIDDEN)
def test_an_overridden_method_is_still_called(built, name):
    assert name in built["called"], f"dask-jobqueue no longer calls JobQueueCluster.{name}"


@pytest.mark.parametrize("path", UNDOCUMENTED)
def test_an_undocumented_attribute_is_still_there(built, path):
    root, *names = path.split(".")
    value = built[root]
    for name in names:
        assert hasattr(value, name), f"{path} has moved: {type(value).__name__} has no {name}"
        value = getattr(value, name)


def test_no_other_module_uses_their_private_names(built):
    job = jobqueue.PBSJob(cores=1, memory="1 GiB")
    theirs = {*dir(job), *dir(jobqueue.SLURMCluster), *vars(built["cluster"])}
    theirs -= {"_cluster"}  # also our package's name
    used = {
        (path.name, name)
        for path in Path(inspect.getfile(jobqueue)).parent.glob("*.py")
        if path.name != "local.py"
        for name in re.findall(r"(?:\.|def )(_[a-z]\w*)", path.read_text())
        if name in theirs
    }
    assert used == {("jobqueue.py", name) for name in OVERRIDDEN}


def test_the_keeper_asks_only_for_what_batch_cluster_defines():
    used = set(re.findall(r"(?<!daskgraph\._)cluster\.(\w+)", inspect.getsource(keeper)))
    assert used
    assert used <= vars(jobqueue.BatchCluster).keys()
