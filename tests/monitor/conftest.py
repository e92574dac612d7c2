import pytest

from daskgraph._engine.rounds import listeners


@pytest.fixture(autouse=True)
def _no_listener_fails(caplog):
    """A run survives a broken listener, so without this a test would too."""
    yield
    logged = [record.getMessage() for record in caplog.get_records("call")]
    assert not [f for f in listeners if f"{f.__name__} failed; the run goes on" in logged]
