"""The real SLURM, behind commands that lag or lead to another cluster, in a user's environment."""

import os
import shutil
import signal
import subprocess
import sys

import dask
import pytest

import daskgraph as dg
from daskgraph._cluster import jobs
from tests.cluster.helpers import eventually, output

pytestmark = pytest.mark.slurm

HELD = {"job_extra_directives": ["--hold"]}


@pytest.fixture
def wrap(site, monkeypatch):
    """Puts lines of shell in place of a command. In them, ``$real`` is the command itself."""
    folder = site.folder / "bin"
    folder.mkdir()
    path = os.environ["PATH"]
    monkeypatch.setenv("PATH", f"{folder}:{path}")

    def wrap(command, lines):
        real = shutil.which(command, path=path)
        (folder / command).write_text(f"#!/bin/bash\nreal={real}\ncd {site.folder}\n{lines}\n")
        (folder / command).chmod(0o700)

    return wrap


@pytest.fixture
def cache(site, wrap):
    """A file that squeue and qstat print, however old it is."""
    wrap("squeue", "echo >>asked; cat cache")
    wrap("qstat", "echo >>asked; cat cache; exit 153")
    (site.folder / "asked").touch()
    (site.folder / "cache").touch()
    return site.folder / "cache"


def listings(site, count):
    """Waits until the cache has been read so many more times."""
    asked = site.folder / "asked"
    goal = asked.stat().st_size + count
    eventually(lambda: asked.stat().st_size >= goal)


def test_an_old_listing_costs_no_live_job_and_hides_no_dead_one(site, cache, caplog):
    prologue = ["until [ $(wc -l <asked) -ge 4 ]; do sleep 0.1; done"]
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1 day"}),  # for the restart
        dg.launch(site.profile("slurm"), job_script_prologue=prologue) as client,
    ):
        caplog.set_level("WARNING")
        (job,) = site.jobs("all")

        # While the worker restarts, the cache catches up with the time when the job was pending.
        cache.write_text(f"{job}|PD|Priority\n")
        (nanny,) = client.run(os.getpid, nanny=True).values()
        (worker,) = client.run(os.getpid).values()
        os.kill(nanny, signal.SIGSTOP)
        os.kill(worker, signal.SIGKILL)
        listings(site, 2)
        cache.write_text(f"{job}|R|None\n")
        os.kill(nanny, signal.SIGCONT)
        assert client.submit(os.getenv, "SLURM_JOB_ID").result() == job
        assert site.jobs("all") == [job]

        output("scancel", job)
        eventually(lambda: len(site.jobs("all")) == 2)
        assert f"job {job} was lost" in caplog.text
    assert (len(site.jobs("all")), site.jobs()) == (2, [])


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_an_early_death_is_reported_though_no_listing_shows_it(site, cache, kind):
    with pytest.raises(TimeoutError, match=r"(?s)ended before its worker.*no such module"):
        dg.launch(site.profile(kind), job_script_prologue=["echo no such module; exit 1"])


def test_a_job_killed_outright_is_replaced_though_it_is_still_listed(site, cache):
    with dg.launch(site.profile("slurm"), job_script_prologue=["trap - EXIT"]) as client:
        (job,) = site.jobs()
        cache.write_text(f"{job}|R|None\n")
        with dask.config.set({"distributed.deploy.lost-worker-timeout": "0s"}):
            output("scancel", job)
            eventually(lambda: len(site.jobs("all")) == 2)
        assert client.submit(os.getenv, "SLURM_JOB_ID").result() == site.jobs("all")[1]


def test_a_listing_that_never_comes_does_not_hold_up_a_launch(site, wrap, monkeypatch):
    monkeypatch.setattr(jobs, "_LISTING_PATIENCE", 3600)
    wrap("squeue", "touch asked; for _ in {1..3000}; do [ -e done ] && break; sleep 0.1; done")
    prologue = ["until [ -e asked ]; do sleep 0.1; done"]
    with dg.launch(site.profile("slurm"), job_script_prologue=prologue) as client:
        (site.folder / "done").touch()
        assert len(client.nthreads()) == 1


def test_a_job_that_is_never_listed_is_given_up_after_the_lag(site, cache):
    with pytest.raises(TimeoutError, match=r"not listed in the queue in 0.1 s \(listing-lag\)"):
        dg.launch(site.profile("slurm"), listing_lag=0.1, **HELD)
    assert len(site.jobs("CANCELLED")) == 1


def test_a_job_cancelled_before_it_was_ever_listed_is_reported(site, wrap):
    wrap("sbatch", 'job=$($real --parsable "$@"); scancel $job; echo $job')
    with pytest.raises(TimeoutError, match="ended before its worker"):
        dg.launch(site.profile("slurm"), **HELD)


def test_the_environment_hides_no_job_and_saves_none_from_cancelling(
    site, monkeypatch, time_out_at
):
    variables = {
        "SQUEUE_STATES": "R",
        "SQUEUE_USERS": "nobody",
        "SQUEUE_PARTITION": "other",
        "SQUEUE_NAMES": "other",
        "SQUEUE_FORMAT": "%j",
        "SQUEUE_FORMAT2": "name",
        "SCANCEL_STATE": "RUNNING",
        "SCANCEL_PARTITION": "other",
        "SCANCEL_INTERACTIVE": "true",
        "SBATCH_WAIT": "1",
        "SBATCH_ARRAY_INX": "1-3",
    }
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    time_out_at("JobHeld")
    with pytest.raises(TimeoutError, match=r"1 in the queue \(JobHeld"):
        dg.launch(site.profile("slurm"), **HELD)
    assert (len(site.jobs("CANCELLED")), site.jobs()) == (1, [])


def test_a_cancel_that_fails_names_the_command_to_repeat(site, wrap, caplog, time_out_at):
    time_out_at("JobHeld")
    wrap("scancel", "echo Unable to contact slurm controller >&2; exit 1")
    with pytest.raises(TimeoutError):
        dg.launch(site.profile("slurm"), **HELD)
    (job,) = site.jobs()
    assert f"`scancel {job}` failed, so run it again: Unable to contact" in caplog.text


@pytest.fixture
def misdirected(site, wrap):
    """Makes the real SLURM the cluster "other". Gives a file of the calls meant for another."""
    wrap(
        "sbatch",
        """sed -i '/^#SBATCH --clusters=other/d' "$1"
        echo "Project 7 has 12 hours left"
        env -u SLURM_CLUSTERS $real "$@" | sed -E 's/job [0-9]+$/& on cluster other/
                                                   s/^[0-9]+$/&;other/'""",
    )
    for command in ("squeue", "scancel"):
        wrap(
            command,
            """[[ $1 == --clusters=other ]] || { echo "$0 $*" >>misdirected; exit; }
            echo "CLUSTER: other"; $real "${@:2}"; basename $0 >>asked""",
        )
    (site.folder / "misdirected").touch()
    return site.folder / "misdirected"


def test_a_job_is_watched_and_cancelled_on_the_cluster_that_took_it(
    site, misdirected, monkeypatch, time_out_at
):
    monkeypatch.setenv("SLURM_CLUSTERS", "other")
    time_out_at("JobHeld")
    with pytest.raises(TimeoutError, match=r"1 in the queue \(JobHeld"):
        dg.launch(site.profile("slurm"), job_extra_directives=["--hold", "--parsable"])
    assert (len(site.jobs("CANCELLED")), misdirected.read_text()) == (1, "")


@pytest.mark.parametrize("ending", ["exit", "SIGTERM"])
def test_the_end_of_a_program_cancels_on_that_cluster_too(site, misdirected, ending):
    directives = ["--clusters=other"] if ending == "exit" else ["--clusters=other", "--hold"]
    program = (
        "import os, sys, daskgraph as dg\n"
        "dg.launch(sys.argv[1])\n"
        "os.environ['SLURM_CONF'] = os.devnull"  # as if it had turned to a third cluster
    )
    profile = site.profile("slurm", job_extra_directives=directives)
    with subprocess.Popen([sys.executable, "-c", program, profile]) as process:
        if ending == "SIGTERM":
            eventually(lambda: (site.folder / "asked").exists() or process.poll() is not None)
            process.terminate()
    assert process.returncode == (0 if ending == "exit" else 128 + signal.SIGTERM)
    eventually(lambda: "scancel" in (site.folder / "asked").read_text())
    assert (site.jobs(), misdirected.read_text()) == ([], "")
