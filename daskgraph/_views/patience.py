"""Ask the workers for what a notebook shows, without failing or hanging if they have gone."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from daskgraph._internals import worker_threads
from daskgraph._partitioned.fetching import client_of
from daskgraph._partitioned.table import Table

T = TypeVar("T")

_PATIENCE_SECONDS = 20.0
_ANSWER_SECONDS = 5.0  # for the scheduler to say whether it has workers
_LOOK_SECONDS = 1.0


def attempt(table: Table, work: Callable[[], T]) -> tuple[T | None, str]:
    """The work's value, or else why there is none."""
    try:
        client = client_of(table)
        if client is None:
            return work(), ""
        outcome: Future[T] | None = None
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            if not client.sync(worker_threads(client), callback_timeout=_ANSWER_SECONDS):
                return None, "the cluster that held this result has no workers"
            outcome = outcome or _in_background(work)
            if wait([outcome], _LOOK_SECONDS).done:
                return outcome.result(), ""
        return None, "the workers are still counting; ask for .summary or .head() to wait for them"
    except Exception as error:
        return None, f"the rows cannot be reached: {str(error) or type(error).__name__}"


def _in_background(work: Callable[[], T]) -> Future[T]:
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:  # a cancelled task is no Exception
            outcome.set_exception(RuntimeError(str(error) or type(error).__name__))

    threading.Thread(target=run, name="daskgraph view", daemon=True).start()
    return outcome
