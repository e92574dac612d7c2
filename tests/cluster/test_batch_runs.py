"""Work on workers that the real sbatch and qsub submitted."""

import os
import stat
import urllib.request

import pandas as pd
import pytest
from click.testing import CliRunner
from distributed import Client
from distributed.scheduler import NoWorkerError

import daskgraph as dg
from daskgraph._cli.cluster import cluster
from daskgraph._cluster import keeper
from daskgraph._cluster.jobqueue import PBSCluster, SLURMCluster
from daskgraph._engine.steps import run
from daskgraph._engine.steps.rounds import Listener
from tests.cluster.helpers import eventually, listening_hosts, output

pytestmark = pytest.mark.slurm

ALGORITHMS = [
    lambda graph: dg.connected_components(graph, method="leader"),
    lambda graph: dg.maximal_independent_set(graph, seed=1),
    lambda graph: dg.k_truss(graph, 5),
]


def small_graph():
    return dg.generate.rmat(9, 3000, seed=2, npartitions=4)


def worker_jobs(client):
    return client.run(os.getenv, "SLURM_JOB_ID")


def losing_a_job(client, cancel, lost):
    """A listener that, after a run's first exchange, cancels the job that holds the most data."""

    class Cancel(Listener):
        def exchanged(self, run, row):
            if not lost:
                held = client.has_what()
                worker = max(held, key=lambda address: len(held[address]))
                lost.append(worker_jobs(client)[worker])
                output(cancel, lost[0])
                eventually(lambda: worker not in client.nthreads())

    return Cancel


@pytest.mark.parametrize(
    ("kind", "cancel", "cluster_type"),
    [("slurm", "scancel", SLURMCluster), ("pbs", "qdel", PBSCluster)],
)
@pytest.mark.parametrize(
    "algorithms",
    [
        pytest.param(ALGORITHMS[:1], id="components"),
        pytest.param(ALGORITHMS[1:], id="mis-truss", marks=pytest.mark.slow),
    ],
)
def test_a_job_cancelled_in_mid_run_is_replaced_and_changes_no_answer(
    site, monkeypatch, kind, cancel, cluster_type, algorithms
):
    expected = [algorithm(small_graph()).to_pandas() for algorithm in algorithms]
    with dg.launch(site.profile(kind), jobs=2) as client:
        assert isinstance(client.cluster, cluster_type)
        graph = small_graph()
        for algorithm, answer in zip(algorithms, expected):
            lost = []
            with monkeypatch.context() as patch:
                patch.setattr(run, "listeners", [losing_a_job(client, cancel, lost)])
                result = algorithm(graph)
            assert len(result.rounds) > 1
            assert lost[0] not in site.jobs()
            pd.testing.assert_frame_equal(result.to_pandas(), answer)
            client.wait_for_workers(2, timeout=180)
        assert len(site.jobs("all")) == 2 + len(algorithms)
    assert site.jobs() == []


def test_a_cluster_is_private_and_leaves_no_key_after_an_error(site):
    client = dg.launch(site.profile("slurm"), cores=2, processes=2)
    with urllib.request.urlopen(client.dashboard_link.replace("/status", "/rounds")) as page:
        assert b'href="rounds"' in page.read()  # before any run
    assert len(client.nthreads()) == 2
    assert all(a.startswith("tls://") for a in [client.scheduler.address, *client.nthreads()])
    assert listening_hosts(client) == {"127.0.0.1"}
    assert client.dashboard_link.startswith("http://127.0.0.1:")
    assert [stat.S_IMODE(key.stat().st_mode) for key in site.key_files()] == [0o600] * 3
    assert stat.S_IMODE(site.key_files()[0].parent.stat().st_mode) == 0o700
    with pytest.raises(TypeError, match="ssl_context"):
        Client(client.scheduler.address, set_as_default=False)
    with pytest.raises(ZeroDivisionError), client:
        client.submit(divmod, 1, 0).result()
    assert site.jobs() == []
    assert list(site.shared.iterdir()) == []


def test_a_retiring_worker_has_a_successor_before_it_goes(site):
    with dg.launch(site.profile("slurm"), lifetime="30s") as client:
        first = site.jobs("all")[0]
        held = client.submit(sum, [1, 2])
        eventually(lambda: first not in site.jobs())
        assert held.result() == 3
        times = output("squeue", "-h", "-tall", "-Si", "-o%V %e", f"--name={site.name}").split()
    first_ended, second_submitted = times[1:3]
    assert second_submitted < first_ended
    assert "worker-lifetime-reached" in next(site.logs.glob("*-0.log")).read_text()


def test_a_run_fails_rather_than_hangs_when_no_job_connects_any_more(site, monkeypatch, caplog):
    monkeypatch.setattr(keeper, "_FIRST_RETRY", 0.1)
    monkeypatch.setattr(keeper, "_HOPELESS", 2)
    broken = site.folder / "broken"
    with dg.launch(site.profile("slurm"), job_script_prologue=["[ -e broken ] && exit"]) as client:
        caplog.set_level("WARNING")  # the cluster raised it along with the level of Dask's handlers
        broken.touch()
        output("scancel", *site.jobs())
        eventually(lambda: not client.nthreads())
        with pytest.raises(NoWorkerError):
            client.submit(sum, [1, 2]).result()
        assert "ended before its worker connected" in caplog.text
        broken.unlink()
        client.wait_for_workers(1, timeout=180)
        assert client.submit(sum, [3, 4]).result() == 7


def test_check_submits_one_job_and_tries_it(site):
    result = CliRunner().invoke(cluster, ["check", str(site.profile("slurm", jobs=3))])
    checks = [line.split(":")[0] for line in result.stdout.splitlines()]
    assert checks == ["connected", "versions match", "kernels run"], result.exception
    assert (len(site.jobs("all")), site.jobs()) == (1, [])


def test_check_names_a_version_that_differs(site):
    record = site.folder / "old" / "numba-0.1.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Name: numba\nVersion: 0.1\n")
    profile = site.profile("slurm", job_script_prologue=["export PYTHONPATH=$PWD/old"])
    result = CliRunner().invoke(cluster, ["check", str(profile)])
    assert "here and 0.1 on the worker" in str(result.exception)
    assert site.jobs() == []
