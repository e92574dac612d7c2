"""Tells a cluster's scheduler of a run, as events of the topic ``daskgraph``.

The run only takes notes. The client's event loop sends them in batches, so no round waits for it.
"""

import asyncio
import concurrent.futures
import logging
import time
from collections import deque
from typing import Any

from daskgraph._config import setting
from daskgraph._engine.steps.rounds import COLUMNS, Listener, Round, Watched
from daskgraph._internals import client_status
from daskgraph._monitor.installing import offer_plugin
from daskgraph._monitor.internals import event_loop
from daskgraph._monitor.loads import Loads
from daskgraph._monitor.names import TOPIC, UNREPORTED

logger = logging.getLogger("daskgraph")

_INTERVAL = 0.5  # seconds between events
_MAX_BACKLOG = 1000  # rounds, and steps, kept while the scheduler does not answer
_PATIENCE = 1.0  # seconds that the end of a run waits for its last event to arrive


class Reporter(Listener):
    def __init__(self) -> None:
        self._sending: concurrent.futures.Future[None] | None = None

    def started(self, run: Watched) -> None:
        client = run.scheduler.client
        if client is None or run.name == UNREPORTED or not setting("dashboard"):
            return
        self._started, self._clock = time.time(), time.perf_counter()
        self._state, self._phase = "running", ""
        self._rounds: deque[dict[str, Any]] = deque(maxlen=_MAX_BACKLOG)
        self._steps: deque[dict[str, Any]] = deque(maxlen=_MAX_BACKLOG)
        self._loads = Loads()
        self._noted: tuple[float, dict[int, float]] = 0.0, {}  # of the round that is open
        self._over = asyncio.Event()
        self._loop = event_loop(client)
        self._sending = asyncio.run_coroutine_threadsafe(self._send(client, run), self._loop)

    def stepping(self, run: Watched, phase: str) -> None:
        if self._sending is not None:
            self._note_step(run, run.open_round)
            self._phase = phase

    def exchanged(self, run: Watched, row: Round) -> None:
        if self._sending is not None:
            self._note_step(run, row)
            self._noted = 0.0, {}
            assert row.traffic is not None
            self._loads.add_traffic(run.roles, row.traffic)
            columns = {name: getattr(row, name) for name in COLUMNS}
            more = {"largest_inbox": row.traffic.largest_inbox, "counted": sorted(row.counted)}
            self._rounds.append(columns | more)

    def finished(self, run: Watched, error: BaseException | None) -> None:
        if self._sending is None or self._sending.done():
            return
        self._note_step(run, run.open_round)
        interrupted = isinstance(error, KeyboardInterrupt)
        self._state = "done" if error is None else "interrupted" if interrupted else "failed"
        if client_status(run.scheduler.client) == "running":
            self._loop.call_soon_threadsafe(self._over.set)
            concurrent.futures.wait([self._sending], _PATIENCE)

    def _note_step(self, run: Watched, row: Round) -> None:
        """Credit the last step with what it added to the row, even if it exchanged nothing."""
        seconds, busy = self._noted
        if row.seconds == seconds:
            return
        tasks = {index: total - busy.get(index, 0.0) for index, total in row.busy.items()}
        self._loads.add_busy(run.roles.sender, tasks)
        self._noted = row.seconds, dict(row.busy)
        self._steps.append(
            {
                "phase": self._phase,
                "seconds": row.seconds - seconds,
                "task_seconds": sum(tasks.values()),
                "slowest_task_seconds": max(tasks.values(), default=0.0),
            }
        )

    async def _send(self, client: Any, run: Watched) -> None:
        await offer_plugin(client)
        try:
            while True:
                event = self._event(run)
                await client.log_event(TOPIC, event)
                if event["state"] != "running":
                    return
                await _wait(self._over, _INTERVAL)
        except Exception:
            logger.debug("the scheduler hears no more of %s", run.name, exc_info=True)

    def _event(self, run: Watched) -> dict[str, Any]:
        return {
            "state": self._state,  # read first: once it is final, so is the rest
            "run": run.id,
            "name": run.name,
            "client": run.scheduler.client.id,
            "started": self._started,
            "seconds": time.perf_counter() - self._clock,
            "phase": self._phase,
            "rounds": _drain(self._rounds),
            "steps": _drain(self._steps),
            **self._loads.report(),
        }


def _drain(backlog: deque[dict[str, Any]]) -> list[dict[str, Any]]:
    return [backlog.popleft() for _ in range(len(backlog))]


async def _wait(event: asyncio.Event, seconds: float) -> None:
    try:
        async with asyncio.timeout(seconds):
            await event.wait()
    except TimeoutError:
        return
