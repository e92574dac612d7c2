"""The undocumented names in ``_monitor/internals.py``. One that has moved fails by its name."""

import inspect
import pkgutil

import dask
import pytest
from bokeh.server.connection import ServerConnection
from bokeh.server.tornado import BokehTornado
from dask.callbacks import Callback
from distributed.dashboard.components import scheduler as pages

IMPORTED = [
    "distributed.dashboard.components.scheduler:BOKEH_THEME",
    "distributed.dashboard.components.scheduler:env.get_template",
    "distributed.dashboard.core:BokehApplication",
    "distributed.http.scheduler.info:IndividualPlots.write",
]
REACHED = [
    "client.loop.asyncio_loop",
    "client.futures[future.key].status",
    "scheduler.total_nthreads",
    "scheduler.http_application.applications",
    "scheduler.http_application.add_application",
    "scheduler.http_application.add_handlers",
    "scheduler.http_server.stop",
    "bokeh._clients",
    "bokeh.prefix",
    "bokeh.initialize",
    "bokeh._applications['/status'].application.handlers[0]._func.args[1]['pages'].insert",
    "env.get_template('simple.html')",
]


def moved(name, error):
    pytest.fail(f"{name} has moved; mend daskgraph/_monitor/internals.py: {error!r}", pytrace=False)


@pytest.mark.parametrize("name", IMPORTED)
def test_an_imported_name_is_in_its_place(name):
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError) as error:
        moved(name, error)


@pytest.mark.parametrize("name", REACHED)
def test_an_attribute_is_in_its_place(name, watched):
    scheduler = watched.cluster.scheduler
    served = getattr(getattr(scheduler, "http_application", None), "applications", [])
    known = {"client": watched, "scheduler": scheduler, "future": watched.submit(int)}
    known["bokeh"] = next((each for each in served if isinstance(each, BokehTornado)), None)
    try:
        eval(name, vars(pages) | known)
    except Exception as error:
        moved(name, error)


def test_a_connection_keeps_its_socket():
    if "self._socket = " not in inspect.getsource(ServerConnection):
        moved("ServerConnection._socket", AttributeError("_socket"))


@pytest.mark.parametrize("stage", ["finished", "running", "ready", "waiting"])
def test_the_threaded_scheduler_keeps_its_tasks_by_stage(stage):
    states = []
    with Callback(start_state=lambda graph, state: states.append(state)):
        dask.delayed(int)().compute(scheduler="threads")
    try:
        len(states[0][stage])
    except (LookupError, TypeError) as error:
        moved(f"the threaded scheduler's state[{stage!r}]", error)
