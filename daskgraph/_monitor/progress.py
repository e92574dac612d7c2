"""One line on standard error that says how far a run has come.

A thread redraws it a few times a second. So a round only notes where it is, however short it may
be, and the line keeps moving through a long step such as parsing a file.
"""

import sys
import threading
import time
import warnings
from typing import Any

from dask.callbacks import Callback

from daskgraph._config import setting
from daskgraph._engine.rounds import Listener
from daskgraph._engine.run import Run

_INTERVAL = 0.2  # seconds between redraws
_DELAY = 0.5  # under "auto", a shorter run shows nothing
_LAYOUT = "{desc} {percentage:3.0f}%|{bar:10}| {elapsed}{postfix}"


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
        self._phase = "start"
        self._drawer: threading.Thread | None = None

    def started(self, run: Run) -> None:
        if not progress_wanted():
            return
        client = run.scheduler.client
        self._tasks = _LocalTasks() if client is None else _ClusterTasks(client, run.name)
        self._over = threading.Event()
        delay = _DELAY if setting("progress") == "auto" else 0
        self._drawer = threading.Thread(
            target=self._draw, args=(run, delay), name="daskgraph progress", daemon=True
        )
        self._drawer.start()

    def stepping(self, run: Run, phase: str) -> None:
        self._phase = phase

    def finished(self, run: Run, error: BaseException | None) -> None:
        if self._drawer is not None:
            self._tasks.close()
            self._over.set()
            self._drawer.join()  # the line must be gone before the caller prints

    def _draw(self, run: Run, delay: float) -> None:
        began = time.time()
        if delay and self._over.wait(delay):
            return
        with _bar(run.name) as bar:
            bar.start_t = began
            over = False
            while True:
                bar.set_description_str(f"{run.name}: {self._phase}", refresh=False)
                bar.set_postfix_str(_position(run), refresh=False)
                bar.n = 1 if over else self._tasks.share_done()
                bar.refresh()
                if over:
                    return
                over = self._over.wait(_INTERVAL)


def _bar(name: str) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # it falls back to text
        from tqdm.auto import tqdm
    layout = _LAYOUT.replace("{bar:10}", "{bar}") if _in_notebook() else _LAYOUT
    return tqdm(desc=name, total=1, bar_format=layout, leave=False)


def _position(run: Run) -> str:
    live = f", {run.active_edges:,} live edges" if run.active_edges else ""  # reading counts none
    return f"round {len(run.rounds):,}{live}"


class _LocalTasks:
    """Reads the threaded scheduler's own records of a step, which costs nothing for each task."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()
        self._state: dict[str, Any] | None = None
        self._callback = (None, self._begin, None, None, self._end)
        Callback.active.add(self._callback)

    def _begin(self, graph: Any, state: dict[str, Any]) -> None:
        if threading.get_ident() == self._thread:
            self._state = state

    def _end(self, graph: Any, state: dict[str, Any], failed: bool) -> None:
        if state is self._state:
            self._state = None  # it holds the step's data

    def share_done(self) -> float:
        state = self._state
        if state is None:
            return 0
        tasks = [len(state[stage]) for stage in ("finished", "running", "ready", "waiting")]
        return tasks[0] / max(sum(tasks), 1)

    def close(self) -> None:
        Callback.active.discard(self._callback)


class _ClusterTasks:
    """Reads the futures of a step, whose state the client hears of anyway."""

    def __init__(self, client: Any, name: str) -> None:
        self._client = client
        self._prefix = name.replace(" ", "_")

    def share_done(self) -> float:
        futures = [
            (key[0], future.status == "pending")
            for key, future in self._client.futures.copy().items()
            if isinstance(key, tuple) and key[0].startswith(self._prefix)
        ]
        unfinished = {name for name, pending in futures if pending}
        done = [not pending for name, pending in futures if name in unfinished]
        return sum(done) / max(len(done), 1)

    def close(self) -> None:
        """There is nothing to undo."""
