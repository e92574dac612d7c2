"""A worker's batch job: how it is submitted, looked up in the queue and cancelled."""

import asyncio
import getpass
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from distributed.core import Status

from daskgraph._cluster.jobqueue import Job, PBSJob, SLURMJob
from daskgraph._cluster.profile import Profile
from daskgraph._cluster.script import job_arguments
from daskgraph._cluster.tls import WORKER_FILES


class WorkerJob(Job):
    refusal: str | None = None  # what the batch system said, if it did not take the job

    def __init__(
        self, scheduler: str, name: str, profile: Profile, tls: Mapping[str, str], **_: Any
    ) -> None:
        self.log = Path(profile["log-directory"], f"{name}.log")
        super().__init__(scheduler, name, **job_arguments(profile, tls, self.log))

    async def start(self) -> None:
        try:
            await super().start()
        except (RuntimeError, OSError, ValueError) as error:
            # Raised from here, it would reach only the event loop's log.
            self.refusal = f"{self.submit_command} refused the job: {error}"
            self.status = Status.running

    async def close(self) -> None:
        if self.status != Status.closed:
            await super().close()
            self.status = Status.closed  # the cluster asserts this when it closes

    def worker_names(self) -> set[str]:
        if self.worker_processes == 1:
            return {self.name}
        return {f"{self.name}-{index}" for index in range(self.worker_processes)}

    @staticmethod
    async def _call(cmd: list[str], **_: Any) -> str:
        # In its own session, or Ctrl-C could stop sbatch before it tells the job's number.
        pipe = asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(
            *cmd, stdout=pipe, stderr=pipe, start_new_session=True
        )
        out, err = (stream.decode(errors="replace") for stream in await process.communicate())
        if process.returncode:
            raise RuntimeError((err + out).strip() or f"exit status {process.returncode}")
        return out


class SlurmWorkerJob(WorkerJob, SLURMJob):
    @classmethod
    async def queue(cls) -> dict[str, str | None]:
        """The user's live jobs by number: why it waits, or None for one that has started."""
        listing = await cls._call(["squeue", "--all", "--me", "--noheader", "--format=%F|%t|%r"])
        rows = re.findall(r"^(\d+)\|(\w+)\|(.*)$", listing, re.MULTILINE)
        return {
            number: None if state == "R" else "pending" if reason == "None" else reason
            for number, state, reason in rows
            if state != "CG"
        }


class PbsWorkerJob(WorkerJob, PBSJob):
    @classmethod
    async def queue(cls) -> dict[str, str | None]:
        listing = await cls._call(["qstat", "-u", getpass.getuser()])
        # A row opens with the job's number and closes with its state and elapsed time.
        rows = re.findall(r"^(\d+)\S* .* ([A-Z]) +\S+ *$", listing, re.MULTILINE)
        return {
            number: None if state == "R" else "held" if state == "H" else "queued"
            for number, state in rows
            if state not in "CEFX"
        }


JOBS = {"slurm": SlurmWorkerJob, "pbs": PbsWorkerJob}


def job_script(profile: Profile) -> str:
    """A job's script, with capitals for what is known only at launch."""
    if profile.kind not in JOBS:
        raise ValueError("a local cluster submits no job, so it has no job script")
    keys = Path(profile["shared-temp-directory"], "KEYS")
    tls = {name: str(keys / name) for name in WORKER_FILES} if profile["security"] else {}
    address = f"{'tls' if tls else 'tcp'}://SCHEDULER:PORT"
    return JOBS[profile.kind](address, "WORKER", profile, tls).job_script()
