"""A step's task on a worker, and how the client hears of it.

The last tasks of a graph post all its receipts as events, which saves a task to pick them out and
a round trip to gather them. That is only a short cut: receipts that do not come are fetched.
"""

import logging
import pickle
import threading
import time
import weakref
from typing import Any

from dask.typing import Key
from distributed import Reschedule, get_worker

from daskgraph._engine.backends.allocator import keep_freed_memory
from daskgraph._engine.backends.spill import make_room
from daskgraph._engine.kernels.arrays import nbytes
from daskgraph._engine.tasks.graph import DelayedGraph
from daskgraph._engine.tasks.task import Outcome, Receipts, Work, perform
from daskgraph._internals import dumps, is_cancelled, worker_memory

logger = logging.getLogger("daskgraph")

_TOPIC = "daskgraph-receipts"
_MOST_BYTES = 2**16  # The scheduler keeps the last thousand events of a topic.
_NEWS_SECONDS = 0.25  # A long task says this often, at most, how far it has come.
_LONG_BYTES = 2**27  # A task that reads this much says at once that it has begun.
_POLL_SECONDS = 0.1  # between looks for a task that has failed
_PATIENCE_SECONDS = 30.0  # between looks for a cluster that has no workers


def perform_on_worker(work: Work, *fetched: Any) -> Outcome:
    worker, size = get_worker(), nbytes(fetched)
    keep_freed_memory(worker_memory(worker))
    make_room(worker, size)
    due = time.monotonic() + _NEWS_SECONDS * (size < _LONG_BYTES)

    def note_done(done: int) -> None:
        nonlocal due
        if time.monotonic() >= due and done < len(work.partitions):
            due = time.monotonic() + _NEWS_SECONDS
            if is_cancelled(worker, work.key):
                raise Reschedule  # Any other error would fail a task that is wanted again.
            worker.log_event(_TOPIC, {"key": str(work.key), "done": done})

    outcome = perform(work, note_done, *fetched)
    if work.is_last:
        pickled = dumps()(outcome.receipts)
        small = pickled if len(pickled) <= _MOST_BYTES else None
        news = {"key": str(work.key), "done": len(work.partitions), "receipts": small}
        worker.log_event(_TOPIC, news)
    return outcome


class Awaited:
    """The receipts of one graph. Make this before submitting it."""

    def __init__(self, client: Any, graph: DelayedGraph) -> None:
        self._client, self._done = client, graph.done
        self._keys = {str(key): key for key in graph.works}
        self._expected = len(graph.last)
        self._pickles: dict[Key, bytes | None] = {}
        self._complete = threading.Event()
        if client not in _subscribed:
            _subscribed.add(client)
            client.subscribe_topic(_TOPIC, _hear)
        _awaited.update(dict.fromkeys(self._keys, self))

    def wait(self, last: dict[Key, Any]) -> tuple[Receipts, list[Key]]:
        """Return the receipts that came, and the keys of the futures that have the others."""
        look_at, deserted = time.monotonic() + _PATIENCE_SECONDS, False
        while not self._complete.wait(_POLL_SECONDS):
            states = {outcome.status for outcome in last.values()}
            if states == {"finished"} or states & {"error", "cancelled"}:
                break
            if time.monotonic() > look_at:
                look_at, was_deserted = time.monotonic() + _PATIENCE_SECONDS, deserted
                deserted = not self._client.nthreads()
                if deserted and not was_deserted:
                    logger.warning("the cluster has no workers; the run waits until one joins")
        else:  # The scheduler hears that a task is done a moment after its receipts have passed.
            for outcome in last.values():
                if not outcome.done():
                    outcome.exception()
        pickles = {key: pickled for key, pickled in self._pickles.copy().items() if pickled}
        heard = {key: x for pickled in pickles.values() for key, x in pickle.loads(pickled).items()}
        return heard, [key for key in last if key not in pickles]

    def take(self, news: dict[str, Any]) -> None:
        key = self._keys[news["key"]]
        self._done[key] = news["done"]
        if "receipts" in news:
            self._pickles[key] = news["receipts"]
            if len(self._pickles) == self._expected:
                self._complete.set()


_subscribed: weakref.WeakSet[Any] = weakref.WeakSet()
_awaited: weakref.WeakValueDictionary[str, Awaited] = weakref.WeakValueDictionary()


def _hear(event: tuple[float, Any]) -> None:
    """Nobody awaits the news of a task that Dask replays, or of another client's."""
    _, news = event
    if awaited := _awaited.get(news["key"]):
        awaited.take(news)
