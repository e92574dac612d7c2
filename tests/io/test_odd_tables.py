"""Tables that a fuzzer, drawn dialects and other programs' habits showed to be hard."""

import contextlib
import re
import warnings

import pytest

import daskgraph as dg
from tests.io.reading import contents, load, put, simple, strict
from tests.io.test_exports import CHAIN, NAMES, advice
from tests.io.test_whole_table import PEOPLE

pytestmark = strict

CODES = [("P7", "P9"), ("P1", "P5")]
BY_PLACE = {"source": 0, "target": 1}


@pytest.mark.parametrize(
    ("text", "options", "edges"),
    [
        ("u1@x u2@x\nu3@x u4@x\n", {}, [("u1@x", "u2@x"), ("u3@x", "u4@x")]),
        ("1 7000 1\n1 9000 2\n2 8000 1\n", {}, [(1, 7000), (1, 9000), (2, 8000)]),
        ("Ann Lee\tE1\t{}\nAnn Lee\tE2\t{}\n", {}, [("Ann Lee", "E1"), ("Ann Lee", "E2")]),
        ("init_node term_node\n1 2\n2 3\n3 4\n", {}, CHAIN),
        ("src,dst\n---,---\nann,bo\ncy,di\n", {}, NAMES),
        ("| src | dst |\n|---|:--|\n| ann | bo |\n| cy | di |\n", {}, NAMES),
        ("#Gene A\tGene B\tPMID\nann\tbo\t7\ncy\tdi\t8\n", {"header": True}, NAMES),
        ("Links of the year\np q bits\nann bo 0.5\ncy di 0.25\n", {}, NAMES),
        ("ann,bo,5,\ncy,di,6,x\ncy,di,6,y\n", BY_PLACE | {"header": False}, NAMES),
        ("# node neighbours\n1 2\n2 3\n3 4\n", {"format": "adjlist", "header": True}, CHAIN),
        ("# a remark\nP7,P9,5,\nP1,P5,6,x\nP1,P5,6,y\n", BY_PLACE, CODES),
        ("# fan|idol|blurb\nP7|P9|\nP1|P5|x\n", {"source": "fan", "target": "idol"}, CODES),
    ],
    ids=range(12),
)
def test_plain_text_draws_no_warning(tmp_path, text, options, edges):
    assert load(tmp_path, text, **options) == simple(edges)


def warnings_of(read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read(), "\n".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("u,v\na,b\nb,c\n", [("a", "b"), ("b", "c")]),
        ("rec_id,rec_id,0\nP7,P9,1\nP1,P5,1\n", CODES),
        ("0,1\nann,bo\ncy,di\n", NAMES),
        ("city,town\nann,bo\ncy,di\n", NAMES),
        ("root,admin\n" + "P7,P9\nP1,P5\n" * 10, CODES),
    ],
    ids=range(5),
)
def test_a_likely_header_is_taken_and_announced(tmp_path, text, edges):
    graph, said = warnings_of(lambda: load(tmp_path, text))
    assert graph == simple(edges)
    assert "read as a header" in said
    assert load(tmp_path, text, header=True, **BY_PLACE) == simple(edges)


@pytest.mark.parametrize(
    ("first", "common", "last"),
    [
        (("root", "admin"), ("u1", "u2"), ("admin", "u1")),
        (("city", "town"), ("cat", "dog"), ("town", "village")),
        (("old", "new"), ("cat", "dog"), ("new", "old")),
    ],
    ids=range(3),
)
def test_a_first_row_whose_words_are_ids_far_below_is_an_edge(
    tmp_path, scheduler, first, common, last
):
    edges = [first, *[common] * 200, last]
    text = "".join(f"{u},{v}\n" for u, v in edges)
    graph, said = warnings_of(lambda: load(tmp_path, text, blocksize=1000, vertices=["z"]))
    assert graph == simple(edges, "z")
    assert "was read as an edge in the end" in said
    assert load(tmp_path, text, header=True) == simple(edges[1:])


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("1500000020 1 2\n1500000020 3 4\n", {}, "columns 1 and 2 fit"),
        ("70001 2 70002\n70003 5 70004\n", {}, "columns 0 and 2 fit"),
        ("1 pp 2\n2 pp 3\n", {}, "the first and third"),
        ("7\t500\t0\t90\t+\t8\t600\n8\t600\t0\t70\t-\t9\t400\n", {}, "the first two of 7"),
        ("a,b,u,v\n1,2,0.5,0.1\n2,3,0.2,0.7\n", {}, "'a' and 'b' fit too"),
        ("source,target,id1,id2\nx,y,1,2\nx,z,2,3\n", {}, "'id1' and 'id2' fit too"),
        ("1 2,0.5\n2 3,0.25\n", {}, "hold text and fractions"),
        ("1: 2\n2: 3\n", {}, "hold text and integers"),
        ("src,dst\nann,\"['bo', 'cy']\"\nbo,['cy']\n", {}, "each list such as"),
        ("Cluster ID,score,Id\n0,0.9,1\n0,0.9,2\n1,1,9\n", {}, "member='Id' and group='Cluster"),
        ("z_cluster,id\n0,1\n0,2\n1,9\n", {}, "member='id' and group='z_cluster'"),
        ("USERID,MOVIEID\n1,1\n2,1\n", {}, "separate id spaces"),
        ("customer_no,product_no\n1,1\n2,1\n", {}, "separate id spaces"),
        ("id,parent_id\n1,-1\n2,1\n3,-1\n", {}, "-1 was read as an id"),
        ("query,hit\nq1,s1\nq2,n/a\n", {}, "n/a was read as an id"),
        ("// my edges\nann bo\nbo cy\n", {}, "skipped as a title"),
        ("# fan,idol\nann,bo\ncy,di\n", {"header": True}, "the row was taken"),
        ("node,neighbours\nann,bo\nbo,cy\n", {"format": "adjlist"}, "was read as ids"),
        ("Ann Lee\tBo Li\nCy Day\nDi Fox\n", {"format": "adjlist"}, "whitespace or a tab"),
        ("fan,idol,2020\nu1,u2,5\nu2,u3,7\nu3,u4,1\n", {}, "may or may not be a header"),
        ("from,to,far\nname,name,km\nann,bo,5\ncy,di,7\n", {}, "units or types"),
        ("name,city\nAnn,Rome\nBo,Oslo\n", {}, "a table of vertices"),
        ("uid,iid\n1,1\n2,1\n", {}, "separate id spaces"),
        ("id1,id2,source,target\n1,2,x,y\n2,3,x,y\n3,4,x,y\n", {}, "'id1' and 'id2' fit too"),
        ("db_l,id_l,db_r,id_r\n" + "".join(f"a,{i},b,{i + 500}\n" for i in range(101)), {}, "both"),
    ],
    ids=range(25),
)
def test_a_second_reading_is_announced(tmp_path, text, options, warning):
    assert re.search(warning, warnings_of(lambda: load(tmp_path, text, **options))[1])


def test_a_result_beside_the_edges_is_refused(tmp_path):
    graph = dg.read(put(tmp_path, "source,target\n1,2\n2,3\n", "edges.csv"))
    dg.connected_components(graph).write(tmp_path / "out.csv")
    with pytest.raises(dg.InputError, match="leave out the files that hold no edges"):
        dg.read(tmp_path)


def test_snapshots_that_begin_alike_keep_their_first_edge(tmp_path):
    for name in "ed", "flo", "gus":
        put(tmp_path, f"ann,bo\n{name},{name}\ncy,di\n", name)
    graph, _ = warnings_of(lambda: contents(dg.read(tmp_path)))
    assert graph == simple(NAMES, ["ed", "flo", "gus"])


def test_a_row_atop_each_file_that_looks_like_the_others_is_announced(tmp_path):
    for name in "ed", "flo", "gus":
        put(tmp_path, f"ann,bo\n{name},di\n", name)
    with pytest.warns(UserWarning, match="may or may not be a header"):
        dg.read(tmp_path)


@pytest.mark.parametrize("text", ["1: 2 3\n", "1:2,3\n", "1\t2,3\n"], ids=range(3))
def test_mixed_separators_in_a_list_of_neighbours(tmp_path, text):
    with pytest.raises(dg.InputError, match="replace them all with spaces"):
        load(tmp_path, text, format="adjlist")
    assert load(tmp_path, re.sub("[:,\t]", " ", text), format="adjlist") == simple([(1, 2), (1, 3)])


def test_stated_names_show_that_a_later_part_has_no_header(tmp_path):
    put(tmp_path, "fan,idol\nann,bo\n", "part-0")
    put(tmp_path, "cy,di\n", "part-1")
    assert contents(dg.read(tmp_path, source="fan", target="idol", header=True)) == simple(NAMES)


def people(folder, listing, **options):
    return contents(dg.from_edges(PEOPLE, vertices=put(folder, listing), **options))


@pytest.mark.parametrize(
    ("listing", "options"),
    [
        ("0\nann\ndi\n", {}),
        ('"x"\n"1" "ann"\n"2" "di"\n', {}),
        ("My people,\n,\nname,age\nann,3\ndi,4\n", {}),
        ("My people,\nwho,how\nann,x\ndi,y\n", {"vertex_column": "who"}),
        ("# Who\tHow\nann\tx\ndi\ty\n", {"vertex_column": "Who"}),
        ("Kennung,Größe (m)\nann,1.5\ndi,1.7\n", {}),
    ],
    ids=range(6),
)
def test_what_stands_above_vertices_is_no_vertex(tmp_path, listing, options):
    assert people(tmp_path, listing, **options) == simple(PEOPLE, ["di"])


@pytest.mark.parametrize("top", ["Full Name", "Kunden Nr.", "V1", "_c0"])
def test_a_first_vertex_unlike_the_others_is_announced(tmp_path, top):
    _, said = warnings_of(lambda: people(tmp_path, f"{top}\nann\ndi\n"))
    assert people(tmp_path, f"{top}\nann\ndi\n", **advice(said)) == simple(PEOPLE, ["di"])


def test_row_numbers_that_meet_fewer_ids_than_another_column(tmp_path):
    with pytest.warns(UserWarning, match="'id' was taken"):
        dg.from_edges(CHAIN, vertices=put(tmp_path, "id,staff\n0,3\n1,4\n"))


def test_vertices_on_one_line_are_announced(tmp_path):
    with pytest.warns(UserWarning, match="column 0 was taken"):
        people(tmp_path, "ann,bo,di\n")


@pytest.mark.parametrize("listing", ["", "\n\n", "# none\n", "sep=;\n"], ids=range(4))
def test_a_file_of_no_vertices_adds_none(tmp_path, listing):
    assert people(tmp_path, listing) == simple(PEOPLE)


@pytest.mark.usefixtures("recwarn")
@pytest.mark.parametrize("text", ["\x0c\x01", "\x01|1e999", "1,1e999\n2,3\n"], ids=range(3))
def test_junk_raises_only_input_error(tmp_path, text):
    with contextlib.suppress(dg.InputError):
        assert dg.read(put(tmp_path, text), sep=",").num_edges == text.count(",")
    with contextlib.suppress(dg.InputError):
        assert dg.from_edges(CHAIN, vertices=put(tmp_path, text)).num_edges == 3


@pytest.mark.parametrize("blocksize", [8, 2**20])
@pytest.mark.parametrize("footer", ["(2 lignes)\n", "```", "2 rows selected.\n\nElapsed: 0.1"])
@pytest.mark.parametrize("role", ["edges", "vertices", "members"])
def test_a_shells_footer_is_not_a_vertex_in_silence(tmp_path, role, footer, blocksize):
    def read(text):
        path = put(tmp_path, text, "table.csv")
        if role == "members":
            return dg.from_groups(path, member="src", group="dst", blocksize=blocksize)
        if role == "vertices":
            edges = put(tmp_path, "src,dst\na,b\n")
            return dg.read(edges, vertices=path, vertex_column="src", blocksize=blocksize)
        return dg.read(path, where="p > 0.5", blocksize=blocksize)

    table = "src,dst,p\na,b,0.9\n" + "b,c,0.1\n" * 20
    assert contents(read(table + "c\n"))[0] == {"a", "b", "c"}
    with pytest.warns(UserWarning, match="if it is a footer, remove it"):
        read(table + footer)
