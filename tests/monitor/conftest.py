import pytest
from distributed import Client, LocalCluster

import daskgraph._graph  # noqa: F401  (attaches the monitors, for tests that make a bare Run)
from daskgraph._engine.steps.rounds import listeners
from daskgraph._monitor import reporter
from daskgraph._views import patience


@pytest.fixture(scope="module")
def _cluster_in_this_process():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=1, processes=False, **options) as cluster:
        yield cluster


@pytest.fixture
def watched(_cluster_in_this_process):
    """A client whose scheduler the test can look into. Earlier tests' runs are in its history."""
    with Client(_cluster_in_this_process) as client:
        yield client


@pytest.fixture(autouse=True)
def _no_listener_fails(caplog):
    """A run survives a broken listener, so without this a test would too."""
    yield
    logged = [record.getMessage() for record in caplog.get_records("call")]
    assert not [f for f in listeners if f"{f.__name__} failed; the run goes on" in logged]


@pytest.fixture(autouse=True)
def _events_and_views_arrive(monkeypatch):
    """However busy the machine is."""
    monkeypatch.setattr(reporter, "_PATIENCE", 60)
    monkeypatch.setattr(patience, "_PATIENCE_SECONDS", 300)
    monkeypatch.setattr(patience, "_ANSWER_SECONDS", 60)
