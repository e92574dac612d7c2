"""The scheduler's side: turns the events of runs into the Rounds page and Prometheus metrics."""

import logging
from collections.abc import Callable
from typing import Any

from distributed import SchedulerPlugin

from daskgraph._monitor.history import History
from daskgraph._monitor.internals import Dashboard, threads_of
from daskgraph._monitor.names import PLUGIN, TOPIC

logger = logging.getLogger("daskgraph")


class RoundsPlugin(SchedulerPlugin):
    name = PLUGIN
    idempotent = True  # a second client finds the page and its history in place

    def __init__(self) -> None:
        self._dashboard: Dashboard | None = None
        self.path: str | None = None  # of the page, once it is served
        self._export: Callable[[dict[str, Any]], None] | None = None

    def start(self, scheduler: Any) -> None:  # type: ignore[override]
        # Not a coroutine, or two clients could both install the page.
        self._scheduler, self.history = scheduler, History()
        try:
            self._dashboard = dashboard = Dashboard(scheduler)
            from daskgraph._monitor.page import RoundsPage

            dashboard.add_page("rounds", lambda doc: RoundsPage(self.history).add_to(doc))
            self.path = f"{dashboard.prefix}/rounds"
        except Exception as error:  # there is no dashboard, or Dask has changed it
            logger.info("no Rounds page: %r", error)
        try:
            from daskgraph._monitor.metrics import export

            self._export = export
        except ImportError as error:
            logger.info("no Prometheus metrics: %r", error)

    def log_event(self, topic: str, msg: Any) -> None:
        if topic == TOPIC:
            self.history.add(msg, threads_of(self._scheduler))
            if self._export is not None:
                self._export(msg)

    def remove_client(self, scheduler: Any, client: str) -> None:
        for event in self.history.unfinished(client):
            self.log_event(TOPIC, event | {"state": "abandoned", "rounds": [], "steps": []})

    async def close(self) -> None:
        if self._dashboard is not None:
            await self._dashboard.dismiss_browsers()
