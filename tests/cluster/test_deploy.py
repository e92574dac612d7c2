"""The batch scripts in deploy/, run by the real SLURM."""

import re
import sys
from pathlib import Path

import pandas as pd
import pytest

import daskgraph as dg
from tests.cluster.helpers import eventually, output

pytestmark = pytest.mark.slurm

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.fixture
def graph(site, monkeypatch):
    monkeypatch.setenv("DASKGRAPH", str(Path(sys.executable).with_name("daskgraph")))
    monkeypatch.setenv("DASK_DASKGRAPH__LOCAL_FINISH", "0")
    monkeypatch.setenv("DASK_DASKGRAPH__CHECKPOINT_SHARE", "1")
    graph = dg.generate.rmat(11, 30_000, seed=3)  # enough rounds to be stopped in
    graph.to_pandas().to_csv("my edges.csv", index=False)
    return graph


def state(job):
    return output("squeue", "-h", "-tall", "-o%T", f"--jobs={job}")


def last_state(job):
    eventually(lambda: state(job) in ("COMPLETED", "FAILED", "CANCELLED"), patience=400)
    return state(job)


def checkpoints(site):
    return list(site.folder.glob("*.checkpoint/*/manifest.json"))


def assert_written(result):
    pd.testing.assert_frame_equal(pd.read_parquet("out.parquet"), result.to_pandas())


@pytest.mark.slow
def test_the_slurm_script_requeues_itself_and_finishes(site, graph):
    command = ["truss", "my edges.csv", "-o", "out.parquet", "--cluster", site.profile("slurm")]
    job = output("sbatch", "--parsable", DEPLOY / "job.slurm", *command, "--partitions", "2")
    eventually(lambda: checkpoints(site))
    output("scancel", "--batch", "--signal=USR1", job)  # what SLURM sends near the walltime
    eventually(lambda: state(job) == "PENDING")
    assert (site.jobs(), site.key_files()) == ([], [])
    assert checkpoints(site)
    assert not Path("out.parquet").exists()

    assert last_state(job) == "COMPLETED"
    log = Path(f"daskgraph-{job}.log").read_text()
    assert "attempt 2" in log
    assert len(re.findall(r"Watch the rounds at http://127.0.0.1:\d+/rounds\n", log)) == 2
    assert_written(dg.truss_decomposition(graph))


@pytest.mark.slow
def test_the_pbs_script_finishes_what_a_deleted_job_began(site, graph, monkeypatch):
    monkeypatch.setenv("OPTIONS", "--partitions 2")
    Path("my edges.csv").rename("edges.csv")
    settings = f"ALGORITHM=truss,INPUT=edges.csv,OUTPUT=out.parquet,PROFILE={site.profile('pbs')}"
    submit = ["qsub", "-V", "-v", f"{settings},JOBS=2", DEPLOY / "job.pbs"]
    job = output(*submit)
    eventually(lambda: checkpoints(site))
    output("qdel", job)
    assert last_state(job) == "CANCELLED"
    assert (site.jobs(), site.key_files()) == ([], [])
    assert checkpoints(site)

    job = output(*submit)
    assert last_state(job) == "COMPLETED"
    assert_written(dg.truss_decomposition(graph))


@pytest.mark.slow
def test_the_pbs_script_submits_itself_again_until_its_limit(site, graph, monkeypatch):
    # The worker's job is held, so every attempt runs out of time.
    profile = site.profile("slurm", job_extra_directives=["--hold"])
    settings = {"ALGORITHM": "mis", "INPUT": "my edges.csv", "OUTPUT": "out.parquet"}
    for name, value in (
        settings | {"PROFILE": profile, "RUN_SECONDS": 3, "MAX_REQUEUES": 1}
    ).items():
        monkeypatch.setenv(name, str(value))
    first = output("qsub", "-V", DEPLOY / "job.pbs")
    assert last_state(first) == "COMPLETED"
    (second,) = re.findall(r"^\d+$", next(site.folder.glob(f"*.o{first}")).read_text(), re.M)
    assert last_state(second) == "FAILED"
    assert "attempt 2" in next(site.folder.glob(f"*.o{second}")).read_text()
    assert (site.jobs(), site.key_files()) == ([], [])


def test_a_failed_command_fails_the_job_and_is_not_requeued(site, graph):
    job = output("sbatch", "--parsable", DEPLOY / "job.slurm", "components", "absent.csv")
    assert last_state(job) == "FAILED"
    log = Path(f"daskgraph-{job}.log").read_text()
    assert "absent.csv" in log
    assert "attempt 2" not in log
