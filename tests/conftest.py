import gc

import dask
import pytest
from distributed import Client, LocalCluster
from hypothesis import HealthCheck, settings

from daskgraph._engine.kernels import numpy_fallback
from tests.depth import drawn

# Most graphs here are tiny, and would never reach the kernels. Worker processes and commands do
# take the NumPy paths, and tests/engine/test_small.py holds the two to each other.
numpy_fallback.ALLOWANCE = 0

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=drawn(40),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Batch jobs wait in a queue."""
    for item in items:
        if item.get_closest_marker("slurm"):
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    """Or the collector would look through all that the tests have imported, again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _no_local_finish():
    """The distributed path is the product, so tests take it unless they ask otherwise."""
    with dask.config.set({"daskgraph.local-finish": 0}):
        yield


@pytest.fixture(params=[0, "auto"], ids=["distributed", "local-finish"])
def local_finish(request, _no_local_finish):
    with dask.config.set({"daskgraph.local-finish": request.param}):
        yield request.param


@pytest.fixture(scope="session")
def worker_processes():
    config = {
        # Tests restart these workers, and Dask gives up on one that is away 15 s after a loss.
        "distributed.deploy.lost-worker-timeout": "1 day",
        # Between tests, Dask's watch on itself would take a tenth of a core.
        "distributed.worker.profile.enabled": False,
        "distributed.admin.tick.interval": "500ms",
        "distributed.admin.system-monitor.interval": "5s",
    }
    with (
        dask.config.set(config),
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
    ):
        yield cluster


@pytest.fixture
def client(worker_processes):
    """Makes two real worker processes the active scheduler."""
    with Client(worker_processes) as client:
        yield client


@pytest.fixture(params=["threads", pytest.param("processes", marks=pytest.mark.slow)])
def scheduler(request):
    """Runs a test on threads, and again on worker processes. Quick tests there take `client`."""
    return request.getfixturevalue("client") if request.param == "processes" else None
