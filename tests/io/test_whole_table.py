"""One decision holds for all of a table's files, and its vertices meet its edges."""

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pytest

import daskgraph as dg
from tests.io.reading import contents, put, simple, strict
from tests.io.test_exports import CHAIN, advice, frame

pytestmark = strict

PEOPLE = [("ann", "bo"), ("bo", "cy")]


def write(table, path):
    getattr(table, f"to_{path.suffix[1:]}")(path, index=False)
    return path


@pytest.mark.parametrize("edges", ["edges.csv", "edges.parquet", "z.parquet"])
@pytest.mark.parametrize("nodes", ["nodes.csv", "nodes.parquet"])
@pytest.mark.usefixtures("recwarn")
def test_vertices_beside_the_edges_are_refused(tmp_path, edges, nodes):
    write(frame("source target", *CHAIN), tmp_path / edges)
    write(frame("id age", (1, 33), (9, 41)), tmp_path / nodes)
    with pytest.raises(dg.InputError, match="leave out the files that hold no edges"):
        dg.read(tmp_path)
    assert contents(dg.read(tmp_path / edges, vertices=tmp_path / nodes)) == simple(CHAIN, [9])
    with pytest.warns(UserWarning, match="from other columns"):
        dg.read(tmp_path, source=0, target=1)


def test_id_columns_are_found_by_name_in_later_files(tmp_path):
    write(frame("fan idol", (1, 2)), tmp_path / "0.parquet")
    write(frame("times idol fan", (9, 3, 2)), tmp_path / "1.parquet")
    write(frame("Fan times Idol", (3, 9, 4)), tmp_path / "2.csv")
    assert contents(dg.read(tmp_path)) == simple(CHAIN)


@pytest.mark.parametrize(
    ("files", "options", "edges"),
    [
        (["from,to\n1,2\n", "2,3\n3,4\n"], {"header": True}, CHAIN),
        (["fan,idol\nann,bo\n", "bo,cy\n"], {"header": True}, PEOPLE),
        (["fan,idol\nann,bo\n", "fan,idol\nbo,cy\n", "fan,idol\n"], {}, PEOPLE),
        (["a;b,c\n", "x;y\na;x\ny;a\n"], {}, [("a", "b,c"), ("x", "y"), ("a", "x"), ("y", "a")]),
        (["from to\nann bo\n", "a|1 b|2\n"], {}, [("ann", "bo"), ("a|1", "b|2")]),
        (["from,to\n1,2\n", "src\tdst\n2\t3\n", "3 4\n"], {}, CHAIN),
    ],
    ids=range(6),
)
def test_parts_are_evidence_for_each_other(tmp_path, files, options, edges):
    for index, text in enumerate(files):
        put(tmp_path, text, f"part-{index}")
    assert contents(dg.read(tmp_path, **options)) == simple(edges)


@pytest.mark.parametrize(
    ("files", "warning"),
    [
        ({"a": "from,to\nann,bo\n", "b": "Cy Day\nDi Fox\n"}, "separator could be"),
        ({"a": "9,1,2\n", "b": "w,from,to\n9,2,3\n"}, "not like those of"),
        ({"edges.txt": "1 2\n", "node-labels.txt": "1 7\n"}, "suggests vertices"),
    ],
    ids=range(3),
)
def test_a_file_unlike_the_others_is_announced(tmp_path, files, warning):
    for name, text in files.items():
        put(tmp_path, text, name)
    with pytest.warns(UserWarning, match=warning):
        dg.read(tmp_path)


def test_saved_graphs_and_files_in_one_list(tmp_path, scheduler):
    dg.from_edges([("1", "x")], vertices=["z"]).save(tmp_path / "old")
    dg.from_edges([("y", "x")]).save(tmp_path / "older")
    paths = [tmp_path / "old", put(tmp_path, "1,2\n"), tmp_path / "older"]
    assert contents(dg.read(paths)) == simple([("1", "x"), ("1", "2"), ("x", "y")], ["z"])
    dg.from_edges(CHAIN).save(tmp_path / "numbers")
    with pytest.raises(dg.InputError, match="numbers has integer ids"):
        dg.read([tmp_path / "numbers", tmp_path / "old"])


@pytest.fixture(params=["read", "from_edges"])
def people(request, tmp_path):
    def make(listing, **options):
        vertices = put(tmp_path, listing, "records") if isinstance(listing, str) else listing
        if request.param == "from_edges":
            return contents(dg.from_edges(PEOPLE, vertices=vertices, **options))
        edges = put(tmp_path, "from,to\nann,bo\nbo,cy\n")
        return contents(dg.read(edges, vertices=vertices, **options))

    return make


@pytest.mark.parametrize(
    ("listing", "options"),
    [
        ("name,dept_id\nann,d3\ndi,d6\n", {}),
        ("dept_id,who\nd3,ann\nd6,di\n", {}),
        ("d3 ann\nd6 di\n", {}),
        ("name\nann\ndi\n", {}),
        ("ann\ndi\n", {}),
        ("#FID\tIID\nf\tann\nf\tdi\n", {}),
        ("di\nann\n", {"vertex_column": 0}),
        ("who\ndi\n", {"vertex_column": "who"}),
        ("id;who\nann;di\n", {"vertex_column": "who"}),
        (frame("id who", ("ann", "di")), {"vertex_column": "who"}),
        (frame("id who", ("ann", "di")).set_index("who"), {"vertex_column": "who"}),
        (pa.table({"id": ["ann"], "who": ["di"]}), {"vertex_column": 1}),
        (dd.from_pandas(frame("id who", ("ann", "di")), 1), {"vertex_column": "who"}),
    ],
    ids=range(13),
)
def test_the_vertex_column_is_the_one_that_meets_the_edges(people, listing, options):
    assert people(listing, **options) == simple(PEOPLE, ["di"])


def test_a_first_line_that_may_be_a_header_is_kept_and_announced(people):
    with pytest.warns(UserWarning, match="vertex_column=") as caught:
        assert people("fan\nann\ndi\n") == simple(PEOPLE, ["fan", "di"])
    assert people("fan\nann\ndi\n", **advice(caught[0].message)) == simple(PEOPLE, ["di"])


def test_doubts_about_the_vertex_column(people):
    with pytest.warns(UserWarning, match="'id' shares no id with the edges, so 'name'"):
        assert people("id,name\n1,ann\n2,di\n") == simple(PEOPLE, ["di"])
    with pytest.raises(dg.InputError, match=r"cannot tell.*vertex_column="):
        people("name,boss\nann,bo\ndi,cy\n")
    with pytest.raises(dg.InputError, match=r"'nmae' is neither.*\['name', 'boss'\]"):
        people("name,boss\nann,bo\n", vertex_column="nmae")
    with pytest.raises(ValueError, match="needs a file or a frame"):
        people(["di"], vertex_column=0)


def test_ages_that_meet_the_ids_by_chance(tmp_path):
    nodes = write(frame("age person_id", (2, 1), (2, 8), (3, 9)), tmp_path / "nodes.parquet")
    assert contents(dg.from_edges(CHAIN, vertices=nodes)) == simple(CHAIN, [8, 9])


def test_vertices_with_ids_of_two_columns(tmp_path, scheduler):
    pairs = frame("set_l id_l set_r id_r", ("a", 1, "b", 1))
    records = frame("name id set", ("x", 1, "a"), ("y", 2, "a"))
    ends = {"source": ["set_l", "id_l"], "target": ["set_r", "id_r"]}
    expected = simple([(("a", 1), ("b", 1))], [("a", 2)])
    for vertices in write(records, tmp_path / "r.csv"), write(records, tmp_path / "r.parquet"):
        assert contents(dg.from_edges(pairs, vertices=vertices, **ends)) == expected
    path = write(pairs, tmp_path / "pairs.csv")
    assert (
        contents(dg.read(path, vertices=records, vertex_column=["set", "id"], **ends)) == expected
    )
    with pytest.raises(dg.InputError, match="2 parts"):
        dg.read(path, vertices=records, vertex_column="id", **ends)


def test_a_dask_series_of_vertices_takes_the_files_kind_of_id(tmp_path, scheduler):
    vertices = dd.from_pandas(pd.Series([7, 9]), 2)
    assert contents(dg.read(put(tmp_path, "7,a\n"), vertices=vertices)) == simple([("7", "a")], "9")
