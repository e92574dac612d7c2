"""Ordinary tables are read rightly, and id columns that are not sure are said aloud."""

import uuid
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import daskgraph as dg
from daskgraph._graph import partitioned
from daskgraph._io.decision.rules import RULES
from tests.io.reading import contents, load, put, simple, strict

pytestmark = strict

PEOPLE = ["Ann Lee", "Bo Ray", "Cy Fox", "Di Orr", "Ed Poe", "Flo Day"]
NAMED = list(pairwise(PEOPLE))
NUMBERED = [(42, 20), (51, 7), (20, 51), (7, 93)]


def lines(form, edges, header=None):
    rows = [form.format(*edge, i=i) for i, edge in enumerate(edges)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def said(read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = read()
    return found, [str(each.message) for each in caught if each.category is UserWarning]


PHONES = [(f"+4477009000{i % 50:02}", f"+4477009000{(7 * i + 1) % 50:02}") for i in range(60)]
PAPERS = [(f"10.1000/j{i}", f"10.1000/j{i // 2}") for i in range(1, 30)]
QUIET = {
    "u v": ("{} {}", NUMBERED, None),
    "u v weight": ("{} {} 3", NUMBERED, None),
    "signed weights": ("{} {} +1", NUMBERED, None),
    "no other column could hold ids": ("{},{},0.5,2024-09-16", NUMBERED, None),
    "KONECT": ("{} {} 1 1700000000", NUMBERED, "% sym unweighted"),
    "telephone numbers": ("{i},{},{},80{i}", PHONES, "id,caller,callee,duration"),
    "pandas' default": ("{i},{},{}", NAMED, ",0,1"),
    "senders": ("{},{}", NUMBERED, "sender_id,receiver_id"),
    "senders by name": ("{},{}", NAMED, "sender_id,receiver_id"),
    "senders by code": ("u{},u{}", None, "sender_id,receiver_id"),
    "citations": ("{},{}", PAPERS, "citing,cited"),
    "citations by name": ("{},{}", NAMED, "citing,cited"),
}
ANNOUNCED = {
    "the SQLite shell": ("{i}|{}|{}|2024-09-16", NUMBERED, None),
    "a rating and a time": ("{},{},4,1700000000", NUMBERED, None),
    "a third column of words": ("{},{},friend", NAMED, None),
    "unknown names": ("{},{},{i}", NUMBERED, "giver,taker,gift"),
    "a bank's export": ("06.03.2024;{};{};1.130,50 €", NAMED, "Datum;Von;Nach;Betrag"),
    "triples": ("{},knows,{}", NAMED, None),
    "triples with another verb": ("{},admires,{}", NAMED, None),
    "Cytoscape": ("{} pp {}", [("A1", "B2"), ("C3", "D4")], None),
    "GeoPandas": ("{},a,{},b", NUMBERED, ",zone_left,index_right,zone_right"),
}


@pytest.mark.parametrize("name", QUIET)
def test_sure_columns_draw_no_warning(name, tmp_path):
    form, edges, header = QUIET[name]
    expected = edges or [(f"u{a}", f"u{b}") for a, b in NUMBERED]
    assert load(tmp_path, lines(form, edges or NUMBERED, header)) == simple(expected)


@pytest.mark.parametrize("name", ANNOUNCED)
def test_other_columns_draw_one_warning_that_says_how_to_confirm_them(name, tmp_path):
    form, edges, header = ANNOUNCED[name]
    found, messages = said(lambda: load(tmp_path, lines(form, edges, header)))
    assert sum("source= and target=" in message for message in messages) == 1
    if name == "the SQLite shell":
        found = load(tmp_path, lines(form, edges), source=1, target=2)
    assert found == simple(edges)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_each_rule_decides_its_example(rule, tmp_path):
    graph, messages = said(lambda: dg.read(put(tmp_path, rule.example.replace("/", "\n"))))
    assert contents(graph) == simple([(11, 22)])
    assert partitioned(graph).origin["rule for ids"] == rule.name
    assert len(messages) == (not rule.is_sure)


def test_named_columns_settle_a_banks_export(tmp_path):
    text = lines(*ANNOUNCED["a bank's export"])
    assert load(tmp_path, text, source="Von", target="Nach") == simple(NAMED)


@pytest.mark.parametrize("blocksize", [9, 1000])
def test_only_a_whole_row_repeats_the_header(blocksize, tmp_path):
    path = put(tmp_path, 'u,v,weight\ns,u,3\n"u","v",2\nu,v,weight\nv,t,1\n')
    graph = dg.read(path, source="u", target="v", blocksize=blocksize)
    assert contents(graph) == simple([("s", "u"), ("u", "v"), ("v", "t")])
    assert "repeats of the header" in graph._repr_html_()


def test_a_vertex_may_be_called_as_its_column(tmp_path):
    vertices = put(tmp_path, "id,age\na,3\nid,4\nid,age\n", "vertices.csv")
    found = load(tmp_path, "from,to\na,b\n", vertices=vertices, vertex_column="id")
    assert found == simple([("a", "b")], ["id"])


def test_the_records_of_two_tables_are_questioned(tmp_path):
    path = put(tmp_path, "ltable_id,rtable_id,label\n0,1,1\n1,2,0\n2,0,1\n")
    with pytest.warns(UserWarning, match="separate id spaces"):
        assert "whatever its 'label'" in repr(dg.read(path))


@pytest.mark.parametrize("data", ["{'weight': 0.9, 'kind': 'x'}", "{'weight': 0.9}", "{}"])
def test_networkxs_list_of_names_with_spaces_is_refused(data, tmp_path):
    with pytest.raises(dg.InputError, match="an id holds a space"):
        load(tmp_path, "".join(f"{a} {b} {data}\n" for a, b in NAMED))
    keyed = "".join(f"{a} {b} key {data}\n" for a, b in NUMBERED)
    assert said(lambda: load(tmp_path, keyed, sep=" "))[0] == simple(NUMBERED)


@pytest.mark.parametrize("count", [1, 3, 150])
@pytest.mark.parametrize("blocksize", [50, 10**6])
@pytest.mark.parametrize("is_aligned", [True, False])
def test_psqls_table_is_held_to_its_footer(count, blocksize, is_aligned, tmp_path):
    edges = [(i, i + 1) for i in range(count)]
    table = lines(" {:3} | {:3}", edges, " src | dst \n-----+-----")
    table = table if is_aligned else lines("{}|{}", edges, "src|dst")
    footer = f"({count} row{'s' * (count > 1)})\n\n"
    assert load(tmp_path, table + footer, blocksize=blocksize) == simple(edges)
    with pytest.raises(dg.InputError, match=f"has {count} rows, but its footer counts 151"):
        load(tmp_path, table + "(151 rows)\n", blocksize=blocksize)


def test_an_index_of_pairs_beside_flags_is_read_alike_from_parquet_and_csv(tmp_path):
    index = pd.MultiIndex.from_tuples(NUMBERED, names=["rec_1", "rec_2"])
    frame = pd.DataFrame({"given": [0, 1, 1, 0], "suburb": [1, 1, 0, 0]}, index)
    frame.to_parquet(tmp_path / "pairs.parquet")
    frame.to_csv(tmp_path / "pairs.csv")
    for name in "pairs.parquet", "pairs.csv":
        assert contents(dg.read(tmp_path / name)) == simple(NUMBERED)


def test_big_endian_numbers():
    columns = {"u": [1, 2, 3], "v": [2, 3, 4], "p": [0.5, 0.75, 1]}
    frame = pd.DataFrame({k: np.array(v, ">f8" if k == "p" else ">i4") for k, v in columns.items()})
    graph = dg.from_edges(frame, weight="p", where="p > 0.6")
    assert graph.to_pandas().to_numpy().tolist() == [[2, 3, 0.75], [3, 4, 1]]
    joined = dg.connected_components(graph).join(frame[["u"]], on="u")
    assert joined["component"].tolist() == [1, 2, 2]
    priorities = pd.Series(np.array([1, 2, 256, 3], ">i4"), np.arange(1, 5, dtype=">i8"))
    chosen = dg.maximal_independent_set(graph, priorities=priorities).to_pandas()
    assert chosen["in_set"].tolist() == [True, False, True, False]


def test_uuids_may_be_given_as_text():
    a, b, c = (uuid.UUID(int=i << 100) for i in (1, 2, 3))
    graph = dg.from_edges([(a, b), (b, c)])
    chosen = dg.maximal_independent_set(graph, priorities={str(a): 1, b.hex: 3, str(c).upper(): 2})
    assert chosen.to_pandas()["in_set"].tolist() == [False, True, False]
    assert contents(graph.subgraph([str(a), str(b)])) == simple([(a, b)])
