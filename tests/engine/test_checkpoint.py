import ast
import errno
import gc
import json
import shutil
import warnings
from pathlib import Path

import dask
import numpy as np
import pandas as pd
import pytest

import daskgraph as dg
from daskgraph._engine.loops import checkpoint
from daskgraph._engine.loops.checkpoint import Checkpoints
from daskgraph._engine.steps import rounds
from tests.algorithms.calls import CALLS
from tests.strategies import rows

SAMPLES = Path(__file__).parents[1] / "samples" / "checkpoints-1"
ITERATIVE = [name for name in CALLS if name not in ("triangles", "clustering")]


@pytest.fixture(autouse=True)
def _at_every_opportunity():
    with dask.config.set({"daskgraph.checkpoint-share": 1}):
        yield


def mesh(npartitions):
    """A triangulated grid with a clique in a corner, which takes every algorithm several rounds."""
    grid = np.arange(100).reshape(10, 10)
    sides = (grid[:-1], grid[1:]), (grid[:, :-1], grid[:, 1:]), (grid[:-1, :-1], grid[1:, 1:])
    edges = [np.c_[one.ravel(), other.ravel()] for one, other in sides]
    edges.append(np.column_stack(np.triu_indices(6, 1)))
    return dg.from_edges(np.concatenate(edges) * 37 % 101, npartitions=npartitions)


def interrupt(call, graph, folder, saves=1):
    """Leave what a client would that died just after some checkpoints."""
    save, left = Checkpoints.save, [saves]

    def save_then_die(*arguments):
        restored = save(*arguments)
        left[0] -= 1
        if not left[0]:
            raise KeyboardInterrupt
        return restored

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(Checkpoints, "save", save_then_die)
        call(graph, checkpoint=folder)


@pytest.mark.parametrize("name", ITERATIVE)
def test_resuming_on_other_partitions(name, tmp_path):
    call = CALLS[name]
    expected = rows(call(mesh(1)))
    interrupt(call, mesh(4), tmp_path / "stopped")
    for npartitions, finish in (2, 0), (9, 0), (4, 1000):
        folder = shutil.copytree(tmp_path / "stopped", tmp_path / str(npartitions))
        settings = {"daskgraph.local-finish": finish, "daskgraph.checkpoint-share": 0}
        with dask.config.set(settings):
            assert rows(call(mesh(npartitions), checkpoint=folder)) == expected


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_many_checkpoints_change_nothing_and_the_answer_is_kept(call, tmp_path):
    expected = call(mesh(4)).to_pandas()
    pd.testing.assert_frame_equal(call(mesh(4), checkpoint=tmp_path).to_pandas(), expected)
    again = call(mesh(3), checkpoint=tmp_path)
    pd.testing.assert_frame_equal(again.to_pandas(), expected)
    assert set(again.rounds["phase"]) <= {"sort rows", "ask ids", "tell ids"}
    assert len(list(tmp_path.iterdir())) <= 2


@pytest.mark.parametrize("name", ITERATIVE)
def test_format_1_still_resumes(name, tmp_path):
    folder = shutil.copytree(SAMPLES / name, tmp_path / name)
    (sample,) = folder.iterdir()
    with dask.config.set({"daskgraph.checkpoint-share": 0}):
        assert rows(CALLS[name](mesh(3), checkpoint=folder)) == rows(CALLS[name](mesh(1)))
    assert sample.exists()  # only the one that was resumed from is spared


@pytest.mark.parametrize("name", ["k_truss", "groups", "communities"])
def test_format_4_still_resumes(name, tmp_path):
    folder = shutil.copytree(SAMPLES.with_name("checkpoints-4") / name, tmp_path / name)
    (sample,) = folder.iterdir()
    assert '"format_version": 4' in (sample / "manifest.json").read_text()
    with dask.config.set({"daskgraph.checkpoint-share": 0}):
        assert rows(CALLS[name](mesh(3), checkpoint=folder)) == rows(CALLS[name](mesh(1)))
    assert sample.exists()


def test_resuming_skips_the_rounds_that_were_done(tmp_path):
    graph = dg.generate.path(5000, shuffle=True, npartitions=3)
    interrupt(CALLS["leader"], graph, tmp_path, saves=6)
    whole, resumed = (CALLS["leader"](graph, checkpoint=to).rounds for to in (None, tmp_path))
    assert len(resumed) <= len(whole) - 12 + 2


def test_a_part_is_read_while_other_code_is_parsed(tmp_path):
    """As by another thread, whose turn comes when garbage is collected."""
    written = {
        "key": np.array([2**63, 1], np.uint64),
        "dropped": np.array([True, False]),
        "component 0": np.arange(6, dtype=np.int32)[::3],
        "weight": np.array([0.5, -1], np.float32),
        "none": np.empty(0, np.uint32),
    }
    digest = checkpoint._write_part(tmp_path / "table", 0, written)
    thresholds = gc.get_threshold()
    gc.callbacks.append(parse := lambda *_: ast.parse("0"))
    gc.set_threshold(1, 10**6, 10**6)
    try:
        read = checkpoint._read_part(tmp_path / "table", 0, digest)
    finally:
        gc.set_threshold(*thresholds)
        gc.callbacks.remove(parse)
    assert list(read) == list(written)
    for name, array in written.items():
        np.testing.assert_array_equal(read[name], array, strict=True)


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def change_the_round(path):
    manifest = json.loads((path.parent / "manifest.json").read_text())
    manifest["values"]["round"] += 1
    (path.parent / "manifest.json").write_text(json.dumps(manifest))


@pytest.mark.filterwarnings("ignore:.*is damaged")
@pytest.mark.parametrize("file", ["manifest.json", "graph-00001.npz"])
@pytest.mark.parametrize("newest_only", [True, False])
@pytest.mark.parametrize(
    "damage", [Path.unlink, lambda path: path.write_bytes(b""), flip_a_byte, change_the_round]
)
def test_damage_never_changes_the_answer(damage, newest_only, file, tmp_path):
    graph = dg.generate.gnm(3000, 20_000, npartitions=2)
    interrupt(CALLS["luby"], graph, tmp_path, saves=2)
    for saved in sorted(tmp_path.iterdir())[newest_only:]:
        damage(saved / file)
    result = CALLS["luby"](graph, checkpoint=tmp_path)
    assert rows(result) == rows(CALLS["luby"](graph))
    assert (result.rounds["active_edges"][0] < 20_000) == newest_only


def test_another_call_is_refused_and_nothing_is_lost(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    graph, options = dg.from_edges([(0, 1), (1, 2)]), {"method": "counter", "checkpoint": tmp_path}
    dg.maximal_independent_set(graph, priorities={0: 1, 1: 2, 2: 3}, **options)
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(dg.InputError, match="its priorities was"):
        dg.maximal_independent_set(graph, priorities={0: 1, 1: 3, 2: 2}, **options)
    with pytest.raises(dg.InputError, match="its graph was"):
        dg.maximal_independent_set(
            dg.from_edges([(0, 1), (0, 2)]), priorities={0: 1, 1: 2, 2: 3}, **options
        )
    with pytest.raises(dg.InputError, match="its algorithm was maximal_independent_set"):
        dg.triangles(graph, checkpoint=tmp_path)
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("ids", [[0, 1, 2, 3], ["a", "b", "c", "d"]])
def test_a_graph_of_the_same_shape_with_other_ids_is_another_graph(ids, tmp_path):
    options = {
        "method": "counter",
        "priorities": dict(zip(ids, [1, 2, 4, 3])),
        "checkpoint": tmp_path,
    }
    for npartitions in 1, 3:
        dg.maximal_independent_set(dg.from_edges([ids[:2]], npartitions=npartitions), **options)
    with pytest.raises(dg.InputError, match="its graph was"):
        dg.maximal_independent_set(dg.from_edges([ids[2:]]), **options)


def test_a_newer_format_is_refused(tmp_path):
    dg.triangles(mesh(1), checkpoint=tmp_path)
    (manifest,) = tmp_path.glob("*/manifest.json")
    manifest.write_text(manifest.read_text().replace('version": 1', 'version": 5'))
    with pytest.raises(dg.InputError, match="upgrade daskgraph"):
        dg.triangles(mesh(1), checkpoint=tmp_path)


def test_a_full_disk_spares_the_last_checkpoint(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    interrupt(CALLS["leader"], mesh(2), tmp_path)
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space"):
        CALLS["leader"](mesh(2), checkpoint=tmp_path)
    assert sorted(tmp_path.rglob("*")) == before


@pytest.mark.parametrize("name", ["leader", "color"])
def test_checkpoints_cut_the_history(name, client, tmp_path, monkeypatch):
    counts = []

    class CountTasks(rounds.Listener):
        def stepping(self, run, phase):
            if phase in ("choose leaders", "decide"):
                counts.append(
                    client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
                )

    graph = mesh(2)
    monkeypatch.setattr("daskgraph._engine.steps.run.listeners", [CountTasks])
    CALLS[name](graph, checkpoint=tmp_path)
    assert len(counts) > 6
    assert max(counts) < counts[0] + 60  # each step would add a dozen


def test_a_long_history_draws_one_warning_unless_there_are_checkpoints(
    client, tmp_path, monkeypatch
):
    monkeypatch.setattr("daskgraph._engine.loops.iterate.LONG_HISTORY", 10)
    with pytest.warns(UserWarning, match="checkpoint=FOLDER") as given:
        dg.maximal_independent_set(mesh(2))
    assert len(given) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        dg.truss_communities(mesh(2), 3, checkpoint=tmp_path)
        with dask.config.set(scheduler="threads"):
            dg.maximal_independent_set(mesh(2))
