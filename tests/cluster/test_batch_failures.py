"""Launches that go wrong or are interrupted, on the real sbatch and qsub."""

import signal
import subprocess
import sys

import pytest

import daskgraph as dg
from tests.cluster.helpers import eventually, output

pytestmark = pytest.mark.slurm


@pytest.fixture(autouse=True)
def _nothing_is_left(site):
    yield
    assert site.jobs() == []
    assert site.key_files() == []


@pytest.mark.parametrize(("kind", "command"), [("slurm", "sbatch"), ("pbs", "qsub")])
def test_a_refusal_is_shown_as_the_batch_system_put_it(site, kind, command):
    with pytest.raises(RuntimeError, match=f"(?s){command} refused.*invalid partition.*nowhere"):
        dg.launch(site.profile(kind), jobs=2, queue="nowhere")


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
def test_a_job_that_ends_without_connecting_shows_its_log(site, kind):
    with pytest.raises(TimeoutError, match=r"0 of 1 workers.*ended before") as raised:
        dg.launch(site.profile(kind), interface="ib9", scheduler_options={"interface": "lo"})
    (log,) = site.logs.glob("*.log")
    assert str(log) in str(raised.value)
    assert "'ib9' is not a valid network interface" in str(raised.value)


@pytest.mark.parametrize("limit", ["connect-timeout", "timeout"])
def test_a_job_that_runs_but_never_connects_ends_the_wait(site, time_out_at, limit):
    if limit == "timeout":
        time_out_at("2 starting")
    keys = {"connect_timeout": 1} if limit == "connect-timeout" else {}
    with pytest.raises(TimeoutError, match=r"0 of 2 workers.* started, but its worker") as raised:
        dg.launch(site.profile("slurm"), jobs=2, job_script_prologue=["sleep 600"], **keys)
    assert str(site.logs) in str(raised.value)
    assert "`interface`" in str(raised.value)


def test_an_interface_that_this_machine_lacks_is_refused(site):
    with pytest.raises(ValueError, match=r"no interface 'ib9', only .*lo"):
        dg.launch(site.profile("slurm"), interface="ib9")


def test_jobs_that_stay_in_the_queue_end_the_wait_with_the_reason(site, time_out_at):
    time_out_at("2 in the queue (JobHeld")
    with pytest.raises(TimeoutError, match=r"0 of 2 workers.*2 in the queue \(JobHeld"):
        dg.launch(site.profile("slurm"), jobs=2, job_extra_directives=["--hold"])


def launching(site, then="", **keys):
    """A process that launches three jobs which wait in the queue."""
    profile = site.profile("slurm", jobs=3, job_extra_directives=["--hold"], **keys)
    program = (
        "import signal, sys, daskgraph as dg\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # `command &` ignores it
        f"dg.launch(sys.argv[1])\n{then}"
    )
    process = subprocess.Popen([sys.executable, "-c", program, profile], stdout=subprocess.PIPE)
    eventually(lambda: len(site.jobs("PENDING")) == 3 or process.poll() is not None)
    assert len(site.key_files()) == 3
    return process


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda n: n.name)
def test_an_interrupt_cancels_three_pending_jobs(site, number):
    with launching(site) as process:
        process.send_signal(number)
    assert process.returncode in (-number, 128 + number)
    assert len(site.jobs("CANCELLED")) == 3


def test_a_program_begins_with_min_jobs_and_cleans_up_without_closing_its_client(site):
    with launching(site, "print('begun', flush=True); signal.pause()", min_jobs=1) as process:
        first, *held = site.jobs()
        output("scontrol", "release", first)
        assert process.stdout.readline() == b"begun\n"
        process.terminate()
    assert set(held) <= set(site.jobs("CANCELLED"))  # the first may end with its scheduler
