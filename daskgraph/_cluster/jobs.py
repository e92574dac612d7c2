"""A worker's batch job: how it is submitted, looked up in the queue and cancelled."""

import asyncio
import contextlib
import logging
import os
import re
import shlex
import signal
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from daskgraph._cluster.jobqueue import Job, PBSJob, SLURMJob, Status
from daskgraph._cluster.profile import Profile
from daskgraph._cluster.queues import PbsTicket, SlurmTicket, State, Ticket
from daskgraph._cluster.script import job_arguments
from daskgraph._cluster.tls import WORKER_FILES

logger = logging.getLogger("daskgraph")

LAST_WORDS = "daskgraph: end of job "  # and its id: what a job writes to its log as it ends
_LOG_TAIL = 2**16
_LISTING_PATIENCE = 30.0
_COLOURS = re.compile(r"\x1b\[[\d;]*m")
_ALREADY_GONE = re.compile("Unknown Job Id|has finished|invalid for state|Invalid job id|already")


class WorkerJob(Job):
    ticket_type: type[Ticket]
    ticket: Ticket  # once the batch system has taken the job
    refusal: str | None = None  # what it said, if it did not

    def __init__(
        self, scheduler: str, name: str, profile: Profile, tls: Mapping[str, str], **_: Any
    ) -> None:
        self.log = Path(profile["log-directory"], f"{name}.log")
        # Kept, since a later change of SLURM_CONF or PBS_SERVER would lead to others' jobs.
        self.environment = self.ticket_type.environment(os.environ, submitting=False)
        last_words = LAST_WORDS + self.ticket_type.id_variable
        super().__init__(scheduler, name, **job_arguments(profile, tls, self.log, last_words))

    async def start(self) -> None:
        try:
            self.ticket = await self._submit()
            self.job_id = self.ticket.number
        except (RuntimeError, OSError) as error:
            # Raised from here, it would reach only the event loop's log.
            self.refusal = f"{self.submit_command} refused the job: {error}"
        self.status = Status.running

    async def _submit(self) -> Ticket:
        environment = self.ticket_type.environment(os.environ, submitting=True)
        with self.job_file() as script:
            reply = await _run([*shlex.split(self.submit_command), script], environment)
        ticket = None if reply.status else self.ticket_type.parse(reply.out, self.job_header)
        if ticket := ticket or self.ticket_type.announced(reply.text):
            return ticket
        if reply.status:
            raise RuntimeError(reply.text or f"exit status {reply.status}")
        raise RuntimeError(
            f"it printed no job id, only {reply.text!r}. Leave out any directive that silences "
            "it, and cancel the job yourself if it is in the queue"
        )

    async def close(self) -> None:
        if self.job_id and self.status != Status.closed:
            command = self.ticket.cancel_command()
            reply = await _run(command, self.environment)
            if reply.status and reply.text and not _ALREADY_GONE.search(reply.text):
                logger.error("`%s` failed, so run it again: %s", shlex.join(command), reply.text)
        self.status = Status.closed  # the cluster asserts this when it closes

    def worker_names(self) -> set[str]:
        if self.worker_processes == 1:
            return {self.name}
        return {f"{self.name}-{index}" for index in range(self.worker_processes)}

    def logged_its_end(self) -> bool:
        """News that needs no queue listing. A job that is killed outright leaves none."""
        with contextlib.suppress(OSError), self.log.open("rb") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - _LOG_TAIL, 0))
            return bool(re.search(rf"{LAST_WORDS}{self.job_id}\D".encode(), log.read()))
        return False


class SlurmWorkerJob(WorkerJob, SLURMJob):
    ticket_type = SlurmTicket


class PbsWorkerJob(WorkerJob, PBSJob):
    ticket_type = PbsTicket


JOBS = {"slurm": SlurmWorkerJob, "pbs": PbsWorkerJob}


async def look_up(jobs: Iterable[WorkerJob]) -> dict[WorkerJob, State | None]:
    """None for a job that its queue does not list. One whose queue did not answer is left out."""
    places = defaultdict(list)
    for job in jobs:
        places[job.ticket.place, frozenset(job.environment.items())].append(job)
    found = {}
    for together in places.values():
        kind = together[0].ticket_type
        command = kind.list_command([job.ticket for job in together])
        try:
            reply = await _run(command, together[0].environment, _LISTING_PATIENCE)
        except OSError:  # which TimeoutError is too
            logger.debug("could not read the queue", exc_info=True)
            continue
        states = kind.states(reply.text)
        for job in together:
            if job.job_id in states or reply.status in kind.answers:
                found[job] = states.get(job.job_id)
    return found


class _Reply(NamedTuple):
    status: int | None
    out: str
    err: str

    @property
    def text(self) -> str:
        return f"{self.err.strip()}\n{self.out}".strip()


async def _run(
    command: list[str], environment: Mapping[str, str], patience: float | None = None
) -> _Reply:
    # In its own session, or Ctrl-C could stop sbatch before it tells the job's number.
    pipe, nothing = asyncio.subprocess.PIPE, asyncio.subprocess.DEVNULL
    process = await asyncio.create_subprocess_exec(
        *command, stdin=nothing, stdout=pipe, stderr=pipe, env=environment, start_new_session=True
    )
    try:
        streams = await asyncio.wait_for(process.communicate(), patience)
    except (TimeoutError, asyncio.CancelledError):
        if patience:  # a listing must outlive neither its turn nor the cluster
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            await process.wait()
        raise
    out, err = (_COLOURS.sub("", stream.decode(errors="replace")) for stream in streams)
    return _Reply(process.returncode, out, err)


def job_script(profile: Profile) -> str:
    """A job's script, with capitals for what is known only at launch."""
    if profile.kind not in JOBS:
        raise ValueError("a local cluster submits no job, so it has no job script")
    keys = Path(profile["shared-temp-directory"], "KEYS")
    tls = {name: str(keys / name) for name in WORKER_FILES} if profile["security"] else {}
    address = f"{'tls' if tls else 'tcp'}://SCHEDULER:PORT"
    return JOBS[profile.kind](address, "WORKER", profile, tls).job_script()
