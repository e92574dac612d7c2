"""Thresholds, the heaviest forest, and weights in every table of edges."""

import random
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import dask
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._engine.loops.checkpoint import Checkpoints
from daskgraph._engine.steps.shards import Shards
from daskgraph._graph import partitioned
from daskgraph._result import solution_of
from tests.algorithms.calls import CALLS
from tests.strategies import cases, edge_list, rows

SAMPLES = Path(__file__).parents[1] / "samples"
WEIGHTS = [[0.1, 0.5, 0.9, -2.5, float("inf")], [-(2**63), -1, 0, 3, 2**53, 2**53 + 1], [7]]


@st.composite
def weighted(draw):
    case, values = draw(cases()), draw(st.sampled_from(WEIGHTS))
    rng = random.Random(draw(st.integers(0, 99)))
    edges = [(u, v, rng.choice(values)) for u, v in edge_list(case.reference)]
    repeats = [(v, u, min(values)) for u, v, _ in edges[::3]]
    given = edges + repeats or np.empty((0, 3), int)
    graph = dg.from_edges(
        given, weight=2, vertices=list(case.reference), npartitions=case.npartitions
    )
    return graph, edges, case, values


def labels(vertices, edges, threshold):
    graph = nx.Graph((u, v) for u, v, weight in edges if weight >= threshold)
    graph.add_nodes_from(vertices)
    return sorted((v, min(part)) for part in nx.connected_components(graph) for v in part)


@given(weighted(), st.data())
def test_components_at_thresholds(drawn, data):
    graph, edges, case, values = drawn
    between = [0.7, -9] if isinstance(values[0], float) else [1, 2**60]
    thresholds = data.draw(st.lists(st.sampled_from(values + between), min_size=1, max_size=4))
    method = data.draw(st.sampled_from(["union-find", "union-find", "leader"]))
    with dask.config.set({"daskgraph.local-finish": case.local_finish}):
        one = dg.connected_components(graph, min_weight=thresholds[0], method=method)
        several = dg.connected_components(graph, min_weight=thresholds, method=method)
        several.verify()
    assert rows(one) == labels(case.reference, edges, thresholds[0])
    assert list(several.to_pandas()) == ["min_weight", "vertex", "component"]
    expected = [
        (t, *row) for t in sorted(set(thresholds)) for row in labels(case.reference, edges, t)
    ]
    assert rows(several) == expected


@given(weighted())
def test_the_forest_is_kruskals_with_the_heaviest_first(drawn):
    graph, edges, case, _ = drawn
    sets, expected = nx.utils.UnionFind(), []
    for u, v, weight in sorted(edges, key=lambda edge: -edge[2]):
        if sets[u] != sets[v]:
            sets.union(u, v)
            expected.append((u, v, weight))
    with dask.config.set({"daskgraph.local-finish": case.local_finish}):
        forest = dg.spanning_forest(graph)
        forest.verify()
    assert rows(forest) == sorted(expected)
    assert rows(forest.to_graph()) == sorted(expected)
    assert rows(graph) == edges


def scored(npartitions=3, seed=0):
    frame = dg.generate.gnm(60, 400, seed=1).to_pandas()
    frame["weight"] = np.random.default_rng(seed).integers(0, 20, len(frame)) / 20
    return dg.from_edges(frame, weight="weight", npartitions=npartitions)


@pytest.mark.parametrize("name", sorted(CALLS.keys() - {"forest"}))
def test_other_algorithms_ignore_weights_but_list_them(name, local_finish):
    graph = scored()
    edges, result = graph.to_pandas(), CALLS[name](graph)
    expected = CALLS[name](dg.from_edges(edges, npartitions=3)).to_pandas()
    assert result.to_pandas().equals(expected.merge(edges) if "source" in expected else expected)
    result.verify()


def check_layers(graph, result, wanted):
    edges, vertices = rows(graph), list(graph.to_networkx())
    layers = {t: labels(vertices, edges, t) for t in wanted}
    assert rows(result) == [(t, *row) for t in wanted for row in layers[t]]
    sizes = {t: Counter(label for _, label in layers[t]) for t in wanted}
    for summary in result.summary, result.sizes().summary:
        assert summary["components"] == {t: len(sizes[t]) for t in wanted}
        assert summary["vertices in the largest"] == {t: max(sizes[t].values()) for t in wanted}


@pytest.mark.parametrize(("npartitions", "count"), [(30, 6), (2, 260)])
def test_many_partitions_or_thresholds(npartitions, count):
    frame = dg.generate.gnm(90, 130, seed=2).to_pandas()
    frame["weight"] = np.random.default_rng(0).integers(0, count, len(frame))
    graph = dg.from_edges(frame, weight="weight", npartitions=npartitions)
    result = dg.connected_components(graph, min_weight=range(count))
    check_layers(graph, result, range(count))
    assert len(result.rounds) < 30
    table, last = result.to_pandas(), frame["target"].max()
    assert result.head(graph.num_vertices + 2).equals(table.head(graph.num_vertices + 2))
    joined = result.join(pa.table({"vertex": [last]}))
    assert joined["component"].to_pylist() == table["component"][table["vertex"] == last].tolist()


def test_a_link_does_not_go_down_two_chains_a_partition_at_a_time():
    edges = [(i, i + 2, 2) for i in range(398)] + [(398, 399, 1)]
    graph = dg.from_edges(edges, weight=2, npartitions=64)
    result = dg.connected_components(graph, min_weight=[1, 2])
    check_layers(graph, result, [1, 2])
    assert len(result.rounds) < 45


def thresholds(graph, **options):
    return dg.connected_components(graph, min_weight=[0.95, 0.85, 0.9, 0.5], **options)


@pytest.mark.parametrize("call", [thresholds, dg.spanning_forest])
@pytest.mark.slow
def test_on_worker_processes(call, local_finish, request):
    expected = call(scored(1)).to_pandas()
    request.getfixturevalue("client")
    result = call(scored(5))
    result.verify()
    assert result.to_pandas().equals(expected)
    assert result.to_dask().compute().reset_index(drop=True).equals(expected)


def leaders(graph, **options):
    return dg.connected_components(graph, min_weight=[0.9, 0.95], method="leader", **options)


@pytest.mark.parametrize("call", [thresholds, leaders, dg.spanning_forest])
def test_checkpoints(call, tmp_path):
    expected = call(scored()).to_pandas()
    with dask.config.set({"daskgraph.checkpoint-share": 1}):
        assert call(scored(), checkpoint=tmp_path).to_pandas().equals(expected)
    assert call(scored(2), checkpoint=tmp_path).to_pandas().equals(expected)
    (max(tmp_path.iterdir()) / "manifest.json").unlink()  # the answer, which leaves the last step
    assert call(scored(5), checkpoint=tmp_path).to_pandas().equals(expected)
    with pytest.raises(dg.InputError, match="a different call: its graph"):
        call(scored(seed=1), checkpoint=tmp_path)


def test_an_answer_with_a_column_for_each_threshold_still_opens(tmp_path, monkeypatch):
    graph, save = scored(), Checkpoints.save_answer
    table = thresholds(graph).to_pandas().astype({"vertex": "uint32", "component": "uint32"})
    wide = table.pivot_table("component", "vertex", "min_weight", "first").iloc[::-1, ::-1]
    older = {f"component {i}": wide[t].to_numpy() for i, t in enumerate(wide)}
    older = Shards.of([{"vertex": wide.index.to_numpy(), **older}])
    monkeypatch.setattr(Checkpoints, "save_answer", lambda self, _: save(self, older))
    expected = thresholds(graph, checkpoint=tmp_path)
    resumed = thresholds(graph, checkpoint=tmp_path)
    assert (rows(resumed), resumed.summary) == (rows(expected), expected.summary)
    assert "filter" not in resumed.rounds["phase"].tolist()


def test_a_checkpoint_at_a_threshold_is_not_one_of_all_edges(tmp_path):
    dg.connected_components(scored(), min_weight=0.9, checkpoint=tmp_path)
    with pytest.raises(dg.InputError, match=r"its min_weight was 0\.9"):
        dg.connected_components(scored(), checkpoint=tmp_path)


@pytest.mark.parametrize("dtype", ["int64", "float32", "float64"])
@pytest.mark.parametrize("count", [0, 400])
def test_weights_survive_saving(dtype, count, tmp_path):
    frame = scored().to_pandas()[:count]
    frame["weight"] = (frame["weight"] * 7).astype(dtype)
    dg.from_edges(frame, weight="weight").save(tmp_path)
    assert dg.read(tmp_path, npartitions=2).to_pandas().equals(frame)


def test_odd_kinds_of_number_as_thresholds():
    graph = dg.from_edges([(1, 2, 3)], weight=2)
    assert rows(dg.connected_components(graph, min_weight=np.array(3))) == [(1, 1), (2, 1)]
    result = dg.connected_components(graph, min_weight=[1, 2**70])
    assert rows(result) == [(1, 1, 1), (1, 2, 1), (2**70, 1, 1), (2**70, 2, 2)]


def test_conversions_carry_weights():
    graph = dg.from_edges([(5, 2, 0.5), (2, 9, 2.0)], weight=2)
    assert graph.to_scipy().toarray().tolist() == [[0, 0.5, 2], [0.5, 0, 0], [2, 0, 0]]
    assert graph.to_networkx().edges[5, 2] == {"weight": 0.5}


def test_the_verifiers_see_other_weights():
    for call, fault in (thresholds, "labelled"), (dg.spanning_forest, "heaviest spanning forest"):
        result = call(scored())
        result._solution = replace(solution_of(result), graph=partitioned(scored(seed=1)))
        with pytest.raises(dg.VerificationError, match=fault):
            result.verify()
    result = dg.k_core(scored(), 3)
    table = solution_of(result).table
    doubled = [replace(x, rows=x.rows | {"weight": 2 * x.rows["weight"]}) for x in table.fragments]
    result._solution = replace(
        solution_of(result), table=replace(table, fragments=Shards.of(doubled))
    )
    with pytest.raises(dg.VerificationError, match="weighs"):
        result.verify()


def test_the_plot_shows_components_and_the_largest_by_threshold():
    graph = dg.from_edges([(1, 2, 0.9), (2, 3, 0.6), (4, 5, 0.6)], weight=2)
    ax = dg.connected_components(graph, min_weight=[0.95, 0.5, 0.8, -np.inf]).plot()
    assert [line.get_xydata().tolist() for line in ax.lines] == [
        [[0.5, 2], [0.8, 4], [0.95, 5]],
        [[0.5, 3], [0.8, 2], [0.95, 1]],
    ]


@pytest.mark.parametrize(
    ("threshold", "error"),
    [([], ValueError), (float("nan"), ValueError), ("0.9", TypeError)],
    ids=str,
)
def test_bad_thresholds(threshold, error):
    with pytest.raises(error, match="min_weight"):
        dg.connected_components(scored(), min_weight=threshold)
    with pytest.raises(ValueError, match="weight="):
        dg.connected_components(dg.generate.path(3), min_weight=1)


def test_stored_samples_of_version_2_still_open(tmp_path):
    graph = dg.read(SAMPLES / "saved-v2-weighted", npartitions=2)
    assert graph.to_pandas().equals(scored().to_pandas())
    for name, call in {"thresholds": thresholds, "forest": dg.spanning_forest}.items():
        folder = shutil.copytree(SAMPLES / "checkpoints-2" / name, tmp_path / name)
        resumed = call(graph, checkpoint=folder)
        assert resumed.to_pandas().equals(call(graph).to_pandas())
        if name == "forest":  # the other sample has only labels, from which nothing is to be gained
            assert len(resumed.rounds) < len(call(graph).rounds)


@pytest.mark.parametrize("call", [thresholds, leaders])
def test_stored_checkpoints_of_version_3_still_resume(call, tmp_path):
    folder = shutil.copytree(SAMPLES / "checkpoints-3" / call.__name__, tmp_path / "saved")
    graph = dg.read(SAMPLES / "saved-v2-weighted", npartitions=2)
    resumed = call(graph, checkpoint=folder)
    assert resumed.to_pandas().equals(call(graph).to_pandas())
    assert "restore" in resumed.rounds["phase"].tolist()
    assert "filter" not in resumed.rounds["phase"].tolist()
    assert '"format_version": 3' in max(folder.glob("*/manifest.json")).read_text()
