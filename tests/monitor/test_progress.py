import io
import re
import sys
import threading

import dask
import pytest
from dask.callbacks import Callback
from distributed import Event

import daskgraph as dg
from daskgraph._engine.kernels import jit
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import indices
from daskgraph._monitor import progress


class Stream(io.StringIO):
    def __init__(self, terminal, on_write=lambda text: None):
        super().__init__()
        self.isatty = lambda: terminal
        self.on_write = on_write

    def write(self, text):
        self.on_write(text)
        return super().write(text)


@pytest.mark.parametrize(
    ("setting", "terminal", "shown"),
    [("auto", True, True), ("auto", False, False), (False, True, False), (True, False, True)],
)
def test_progress_follows_the_setting_and_the_stream(setting, terminal, shown, monkeypatch, capsys):
    graph = dg.generate.path(50, npartitions=2)
    monkeypatch.setattr(progress, "_DELAY", 0)
    monkeypatch.setattr(sys, "stderr", Stream(terminal))
    with dask.config.set({"daskgraph.progress": setting}):
        rounds = len(dg.connected_components(graph).rounds)
    assert ("connected_components" in sys.stderr.getvalue()) == shown
    assert (f"round {rounds}" in sys.stderr.getvalue()) == shown
    assert capsys.readouterr().out == ""


def test_reading_shows_progress(tmp_path, capsys):
    (tmp_path / "edges.txt").write_text("1 2\n2 3\n")
    with dask.config.set({"daskgraph.progress": True}):
        dg.read(tmp_path / "edges.txt")
    shown = capsys.readouterr().err
    assert "read: " in shown
    assert "%" not in shown


@pytest.mark.parametrize("name", ["maximal_independent_set", "truss_decomposition", "core_number"])
def test_the_percentage_is_of_the_whole_run_and_never_falls(name, monkeypatch, capsys):
    graph = dg.generate.rmat(8, 2000, npartitions=3)
    monkeypatch.setattr(progress.Progress, "exchanged", lambda self, run, row: self._draw(run))
    with dask.config.set({"daskgraph.progress": True}):
        rounds = getattr(dg, name)(graph).rounds
    shown = [int(share) for share in re.findall(r"(\d+)%", capsys.readouterr().err)]
    assert shown == sorted(shown)
    assert len(set(shown)) > 1
    assert shown[-1] == 99
    if name == "maximal_independent_set":
        assert shown[0] == round(100 * (1 - rounds["active_edges"][4] / graph.num_edges))


@pytest.mark.parametrize("in_worker", [False, True])
def test_the_notice_about_compiling_has_a_line_of_its_own(in_worker, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Stream(terminal=True))
    monkeypatch.setattr(jit.multiprocessing, "parent_process", lambda: in_worker)
    with dask.config.set({"daskgraph.progress": True}), Run("compiling"):
        jit._say_above_progress("notice")
    first_line = sys.stderr.getvalue().split("\n")[0]
    assert re.fullmatch(r"\rcompiling: .*\r( +\r|\x1b\[K)notice", first_line)


def test_the_line_counts_parts_within_a_step(scheduler, monkeypatch):
    """One part of two does not end until the line has shown part of the step as done."""
    moved = threading.Event() if scheduler is None else Event()

    def watch(text):
        if re.search(r"half \([1-9] of \d parts", text):
            moved.set()

    def task(index):
        return index == 0 or moved.wait(60)

    monkeypatch.setattr(sys, "stderr", Stream(True, watch))
    with dask.config.set({"daskgraph.progress": True, "num_workers": 2}), Run("waiting") as run:
        assert run.collect("half", task, indices(2)) == [True, True]


def test_a_failed_run_leaves_nothing_to_redraw():
    before = set(Callback.active)
    with (
        dask.config.set({"daskgraph.progress": True}),
        pytest.raises(ZeroDivisionError),
        Run("failing") as run,
    ):
        run.collect("divide", lambda index: 1 / index, indices(1))
    assert Callback.active == before
    assert not progress._ticker._redraws


def test_a_short_run_shows_nothing_in_a_terminal(monkeypatch):
    monkeypatch.setattr(progress, "_DELAY", 3600)
    monkeypatch.setattr(sys, "stderr", Stream(terminal=True))
    with Run("short") as run:
        run.collect("nothing", lambda index: None, indices(1))
    assert sys.stderr.getvalue() == ""
