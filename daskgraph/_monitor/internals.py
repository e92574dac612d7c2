"""Every name of Dask's or Bokeh's that the monitors use and that is not documented.

Progress imports this for every run, so Bokeh and the dashboard are loaded only when called for.
"""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

_GOODBYE_SECONDS = 2.0  # that a closing scheduler waits for browsers


def event_loop(client: Any) -> asyncio.AbstractEventLoop:
    return client.loop.asyncio_loop


def threads_of(scheduler: Any) -> int:
    return scheduler.total_nthreads


class Dashboard:
    """A scheduler's dashboard. Dask has no public way to add a page to it."""

    def __init__(self, scheduler: Any) -> None:
        from bokeh.server.tornado import BokehTornado

        self._scheduler, self._router = scheduler, scheduler.http_application
        served = [each for each in self._router.applications if isinstance(each, BokehTornado)]
        self._served: list[Any] = served
        if not served:
            raise LookupError("the scheduler has no dashboard")
        self.prefix: str = served[0].prefix
        # Each of Dask's pages is a partial over one dict, from which the navigation bar is made.
        status: Any = served[0]._applications["/status"].application.handlers[0]
        self._variables = status._func.args[1]

    def add_page(self, name: str, fill: Callable[[Any], None]) -> None:
        """Serve a document that ``fill`` makes: in the navigation bar, and alone for JupyterLab."""
        from distributed.dashboard.components.scheduler import BOKEH_THEME, env
        from distributed.dashboard.core import BokehApplication
        from distributed.http.scheduler.info import IndividualPlots
        from tornado.ioloop import IOLoop

        def alone(scheduler: Any, variables: dict[str, Any], document: Any) -> None:
            document.title, document.theme = f"Dask: {name.title()}", BOKEH_THEME
            fill(document)

        def with_navigation(scheduler: Any, variables: dict[str, Any], document: Any) -> None:
            alone(scheduler, variables, document)
            document.template = env.get_template("simple.html")
            document.template_variables.update(variables)

        class ListedPlots(IndividualPlots):
            """The list that JupyterLab reads. Dask fills it from its own application alone."""

            def write(self, plots: Any) -> None:
                super().write(plots | {f"Individual {name.title()}": f"/individual-{name}"})

        pages = {f"/{name}": with_navigation, f"/individual-{name}": alone}
        application = BokehApplication(pages, self._scheduler, self.prefix, self._variables)
        self._router.add_application(application)  # which the scheduler stops when it closes
        application.initialize(IOLoop.current())
        application.start()
        self._served.append(application)
        self._variables["pages"].insert(1, name)
        listing = f"{self.prefix}/individual-plots.json"
        self._router.add_handlers(".*$", [(listing, ListedPlots, {"dask_server": self._scheduler})])

    async def dismiss_browsers(self) -> None:
        """Bokeh 3.10 logs tracebacks for each page that is still open when it is stopped."""
        self._scheduler.http_server.stop()  # or the pages would connect again
        for connection in [each for served in self._served for each in served._clients]:
            connection._socket.close()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_GOODBYE_SECONDS):
                while any(served._clients for served in self._served):
                    await asyncio.sleep(0.01)
