"""How the client of a cluster learns what a step's tasks did.

A task posts its receipt as an event, which saves a task to pick it out and a round trip to gather
it. That is only a short cut: a receipt that does not come is fetched.
"""

import logging
import pickle
import threading
import time
import weakref
from typing import Any

from dask.typing import Key
from distributed import get_worker

from daskgraph._engine.backends.allocator import keep_freed_memory
from daskgraph._engine.backends.spill import make_room
from daskgraph._engine.kernels.arrays import nbytes
from daskgraph._engine.tasks.task import Outcome, Receipt, Work, perform
from daskgraph._internals import dumps, worker_memory

logger = logging.getLogger("daskgraph")

_TOPIC = "daskgraph-receipts"
_MOST_BYTES = 2**15  # the scheduler keeps a topic's last thousand events
_POLL_SECONDS = 0.1  # between looks for a task that has failed
_PATIENCE_SECONDS = 30.0  # between looks for a cluster that has no workers


def post(key: Key, work: Work, *fetched: Any) -> Outcome:
    """A step's task as it runs on a worker."""
    worker = get_worker()
    keep_freed_memory(worker_memory(worker))
    make_room(worker, nbytes(fetched))
    outcome = perform(work, *fetched)
    assert outcome.receipt is not None
    outcome.receipt.worker, outcome.receipt.outcome_bytes = worker.address, outcome.nbytes
    pickled = dumps()(outcome.receipt)
    small = pickled if len(pickled) <= _MOST_BYTES else None
    worker.log_event(_TOPIC, {"key": str(key), "receipt": small})
    return outcome


class Awaited:
    """The receipts of one step. Make it before submitting the tasks."""

    def __init__(self, client: Any, keys: list[Key]) -> None:
        self._client = client
        self._missing = {str(key): index for index, key in enumerate(keys)}
        self._pickles: list[bytes | None] = [None] * len(keys)
        self._complete = threading.Event()
        if client not in _subscribed:
            _subscribed.add(client)
            client.subscribe_topic(_TOPIC, _deliver)
        _awaited.update(dict.fromkeys(self._missing, self))

    def wait(self, outcomes: list[Any]) -> list[Receipt | None]:
        """Returns once no more will come. The receipts that are None have to be fetched."""
        look_at, deserted = time.monotonic() + _PATIENCE_SECONDS, False
        while not self._complete.wait(_POLL_SECONDS):
            states = {outcome.status for outcome in outcomes}
            if states == {"finished"} or states & {"error", "cancelled"}:
                break
            if time.monotonic() > look_at:
                look_at, was_deserted = time.monotonic() + _PATIENCE_SECONDS, deserted
                deserted = not self._client.nthreads()
                if deserted and not was_deserted:
                    logger.warning("the cluster has no workers; the run waits until one joins")
        else:  # the scheduler hears that a task is done a moment after its receipt has passed
            for outcome in outcomes:
                if not outcome.done():
                    outcome.exception()
        return [pickle.loads(pickled) if pickled else None for pickled in self._pickles]

    def take(self, key: str, pickled: bytes | None) -> None:
        self._pickles[self._missing.pop(key)] = pickled
        if not self._missing:
            self._complete.set()


_subscribed: weakref.WeakSet[Any] = weakref.WeakSet()
_awaited: weakref.WeakValueDictionary[str, Awaited] = weakref.WeakValueDictionary()


def _deliver(event: tuple[float, Any]) -> None:
    """Nobody awaits the receipt of a task that Dask runs again, or of another client's."""
    _, message = event
    if step := _awaited.pop(message["key"], None):
        step.take(message["key"], message["receipt"])
