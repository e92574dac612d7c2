"""Makes `kill` and a dropped SSH connection unwind the program, as Ctrl-C does, wherever it is."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

from daskgraph._overlapping import Overlapping

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_holders: list[object] = []  # one for each open cluster
_exiting = threading.Event()
_RESEND_SECONDS = 0.01


class _Signalled(SystemExit):
    def __init__(self, number: int) -> None:
        super().__init__(128 + number)
        self.number = number


@Overlapping
def resending_signals() -> Iterator[None]:
    """While this is entered, a signal that strikes inside a finaliser is sent again.

    Python discards what a finaliser raises, and a run is forever finalising futures.
    """

    def resend(lost: Any) -> None:
        if isinstance(lost.exc_value, _Signalled):
            number = lost.exc_value.number
            _exiting.clear()
        elif isinstance(lost.exc_value, KeyboardInterrupt) and hasattr(signal, "pthread_kill"):
            number = signal.SIGINT
        else:
            usual(lost)
            return
        target = threading.main_thread().ident
        threading.Timer(_RESEND_SECONDS, signal.pthread_kill, [target, number]).start()

    usual, sys.unraisablehook = sys.unraisablehook, resend
    yield
    if sys.unraisablehook is resend:
        sys.unraisablehook = usual


@contextlib.contextmanager
def exit_on_signals() -> Iterator[None]:
    """A handler of the user's own, and ``nohup``, are left as they are."""
    if not _holders:
        _exiting.clear()
    _holders.append(object())
    _swap(signal.SIG_DFL, _exit)
    try:
        with resending_signals:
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
    raise _Signalled(number)
