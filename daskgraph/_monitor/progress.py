"""One line on standard error that says how far a run has come.

It has a percentage only while the live edges give one.

A thread redraws it a few times a second. So a round only notes where it is, however short it may
be, and the line keeps moving through a long step such as parsing a file.
"""

import contextvars
import sys
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

from daskgraph._config import setting
from daskgraph._engine.steps.rounds import Listener, Watched
from daskgraph._monitor.style import compact

_INTERVAL = 0.2  # seconds between redraws
_DELAY = 0.5  # under "auto", a shorter run shows nothing
_WITH_BAR = "{desc} {percentage:2.0f}%|{bar:10}| {elapsed}{postfix}"
_WITHOUT_BAR = "{desc} {elapsed}{postfix}"
_NEARLY = 0.99  # the answer has still to be collected when the last edge has gone


def progress_wanted() -> bool:
    wanted = setting("progress")
    if wanted != "auto":
        return bool(wanted)
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


class Progress(Listener):
    def __init__(self) -> None:
        self._bar: Any = None
        self._is_ticking = False

    def started(self, run: Watched) -> None:
        if not progress_wanted():
            return
        self._began = time.time()
        self._delay = _DELAY if setting("progress") == "auto" else 0
        self._draw(run)
        self._is_ticking = True
        context = contextvars.copy_context()  # which tells a notebook the cell to draw in
        _ticker.add(run.id, lambda: context.run(self._draw, run))

    def finished(self, run: Watched, error: BaseException | None) -> None:
        if self._is_ticking:
            _ticker.remove(run.id)
        if self._bar is not None:
            self._draw(run)
            self._bar.n = 1  # or a notebook's widget would stay, as a failure
            self._bar.close()

    def _draw(self, run: Watched) -> None:
        if self._bar is None:
            if time.time() - self._began < self._delay:
                return
            self._bar = _bar(run.name)
            self._bar.start_t = self._began
        self._bar.bar_format, details = _line(run)
        self._bar.set_postfix_str(details, refresh=False)
        self._bar.n = min(run.share_done, _NEARLY)
        self._bar.refresh()


class _Ticker:
    """One thread redraws every run's line: a short run cannot afford to start and join its own."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._redraws: dict[str, Callable[[], None]] = {}
        self._thread: threading.Thread | None = None

    def add(self, run: str, redraw: Callable[[], None]) -> None:
        with self._lock:
            self._redraws[run] = redraw
            if self._thread is None or not self._thread.is_alive():
                self._thread = threading.Thread(None, self._tick, "daskgraph progress", daemon=True)
                self._thread.start()

    def remove(self, run: str) -> None:
        """Once this returns, the run's line is not being drawn."""
        with self._lock:
            del self._redraws[run]

    def _tick(self) -> None:
        while True:
            time.sleep(_INTERVAL)
            with self._lock:
                if not self._redraws:
                    self._thread = None
                    return
                for redraw in self._redraws.values():
                    redraw()


_ticker = _Ticker()


def _bar(name: str) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # it falls back to text
        from tqdm.auto import tqdm
    return tqdm(desc=f"{name}:", total=1, bar_format=_WITHOUT_BAR, leave=False)


def _line(run: Watched) -> tuple[str, str]:
    """The layout, and the details that end it."""
    phase, done, parts = run.under_way()
    phase = phase or "start"
    facts = [f"round {len(run.rounds):,}"] * bool(run.rounds)
    if run.share_done:
        layout = _WITH_BAR.replace("{bar:10}", "{bar}") if _in_notebook() else _WITH_BAR
        left = f"{compact(run.edges_left)} edges left" if run.edges_left else phase
        return layout, ", ".join([*facts, left])
    if done < parts > 1:
        phase += f" ({done:,} of {parts:,} parts)"
    return _WITHOUT_BAR, ", ".join([*facts, phase])
