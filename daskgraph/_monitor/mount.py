"""Adds the Rounds page to a running dashboard. All use of the dashboard's internals is here."""

from typing import Any

from bokeh.document import Document
from bokeh.server.tornado import BokehTornado
from distributed.dashboard.components.scheduler import BOKEH_THEME, env
from distributed.dashboard.core import BokehApplication
from distributed.http.scheduler.info import IndividualPlots
from tornado.ioloop import IOLoop

from daskgraph._monitor.history import History
from daskgraph._monitor.page import RoundsPage

_REFRESH_MS = 1000  # a redraw takes its time from the scheduler


class _ListedPlots(IndividualPlots):
    """The list that JupyterLab reads. Dask fills it from its own Bokeh application alone."""

    def write(self, plots: Any) -> None:
        super().write(plots | {"Individual Rounds": "/individual-rounds"})


def mount(scheduler: Any, history: History) -> BokehTornado | None:
    """Serve the page beside Dask's. Return what to stop, or None if there is no dashboard."""
    router = scheduler.http_application
    dashboard = next((a for a in router.applications if isinstance(a, BokehTornado)), None)
    if dashboard is None:
        return None
    # Each of Dask's pages is a partial over one dict, from which the navigation bar is made.
    status: Any = dashboard._applications["/status"].application.handlers[0]
    variables = status._func.args[1]

    def panel(scheduler: Any, variables: dict[str, Any], document: Document) -> None:
        page = RoundsPage(history)
        document.title = "Dask: Rounds"
        document.theme = BOKEH_THEME
        document.add_root(page.root)
        document.add_periodic_callback(page.update, _REFRESH_MS)

    def with_navigation(scheduler: Any, variables: dict[str, Any], document: Document) -> None:
        panel(scheduler, variables, document)
        document.template = env.get_template("simple.html")
        document.template_variables.update(variables)

    pages = {"/rounds": with_navigation, "/individual-rounds": panel}
    application = BokehApplication(pages, scheduler, dashboard.prefix, variables)
    router.add_application(application)
    application.initialize(IOLoop.current())
    application.start()
    variables["pages"].insert(1, "rounds")
    listing = f"{dashboard.prefix}/individual-plots.json"
    router.add_handlers(".*$", [(listing, _ListedPlots, {"dask_server": scheduler})])
    return application
