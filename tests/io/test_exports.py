"""Tables as other programs export them: read rightly, or with a warning, or refused."""

import re
import warnings

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import daskgraph as dg
from daskgraph._graph import partitioned
from tests.io.reading import contents, load, put, simple, strict

pytestmark = strict

CHAIN = [(1, 2), (2, 3), (3, 4)]
NAMES = [("ann", "bo"), ("cy", "di")]


def frame(header, *rows):
    return pd.DataFrame(list(rows), columns=header.split())


@pytest.fixture(params=["csv", "parquet", "frame"])
def make(request, tmp_path):
    """A graph from a frame, by way of each kind of input: all go through one decision."""

    def make(table, **options):
        if request.param == "frame":
            return dg.from_edges(table, **options)
        path = tmp_path / f"table.{request.param}"
        getattr(table, f"to_{request.param}")(path, index=False)
        return dg.read(path, **options)

    return make


def advice(message):
    """The options that a message spells out, as arguments."""
    found = re.findall(r"\b(\w+)=('[^']*'|\"[^\"]*\"|\[[^\]]*\]|\d+|True|False)", str(message))
    return {name: eval(value) for name, value in reversed(found)}


PLAIN = {
    "splink": frame(
        "match_weight unique_id_l unique_id_r tax_id_l tax_id_r",
        *((0.5, u, v, 70 + u, 80 + v) for u, v in CHAIN),
    ),
    "splink with its own id": frame(
        "match_weight person_id_l person_id_r city_l city_r tax_id_l tax_id_r",
        *((0.5, u, v, f"c{u}", f"c{v}", 7, 7) for u, v in CHAIN),
    ),
    "plink": frame("FID1 IID1 FID2 IID2 Z0 Z1", *((9, u, 9, v, 0.5, 0.25) for u, v in CHAIN)),
    "king": frame("FID1 ID1 FID2 ID2 Kinship", *((u, u, v, v, 0.25) for u, v in CHAIN)),
    "roles": frame("id sender recipient words", *((u, u, v, 3) for u, v in CHAIN)),
    "one kind of thing": frame("PULocationID DOLocationID", *CHAIN),
    "friends": frame("user_id friend_id", *CHAIN),
    "managers": frame("employee_id manager_id", *CHAIN),
    "ports": frame("src dst src_port dst_port", *((u, v, 5 * u, v) for u, v in CHAIN)),
    "a period": frame("a b from to", *((u, v, "2020-01-01", "2021-01-01") for u, v in CHAIN)),
    "a fraction first": frame("r2 fan idol", *((0.5, u, v) for u, v in CHAIN)),
    "a label": frame("fan idol label", *((u, v, "met") for u, v in CHAIN)),
    "components": frame("vertex component", *CHAIN),
    "groups": frame("k vertex group", *((3, u, v) for u, v in CHAIN)),
}


@pytest.mark.parametrize("table", PLAIN.values(), ids=PLAIN)
def test_a_plain_table_draws_no_warning(make, table):
    assert contents(make(table)) == simple(CHAIN)


UNDECIDED = {
    "'record_no_l' and 'record_no_r' or 'tax_id_l' and 'tax_id_r'": frame(
        "match_weight match_probability record_no_l record_no_r tax_id_l tax_id_r",
        *((3.5, 0.9, u, v, 70 + u, 80 + v) for u, v in CHAIN),
    ),
    "'tax_id_l' and 'tax_id_r' or 'ref_l' and 'ref_r'": frame(
        "tax_id_l tax_id_r ref_l ref_r", *((7, 7, u, v) for u, v in CHAIN)
    ),
    "'BP_A' and 'BP_B' or 'SNP_A' and 'SNP_B'": frame(
        "CHR_A BP_A SNP_A CHR_B BP_B SNP_B R2",
        *((1, 100 * u, f"rs{u}", 1, 100 * v, f"rs{v}", 0.8) for u, v in CHAIN),
    ),
    "'src' and 'dst' or .*'source' and 'target'": frame("src dst source target", (1, 2, 3, 4)),
    "cannot tell": frame("id fan idol", (1, 2, 3)),
    "no two of": frame("node weight time", (1, 2, 3)),
}


@pytest.mark.parametrize("listed", UNDECIDED, ids=range(len(UNDECIDED)))
def test_a_tie_is_refused_with_its_candidates(make, listed):
    with pytest.raises(dg.InputError, match=f"{listed}.*source= and target="):
        make(UNDECIDED[listed])


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (frame("fan idol times", *((u, v, v + 1) for u, v in CHAIN)), "'times' fit too"),
        (frame("rec_id_l rec_id_r ref_l ref_r", *((u, v, u, v) for u, v in CHAIN)), "'ref_l'"),
        (frame("batch gene1 gene2", *((7, u, v) for u, v in CHAIN)), "took columns 1 and 2"),
        (frame("id age", *CHAIN), "a table of vertices"),
        (frame("foo_id bar_id", *CHAIN), "separate id spaces"),
        (frame("fan idol n", *((u, v, 99 + i) for i, (u, v) in enumerate(CHAIN * 5))), "took"),
        (frame("fan idol how", *((u, v, "met") for u, v in CHAIN)), "took columns 0 and 1"),
        (frame("_id ltable_id rtable_id", *((u, u, v) for u, v in CHAIN)), "separate id spaces"),
    ],
    ids=range(8),
)
def test_a_second_reading_is_named_and_the_option_settles_it(make, table, warning):
    with pytest.warns(UserWarning, match=f"{warning}.*source= and target="):
        graph = make(table)
    assert contents(graph) == simple(CHAIN)
    taken = {end: eval(partitioned(graph).origin[end]) for end in ("source", "target")}
    assert contents(make(table, **taken)) == simple(CHAIN)


@pytest.mark.parametrize(
    "names", ["user_id item_id", "doc_id bucket_id", "userId movieId", "ORDER_KEY PART_KEY"]
)
@pytest.mark.parametrize("is_stated", [False, True])
def test_two_kinds_of_thing_are_not_one_set_of_ids(make, names, is_stated):
    options = dict(zip(("source", "target"), names.split())) if is_stated else {}
    with pytest.warns(UserWarning, match="separate id spaces.*from_groups") as caught:
        make(frame(names, *CHAIN), **options)
    assert "source=" not in str(caught[0].message)  # which would not settle it


@pytest.mark.parametrize(
    "header", ["source_dataset_l unique_id_l source_dataset_r unique_id_r", "FID1 IID1 FID2 IID2"]
)
@pytest.mark.parametrize("is_stated", [False, True])
def test_ids_that_repeat_across_datasets(make, header, is_stated):
    table = frame(header, ("a", 1, "b", 2), ("a", 2, "b", 3))
    options = dict(zip(("source", "target"), header.split()[1::2])) if is_stated else {}
    with pytest.warns(UserWarning, match="both parts") as caught:
        assert make(table, **options).num_vertices == 3
    graph = make(table, **advice(caught[0].message))
    assert graph.to_pandas().to_numpy().tolist() == [["a", 1, "b", 2], ["a", 2, "b", 3]]


def test_a_part_that_is_text_in_one_block_is_text_in_all(tmp_path):
    path = put(tmp_path, "a,b,c,d\n" + "1,7,2,8\n" * 20 + "x,7,2,9\n")
    with pytest.warns(UserWarning, match="line 22: 'x' is not an integer"):
        graph = dg.read(path, source=["a", "b"], target="c,d", blocksize=40)
    assert graph.to_pandas().to_numpy().tolist() == [["1", 7, "2", 8], ["2", 9, "x", 7]]


@pytest.mark.parametrize("ending", ["csv", "tsv", "parquet"])
@pytest.mark.parametrize(
    "ids",
    [lambda i: [i], lambda i: [f"n{'abcde'[i]}"], lambda i: ["a", i]],
    ids=["integers", "text", "two parts"],
)
def test_our_own_output_is_read_without_a_warning(tmp_path, ending, ids):
    parts = list(range(len(ids(0))))
    rows = [[*ids(u), *ids(v)] for u, v in [*CHAIN, (1, 3)]]
    graph = dg.from_edges(rows, source=parts, target=[len(parts) + i for i in parts])
    path = tmp_path / f"out.{ending}"
    dg.truss_decomposition(graph).write(path)
    assert dg.read(path).to_pandas().equals(graph.to_pandas())
    dg.connected_components(graph).write(path)
    assert (dg.read(path).num_vertices, dg.read(path).num_edges) == (4, 3)


@pytest.mark.parametrize("mark", ["*", "-", "\\N", "No hits", -1, -999])
def test_a_sign_for_no_hit_draws_a_warning_whose_advice_unlinks_it(make, mark):
    q, s, *lone = ids = [1, 2, 8, 9] if isinstance(mark, int) else ["q1", "s1", "q2", "q3"]
    table = frame("query subject", *[(q, s)] * 150, *((query, mark) for query in lone))
    with pytest.warns(UserWarning, match=f"{re.escape(str(mark))} was read as an id") as caught:
        make(table)
    test = re.search(r"!= ('.*'|-\d+)", str(caught[0].message))[0]
    vertices, edges = contents(make(table, where=f"subject {test}"))
    assert (vertices - {mark}, edges) == simple([(q, s)], ids)


def test_marks_that_are_true_ids(make):
    edges = [(1, -1), (2, -1), (-2, 3)]
    assert contents(make(frame("src dst", *edges))) == simple(edges)
    table = frame("src dst", (1, -1), (2, 3))
    assert contents(make(table, where="dst == -1 and src > 1")) == simple([], [1, -1, 2, 3])
    assert contents(make(table, where="dst not in [-1, 3]")) == simple([], [1, -1, 2, 3])


@pytest.mark.parametrize("width", [20, 1000])
def test_edges_as_columns_are_refused(make, width):
    table = pd.DataFrame(np.arange(2 * width).reshape(2, width)).rename(columns=str)
    with pytest.raises(dg.InputError, match="transpose") as caught:
        make(table) if width > 20 else dg.from_edges(table.to_numpy())
    assert "source=" not in str(caught.value)


def test_advice_on_arrays():
    columns = np.array(CHAIN * 2).T
    for edges in columns, pd.DataFrame(columns):
        with pytest.raises(dg.InputError, match="transpose") as caught:
            dg.from_edges(edges)
        assert "source=" not in str(caught.value)
        assert contents(dg.from_edges(edges.T)) == simple(CHAIN)
    weighted = np.array([(*edge, 9) for edge in CHAIN * 2])
    with pytest.raises(dg.InputError) as caught:
        dg.from_edges(weighted)
    assert contents(dg.from_edges(weighted, **advice(caught.value))) == simple(CHAIN)
    wide = pd.DataFrame(np.array(CHAIN * 10).T)
    with pytest.raises(dg.InputError, match=r"30 unnamed columns; transpose.*select the two"):
        dg.from_edges(dd.from_pandas(wide, 1))
    assert contents(dg.from_edges(dd.from_pandas(wide.T, 1))) == simple(CHAIN)


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (frame("db_l id_l db_r id_r", ("a", "x", "b", "x")), "both parts"),
        (frame("person firm from to", (1, 2, 1990, 1995)), "'person' and 'firm' fit too"),
        (frame("gene1 gene2 source target", ("a", "b", "c", "d")), "'gene1' and 'gene2' fit too"),
        (frame("valid_from valid_to fan idol", ("x", "y", 1, 2)), "took columns 2 and 3"),
        (frame("src dst", (1, -1), (2, -1)), "-1 was read as an id"),
    ],
    ids=range(5),
)
def test_what_only_values_could_settle_is_announced_for_a_dask_frame(table, warning):
    with pytest.warns(UserWarning, match=warning):
        dg.from_edges(dd.from_pandas(table, 1))


def test_a_dask_frame_whose_first_columns_cannot_be_the_ids():
    table = dd.from_pandas(frame("fan n idol", ("ann", 1, "bo")), 1)
    with pytest.raises(dg.InputError, match="hardly the ids") as caught:
        dg.from_edges(table)
    assert contents(dg.from_edges(table, **advice(caught.value))) == simple(NAMES[:1])


def test_a_record_array_with_a_field_of_two():
    records = np.array([(edge, 0.5) for edge in CHAIN], [("ends", "i8", (2,)), ("weight", "f8")])
    assert contents(dg.from_edges(records)) == simple(CHAIN)
    assert contents(dg.from_edges(records[["ends"]])) == simple(CHAIN)


def test_a_parquet_file_with_no_rows_keeps_its_type_of_id(tmp_path):
    empty = pa.array([], pa.string())
    pq.write_table(pa.table({"source": empty, "target": empty}), tmp_path / "none.parquet")
    assert partitioned(dg.read(tmp_path / "none.parquet")).id_type == pa.large_string()


BLAST = "\t98.5\t200\t3\t0\t1\t200\t51\t250\t1e-50\t350\n"


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("follower,followee\nann,bo\ncy,di\n", NAMES),
        ("sender,recipient\nann,bo\ncy,di\n", NAMES),
        ("Record A,Record B\nann,bo\ncy,di\n", NAMES),
        ("user_id,pal_id\nann,bo\ncy,di\n", NAMES),
        ("fan,idol\n" + "a@x,b@x\n" * 100, [("a@x", "b@x")]),
        ("_c0,_c1\nann,bo\ncy,di\n", NAMES),
        ("Author,Paper\nann,bo\ncy,di\n", NAMES),
        ("donor,acceptor\nu1,u2\n", [("u1", "u2")]),
        (
            "follower,followee\n" + "ann,bo\n" * 100 + "follower,bo\n",
            [NAMES[0], ("follower", "bo")],
        ),
        ("ann bo\nbo cy\n", [("ann", "bo"), ("bo", "cy")]),
        ("P7 Q9\nR1 S5\n", [("P7", "Q9"), ("R1", "S5")]),
        ("Values,\nname_a,name_b\nann,bo\ncy,di\n", NAMES),
        ("1\x012\x012024-01-01 10:00:00\n2\x013\x012024-01-01 10:00:01\n", CHAIN[:2]),
        ('from\x01to\n"a" b\x01c,d\n', [('"a" b', "c,d")]),
        ("source target\na|x b\nc|y d\n", [("a|x", "b"), ("c|y", "d")]),
        ("1,2\t3,4\n5,6\t7,8\n", [("1,2", "3,4"), ("5,6", "7,8")]),
        ("Ann Lee,Bo Li\nBo Li,Cy Day\n", [("Ann Lee", "Bo Li"), ("Bo Li", "Cy Day")]),
        ("#FID1\tIID1\tFID2\tIID2\tKINSHIP\nf\tann\tf\tbo\t0.25\ng\tcy\tg\tdi\t0.1\n", NAMES),
        (" FID1 IID1 FID2 IID2 RT  EZ\n    f  ann    f   bo OT 0.5\n g cy g di OT NA\n", NAMES),
    ],
    ids=range(19),
)
def test_plain_text_draws_no_warning(tmp_path, text, edges):
    assert load(tmp_path, text) == simple(edges)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        (f"ann\tbo{BLAST}cy\tdi{BLAST}", NAMES),
        (f"1\t2{BLAST}2\t3{BLAST}3\t4{BLAST}", CHAIN),
        (f"gi|1|x\tgi|2|y{BLAST}", [("gi|1|x", "gi|2|y")]),
        ("1\x1f2\x1fa b\n", CHAIN[:1]),
        ("P7,P9,met\nP1,P5,owes\n", [("P7", "P9"), ("P1", "P5")]),
        ("1|2|2024-01-13 10:52:00|0.7|9\n2|3|2024-01-13 10:53:00|0.2|1\n", CHAIN[:2]),
    ],
    ids=range(6),
)
def test_the_first_two_of_several_unnamed_columns_are_announced(tmp_path, text, edges):
    with pytest.warns(UserWarning, match="the first two of"):
        assert load(tmp_path, text) == simple(edges)
    assert load(tmp_path, text, source=0, target=1) == simple(edges)


BARRED = [("aa|g1", "bb|g1"), ("aa|g2", "bb|g2")]


@pytest.mark.parametrize(
    ("text", "options", "warning", "edges"),
    [
        ("aa|g1 bb|g1\naa|g2 bb|g2\n", {}, "whitespace was taken.*sep=", BARRED),
        ("aa|g1 bb|g1\naa|g2 bb|g2\n", {"format": "adjlist"}, "whitespace was taken", BARRED),
        ("aa|g1,bb|g1\naa|g2,bb|g2\n", {}, "comma was taken", BARRED),
        ("0,1 0,2\n0,2 1,2\n", {}, "whitespace was taken", [("0,1", "0,2"), ("0,2", "1,2")]),
        ("1^2^2024-01-01 10:00\n", {}, r"separator is '\^'", [("1^2^2024-01-01", "10:00")]),
        ("# a long\nline\n# more\n1 2\n2 3\n3 4\n", {}, "'line' was skipped", CHAIN),
        ("# a\n2024 edition of it\n1\t2\n2\t3\n3\t4\n", {}, "rest of a comment", CHAIN),
        ("# a\nwrapped here\n# b\n1 2\n2 3\n3 4\n", {}, "rest of a comment", CHAIN),
        ("# a\nwrapped\nfrom,to\nann,bo\ncy,di\n", {}, "rest of a comment", NAMES),
        ("# fan idol\n1 2\n2 3\n3 4\n", {"header": True}, "the comment was taken", CHAIN),
        ("# my graph\n4 3\n1 2\n2 3\n3 4\n", {"header": True}, "the row was taken", CHAIN),
        ("All my edges\n1 2\n2 3\n3 4\n", {"header": False}, "skipped as a title", CHAIN),
        ("ann bo\ncy di\n", {"source": 0, "target": 1}, "may or may not be a header", NAMES),
        ("100 1 2\n101 2 3\n102 3 1\n", {}, "columns 1 and 2 fit", [(100, 1), (101, 2), (102, 3)]),
    ],
    ids=range(14),
)
def test_doubtful_text_is_announced(tmp_path, text, options, warning, edges):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert load(tmp_path, text, **options) == simple(edges)
    assert any(re.search(warning, str(each.message)) for each in caught)


@pytest.mark.parametrize(
    "options",
    [{}, {"header": True}, {"header": True, "source": "FromNodeId", "target": "ToNodeId"}],
)
def test_a_header_in_a_comment_costs_no_edge(tmp_path, options):
    edges = [(1, 2), (3, 4), (5, 6)]
    assert load(tmp_path, "# FromNodeId\tToNodeId\n1\t2\n3\t4\n5\t6\n", **options) == simple(edges)


@pytest.mark.parametrize("sep", ["\x01", r"\x01", r"\001", r"\u0001"])
def test_a_separator_may_be_an_escape(tmp_path, sep):
    assert load(tmp_path, "1\x012\n", sep=sep) == simple([(1, 2)])


@pytest.mark.parametrize(
    ("text", "edges", "vertices"),
    [
        ("1 -> 2\n2 -> 3\n3 -> 4\n", CHAIN, []),
        ("1 - 2\n2 - 3\n3 - 4\n", CHAIN, []),
        ("0.5 ann bo\n0.25 cy di\n", NAMES, []),
        ("q1 500 q2\nq2 700 q3\n", [("q1", "q2"), ("q2", "q3")], []),
        ("%%MatrixMarket matrix coordinate pattern general\n1 2\n2 3\n3 4\n", CHAIN, []),
        ("1 2\n2 3 4\n5\n", [(1, 2), (2, 3), (2, 4)], [5]),
        ("node,neighbours\n1,2\n2,3,4\n", [(1, 2), (2, 3), (2, 4)], []),
    ],
    ids=range(7),
)
def test_following_an_errors_advice_gives_the_graph(tmp_path, text, edges, vertices):
    with pytest.raises(dg.InputError) as caught:
        load(tmp_path, text)
    with warnings.catch_warnings(action="ignore"):
        assert load(tmp_path, text, **advice(caught.value)) == simple(edges, vertices)


def test_a_dash_for_no_value_is_not_taken_for_an_arrow(tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        load(tmp_path, "source,target,score\n1,-,0.5\n1,2,0.9\n")
    assert any("line 2: - was read as an id" in str(each.message) for each in caught)
    assert not any(advice(each.message) for each in caught)


@pytest.mark.parametrize("text", ["1,\n", "3,4\n1,\n", "from,to,w\n1,,\n"])
def test_an_empty_target_is_called_so(tmp_path, text):
    with pytest.raises(dg.InputError, match="the target is empty"):
        load(tmp_path, text)


def test_text_ids_in_many_pieces_beside_bytes(tmp_path):
    names = [f"u{i}" for i in range(40)]
    table = pa.table({"source": names[1:], "target": names[:-1]})
    pq.write_table(table, tmp_path / "0.parquet")
    pq.write_table(table[:0], tmp_path / "1.parquet")
    edges = list(zip(names[1:], names))
    assert contents(dg.read(tmp_path)) == simple(edges)
    pq.write_table(pa.table({"source": [b"\xff"], "target": [b"u0"]}), tmp_path / "2.parquet")
    raw = [(u.encode(), v.encode()) for u, v in edges]
    assert contents(dg.read(tmp_path)) == simple([*raw, (b"\xff", b"u0")])


def test_roles_that_are_known_by_their_endings(tmp_path):
    assert load(tmp_path, "mentor,mentee\nann,bo\ncy,di\n") == simple(NAMES)


def test_numbered_parts_of_ids_are_no_header(tmp_path):
    edges = [("sp|P1|A", "sp|P2|B"), ("sp|P3|C", "sp|P2|B")]
    with pytest.warns(UserWarning, match="whitespace was taken"):
        assert load(tmp_path, "".join(f"{u} {v} 0.9\n" for u, v in edges)) == simple(edges)


def test_a_wrapped_comment_above_words(tmp_path):
    with pytest.warns(UserWarning, match="rest of a comment"):
        found = load(tmp_path, "# about this\ngraph of mine\nann bo\nbo cy\n")
    assert found == simple([("ann", "bo"), ("bo", "cy")])
