"""Edge lists as programs save them and people type them."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import daskgraph as dg
from daskgraph._graph import partitioned
from tests.io.reading import contents, load, put, simple, strict

pytestmark = strict

NUMBERS = [(1, 2), (2, 30), (400, 5)]
NAMES = [("Ann Lee", "Zoë"), ("Zoë", "Li, Bo"), ("x", 'a "b"')]
NAMES_CSV = 'source,target\nAnn Lee,Zoë\nZoë,"Li, Bo"\nx,"a ""b"""\n'
AS_CLEAN = {
    "crlf": "1 2\r\n2 30\r\n400 5\r\n",
    "bare cr": "1 2\r2 30\r400 5\r",
    "doubled cr": "1,2\r\r\n2,30\r\r\n400,5\r\r\n",
    "no final newline": "1\t2\n2\t30\n400\t5",
    "dos end": "1 2\r\n2 30\r\n400 5\r\n\x1a",
    "byte-order mark": "\ufeff1,2\n2,30\n400,5\n",
    "mark and comment": "\ufeff# c\n1,2\n2,30\n400,5\n",
    "aligned": "  1    2 \n  2   30\n400    5\n",
    "tabs and spaces": "1\t2\n2 30\n400\t\t5\n",
    "spaced commas": "1, 2\n2 , 30\n400,5 \n",
    "decimal commas": "1;2;0,5\n2;30;1,5\n400;5;2,0\n",
    "decimal commas, spaces": "1 2 0,5\n2 30 1,5\n400 5 2,0\n",
    "bars": "Person.id|Person.id|creationDate\n1|2|x\n2|30|x\n400|5|x\n",
    "comments": '# a "b\n% c\n\n1 2 # d e\n\n#7 8\n2 30\n  % 9 9\n400 5\n# end',
    "empty rows": ",,\nfrom,to,w\n1,2,1\n,,\n2,30,\n400,5,1\n,,\n",
    "trailing separator": "1,2,\n2,30,\n400,5,\n",
    "quoted": '"from","to"\n"1","2"\n"2","30"\n"400","5"\n',
    "title": "Edges of 2024, final\n\nfrom;to\n1;2\n2;30\n400;5\n",
    "padded title": "Export,,\nBy: me,today,\n,,\nSource,Target,Weight\n1,2,1\n2,30,1\n400,5,1\n",
    "title of two words": "Edge list\nsource target\n1 2\n2 30\n400 5\n",
    "title, unknown names": "All of my edges\nfan idol\n1 2\n2 30\n400 5\n",
    "excel hint": "sep=;\nfrom;to\n1;2\n2;30\n400;5\n",
    "unknown names": "fan,idol\n1,2\n2,30\n400,5\n",
    "pandas index": ",a,b\n0,1,2\n1,2,30\n2,400,5\n",
    "pandas index, no names": ",0,1\n0,1,2\n1,2,30\n2,400,5\n",
    "pandas index, tabs": "\tsource\ttarget\n0\t1\t2\n1\t2\t30\n2\t400\t5\n",
    "r csv": '"","from","to"\n"1",1,2\n"2",2,30\n"3",4e+02,5\n',
    "r table": '"from" "to"\n"1" 1 2\n"2" 2 30\n"3" 400 5\n',
    "gephi": "Id,Source,Target,Type,Label\n0,1,2,Directed,\n1,2,30,Directed,\n2,400,5,Directed,x\n",
    "neo4j": ":START_ID(P),role,:END_ID(P),:TYPE\n1,a;b,2,K\n2,c;d,30,K\n400,e;f,5,K\n",
    "splink": "match_weight,unique_id_l,unique_id_r,name_l,name_r\n"
    "9.1,1,2,a,b\n3,2,30,,\n-1,400,5,c d,e\n",
    "spark escapes": 'src,dst,note\n1,2,"a \\"b\\", c"\n2,30,x\n400,5,"\\"d\\""\n',
    "cells of several lines": 'from,to,note\n1,2,"a\n7,8,9\n"\n2,30,"\n\n#"\n400,5,\n',
    "networkx": "1 2 {}\n2 30 {'weight': 1, 'c': 'a b'}\n400 5 {'w': 2, 'c': 3}\n",
    "networkx, commas": "1,2,{}\n2,30,{'weight': 1, 'c': 'a'}\n400,5,{}\n",
    "floats": "1.0 2.0\n2.0 30.0\n400.0 5.0\n",
    "java floats": "1.0,2.0\n2.0,3.0E1\n4.0E2,5.0\n",
    "commented header": "# time source target\n9 1 2\n9 2 30\n9 400 5\n",
    "joined files": "\ufefffrom,to\n1,2\n\ufefffrom,to\n2,30\nfrom,to\n400,5\n",
    "konect": "% asym positive\n% 3 5 5\n1 2 1 999\n2 30 1 999\n400 5 1 999\n",
}


@pytest.fixture(params=[None, 9], ids=["whole", "split"])
def blocksize(request):
    return request.param


@pytest.mark.parametrize("text", AS_CLEAN.values(), ids=AS_CLEAN)
def test_reads_as_the_clean_file(tmp_path, text, blocksize):
    assert load(tmp_path, text, blocksize=blocksize) == simple(NUMBERS)


def test_every_cut_of_crlf_text(tmp_path):
    for size in range(1, 9):
        assert load(tmp_path, AS_CLEAN["crlf"], blocksize=size) == simple(NUMBERS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_are_recognised(tmp_path, encoding, blocksize):
    assert load(tmp_path, NAMES_CSV.encode(encoding), blocksize=blocksize) == simple(NAMES)


def test_windows_1252_is_a_guess_that_is_announced(tmp_path, blocksize):
    path = put(tmp_path, NAMES_CSV.encode("cp1252"))
    with pytest.warns(UserWarning, match=r"line \d.*Windows-1252.*Zoë.*encoding="):
        graph = dg.read(path, blocksize=blocksize)
    assert contents(graph) == simple(NAMES)
    assert partitioned(graph).origin["encoding"] == "cp1252"


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Юля"), ("shift_jis", "表ソ")])
def test_named_encoding(tmp_path, encoding, name):
    raw = f"from,to\na,{name}\n".encode(encoding)
    assert load(tmp_path, raw, encoding=encoding) == simple([("a", name)])


def test_damaged_utf8_is_not_taken_for_a_code_page(tmp_path, blocksize):
    with pytest.raises(dg.InputError, match=r"line 3.*not valid utf-8"):
        load(tmp_path, "from,to\na,Zoë Smith\n".encode() + b"a,Ren\xe9e\n", blocksize=blocksize)


def test_what_libraries_write(tmp_path):
    sink = io.BytesIO()
    np.savetxt(sink, [*NUMBERS, (2**53 - 1, 0)])
    assert load(tmp_path, sink.getvalue()) == simple([*NUMBERS, (2**53 - 1, 0)])
    frame = pd.DataFrame(NAMES, columns=["Source", "Target"])
    assert load(tmp_path, frame.to_csv(sep="\t")) == simple(NAMES)
    named = nx.Graph([("a", "b", {"weight": 1, "kind": "x y"}), ("b", "c", {"weight": 2, "k": 1})])
    text = "\n".join(nx.generate_edgelist(named))
    assert load(tmp_path, text, header=False) == simple(named.edges)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("007 7\nNA null\n", [("007", "7"), ("NA", "null")]),
        ("1e5 100000\n", [("1e5", "100000")]),
        ("-0 0\n", [("-0", "0")]),
        ("1.5 1.50\n", [("1.5", "1.50")]),
        (f"{2**64} 1\n", [(str(2**64), "1")]),
        ("from,to\n<b>x</b>,=1+1\n", [("<b>x</b>", "=1+1")]),
        ('from\tto\n"Al" Y\t5" disk\n', [('"Al" Y', '5" disk')]),
        ("from\tto\nCurie, M\tBohr, N\n", [("Curie, M", "Bohr, N")]),
        ("from,to\n#a,#b\n# note\nc,#a\n", [("#a", "#b"), ("c", "#a")]),
        ("a b 3\nc d 2\n", [("a", "b"), ("c", "d")]),
        ("fan idol w\nc d 2\n", [("c", "d")]),
    ],
)
def test_text_ids_stay_as_written(tmp_path, text, edges, blocksize):
    assert load(tmp_path, text, blocksize=blocksize) == simple(edges)


def test_one_late_text_id_makes_all_ids_text(tmp_path):
    edges = [(str(i), f"{i + 1}.0") for i in range(9000)] + [("5", "five")]
    text = "# note\r\n" + "".join(f"{u} {v}\r\n" for u, v in edges)
    for blocksize in (None, 30_000):
        with pytest.warns(UserWarning, match=r"graph.txt, line 9002: 'five'"):
            assert load(tmp_path, text, blocksize=blocksize) == simple(edges)


def test_ids_that_fit_no_one_integer_type_are_text(tmp_path):
    edges = [("-1", "2"), (str(2**63), "2")]
    for blocksize in (None, 5):
        with pytest.warns(UserWarning, match="64-bit"):
            assert load(tmp_path, f"-1 2\n{2**63} 2\n", blocksize=blocksize) == simple(edges)


@pytest.mark.parametrize(
    ("text", "message", "edges"),
    [
        ("cat dog\nann bo\n", "read as an edge.*header=", [("cat", "dog"), ("ann", "bo")]),
        ("v1 v2\nv3 v4\n", "read as an edge.*header=", [("v1", "v2"), ("v3", "v4")]),
        ("P1,P2\nann,bo\n", "read as a header.*header=", [("ann", "bo")]),
        ("4 3\n1 2\n2 3\n1 4\n", "may count.*header=", [(4, 3), (1, 2), (2, 3), (1, 4)]),
        ("0,1\n17,250\n", "column numbers.*header=", [(0, 1), (17, 250)]),
        ("0\t1\t2\n17\t250\t0.5\n", "column numbers.*header=", [(0, 1), (17, 250)]),
        ("1 2 3\n2 3 1\n3 1 2\n", "first two of 3.*adjlist", [(1, 2), (2, 3), (3, 1)]),
        ("7 a\n#b c\n", "line 2.*skipped as comments", [("7", "a")]),
        ("from,to\n#b,c\n", "line 2.*read as data", [("#b", "c")]),
        ("7 likes b\n", "first two of 3 columns", [("7", "likes")]),
        ("7;a,b\n", "semicolon or a comma.*sep=", [("7", "a,b")]),
        ("All my edges\n1 2\n3 4\n", "skipped as a title", [(1, 2), (3, 4)]),
        ("NA 2\n2 3\n3 2\n", "'NA' to '2'.*as text", [("NA", "2"), ("2", "3")]),
        ("# nothing\n", "no edges", []),
        ("", "no edges", []),
    ],
)
def test_a_doubtful_reading_is_announced(tmp_path, text, message, edges):
    with pytest.warns(UserWarning, match=message) as caught:
        assert load(tmp_path, text) == simple(edges)
    assert caught[0].filename == load.__code__.co_filename


@pytest.mark.parametrize(
    "text", ["0 1\n0 250\n", "0 1\n2 3\n99 250\n", "0 1\n8 9\n", "1 2 3\n2 3 4\n3 1 2\n"]
)
def test_an_ordinary_beginning_draws_no_warning(tmp_path, text):
    edges = [tuple(map(int, line.split()[:2])) for line in text.splitlines()]
    assert load(tmp_path, text) == simple(edges)


@pytest.mark.parametrize(
    ("text", "options", "edges"),
    [
        ("cat dog\nann bo\n", {"header": True}, [("ann", "bo")]),
        ("from to\nann bo\n", {"header": False}, [("from", "to"), ("ann", "bo")]),
        ("0,1\n5,6\n", {"header": True}, [(5, 6)]),
        ("6 1\n5 6 0.5\n", {"header": True}, [(5, 6)]),
        ("7:a,b\n", {"sep": ":"}, [("7", "a,b")]),
        ("w,fan,x,idol\n1,a,2,b\n", {"source": "fan", "target": "idol"}, [("a", "b")]),
        ("1 -> 2\n", {"source": 0, "target": 2}, [(1, 2)]),
        ("1 2\n3 4 0.5\n", {"source": 0, "target": 1}, [(1, 2), (3, 4)]),
        ("from,to\n", {}, []),
    ],
)
def test_options_override_guesses(tmp_path, text, options, edges):
    assert load(tmp_path, text, **options) == simple(edges)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3,4\n,5\n", "line 3: an id is empty"),
        ('from,to\r\na,b\r\nc,""\r\n', "line 3: an id is empty"),
        ("1\t2\t9\n3\t\t9\n4\t5\t9\n", "line 2: an id is empty"),
        ("# c\n\n1,2\n3,\n", "line 4: the target is empty"),
        ("1 2\r3 4\r5\r6\r", "line 3: the line has 1 field"),
        ("from,to\nAnn Lee,Bo Li\nCy Day\nDi Fox,Ed Roe\n", "line 3: the line has 1 field"),
        ("9\n1 2\n", "line 1: the line has 1 field"),
        ("1 2 3\n2 3\n3 7\n", 'line 2.*format="adjlist"'),
        ("1 2\n2 3\n3 7 8 9\n", 'line 3.*format="adjlist"'),
        ("1,2,3\n2,3,\n", 'line 2.*format="adjlist"'),
        ("from,to\nLi, Bo,Ann\nx,y\n", "line 2.*header has 2"),
        ('from,to\na,b\n"c,d\ne,f\ng,h\n', "line 3.*never closed"),
        ('from,to\na,b\n"c"d,e\n', "line 3.*closing quote"),
        ("1 2\n" * 300 + "3 4\0\0\0", "line 301.*zero byte"),
        ("1,2\n1.23457E+11,3\n", "line 2.*rounded"),
        ("1,2\n9007199254740993.0,3\n", "line 2.*rounded"),
        ("#N/A,2\n3,4\n", "line 1.*spreadsheet's error"),
        ("v0 v1 v2\nv1 v2\nv2 v3\n", 'line 2.*format="adjlist"'),
        ("% bip unweighted\n1 1\n", "two sides have separate ids"),
        ("1 -> 2\n", "target=2"),
        ("(0, 1) (0, 2) {}\n", "tuple"),
        ("0,1,1\n1,0,0\n1,0,0\n", "adjacency matrix"),
        (",a,b,c\na,0,2,1\nb,2,0,0\nc,1,0,0\n", "adjacency matrix"),
        ('<?xml version="1.0"?>\n<graphml>\n', "GraphML"),
        ("graph [\n node [\n", "GML"),
        ("*Vertices 2\n1 a\n2 b\n", "Pajek"),
        ('{"source": 1, "target": 2}\n', "JSON"),
        ("PK\x03\x04 a b", "zip"),
    ],
    ids=lambda value: value[:20],
)
@pytest.mark.usefixtures("recwarn")
def test_refusals_name_the_place_and_the_cause(tmp_path, text, message, blocksize):
    with pytest.raises(dg.InputError, match=f"graph.txt.*{message}"):
        load(tmp_path, text, blocksize=blocksize and max(blocksize, len(text) // 5))


def test_comments_beyond_the_limit_are_refused(tmp_path):
    with pytest.raises(dg.InputError, match="the limit"):
        load(tmp_path, ("# " + "x" * 997 + "\n") * 5000 + "Ann Lee,Bo\n")


def test_origin_says_how_the_file_was_understood(tmp_path):
    assert partitioned(dg.read(put(tmp_path, "w;from;to\n1;a;b\n".encode("utf-16")))).origin == {
        "format": "edgelist",
        "separator": "semicolon",
        "header": "yes",
        "source": "'from'",
        "target": "'to'",
        "rule for ids": "conventional names",
        "encoding": "utf-16-le",
    }


@pytest.mark.parametrize(
    "listing", ["1\n9\n", "id\n1\n9", "# c\n1 a\n9 b\n", "Label,Id\nx y,1\nz,9\n", ",n\n0,1\n1,9\n"]
)
def test_vertices_from_a_file(tmp_path, listing):
    vertices = put(tmp_path, listing, "graph.v")
    assert load(tmp_path, "1 2\n", vertices=vertices) == simple([(1, 2)], [9])


def test_vertices_take_the_id_type_of_the_graph(tmp_path):
    assert load(tmp_path, "1 2\n", vertices=range(4)) == simple([(1, 2)], range(4))
    assert load(tmp_path, "1 a\n", vertices=pd.Series([1, 9])) == simple([("1", "a")], ["9"])
    assert load(tmp_path, "1 2\n", vertices=["1", "x"]) == simple([("1", "2")], ["x"])
    names = put(tmp_path, "Ann Lee\nBo Li\n", "names")
    assert load(tmp_path, "7,a\n", vertices=names) == simple([("7", "a")], ["Ann Lee", "Bo Li"])
    assert load(tmp_path, "from,to,x\n1,2,\n1,3,9\n", vertices="x") == simple([(1, 2), (1, 3)], [9])


@pytest.mark.parametrize("mark", ["NA", "NULL", "\\N", "nan", "#N/A"])
def test_a_missing_value_among_text_ids_draws_a_warning(tmp_path, mark):
    edges = simple([("a", "b"), ("c", mark)])
    with pytest.warns(UserWarning, match="line 3.*missing value"):
        assert load(tmp_path, f'"from","to"\n"a","b"\n"c",{mark}\n') == edges
    assert load(tmp_path, f'from,to\na,b\nc,"{mark}"\n') == edges


@pytest.mark.parametrize(
    ("text", "warning", "edges"),
    [
        ("Twin A,Twin B\nann,bo\n", "read as a header", [("ann", "bo")]),
        ("ann a,ann b\nbo a,bo b\n", "read as an edge", [("ann a", "ann b"), ("bo a", "bo b")]),
        (",,0\n10,20,0.9\n20,30,0.8\n", "took columns 0 and 1", [(10, 20), (20, 30)]),
        ('"1" 10 20\n"2" 20 30\n', "first two of 3", [(1, 10), (2, 20)]),
        (":START_ID(P),:END_ID(F)\n1,2\n", "separate id spaces", [(1, 2)]),
        (":START_ID(P),role,:END_ID(F)\n1,x,2\n", "separate id spaces", [(1, 2)]),
    ],
)
def test_doubtful_exports(tmp_path, text, warning, edges):
    with pytest.warns(UserWarning, match=warning):
        assert load(tmp_path, text) == simple(edges)


@pytest.mark.parametrize("writer", ["to_csv", "to_parquet"])
def test_a_table_partitioned_by_an_id_column_is_refused(tmp_path, writer):
    for folder, columns in {"source=1": ["target", "hops"], "day=1": ["source", "target"]}.items():
        (tmp_path / folder).mkdir()
        frame = pd.DataFrame([[2, 3]], columns=columns)
        getattr(frame, writer)(tmp_path / folder / "part", index=False)
    assert contents(dg.read(tmp_path / "day=1")) == simple([(2, 3)])
    for options in ({}, {"source": "source", "target": "target"}):
        with pytest.raises(dg.InputError, match="'source' is only in the folders' names"):
            dg.read(tmp_path / "source=1", **options)


@pytest.mark.parametrize("captions", ["Details,,Values", "People,People,Values", ",,Values"])
def test_names_for_groups_of_columns_are_not_the_header(tmp_path, captions):
    text = f"{captions}\nsource,target,weight\nann,bo,1.5\nbo,cy,2\n"
    assert load(tmp_path, text) == simple([("ann", "bo"), ("bo", "cy")])
