import errno
import hashlib
import json
import os
import shutil
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._graph import partitioned
from daskgraph._io.storage import saved
from daskgraph._io.storage.manifest import NAME

SAMPLE = Path(__file__).parents[1] / "samples" / "saved-v1"
GRAPHS = {
    "int64": lambda: dg.from_edges([(-(2**63), 5), (5, 6), (6, 7)], vertices=[0], npartitions=3),
    "uint64": lambda: dg.from_edges([(2**64 - 1, 0)], vertices=[1], npartitions=3),
    "digits": lambda: dg.from_edges([("1", "2"), ("2", "3")], vertices=["4"], npartitions=2),
    "no edges": lambda: dg.from_edges([], vertices=["a"]),
    "empty": lambda: dg.from_edges(pd.DataFrame({"a": [], "b": []}, dtype="string")),
}


def assert_same(graph, expected):
    assert nx.utils.graphs_equal(graph.to_networkx(), expected.to_networkx())
    assert partitioned(graph).id_type == partitioned(expected).id_type


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(SAMPLE, tmp_path / "graph")


@pytest.mark.parametrize("kind", GRAPHS)
def test_round_trip(kind, tmp_path):
    graph = GRAPHS[kind]()
    graph.save(tmp_path / "new" / "graph[1]")
    assert_same(dg.read(tmp_path / "new" / "graph[1]"), graph)


def test_round_trip_on_worker_processes(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    graph = dg.generate.rmat(8, 2000, npartitions=3)
    graph.save("relative")
    opened = dg.read("relative", npartitions=2)
    assert opened.npartitions == 2
    assert_same(opened, graph)


def test_round_trip_through_a_url(tmp_path):
    url = f"memory://{tmp_path}"
    for kind in ("int64", "digits"):
        GRAPHS[kind]().save(url)
        assert_same(dg.read(url), GRAPHS[kind]())


def test_version_1_opens():
    graph = dg.read(SAMPLE)
    assert sorted(graph.to_networkx()) == ["007", "7", "alone", "ann", "zoë"]
    expected = [["007", "7"], ["007", "ann"], ["7", "ann"], ["ann", "zoë"]]
    assert graph.to_pandas().to_numpy().tolist() == expected


def test_other_tools_read_the_files(tmp_path, monkeypatch):
    monkeypatch.setattr(saved, "_FILE_ROWS", 10)
    graph = dg.generate.gnm(30, 100, npartitions=2)
    graph.save(tmp_path)
    listing = json.loads((tmp_path / NAME).read_text())
    frames = [pd.read_parquet(tmp_path / listing["folder"] / f["name"]) for f in listing["edges"]]
    assert max(map(len, frames)) == 10
    assert pd.concat(frames, ignore_index=True).equals(graph.to_pandas())
    assert_same(dg.read(tmp_path), graph)


def test_saving_again_removes_only_the_earlier_save(folder):
    (data,) = folder.glob("graph-*")
    mine = {folder / "notes.txt": b"mine", data / "mine.parquet": b"mine too"}
    for path, contents in mine.items():
        path.write_bytes(contents)
    graph = GRAPHS["int64"]()
    graph.save(folder)
    graph.save(folder)
    assert_same(dg.read(folder), graph)
    assert mine.items() <= files_in(folder).items()
    assert os.listdir(data) == ["mine.parquet"]
    assert len(list(folder.glob("graph-*"))) == 2


def test_a_place_that_holds_something_else_is_refused(tmp_path):
    (tmp_path / "edges.csv").write_text("1,2")
    for place in (tmp_path, tmp_path / "edges.csv"):
        assert not saved.is_saved(place)
        with pytest.raises(FileExistsError, match=r"edges\.csv"):
            GRAPHS["int64"]().save(place)
    assert files_in(tmp_path) == {tmp_path / "edges.csv": b"1,2"}


@pytest.mark.parametrize("failing", ["vertices-", "edges-", NAME])
def test_a_full_disk_leaves_the_earlier_save(folder, monkeypatch, failing):
    before, replace = files_in(folder), os.replace

    def fill_up(draft, path):
        if os.path.basename(path).startswith(failing):
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(draft, path)

    monkeypatch.setattr(os, "replace", fill_up)
    with pytest.raises(OSError, match="No space"):
        dg.generate.path(5, npartitions=1).save(folder)
    assert files_in(folder) == before


def test_a_save_killed_at_any_point_is_the_old_graph_or_the_new(folder, tmp_path, monkeypatch):
    snapshots = []

    def after_a_snapshot(change):
        def call(*paths):
            snapshots.append(shutil.copytree(folder, tmp_path / str(len(snapshots))))
            return change(*paths)

        return call

    with monkeypatch.context() as patch:
        for name in ("replace", "remove"):
            patch.setattr(os, name, after_a_snapshot(getattr(os, name)))
        dg.generate.path(9, npartitions=1).save(folder)
    assert {dg.read(snapshot).num_edges for snapshot in snapshots} == {4, 8}
    GRAPHS["int64"]().save(snapshots[0])
    assert len(list(snapshots[0].glob("graph-*"))) == 1


def test_an_unfinished_first_save_is_not_read_as_a_graph(folder):
    (folder / NAME).unlink()
    with pytest.raises(dg.InputError, match="no finished save"):
        dg.read(folder)


def test_workers_that_do_not_share_the_folder(client, tmp_path):
    with pytest.raises(OSError, match="worker cannot see"):
        GRAPHS["int64"]().save(f"memory://{tmp_path}")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3, "edges": None}, "version 3.*upgrade"),
        ({"id_type": "uuid"}, "needs version 2"),
        ({"version": 2, "id_type": "bytes"}, "not those that the manifest describes"),
        ({"version": 2, "id_type": ["string", "date"]}, "not those that the manifest describes"),
        *(({"version": 2, "id_type": name}, "'id_type'") for name in ("date", [], ["uuid", 1])),
        ({"format": "other"}, "not a manifest"),
        ({"folder": "../elsewhere"}, "'folder'"),
        ({"num_edges": 5}, "add up"),
        ({"id_type": "int64"}, "not those that the manifest describes"),
        ({"vertices": [], "num_vertices": 0}, "another graph"),
    ],
)
def test_a_changed_manifest(folder, change, cause):
    (folder / NAME).write_text(json.dumps(json.loads((folder / NAME).read_text()) | change))
    with pytest.raises(dg.InputError, match=cause):
        dg.read(folder)


def test_a_missing_file(folder):
    path = min(folder.rglob("edges-*"))
    path.unlink()
    with pytest.raises(dg.InputError, match=f"{path.name} is missing"):
        dg.read(folder)


def test_a_file_that_is_not_parquet_despite_its_checksum(folder):
    listing = json.loads((folder / NAME).read_text())
    listing["edges"][0] |= {"bytes": 4, "sha256": hashlib.sha256(b"PAR1").hexdigest()}
    (folder / listing["folder"] / listing["edges"][0]["name"]).write_bytes(b"PAR1")
    (folder / NAME).write_text(json.dumps(listing))
    with pytest.raises(dg.InputError, match="damaged"):
        dg.read(folder)


@given(st.data(), st.booleans())
def test_damaged_bytes_are_refused(tmp_path_factory, data, cut):
    folder = shutil.copytree(SAMPLE, tmp_path_factory.mktemp("damaged") / "graph")
    path, contents = data.draw(st.sampled_from(sorted(files_in(folder).items())))
    at = data.draw(st.integers(0, len(contents) - 2))
    path.write_bytes(
        contents[:at] + (b"" if cut else bytes([contents[at] ^ 1]) + contents[at + 1 :])
    )
    with pytest.raises(dg.InputError):
        dg.read(folder)
