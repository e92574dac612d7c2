import uuid

import dask
import dask.array as da
import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from distributed import Client
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import daskgraph as dg
from daskgraph._partitioned import spans
from tests.depth import examples
from tests.io.reading import strict

PAIRS = [(2, 1), (1, 2), (3, 3), (2, 7), (9, 7)]
FRAME = pd.DataFrame(PAIRS, columns=["src", "dst"]).assign(weight=0.5)[["weight", "src", "dst"]]


def contents(graph):
    copy = graph.to_networkx()
    assert (graph.num_vertices, graph.num_edges) == (len(copy), copy.number_of_edges())
    return sorted(copy), [tuple(row) for row in graph.to_pandas().to_numpy().tolist()]


def simple(pairs, vertices=()):
    ids = {*vertices, *(end for pair in pairs for end in pair)}
    return sorted(ids), sorted({(min(u, v), max(u, v)) for u, v in pairs if u != v})


@pytest.mark.parametrize(
    "ids",
    [st.integers(-(2**63), 2**63 - 1), st.integers(0, 2**64 - 1), st.text(min_size=1, max_size=9)],
    ids=["int64", "uint64", "text"],
)
@examples(15)
@given(data=st.data(), npartitions=st.integers(1, 4))
def test_any_pairs(ids, data, npartitions):
    some = st.sampled_from(data.draw(st.lists(ids, min_size=1, max_size=12)))
    pairs, vertices = data.draw(st.lists(st.tuples(some, some))), data.draw(st.lists(some))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spans, "_MOST_ROWS", 4)
        graph = dg.from_edges(pairs, vertices=vertices, npartitions=npartitions)
    assert contents(graph) == simple(pairs, vertices)


TABLES = {
    "generator": lambda: (pair for pair in PAIRS),
    "array": lambda: np.array(PAIRS, np.int32),
    "records": lambda: FRAME.to_records(index=False),
    "frame": lambda: FRAME,
    "series of pairs": lambda: pd.Series(PAIRS),
    "index of pairs": lambda: pd.MultiIndex.from_tuples(PAIRS),
    "indexed by pairs": lambda: FRAME.set_index(["src", "dst"]),
    "grouped by pairs": lambda: FRAME.groupby(["src", "dst"]).size(),
    "beside an unrelated index": lambda: FRAME.set_index([FRAME.index, FRAME.index]),
    "arrow": lambda: pa.table(FRAME),
    "dask frame": lambda: dd.from_pandas(FRAME, 3),
    "dask shuffle": lambda: dd.from_pandas(FRAME, 3).shuffle("dst"),
    "dask persisted": lambda: dd.from_pandas(FRAME, 3).persist(),
    "dask array": lambda: da.from_array(np.array(PAIRS), chunks=(2, 1)),
    "dask values": lambda: dd.from_pandas(FRAME, 3)[["src", "dst"]].values,
}


@strict
@pytest.mark.parametrize("kind", TABLES)
def test_kinds_of_table(kind):
    assert contents(dg.from_edges(TABLES[kind](), npartitions=2)) == simple(PAIRS)


@pytest.mark.parametrize("kind", ["frame", "dask shuffle", "dask persisted"])
@pytest.mark.slow
def test_tables_on_worker_processes(client, kind):
    graph = dg.from_edges(TABLES[kind](), vertices=da.arange(4, chunks=2), npartitions=2)
    assert contents(graph) == simple(PAIRS, range(4))


def test_chosen_columns():
    triples = [(0.5, u, v) for u, v in PAIRS]
    for table in (triples, da.from_array(np.array(triples), chunks=2)):
        assert contents(dg.from_edges(table, source=2, target=1)) == simple(PAIRS)
    for table in (FRAME.set_index("src"), dd.from_pandas(FRAME.set_index("src"), 2)):
        assert contents(dg.from_edges(table, source="src", target="dst")) == simple(PAIRS)


@pytest.mark.parametrize(
    "vertices",
    [
        {4, 5},
        range(4, 6),
        np.array([4, 5], np.uint8),
        pd.Series([4, 5]),
        pd.DataFrame({"id": [4, 5]}),
        pa.chunked_array([[4], [5]]),
        dd.from_pandas(pd.Series([4, 5]), 2),
    ],
    ids=lambda vertices: type(vertices).__name__,
)
def test_kinds_of_vertices(vertices):
    assert contents(dg.from_edges(PAIRS, vertices=vertices)) == simple(PAIRS, [4, 5])


@pytest.mark.parametrize("convert", [pd.DataFrame, pa.table, lambda f: dd.from_pandas(f, 2)])
def test_vertices_in_a_column_with_gaps(convert):
    table = convert(FRAME.assign(node=[4, None, 5, None, None]))
    assert contents(dg.from_edges(table, vertices="node")) == simple(PAIRS, [4, 5])


def test_vertices_in_a_file_take_the_kind_of_the_edges(tmp_path):
    path = tmp_path / "vertices.txt"
    path.write_text("4\n5\n")
    assert contents(dg.from_edges(PAIRS, vertices=path)) == simple(PAIRS, [4, 5])
    assert contents(dg.from_edges([("4", "a")], vertices=str(path)))[0] == ["4", "5", "a"]
    assert contents(dg.from_edges([], vertices=path)) == ([4, 5], [])


@pytest.mark.parametrize("edges", [[], np.empty((0, 2)), FRAME[:0], dd.from_pandas(FRAME[:0], 1)])
@pytest.mark.parametrize("vertices", [[], [1, 2, 3], ["a", "b", "c"]])
def test_no_edges(edges, vertices):
    assert contents(dg.from_edges(edges, vertices=vertices, npartitions=2)) == (vertices, [])


def test_mixed_widths_on_many_partitions():
    frame = pd.DataFrame({"a": np.arange(1999, dtype=np.int32), "b": np.arange(1, 2000)})
    graph = dg.from_edges(frame, npartitions=129)
    assert graph.to_pandas().to_numpy().tolist() == frame.to_numpy().tolist()


def test_a_lazy_frame_is_computed_once_in_any_order(tmp_path, scheduler):
    pairs = [(f"v{i}", f"v{i * i % 50}") for i in range(50)]

    def part(index):
        (tmp_path / uuid.uuid4().hex).touch()
        return pd.DataFrame(pairs[index::4], columns=["a", "b"]).sample(frac=1)

    frame = dd.from_map(part, range(4), meta={"a": str, "b": str})
    assert contents(dg.from_edges(frame, npartitions=3)) == simple(pairs)
    assert len(list(tmp_path.iterdir())) == 4


def test_the_graph_outlives_its_workers_and_changes_to_the_array():
    columns = np.asfortranarray(PAIRS)
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, **options) as client:
        graph = dg.from_edges(columns, npartitions=2)
        columns[:] = 0
        client.sync(next(iter(client.cluster.workers.values())).close)
        client.cluster.scale(2)
        assert contents(graph) == simple(PAIRS)


@pytest.mark.parametrize(
    ("edges", "error", "cause"),
    [
        ("edges.csv", TypeError, "use read"),
        (nx.path_graph(2), TypeError, "from_networkx"),
        (sparse.eye_array(2), TypeError, "from_scipy"),
        ({1: [2, 3]}, TypeError, "dict of columns"),
        (dask.delayed(PAIRS), TypeError, "Dask frame"),
        (None, TypeError, "not NoneType"),
        (["ab", "cd"], dg.InputError, "row 0.*not a pair"),
        ([(1, 2), (1, 2, 3)], dg.InputError, "row 1.*length"),
        (np.zeros((2, 5), int), dg.InputError, "transpose"),
        (np.arange(4), dg.InputError, "shape"),
        (pd.concat({"day": pd.DataFrame(PAIRS)}), dg.InputError, "pass edges.index"),
        (FRAME[["src"]], dg.InputError, "two id columns"),
        ([(1, 2), (3, None)], dg.InputError, "row 1.*target is missing"),
        (da.from_array(np.array([[1, 2], [1.5, 2]]), 1), dg.InputError, "partition 1, row 0"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_bad_edges(edges, error, cause):
    with pytest.raises(error, match=cause):
        dg.from_edges(edges)


@pytest.mark.parametrize(
    ("vertices", "error", "cause"),
    [
        (5, TypeError, "vertices must be"),
        (FRAME, dg.InputError, "one column"),
        (["a"], dg.InputError, "integers and others are text"),
        ("no-such-column", (dg.InputError, FileNotFoundError), "no-such-column"),
    ],
)
def test_bad_vertices(vertices, error, cause):
    with pytest.raises(error, match=cause):
        dg.from_edges(FRAME, vertices=vertices)


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "bsr", "dia", "dok", "lil", "dense"])
def test_from_scipy(layout):
    matrix = sparse.coo_matrix(([-1.5] * len(PAIRS), tuple(zip(*PAIRS))), shape=(12, 12))
    matrix = matrix.tobsr((2, 2)) if layout == "bsr" else matrix.asformat(layout)
    assert contents(dg.from_scipy(matrix, npartitions=2)) == simple(PAIRS, range(12))


def test_stored_zeros_are_edges_with_a_warning():
    with pytest.warns(UserWarning, match="eliminate_zeros"):
        assert dg.from_scipy(sparse.csr_array(([0], ([0], [1])), shape=(2, 2))).num_edges == 1


def test_bad_matrices():
    with pytest.raises(dg.InputError, match="two sides have separate ids"):
        dg.from_scipy(sparse.csr_array((2, 3)))
    with pytest.raises(dg.InputError, match="limit"):
        dg.from_scipy(sparse.coo_array((10**15, 10**15)))
    with pytest.raises(TypeError, match="sparse"):
        dg.from_scipy(PAIRS)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("name", [int, str])
def test_from_networkx(kind, name):
    pairs = [(name(u), name(v)) for u, v in PAIRS]
    graph = kind(pairs)
    graph.add_node(name(0))
    assert contents(dg.from_networkx(graph, npartitions=2)) == simple(pairs, [name(0)])


@pytest.mark.parametrize("graph", [nx.grid_2d_graph(2, 2), nx.Graph([(1, "a")])])
def test_other_nodes_are_refused(graph):
    with pytest.raises(dg.InputError, match="convert_node_labels_to_integers"):
        dg.from_networkx(graph)


def test_a_column_may_be_named_as_one_of_the_engines_counters():
    frame = dd.from_pandas(pd.DataFrame({"num_edges": [1, 2], "nbytes": [2, 3]}), npartitions=1)
    assert dg.from_edges(frame, source="num_edges", target="nbytes").num_edges == 2
