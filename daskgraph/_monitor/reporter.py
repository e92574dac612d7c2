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
from daskgraph._engine.steps.rounds import COLUMNS, Listener, Round, StepCost, Watched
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
        self._state = "running"
        self._rounds: deque[dict[str, Any]] = deque(maxlen=_MAX_BACKLOG)
        self._steps: deque[dict[str, Any]] = deque(maxlen=_MAX_BACKLOG)
        self._loads = Loads()
        self._over = asyncio.Event()
        self._loop = event_loop(client)
        self._sending = asyncio.run_coroutine_threadsafe(self._send(client, run), self._loop)

    def stepped(self, run: Watched, cost: StepCost) -> None:
        if self._sending is not None:
            self._loads.add_busy(cost.roles.sender, cost.busy)
            self._steps.append(
                {
                    "phase": cost.phase,
                    "seconds": cost.seconds,
                    "task_seconds": sum(cost.busy.values()),
                    "slowest_task_seconds": max(cost.busy.values(), default=0.0),
                }
            )

    def exchanged(self, run: Watched, row: Round) -> None:
        if self._sending is not None:
            assert row.traffic is not None
            self._loads.add_traffic(row.roles, row.traffic)
            columns = {name: getattr(row, name) for name in COLUMNS}
            more = {"largest_inbox": row.traffic.largest_inbox, "counted": sorted(row.counted)}
            self._rounds.append(columns | more)

    def finished(self, run: Watched, error: BaseException | None) -> None:
        if self._sending is None or self._sending.done():
            return
        interrupted = isinstance(error, KeyboardInterrupt)
        self._state = "done" if error is None else "interrupted" if interrupted else "failed"
        if client_status(run.scheduler.client) == "running":
            self._loop.call_soon_threadsafe(self._over.set)
            concurrent.futures.wait([self._sending], _PATIENCE)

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
            "phase": run.under_way()[0],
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
