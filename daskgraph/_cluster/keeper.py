"""Keeps a batch cluster at its size: every job that retires, dies or fails gets one successor.

Dask's ``adapt()`` learns of a job only through its worker. So it never replaces one that was
refused, or that ended before it connected, and it cannot submit a successor ahead of time.
"""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from daskgraph._cluster.jobqueue import BatchCluster, Status
from daskgraph._cluster.jobs import WorkerJob, look_up
from daskgraph._cluster.lifetime import worker_lifetime
from daskgraph._cluster.profile import Profile
from daskgraph._cluster.queues import State

logger = logging.getLogger("daskgraph")

_TICK = 0.2
_SLOWEST_POLL = 30.0  # everybody shares the batch system's controller
_FIRST_RETRY, _SLOWEST_RETRY = 15.0, 600.0
_HOPELESS = 5  # failures in a row
_MISSES = 3  # listings in a row that must lack a job, since one may come from an older cache


@dataclass
class Watch:
    """What is known of one job. Times are from ``time.monotonic``."""

    job: WorkerJob
    failures: int  # in a row, of this job and those it replaces
    waiting: str | None = "submitted"  # the queue's reason, while the job has not started
    submitted_at: float = field(default_factory=time.monotonic)
    was_listed: bool = False
    misses: int = 0
    ended: bool = False
    workers: int = 0
    connected_at: float | None = None
    silent_since: float | None = None  # since when it has run with a worker missing
    has_successor: bool = False
    failure: str | None = None
    retry_at: float = math.inf

    @property
    def complete(self) -> bool:
        return self.workers == self.job.worker_processes

    def note(self, state: State | None, age: float, lag: float) -> None:
        """Take in a listing, which may be up to ``lag`` seconds old, of a job of this age."""
        if state is None:
            if self.was_listed or age > lag:
                self.misses += 1
                self.ended |= self.misses >= _MISSES
            elif self.connected_at is None:
                self.waiting = "not listed yet"
            return
        self.was_listed, self.misses = True, 0
        self.ended |= state.ended
        if self.connected_at is None:  # or else "pending" is old news
            self.waiting = state.waiting


class Keeper:
    """Runs on the cluster's event loop. Other threads may read ``watches``."""

    def __init__(self, cluster: BatchCluster, profile: Profile) -> None:
        self.watches: dict[str, Watch] = {}
        self.launching = True  # meanwhile whoever waits for the workers reports failures
        self._cluster = cluster
        self._patience = profile["connect-timeout"]
        self._lag = profile["listing-lag"]
        lifetime = worker_lifetime(profile)
        self._successor_due = lifetime.successor_due if lifetime else math.inf
        self._inherited: dict[str, int] = {}
        self._usual_timeout = cluster.no_workers_timeout
        self._polled = self._changed = time.monotonic()

    async def run(self) -> None:
        # Apart, so that a slow listing does not hold up the news of a worker.
        await asyncio.gather(self._repeat(self._tend), self._repeat(self._poll_queue))

    async def _repeat(self, chore: Callable[[], Awaitable[None]]) -> None:
        while self._cluster.is_running:
            try:
                await chore()
            except Exception:
                logger.warning("could not tend the cluster's jobs; trying again", exc_info=True)
                await asyncio.sleep(_SLOWEST_POLL)
            await asyncio.sleep(_TICK)

    async def _tend(self) -> None:
        self._take_stock()
        for watch in list(self.watches.values()):
            if not self._cluster.is_running:
                return
            await self._tend_job(watch, time.monotonic())
        # With no worker and no prospect of one, waiting tasks should fail rather than hang.
        hopeless = self.watches and all(w.failures >= _HOPELESS for w in self.watches.values())
        self._cluster.no_workers_timeout = 1 if hopeless else self._usual_timeout

    def _take_stock(self) -> None:
        wanted = self._cluster.wanted_jobs()
        watches = {name: watch for name, watch in self.watches.items() if name in wanted}
        for name, job in wanted.items():
            if job is not None and (name not in watches or watches[name].job is not job):
                watches[name] = Watch(job, self._inherited.pop(name, 0))
                self._changed = time.monotonic()
        present = self._cluster.connected_workers()
        for watch in watches.values():
            workers = len(watch.job.worker_names() & present)
            if workers != watch.workers:
                watch.workers, watch.waiting, self._changed = workers, None, time.monotonic()
            if workers and watch.connected_at is None:
                watch.connected_at, watch.failures = time.monotonic(), 0
        self.watches = watches

    async def _poll_queue(self) -> None:
        """Ask only while a worker is missing, and the less often the longer nothing changes."""
        doubtful = [
            w for w in self.watches.values() if w.job.job_id and not (w.complete or w.failure)
        ]
        now = time.monotonic()
        pause = min(max((now - self._changed) / 4, 1), _SLOWEST_POLL)
        if not doubtful or now < self._polled + pause:
            return
        self._polled = now
        states = await look_up(watch.job for watch in doubtful)
        for watch in doubtful:
            if watch.job in states and not watch.failure:
                watch.note(states[watch.job], now - watch.submitted_at, self._lag)
                if watch.misses:
                    self._changed = max(self._changed, now)
        # In a thread, as a shared file system can stall. There is none to be had at exit.
        with contextlib.suppress(RuntimeError):
            for watch in doubtful:
                watch.ended |= await asyncio.to_thread(watch.job.logged_its_end)

    async def _tend_job(self, watch: Watch, now: float) -> None:
        job = watch.job
        if watch.complete or watch.waiting:
            watch.silent_since = None
        elif watch.silent_since is None:
            watch.silent_since = now
        silent = watch.silent_since is not None and now > watch.silent_since + self._patience

        if watch.connected_at is not None:
            if now > watch.connected_at + self._successor_due:
                self._submit_successor(watch)
            ended = watch.ended or job.status == Status.closed
            if ended or silent or (watch.has_successor and not watch.workers):
                await self._replace(watch)
                for other in self.watches.values():  # its place may be what they were refused
                    if other.job.refusal:
                        other.retry_at, other.failures = now, 0
        elif watch.failure:
            if now >= watch.retry_at:
                await self._replace(watch)
        elif job.refusal:
            await self._fail(watch, job.refusal)
        elif watch.ended and watch.misses >= _MISSES and not watch.was_listed:
            unseen = f"was not listed in the queue in {self._lag:g} s (listing-lag)"
            await self._fail(watch, f"job {job.ticket} {unseen}, and its worker did not connect")
        elif watch.ended:
            await self._fail(watch, f"job {job.ticket} ended before its worker connected")
        elif silent:
            late = f"its worker did not connect in {self._patience:g} s (connect-timeout)"
            await self._fail(watch, f"job {job.ticket} started, but {late}")

    async def _fail(self, watch: Watch, failure: str) -> None:
        delay = min(_FIRST_RETRY * 2 ** min(watch.failures, 10), _SLOWEST_RETRY)
        watch.failure, watch.retry_at = failure, time.monotonic() + delay
        watch.waiting = None
        watch.failures += 1  # last, as the thread that waits for workers acts on it
        if not self.launching:
            log = "" if watch.job.refusal else f"; its log is {watch.job.log}"
            logger.warning("%s%s. Submitting another in %g s", failure, log, delay)
        await watch.job.close()

    def _submit_successor(self, watch: Watch) -> None:
        if not watch.has_successor:
            watch.has_successor = True
            self._inherited[self._cluster.add_job()] = watch.failures

    async def _replace(self, watch: Watch) -> None:
        if not (watch.has_successor or watch.failure):
            logger.warning("job %s was lost; submitting another", watch.job.ticket)
        if watch.job.name in self._cluster.wanted_jobs():
            self._submit_successor(watch)
            await self._cluster.drop_job(watch.job.name)
