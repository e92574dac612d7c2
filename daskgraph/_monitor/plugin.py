"""The scheduler's side: turns the events of runs into the Rounds page and Prometheus metrics."""

import logging
from collections.abc import Callable
from typing import Any

from distributed import SchedulerPlugin

from daskgraph._monitor.history import History
from daskgraph._monitor.names import TOPIC

logger = logging.getLogger("daskgraph")


class RoundsPlugin(SchedulerPlugin):
    name = "daskgraph-rounds"
    idempotent = True  # a second client finds the page and its history in place

    def __init__(self) -> None:
        self.history = History()
        self._page: Any = None
        self._export: Callable[[dict[str, Any]], None] | None = None

    def start(self, scheduler: Any) -> None:  # type: ignore[override]
        # Not a coroutine, or two clients could both install the page.
        self._scheduler = scheduler
        try:
            from daskgraph._monitor.mount import mount

            self._page = mount(scheduler, self.history)
        except Exception as error:  # Bokeh is missing, or Dask's dashboard has changed
            logger.info("no Rounds page: %r", error)
        try:
            from daskgraph._monitor.metrics import export

            self._export = export
        except ImportError as error:
            logger.info("no Prometheus metrics: %r", error)

    def log_event(self, topic: str, msg: Any) -> None:
        if topic == TOPIC:
            self.history.add(msg, self._scheduler.total_nthreads)
            if self._export is not None:
                self._export(msg)

    def remove_client(self, scheduler: Any, client: str) -> None:
        for event in self.history.unfinished(client):
            self.log_event(TOPIC, event | {"state": "abandoned", "rounds": [], "steps": []})

    async def close(self) -> None:
        if self._page is not None:
            self._page.stop()
