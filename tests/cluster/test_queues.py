"""Reading the batch systems. tests/samples/pbs holds what the commands of OpenPBS 23.06 printed."""

import asyncio
import json
import os
import shlex
import subprocess
from pathlib import Path

import psutil
import pytest

from daskgraph._cluster import jobs
from daskgraph._cluster.jobs import PbsWorkerJob, look_up
from daskgraph._cluster.keeper import Watch
from daskgraph._cluster.profile import load_profile
from daskgraph._cluster.queues import ENDED, RUNNING, PbsTicket, SlurmTicket, State
from tests.cluster.helpers import output

ROOT = Path(__file__).parents[2]


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Makes a command of some lines of shell, and gives the file that records its arguments."""
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")

    def command(name, lines):
        (tmp_path / name).write_text(f'#!/bin/sh\necho "$@" >>"$0.calls"\n{lines}\n')
        (tmp_path / name).chmod(0o700)
        return tmp_path / f"{name}.calls"

    return command


@pytest.fixture
def replay(command):
    def replay(name):
        sample = json.loads((ROOT / "tests" / "samples" / "pbs" / f"{name}.json").read_text())
        out, err = shlex.quote(sample["out"]), shlex.quote(sample["err"])
        lines = f"printf %s {out}; printf %s {err} >&2; exit {sample['status']}"
        return command(sample["command"][0], lines)

    return replay


def pbs_job(number=None, place=".pbs2", **keys):
    job = PbsWorkerJob("tcp://127.0.0.1:1", "worker", load_profile("pbs", keys), {})
    if number:
        job.job_id, job.ticket = number, PbsTicket(number, place)
    return job


@pytest.mark.parametrize(
    ("sample", "queue", "whole_id"),
    [
        ("submitted", None, "18.pbs2"),
        ("submitted", "workq@pbs2", "18.pbs2"),
        ("submitted-with-port", "workq@pbs2:15001", "23.pbs2@pbs2:15001"),
    ],
)
@pytest.mark.parametrize("deletion", ["deleted-finished", "deleted-unknown"])
def test_a_pbs_job_is_deleted_by_its_whole_id(replay, caplog, sample, queue, whole_id, deletion):
    replay(sample)
    calls = replay(deletion)
    job = pbs_job(queue=queue)
    asyncio.run(job.start())
    asyncio.run(job.close())
    assert (calls.read_text(), caplog.text) == (f"{whole_id}\n", "")


@pytest.mark.parametrize(
    ("sbatch", "cancelled"),
    [
        (r"printf '\033[1;32m12;b\033[0m\r\n'", "--clusters=b 12\n"),
        ("echo Submitted batch job 12 >&2", "12\n"),
        ("echo Submitted batch job 12; echo could not charge it >&2; exit 1", "12\n"),
        ("echo 12; echo Yesterday: Submitted batch job 7; exit 1", ""),
    ],
    ids=["coloured", "on-stderr", "then-fails", "refused"],
)
def test_a_job_that_a_sites_wrapper_submitted_is_not_left_behind(command, sbatch, cancelled):
    command("sbatch", sbatch)
    (calls := command("scancel", "")).touch()
    job = jobs.SlurmWorkerJob("tcp://127.0.0.1:1", "worker", load_profile("slurm", {}), {})
    asyncio.run(job.start())
    asyncio.run(job.close())
    assert (calls.read_text(), job.refusal is None) == (cancelled, bool(cancelled))


def test_a_listing_that_hangs_is_ended(command, monkeypatch):
    command("qstat", "exec sleep 600")
    monkeypatch.setattr(jobs, "_LISTING_PATIENCE", 0.05)
    assert asyncio.run(look_up([pbs_job("18")])) == {}
    assert not {"qstat", "sleep"} & {child.name() for child in psutil.Process().children()}


def test_a_listing_ends_with_the_cluster(command):
    command("qstat", "exec sleep 600")

    def is_listing():
        return bool({"qstat", "sleep"} & {child.name() for child in psutil.Process().children()})

    async def leave_it_running():
        looking = asyncio.create_task(look_up([pbs_job("18")]))
        while not is_listing() and not looking.done():
            await asyncio.sleep(0.01)
        await asyncio.sleep(0.1)
        return looking

    assert asyncio.run(leave_it_running()).cancelled()
    assert not is_listing()


def test_a_pbs_refusal_is_passed_on(replay):
    replay("refused")
    job = pbs_job()
    asyncio.run(job.start())
    assert job.refusal == "qsub refused the job: qsub: Unknown queue"


@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        ("listed", {"18": RUNNING, "19": State("held"), "20": State("queued")}),
        ("listed-by-user", {"18": RUNNING, "19": State("held"), "20": State("queued")}),
        ("finished", {"18": RUNNING, "21": ENDED}),
        ("unknown", {"18": RUNNING, "9999": None}),
        ("unreachable", {}),
    ],
)
def test_a_pbs_listing_is_read(replay, sample, expected):
    replay(sample)
    found = asyncio.run(look_up([pbs_job(number) for number in expected or ["18"]]))
    assert {job.job_id: state for job, state in found.items()} == expected


def test_each_server_is_asked_for_its_own_jobs(replay):
    calls = replay("listed")
    asyncio.run(look_up([pbs_job("18"), pbs_job("18", ".pbs1"), pbs_job("19")]))
    assert calls.read_text() == "18.pbs2 19.pbs2\n18.pbs1\n"


@pytest.mark.parametrize(
    ("kind", "printed", "header", "cancel"),
    [
        (SlurmTicket, "Submitted batch job 12\n", "", "scancel 12"),
        (SlurmTicket, "7\nSubmitted batch job 12 on cluster b\n", "", "scancel --clusters=b 12"),
        (SlurmTicket, "40 hours left\n12;b\n", "", "scancel --clusters=b 12"),
        (SlurmTicket, "12;b\nHours left:\n40\n", "", "scancel --clusters=b 12"),
        (SlurmTicket, "40 hours left\n", "", None),
        (PbsTicket, "12.b\nHours left:\n40.5\n", "", "qdel 12.b"),
        (PbsTicket, "40 hours left\n12.b.example.org\n", "", "qdel 12.b.example.org"),
        (PbsTicket, "12\n", "#PBS -q long\n#PBS -q short@b", "qdel 12@b"),
        (PbsTicket, "12\n", "#PBS -q long@b\n#PBS -q short", "qdel 12"),
        (PbsTicket, "40 hours left\n", "", None),
    ],
)
def test_only_a_job_id_is_taken_for_one(kind, printed, header, cancel):
    ticket = kind.parse(printed, header)
    assert (ticket and " ".join(ticket.cancel_command())) == cancel


@pytest.mark.parametrize(
    ("listings", "age", "ended"),
    [
        ([None] * 9, 599, False),
        ([None] * 3, 601, True),
        ([RUNNING, None, None, RUNNING, None, None], 601, False),
        ([State("queued"), None, None, None], 5, True),
        ([None, ENDED], 5, True),
    ],
    ids=["cached", "never-listed", "two-caches", "vanished", "listed-as-ended"],
)
def test_when_listings_prove_a_job_dead(listings, age, ended):
    watch = Watch(pbs_job("1"), failures=0)
    for state in listings:
        watch.note(state, age, lag=600)
    assert watch.ended == ended


def test_only_its_own_last_words_end_a_job(tmp_path):
    job = pbs_job("12", log_directory=tmp_path, job_script_prologue=["exit 0"])
    for whole_id, ended in [("123.pbs2", False), ("12.pbs2", True)]:
        output("bash", "-c", job.job_script(), env=os.environ | {"PBS_JOBID": whole_id})
        assert job.logged_its_end() == ended


def test_the_pbs_script_needs_no_environment_but_what_openpbs_passes_on(command, tmp_path):
    runs = command("daskgraph", "exit 1")
    command("timeout", 'shift 3; "$@"')
    command("qsub", 'cp "$2" next.pbs')
    bare = {"PATH": os.defpath, "PBS_O_PATH": str(tmp_path), "PBS_O_WORKDIR": str(tmp_path)}
    settings = {"ALGORITHM": "mis", "INPUT": "it's, $(a) b.csv", "OUTPUT": "out.parquet"}
    settings |= {"RUN_SECONDS": "0", "MAX_REQUEUES": "2"}
    output("bash", ROOT / "deploy" / "job.pbs", env=bare | settings)
    for attempt, status in [(2, 0), (3, 1)]:
        script = (tmp_path / "next.pbs").rename(tmp_path / "job.pbs")
        done = subprocess.run(["bash", script], env=bare, capture_output=True, text=True)
        assert (f"attempt {attempt}" in done.stdout, done.returncode) == (True, status)
    run = "mis -o out.parquet --checkpoint out.parquet.checkpoint -- it's, $(a) b.csv\n"
    assert runs.read_text() == run * 3
