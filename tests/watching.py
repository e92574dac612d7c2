"""What runs do, as their listeners see it."""

from contextlib import contextmanager
from types import SimpleNamespace

from daskgraph._engine.steps import rounds


@contextmanager
def watch():
    """Yields the phase of each step so far, and the phase and traffic of each exchange."""
    seen = SimpleNamespace(steps=[], exchanges=[])

    class Watcher(rounds.Listener):
        def stepping(self, run, phase):
            seen.steps.append(phase)

        def exchanged(self, run, row):
            seen.exchanges.append((row.phase, row.traffic))

    rounds.listeners.append(Watcher)
    try:
        yield seen
    finally:
        rounds.listeners.remove(Watcher)
