"""What `daskgraph info` and the notebook show of how a graph was read."""

from html import escape
from uuid import UUID

import pyarrow as pa
from click.testing import CliRunner

import daskgraph as dg
from daskgraph._cli.info import info
from daskgraph._graph import partitioned
from daskgraph._views.reading import first_edges
from tests.id_kinds import graph_of, graph_of_blocks


def test_they_are_the_first_rows_in_the_order_of_the_input():
    blocks = [[[], [], [0]], [[9, 3, 9], [8, 3, 8]], [[7, 5, 1], [6, 4, 2]]]
    expected = [(9, 8), (3, 3), (9, 8), (7, 6), (5, 4)]
    assert partitioned(graph_of_blocks(blocks)).first_edges == expected


def test_text_is_quoted_shortened_and_escaped():
    graph = dg.from_edges([("7", "<b>\x1b\u202e"), ("a" * 500 + "z", " x")])
    lines = ["'7' -- '<b>\\x1b\\u202e'", f"'{'a' * 20}'...'{'a' * 19}z' -- ' x'"]
    assert first_edges(partitioned(graph)) == lines
    assert "<br>".join(map(escape, lines)) in graph._repr_html_()


def test_ids_of_several_columns():
    key = UUID(int=1)
    graph = graph_of([pa.string(), pa.uuid(), pa.int8()], [(("b", key, 1), ("a", key, 2))])
    assert first_edges(partitioned(graph)) == [f"('b', {key}, 1) -- ('a', {key}, 2)"]
    assert "3 columns (text, uuid, int8)" in graph._repr_html_()


def test_info_and_the_notebook_show_each_decision(tmp_path):
    path = tmp_path / "edges.csv"
    path.write_text("source,target\nzoe,007\nann,bo\n")
    graph, printed = dg.read(path), CliRunner().invoke(info, [str(path)]).stdout
    assert printed.endswith("first edges, as read\n  'zoe' -- '007'\n  'ann' -- 'bo'\n")
    assert "format" in partitioned(graph).origin
    for label, fact in partitioned(graph).origin.items():
        assert f"\n{label} " in printed
        assert f">{label}</td>" in graph._repr_html_()
        assert f">{escape(fact)}</td>" in graph._repr_html_()
