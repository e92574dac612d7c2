"""Makes `kill` and a dropped SSH connection unwind the program, as Ctrl-C does."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_holders: list[object] = []  # one for each open cluster
_exiting = threading.Event()


@contextlib.contextmanager
def exit_on_signals() -> Iterator[None]:
    """A handler of the user's own, and ``nohup``, are left as they are."""
    if not _holders:
        _exiting.clear()
    _holders.append(object())
    _swap(signal.SIG_DFL, _exit)
    try:
        yield
    finally:
        _holders.pop()
        if not _holders:
            _swap(_exit, signal.SIG_DFL)


def _swap(old: Any, new: Any) -> None:
    if threading.current_thread() is threading.main_thread():
        for number in _SIGNALS:
            if signal.getsignal(number) == old:
                signal.signal(number, new)


def _exit(number: int, frame: Any) -> None:
    if _holders and _exiting.is_set():
        return  # a second signal must not cut the clean-up short
    _exiting.set()
    raise SystemExit(128 + number)
