"""UUIDs, bytes and ids of several columns, from a column to every way out."""

import csv
import json
import pickle
import random
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from uuid import UUID

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._cli.priorities import indexed_by_ids, read_priorities
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Shards
from daskgraph._graph import Graph, partitioned
from daskgraph._io.columns import Parts, block_from_columns, concatenated, id_column
from daskgraph._io.storage.manifest import NAME
from daskgraph._io.storage.saved import load_blocks
from daskgraph._partitioned import ids
from daskgraph._partitioned.build import build_graph
from daskgraph._partitioned.id_types import part_types
from daskgraph._partitioned.table import ID_COLUMNS
from daskgraph._result import Result, headline, solution_of
from tests.algorithms.calls import CALLS
from tests.depth import examples
from tests.id_kinds import KINDS, column, graph_of, graph_of_blocks

SAMPLES = Path(__file__).parent / "samples"
every_kind = pytest.mark.parametrize("kind", KINDS)
A, B, C = (UUID(int=n << 120 | n) for n in (1, 0x7F, 0xFE))


def twins(kind, seed=0, npartitions=3, blocks=2):
    """A graph with these ids, the same graph on their ranks, and the ids."""
    types, pool = KINDS[kind]
    names = sorted(random.Random(seed).sample(pool, 24))
    edges = list(nx.relaxed_caveman_graph(4, 5, 0.2, seed).edges)
    ranks = random.Random(seed).sample(range(24), 24)
    edges = [(ranks[u], ranks[v]) for u, v in edges]
    graph = graph_of(types, [(names[u], names[v]) for u, v in edges], names, npartitions, blocks)
    return graph, dg.from_edges(edges, vertices=range(24), npartitions=1), names


def renamed(frame, names):
    """The columns that a table of ranks would have with these ids."""
    columns = {}
    for name, values in frame.to_dict("list").items():
        if name not in ID_COLUMNS:
            columns[name] = values
        elif isinstance(names[0], tuple):
            columns |= {f"{name}_{i}": [names[v][i] for v in values] for i in range(len(names[0]))}
        else:
            columns[name] = [names[v] for v in values]
    return columns


def assert_twins(frame, plain, names):
    assert list(frame.to_dict("list").items()) == list(renamed(plain, names).items())


def nodes(graph):
    return list(graph.to_networkx())


@pytest.mark.parametrize("call", CALLS)
@examples(4)
@given(st.randoms(use_true_random=True))
def test_answers_are_those_of_integer_ids(call, rng):
    cut = rng.choice([1, 2, 3, 5]), rng.choice([1, 2, 7])
    graph, plain, names = twins(rng.choice(list(KINDS)), rng.randrange(2**16), *cut)
    result, expected = CALLS[call](graph), CALLS[call](plain)
    assert_twins(result.to_pandas(), expected.to_pandas(), names)
    assert headline(result) == pytest.approx(headline(expected))
    result.verify()


@every_kind
@examples(6)
@given(st.integers(0, 2**16), st.integers(1, 30), st.integers(1, 30))
def test_a_graph_on_any_partitioning(kind, seed, npartitions, blocks):
    graph, plain, names = twins(kind, seed, npartitions, blocks)
    assert part_types(partitioned(graph).id_type) == KINDS[kind][0]
    assert nodes(graph) == names
    assert_twins(graph.to_pandas(), plain.to_pandas(), names)


_PARTS = [
    (pa.large_string(), st.text("\0\1aÿ", min_size=1, max_size=3)),
    (pa.large_binary(), st.lists(st.sampled_from([0, 1, 255]), min_size=1, max_size=3).map(bytes)),
    (pa.int16(), st.integers(-300, 300)),
    (pa.int64(), st.integers(-(2**63), 2**63 - 1)),
    (pa.uint32(), st.integers(0, 2**32 - 1)),
    (pa.bool_(), st.booleans()),
    (pa.date32(), st.dates()),
    (pa.timestamp("us"), st.datetimes()),
    (pa.uuid(), st.uuids()),
]


@given(st.lists(st.sampled_from(_PARTS), min_size=2, max_size=4), st.data())
def test_parts_are_ordered_as_tuples_are(parts, data):
    types, values = zip(*parts, strict=True)
    rows = data.draw(st.lists(st.tuples(*values), min_size=2, max_size=40))
    whole = pa.StructArray.from_arrays(column(rows, types), list(map(str, range(len(types)))))
    distinct, positions = ids.merge(whole[1:])
    assert ids.as_python(distinct) == sorted(set(rows[1:]))
    assert ids.as_python(distinct.take(positions)) == rows[1:]
    assert ids.positions_in(distinct, whole[1:]).tolist() == positions.tolist()


@pytest.mark.slow
def test_on_worker_processes(client, tmp_path):
    for kind in ("uuid", "text, uuid, int8"):
        graph, plain, names = twins(kind)
        graph.save(tmp_path / "graph")
        result = dg.connected_components(dg.read(tmp_path / "graph", npartitions=2))
        result.verify()
        result.write(tmp_path / "groups.parquet")
        expected = dg.connected_components(plain).to_pandas()
        assert_twins(result.to_dask().compute(), expected, names)
        assert pq.read_table(tmp_path / "groups.parquet").to_pydict() == renamed(expected, names)


@every_kind
def test_every_way_out(kind, tmp_path):
    graph, plain, names = twins(kind)
    result, expected = dg.k_truss(graph, 3), dg.k_truss(plain, 3)
    assert_twins(result.to_dask().compute(), expected.to_pandas(), names)
    assert result.to_dask().dtypes.equals(result.to_dask().compute().dtypes)
    assert_twins(result.to_graph().to_pandas(), expected.to_graph().to_pandas(), names)
    assert partitioned(result.to_graph()).id_type == partitioned(graph).id_type
    assert result.to_pandas().columns[0] in result._repr_html_()
    result.write(tmp_path / "truss.parquet")
    written = pq.read_table(tmp_path / "truss.parquet")
    assert written.to_pydict() == renamed(expected.to_pandas(), names)
    reference = nx.relabel_nodes(plain.to_networkx(), dict(enumerate(names)))
    assert nx.utils.graphs_equal(graph.to_networkx(), reference)


@pytest.mark.parametrize("kind", ["uuid", "text, text"])
def test_networkx_functions(kind):
    graph, _, names = twins(kind)
    reference = graph.to_networkx()
    for function in (nx.core_number, nx.triangles, lambda g: list(nx.connected_components(g))):
        assert function(graph) == function(reference)
    for function in (nx.node_connected_component, nx.clustering):
        assert function(graph, names[3]) == function(reference, names[3])
    assert nx.is_maximal_matching(reference, nx.maximal_matching(graph))
    assert names[3] in nx.maximal_independent_set(graph, [names[3]], seed=1)


def test_plots():
    from matplotlib.figure import Figure

    graph, _, _ = twins("text, text")
    for call in ("components", "matching", "cores"):
        assert CALLS[call](graph).plot(Figure().subplots()).has_data()


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="it has no UUIDs in Parquet")
def test_parquet_has_its_own_uuid_type(tmp_path):
    dg.triangles(dg.from_edges([(A, B)])).write(tmp_path / "out.parquet")
    assert pq.ParquetFile(tmp_path / "out.parquet").schema[0].logical_type.type == "UUID"


def test_csv_spells_uuids_and_bytes(tmp_path):
    types = [pa.uuid(), pa.binary(), pa.binary(2), pa.string(), pa.date32()]
    u, v = (A, b"=\xff", b"\0\n", "=1", date(2020, 1, 2)), (C, b"\0", b"ab", "x", date(1, 2, 3))
    dg.triangles(graph_of(types, [(v, u)])).write(tmp_path / "out.csv", spreadsheet_safe=True)
    assert list(csv.reader((tmp_path / "out.csv").read_text().splitlines())) == [
        ["vertex_0", "vertex_1", "vertex_2", "vertex_3", "vertex_4", "triangles"],
        [str(A), "3dff", "000a", "'=1", "2020-01-02", "0"],
        [str(C), "00", "6162", "x", "0001-02-03", "0"],
    ]


_UUID_COLUMN = column([B, A], [pa.uuid()])
_PARIS = pd.to_datetime(["2020-01-01 00:00:00.000000001"] * 2).tz_localize("Europe/Paris")


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (pd.Series([B, A]), pa.uuid()),
        (pd.Series([B, A], dtype="category"), pa.uuid()),
        (pd.Series(pd.arrays.ArrowExtensionArray(_UUID_COLUMN)), pa.uuid()),
        (pa.chunked_array([_UUID_COLUMN[:1], _UUID_COLUMN[1:]]), pa.uuid()),
        (pd.Series([b"\xff", b"a\0"]), pa.large_binary()),
        (pa.array([b"\xff", b"a"], pa.binary_view()), pa.large_binary()),
        (pa.array([b"\xff", b"a"]).dictionary_encode(), pa.large_binary()),
        (pa.array([b"ab", b"cd"], pa.binary(2)).dictionary_encode(), pa.binary(2)),
        (np.array([b"a\0", b"cd"], "V2"), pa.binary(2)),
    ],
    ids=lambda value: type(value).__name__,
)
def test_kinds_of_column(values, kind):
    made = id_column(values, "source", "here")
    assert made.type == kind
    assert ids.as_python(made) == (
        values.to_pylist() if hasattr(values, "type") else values.tolist()
    )
    assert id_column(made, "source", "here").equals(made)


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (pd.Series([1, 2], dtype="int32"), pa.int32()),
        (pd.Series([1, 2], dtype="UInt8"), pa.uint8()),
        (pd.Series([1.0, 2.0]), pa.int64()),
        (pd.Series([True, False]), pa.bool_()),
        (pd.Series([True, False], dtype=object), pa.bool_()),
        (pd.Series([date(2020, 1, 1)] * 2), pa.date32()),
        (pd.Series(_PARIS), pa.timestamp("ns", "Europe/Paris")),
        (pd.Series(_PARIS, dtype=object), pa.timestamp("ns", "Europe/Paris")),
        (pd.Series(_PARIS, dtype="category"), pa.timestamp("ns", "Europe/Paris")),
    ],
    ids=lambda value: str(getattr(value, "dtype", value)),
)
def test_kinds_of_part(values, kind, tmp_path):
    sources = id_column(Parts([["a", "b"], values]), "source", "here")
    assert id_column(sources, "source", "here").equals(sources)
    graph_of_blocks([[sources, Parts([["c", "d"], values])]]).save(tmp_path)
    graph = dg.read(tmp_path)
    assert part_types(partitioned(graph).id_type) == [pa.large_string(), kind]
    assert graph.to_pandas()["source_1"].tolist() == values.tolist()


@pytest.mark.parametrize("npartitions", [1, 3])
def test_bytes_are_text_only_if_all_of_them_are(npartitions):
    valid = [[b"a"], ["é".encode()]]
    assert nodes(graph_of_blocks([valid, [[b"b"], [b"a"]]], npartitions)) == ["a", "b", "é"]
    graph = graph_of_blocks([valid, [[], [], [b"\xff"]]], npartitions)
    assert nodes(graph) == [b"a", "é".encode(), b"\xff"]
    assert partitioned(graph).first_edges == [(b"a", "é".encode())]
    assert nodes(dg.spanning_forest(graph).to_graph()) == [b"a", "é".encode()]


def _pair(part):
    return Parts([["k"] * len(part), part])


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (np.array([-1], "i1"), np.array([300], "u2"), pa.int64()),
        (np.array([1], "i4"), [2**63], pa.uint64()),
        (pa.array([b"ab"], pa.binary(2)), [b"cd"], pa.binary(2)),
        (pa.array([b"ab"], pa.binary(2)), [b"\xff"], pa.large_binary()),
        (np.array([1], "M8[s]"), np.array([1500], "M8[ms]"), pa.timestamp("ms")),
        (np.array([1], "i2"), np.array([], "i8"), pa.int16()),
    ],
)
def test_compatible_parts_meet(one, other, expected):
    graph = graph_of_blocks([[[], [], _pair(one)], [[], [], _pair(other)]])
    assert part_types(partitioned(graph).id_type)[1] == expected
    joined = concatenated([id_column(_pair(x), "vertex", "here") for x in (one, other)], "here")
    assert nodes(graph) == ids.as_python(joined)
    assert graph.num_vertices == len(one) + len(other)


def test_one_negative_part_among_many_is_noticed():
    numbers = np.where(np.arange(5000) == 3, -1, 0)
    blocks = [[[], [], Parts([np.arange(5000), numbers])], [[], [], Parts([[0], [2**63]])]]
    with pytest.raises(dg.InputError, match=f"in part 1, ids -1 and {2**63} fit no one"):
        graph_of_blocks(blocks)


@pytest.mark.parametrize(
    ("one", "other", "cause"),
    [
        ([A], [str(A)], "UUIDs.*text"),
        ([A], pa.array([A.bytes], pa.binary(16)), r"UUIDs.*bytes \(16 each\)"),
        (pa.array([b"ab"], pa.binary(2)), ["6162"], r"bytes \(2 each\).*text"),
        ([b"\xff"], [1], "bytes.*integers"),
        (_pair([1]), _pair(["1"]), "in part 1, .*integers.*text"),
        (_pair([1]), [1], "2 columns.*integers.*same number of columns"),
        (_pair([1]), Parts([["k"], [1], [1]]), "2 columns.*3 columns"),
        (_pair([datetime(2020, 1, 1)]), _pair(_PARIS[:1]), "timestamps.*with a time zone"),
    ],
)
def test_incompatible_kinds_are_both_named(one, other, cause):
    with pytest.raises(dg.InputError, match=f"here: .*{cause}"):
        block_from_columns(one, other, where="here")
    with pytest.raises(dg.InputError, match=cause):
        graph_of_blocks([[one, one], [other, other]])


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ([1, None], "is missing"),
        (["a", ""], "is empty"),
        (np.array([1, "NaT"], "M8[s]"), "is missing"),
        (pa.array([0, 2**31 - 1], pa.date32()), "is not within the years"),
        ([date(2020, 1, 1), datetime(2020, 1, 1, 5)], ".* has the type datetime"),
        ([datetime(2020, 1, 1), datetime(2020, 1, 1, tzinfo=UTC)], "differs .* time zone"),
    ],
)
def test_a_bad_part_is_located(part, cause):
    with pytest.raises(dg.InputError, match=f"here, row 11 .*: part 1 of the source {cause}"):
        id_column(_pair(part), "source", "here", 10)


def test_plain_tuples_stay_refused():
    with pytest.raises(dg.InputError, match="type tuple"):
        dg.from_edges([((1, 2), (3, 4))])


@every_kind
def test_no_rows_keep_their_type(kind, tmp_path):
    types = KINDS[kind][0]
    none = column([], types)
    graph_of_blocks([[[], []], [none, none], [[], []]]).save(tmp_path)
    result = dg.connected_components(dg.read(tmp_path))
    assert solution_of(result).table.schema.types == types * 2
    assert result.to_pandas().shape == (0, 2 * len(types))
    joined = concatenated([id_column(x, "vertex", "here") for x in ([], none)], "here")
    assert part_types(joined.type) == types


@pytest.mark.parametrize(
    ("known", "wanted", "expected"),
    [
        (pa.array([-1, 5]), np.array([2**64 - 1, 5, 6], "u8"), [-1, 1, -1]),
        (pa.array([5, 2**64 - 1], pa.uint64()), pa.array([-1, None, 5], pa.int8()), [-1, -1, 0]),
        (pa.array([2**53, 2**53 + 1]), np.array([2**53 + 1], "u8"), [1]),
        (
            ["a", "é", "\U0001f600"],
            pa.array([b"\xed\xa0\x80", "\U0001f600".encode(), "é".encode(), None]),
            [-1, 2, 1, -1],
        ),
        ([b"a", b"\xff"], pa.chunked_array([["b"], ["a"]]), [-1, 0]),
        (pa.array([b"ab"], pa.binary(2)), pa.array(["abc", "ab"]).dictionary_encode(), [-1, 0]),
        ([A, C], column([C, B], [pa.uuid()]), [1, -1]),
        (_pair(np.array([0, 1], "i1")), _pair([256, 1]), [-1, 1]),
        (_pair(np.array([1], "M8[s]")), _pair(np.array([1001, 1000], "M8[ms]")), [-1, 0]),
        (["1"], np.array([1]), [-1]),
        (["b", "z", "é"], pa.array(["é", "a", None, "b", "c", "ü"]), [2, -1, -1, 0, -1, -1]),
        ([A], pa.array([str(A)]), [-1]),
        (_pair([1]), pa.array(["k"]), [-1]),
        ([], np.array([1]), [-1]),
    ],
)
@pytest.mark.parametrize("ids_a_search", [0, 10**6])
def test_positions_in(known, wanted, expected, ids_a_search, monkeypatch):
    monkeypatch.setattr(ids, "_IDS_A_SEARCH", ids_a_search)
    known = ids.as_arrow(id_column(known, "vertex", "here"))
    wanted = id_column(wanted, "vertex", "here") if isinstance(wanted, Parts) else wanted
    assert ids.positions_in(known, wanted).tolist() == expected


@every_kind
def test_a_detached_slice_travels_alone(kind):
    types, pool = KINDS[kind]
    some = id_column(column(pool * 100, types), "vertex", "here")[50:53]
    sent = pickle.dumps(ids.detached(some))
    assert pickle.loads(sent).equals(some)
    assert len(sent) < 2000


@every_kind
def test_priorities(kind):
    graph, plain, names = twins(kind)
    scores = random.Random(1).sample(range(24), 24)
    expected = dg.greedy_color(plain, priorities=dict(enumerate(scores))).to_pandas()
    by_id = dict(zip(names, scores, strict=True))
    series = pd.Series(by_id)[::-1]
    if not series.index.is_unique:  # pandas 2 confuses strings that differ only after a NUL
        series = pd.Series(scores, pd.Index(names, tupleize_cols=False))[::-1]
    for priorities in (by_id | {"stray": 1, (1,): 2}, series):
        result = dg.greedy_color(graph, priorities=priorities)
        assert_twins(result.to_pandas(), expected, names)
        result.verify()
    del by_id[names[5]]
    with pytest.raises(ValueError, match="missing 1 of") as caught:
        dg.greedy_color(graph, priorities=by_id)
    assert str(caught.value).endswith(repr(nodes(graph)[5]))
    with pytest.raises(ValueError, match="indexed by the graph's ids"):
        dg.greedy_color(graph, priorities={1.5: 1})


def test_priorities_by_bytes_that_came_back_as_text():
    graph = dg.from_edges([(b"a", b"b")])
    result = dg.greedy_color(graph, priorities={b"a": 2, b"b": 1})
    result.verify()
    assert result.to_pandas().values.tolist() == [["a", 0], ["b", 1]]
    with pytest.raises(ValueError, match="'a' more than once"):
        dg.greedy_color(graph, priorities={b"a": 2, b"b": 1, "a": 0})


@pytest.mark.parametrize(
    "name", ["uuid.csv", "digest.csv", "bytes.csv", *(f"{kind}.parquet" for kind in KINDS)]
)
def test_a_written_result_serves_as_a_file_of_priorities(name, tmp_path):
    graph, plain, names = twins(Path(name).stem)
    dg.triangles(graph).write(tmp_path / name)
    given = indexed_by_ids(read_priorities(str(tmp_path / name)), partitioned(graph).id_type)
    expected = dg.greedy_color(plain, priorities=dg.triangles(plain).to_pandas()["triangles"])
    assert_twins(dg.greedy_color(graph, priorities=given).to_pandas(), expected.to_pandas(), names)


@pytest.mark.parametrize("kind", ["uuid", "bytes", "text, uuid, int8"])
def test_verify_shows_ids_as_users_know_them(kind):
    types, (*_, u, v, w) = KINDS[kind]
    right, other = (dg.triangles(graph_of(types, [(u, x)], npartitions=1)) for x in (v, w))
    table = replace(
        solution_of(right).table, fragments=Shards.of([*solution_of(other).table.fragments])
    )
    with pytest.raises(dg.VerificationError) as caught:
        Result(right._algorithm, replace(solution_of(right), table=table)).verify()
    assert f"vertex {v!r} is shown as {w!r}" in str(caught.value)


@every_kind
def test_a_checkpoint_resumes_on_another_partitioning(kind, tmp_path):
    graph, _, names = twins(kind)
    options = {"priorities": dict(zip(names, range(24), strict=True)), "checkpoint": tmp_path}
    first = dg.greedy_color(graph, **options)
    again = dg.greedy_color(twins(kind, npartitions=2)[0], **options)
    assert again.to_pandas().equals(first.to_pandas())
    assert set(again.rounds["phase"]) == {"sort rows", "ask ids", "tell ids"}
    with pytest.raises(dg.InputError, match="different call"):
        dg.greedy_color(twins(kind, seed=1)[0], checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (([pa.uuid()], [(A, B)]), ([pa.binary(16)], [(A.bytes, B.bytes)])),
        (([pa.uuid()], [(A, B)]), ([pa.uuid()], [(A, C)])),
        (([pa.string()], [("a", "b")]), ([pa.binary(1)], [(b"a", b"b")])),
        (([pa.int32()] * 2, [((0, 1), (0, 2))]), ([pa.int32(), pa.date32()], [((0, 1), (0, 2))])),
    ],
)
def test_checkpoints_tell_ids_and_their_types_apart(one, other, tmp_path):
    dg.connected_components(graph_of(*one), checkpoint=tmp_path)
    with pytest.raises(dg.InputError, match="its graph was"):
        dg.connected_components(graph_of(*other), checkpoint=tmp_path)


@every_kind
def test_saving(kind, tmp_path):
    graph, _, names = twins(kind)
    graph.save(tmp_path)
    opened = dg.read(tmp_path, npartitions=2)
    assert json.loads((tmp_path / NAME).read_text())["version"] == 2
    assert partitioned(opened).id_type == partitioned(graph).id_type
    assert nodes(opened) == names
    assert opened.to_pandas().equals(graph.to_pandas())


def test_saved_bytes_stay_bytes_though_valid_as_text(tmp_path):
    dg.spanning_forest(dg.from_edges([(b"a", b"b")], vertices=[b"\xff"])).to_graph().save(tmp_path)
    assert nodes(dg.read(tmp_path)) == [b"a", b"b"]


def test_version_2_opens():
    graph = dg.read(SAMPLES / "saved-v2")
    a, b, c, alone = ("crm", A, -1), ("crm", B, 7), ("wéb", A, 7), ("wéb", C, 0)
    assert part_types(partitioned(graph).id_type) == [pa.large_string(), pa.uuid(), pa.int32()]
    assert nodes(graph) == [a, b, c, alone]
    assert list(graph.to_networkx().edges) == [(a, b), (b, c)]


def test_saved_blocks_mix_with_others(tmp_path):
    dg.from_edges([("ann", "bo")]).save(tmp_path)
    assert json.loads((tmp_path / NAME).read_text())["version"] == 1
    with Run("read") as run:
        blocks = Shards.joined([load_blocks(run, x) for x in (SAMPLES / "saved-v1", tmp_path)])
        graph = Graph(build_graph(run, blocks, 2))
    assert (nodes(graph), graph.num_edges) == (["007", "7", "alone", "ann", "bo", "zoë"], 5)
