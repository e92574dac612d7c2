"""The threads on which a task serves its partitions, and a partition runs its kernels."""

import contextvars
import itertools
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

_MOST_THREADS = 4096  # The pool starts a thread only when none is idle.
_LOOK_SECONDS = 0.1

# How many threads the running function may use. A task divides its threads among its partitions.
own_threads = contextvars.ContextVar("own_threads", default=1)


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_MOST_THREADS, "daskgraph")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # A child has none of the threads.


def on_threads(function: Callable[[int], T], count: int, threads: int, each: int = 1) -> list[T]:
    """Return ``function(i)`` for each i below ``count``, computed on at most so many threads.

    With 0 threads the caller does it all. A call may use ``each`` threads of its own. After an
    error no further call begins, and the error with the lowest i is raised.
    """
    results: list[Any] = [None] * count
    errors: dict[int, BaseException] = {}
    turns = itertools.count()

    def take_turns() -> None:
        own_threads.set(each)
        while not errors and (turn := next(turns)) < count:
            try:
                results[turn] = function(turn)
            except BaseException as error:
                errors[turn] = error

    # The main thread only waits, because Ctrl-C could not interrupt it inside a kernel.
    takes_part = not threads or threading.current_thread() is not threading.main_thread()
    contexts = (contextvars.copy_context() for _ in range(min(threads, count) - takes_part))
    helpers = [_pool().submit(context.run, take_turns) for context in contexts]
    try:
        if takes_part:
            contextvars.copy_context().run(take_turns)
        begun = [helper for helper in helpers if not (takes_part and helper.cancel())]
        # Polars sets a signal handler under which Ctrl-C does not end a wait without a timeout.
        while wait(begun, _LOOK_SECONDS).not_done:
            pass
    except BaseException:
        turns = itertools.count(count)
        raise
    if errors:
        raise errors.pop(min(errors))
    # A helper that has yet to let go of ``take_turns`` must not keep large arrays alive.
    found, results, function = results, [], _nothing
    return found


def _nothing(turn: int) -> Any:
    return None
