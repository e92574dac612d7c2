"""A change to the whole process that several users, in any threads, may need at once."""

import contextlib
import threading
from collections.abc import Callable, Iterator


class Overlapping:
    """Decorates a generator as ``contextmanager`` does. The first user enters, the last leaves."""

    def __init__(self, change: Callable[[], Iterator[None]]) -> None:
        self._change = contextlib.contextmanager(change)
        self._lock, self._users, self._undo = threading.Lock(), 0, contextlib.ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(self._change())
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()
