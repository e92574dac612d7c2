"""The formats other than edge lists: their variants, and what is refused."""

import io
import struct
import time

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import io as scipy_io
from scipy import sparse

import daskgraph as dg
from daskgraph._graph import partitioned
from tests.io import writers
from tests.io.reading import contents, load, put, simple, strict
from tests.shared import DATA, EXPECTED, needs_shared_data

pytestmark = strict

N, EDGES = 7, [(0, 1), (0, 3), (0, 4), (1, 3), (3, 5)]  # 2 and 6 are isolated
PATTERN = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize(
    ("symmetry", "upper", "lower"),
    [
        ("general", 2.5, 0),
        ("general", 0, 1j),
        ("symmetric", 3, 3),
        ("skew-symmetric", -1.5, 1.5),
        ("hermitian", 1 - 1j, 1 + 1j),
    ],
)
def test_matrix_market_as_scipy_writes_it(tmp_path, dense, symmetry, upper, lower):
    matrix = np.zeros((N, N), type(upper + lower))
    for u, v in EDGES:
        matrix[u, v], matrix[v, u] = upper, lower
    sink = io.BytesIO()
    scipy_io.mmwrite(sink, matrix if dense else sparse.coo_array(matrix), symmetry=symmetry)
    assert load(tmp_path, sink.getvalue(), blocksize=40) == writers.from_one(N, EDGES)


@pytest.mark.parametrize(
    ("fmt", "ncon"),
    [("0", 1), ("1", 1), ("10", 1), ("011", 3), ("100", 1), ("101", 1), ("110", 2), ("111", 2)],
)
def test_metis_is_recognised_in_every_fmt(tmp_path, fmt, ncon):
    raw, _, expected = writers.metis(N, EDGES, fmt, ncon)
    assert load(tmp_path, raw, "misnamed.csv", blocksize=16) == expected


def test_metis_blank_lines_at_every_block_boundary(tmp_path):
    for size in range(1, 8):
        found = load(tmp_path, "6 2\r\n\r\n4\r\n\r\n2 5\r\n4\r\n\r\n", blocksize=size)
        assert found == simple([(2, 4), (4, 5)], range(1, 7))


@pytest.mark.parametrize("steps", [[1], [1, 50]], ids=["cycle", "mesh"])
def test_large_regular_metis_is_not_taken_for_an_edge_list(tmp_path, steps):
    edges = [(u, (u + step) % 5000) for u in range(5000) for step in steps]
    raw, _, expected = writers.metis(5000, edges)
    assert load(tmp_path, raw.replace(b" 0\n", b"\n", 1)) == expected


@pytest.mark.parametrize(
    ("name", "text", "edges", "vertices"),
    [
        ("a.graph", "9 8\n1 2\n2 3\n", [(9, 8), (1, 2), (2, 3)], []),
        ("a.mtx", "% sym unweighted\n1 2\n", [(1, 2)], []),
        ("a.txt", "1 0\n\n", [(1, 0)], []),
        ("a.gz", "1 2\n", [(1, 2)], []),
        ("a.parquet", "1 2\n", [(1, 2)], []),
        ("a.txt", "% no banner\n3 3 1\n1 2\n", [(1, 2)], [3]),
        ("a.mtx", "3 3 1\n1 2 0.5\n", [(1, 2)], [3]),
        ("a.txt", PATTERN + "\n 3 3 1\n\n% c\n001 2.0", [(1, 2)], [3]),
        ("a.txt", "%%MatrixMarket matrix array real general\n2 2\n0 1D0 0.0 0\n", [(1, 2)], []),
        ("a.txt", "3 1\n2\n1\n", [(1, 2)], [3]),
        ("a.graph", "3 2\n2 3\n\n\n", [(1, 2), (1, 3)], []),
        ("a.txt", 'c "x\np sp 3 2\na 1 2 -5\nc y\na 2 1 7\n', [(1, 2)], [3]),
        ("a.txt", "AdjacencyGraph 3 1 0 0 1 2", [(1, 2)], [0]),
        ("a.adjlist", "#x.py\n# GMT\n# y\na b c\nd\n", [("a", "b"), ("a", "c")], ["d"]),
        ("a.adjlist", "New York,Rome,\nOslo,,\n", [("New York", "Rome")], ["Oslo"]),
    ],
)
def test_content_goes_before_the_name(tmp_path, name, text, edges, vertices):
    assert load(tmp_path, text, name) == simple(edges, vertices)


def test_weighted_ligra(tmp_path):
    raw, _, expected = writers.ligra(N, EDGES, weighted=True)
    for size in (3, 7, 11):
        assert load(tmp_path, raw, blocksize=size) == expected


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a", PATTERN + "3 3 2\n1 2\n", "holds 1 entries.*calls for 2"),
        ("a", PATTERN + "3 3 1\n1 2\n2 3\n", "holds 2 entries"),
        ("a", PATTERN + "3 3 2\n1 2\n1 4\n", "line 4: '4'.*declared range"),
        ("a", PATTERN + "3 3 1\n0 2\n", "line 3: '0'.*declared range"),
        ("a", PATTERN + "3 3 2\n1 2 0.5\n2 1", "line 4.*3 fields"),
        ("a", PATTERN + "3 4 1\n1 2\n", "two sides have separate ids"),
        ("a", PATTERN, "numbers of rows"),
        ("a", "%%MatrixMarket vector coordinate real general\n4 1\n1 5\n", "vector"),
        ("a", "%%MatrixMarket matrix array real general\n2 2\n1\n2\n3\n", "holds 3 values"),
        ("a", "%%MatrixMarket matrix array real general\n2 2\n1\n2\nx\n4\n", "line 5: 'x'"),
        ("a.graph", "4 3\n2\n1 3\n", "holds 2 vertex lines"),
        ("a.graph", "3 3\n2 3\n1\n", "holds 3 neighbours"),
        ("a.graph", "3 3\n2\n1 3\n2\n", "holds 4 neighbours"),
        ("a.graph", "2 1\n2\n3\n", "line 3: '3'.*declared range"),
        ("a.graph", "2 1\n\n2\n1\n", "line 4.*only 2 vertices"),
        ("a.graph", "3 1\n\n3\n1\n", "only one of its ends"),
        ("a.graph", "2 1 1\n2 5\n1\n", "line 3.*lacks a weight"),
        ("a", "p edge 3 2\ne 1 2\n", "holds 1 edges"),
        ("a", "p edge 3 1\ne 1 4\n", "line 2: '4'.*declared range"),
        ("a", "p edge 3 2\ne 1 2\ne 1\n", "line 3.*neither an edge"),
        ("a.graph", "", "METIS header"),
        ("a.col", "e 1 2\n", "problem line"),
        ("a", "AdjacencyGraph\n2\n2\n0\n1\n1\n", "holds 3 offsets"),
        ("a", "AdjacencyGraph\n2\n2\n0\n1\n1\n2\n", "line 7: '2'.*declared range"),
        ("a", "AdjacencyGraph\n3\n2\n0\n2\n1\n1\n0\n", "never fall"),
        ("a", "AdjacencyGraph\n2\n2\n1\n1\n1\n0\n", "begin at 0"),
        ("a.adjlist", "1: 2 3\n2: 3\n", "separator"),
        ("a.gra", struct.pack("<8i", 2, 1, 0, 1, 2, 1, 1, 0), "neighbour 2.*declared range"),
        ("a.gra", struct.pack("<8i", 2, 1, 0, -1, 1, 1, 1, 0), "damaged"),
        ("a.gra", struct.pack("<6i", 2, 1, 0, 1, 1, 1), "truncated"),
        ("a.parquet", writers.parquet(N, EDGES)[0][:-9], "not a complete Parquet"),
        ("a.parquet", "", "not a complete Parquet"),
    ],
    ids=lambda value: str(value)[-16:],
)
def test_refusals(tmp_path, name, text, message):
    for blocksize in (None, 4):
        with pytest.raises(dg.InputError, match=message):
            load(tmp_path, text, name, blocksize=blocksize)


@pytest.mark.parametrize(
    "header",
    [PATTERN + "{0} {0} 1\n1 2\n", "{0} 1\n2\n1\n", "p edge {0} 0", "AdjacencyGraph {0} 0"],
)
def test_absurd_vertex_count_is_refused_at_once(tmp_path, header):
    started = time.process_time()
    with pytest.raises(dg.InputError, match="1,000,000,000,000,000 vertices; the limit is"):
        load(tmp_path, header.format(10**15), "a.graph")
    assert time.process_time() - started < 5


def test_declared_vertices_are_made_in_several_blocks(tmp_path, monkeypatch):
    from daskgraph._partitioned.block import Block

    sizes, make = [], Block.of
    monkeypatch.setattr(Block, "of", lambda *ids: sizes.append(len(ids[2])) or make(*ids))
    graph = dg.read(put(tmp_path, "p edge 300000 1\ne 1 300000\n"), blocksize=1000)
    assert (graph.num_vertices, graph.num_edges) == (300_000, 1)
    assert max(sizes) < 100_000


@pytest.mark.parametrize(
    ("name", "code", "named"),
    [("g-input.dat", "i", False), ("g-header.dat", "q", False), ("other", "i", True)],
)
def test_gra_offsets_are_used(tmp_path, name, code, named):
    raw, _, expected = writers.gra(N, EDGES)
    offsets = put(tmp_path, writers.gra_offsets(N, EDGES, code), name)
    graph = dg.read(
        put(tmp_path, raw, "g-input.gra"), offsets=offsets if named else None, blocksize=20
    )
    assert contents(graph) == expected
    assert partitioned(graph).origin["offsets"] == str(offsets)


def test_gra_offsets_of_another_graph(tmp_path):
    path = put(tmp_path, writers.gra(N, EDGES)[0], "g.gra")
    for wrong in (writers.gra_offsets(N, [(5, 6)]), writers.gra_offsets(3, [])):
        with pytest.raises(dg.InputError, match="offset"):
            dg.read(path, offsets=put(tmp_path, wrong, "wrong"), blocksize=20)


def test_gra_records_that_cross_chunks(tmp_path):
    edges = [(0, v) for v in range(1, 20_000)]
    raw, _, _ = writers.gra(20_000, edges)
    graph = dg.read(put(tmp_path, raw), blocksize=50_000)
    assert graph.to_pandas().to_numpy().tolist() == [list(edge) for edge in edges]


def test_parquet_folder_as_spark_leaves_it(tmp_path):
    edges = [(f"r{i}", f"r{i * 3 % 50}") for i in range(50)]
    frame = pd.DataFrame(edges, columns=["unique_id_l", "unique_id_r"])
    frame.insert(0, "match_probability", 0.9)
    put(tmp_path, "", "day=1/_SUCCESS")
    put(tmp_path, "\0", "day=2/.part-0.parquet.crc")
    frame[:40].to_parquet(tmp_path / "day=1/part-0.parquet")
    frame[40:].iloc[:, ::-1].to_parquet(tmp_path / "day=2/part-0.parquet", row_group_size=3)
    frame[:0].to_parquet(tmp_path / "day=2/part-1.parquet")
    for blocksize in (None, 100):
        assert contents(dg.read(tmp_path, blocksize=blocksize)) == simple(edges)


def test_parquet_reads_only_the_id_columns(tmp_path):
    path = tmp_path / "a.parquet"
    pq.write_table(pa.table({"junk": ["x" * 99], "a": [2**63 - 1], "b": [5.0]}), path)
    raw = bytearray(path.read_bytes())
    raw[4:24] = b"\xff" * 20
    assert load(tmp_path, raw, source="a", target="b") == simple([(2**63 - 1, 5)])


def test_parquet_without_rows(tmp_path):
    raw, _, _ = writers.parquet(0, [])
    assert load(tmp_path, raw) == simple([])
    pd.DataFrame({"name": list("abc"), "id": [1, 2, 3]}).to_parquet(tmp_path / "v")
    assert load(tmp_path, raw, vertices=tmp_path / "v") == simple([], [1, 2, 3])


def test_parquet_refusals(tmp_path):
    pq.write_table(pa.table({"a": [1, 2, None], "b": [1, 2, 3]}), tmp_path / "n", row_group_size=1)
    pq.write_table(pa.table({"a": [1], "b": ["x"]}), tmp_path / "mixed")
    with pytest.raises(dg.InputError, match=r"row 2.*missing"):
        dg.read(tmp_path / "n", blocksize=16)
    with pytest.raises(dg.InputError, match=r"'c'.*columns are"):
        dg.read(tmp_path / "n", source="c", target="b")
    with pytest.raises(dg.InputError, match=r"mixed has integer ids.*text"):
        dg.read(tmp_path / "mixed")


@needs_shared_data
@pytest.mark.parametrize("name", EXPECTED)
def test_public_files(name):
    path, figures = DATA / name, EXPECTED[name]
    for npartitions, blocksize in ((1, None), (3, path.stat().st_size // 4 + 1)):
        options = {"format": figures.get("format"), "blocksize": blocksize}
        if "refused" in figures:
            with pytest.raises(dg.InputError, match=figures["refused"]):
                dg.read(path, **options)
        else:
            graph = dg.read(path, npartitions=npartitions, **options)
            assert (graph.num_vertices, graph.num_edges) == (figures["vertices"], figures["edges"])
