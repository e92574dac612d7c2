"""Adjacency lists, as NetworkX and Graphalytics write them: a vertex and its neighbours a line."""

import re
from dataclasses import dataclass, replace

import numpy as np

from daskgraph._engine import Run
from daskgraph._io.decision.names import listed
from daskgraph._io.decision.preview import is_whole
from daskgraph._io.decision.stated import Selection
from daskgraph._io.delimited import conversion
from daskgraph._io.delimited.fields import split
from daskgraph._io.delimited.header import SAY_WHICH
from daskgraph._io.delimited.layout import ANY_WIDTH, Layout
from daskgraph._io.delimited.likeness import is_names
from daskgraph._io.delimited.rows import data_rows
from daskgraph._io.delimited.sample import Sample
from daskgraph._io.delimited.separator import name_of, split_lists
from daskgraph._io.pieces import AsText, Columns, Notes, Options, Plan, TextPiece
from daskgraph._io.text import Lines

_NETWORKX = re.compile(rb"#.*\n# GMT")
_PUNCTUATED = re.compile(r".*:|->|\[\d+,?|\d+[,;\s][\d,;\s]*")


def plan(run: Run, head: Lines, options: Options) -> Plan:
    sample = split_lists(head, options.sep)
    has_header = _has_header(sample, options)
    rows = sample.rows[has_header:]
    for row in rows[:1]:
        is_joined = re.fullmatch(r"\d+:\d+", row.cell(0)) and is_whole(row.cell(1))
        if options.sep is None and (is_joined or any(map(_PUNCTUATED.fullmatch, row.cells[:2]))):
            raise sample.remark(
                row,
                "only one kind of separator may stand between the ids; replace them all with "
                "spaces, or if the other signs belong to the ids, name the separator with sep=",
            )
    tags = any(re.match(r"#\w", cell) for row in rows + sample.tagged for cell in row.cells[1:])
    # NetworkX begins with three comments, the first with no space after its mark.
    skips = has_header or _NETWORKX.match(head.data.data)
    start = (rows[0].offset if rows else head.size) if skips else 0
    syntax = replace(sample.syntax, tags=tags)
    layout = Layout(syntax, start, Selection(vertex=(0,)), 1, ANY_WIDTH, sure_of_tags=tags)
    pieces = [_Lists(span, layout) for span in head.text.spans(start, options.blocksize)]
    origin = {"format": "adjlist", "separator": name_of(syntax.sep)}
    return Plan(head.text.name, pieces, origin)


def _has_header(sample: Sample, options: Options) -> bool:
    if options.header is False or not sample.rows:
        return False
    top, *body = sample.rows
    below = {cell for row in body for cell in row.cells}
    is_apart = below.isdisjoint(top.cells)
    if options.header is None:
        if body and is_apart and is_names(top.cells) and not all(map(is_whole, below)):
            sample.warn(f"the first row, {listed(top.cells[:4])}, was read as ids; {SAY_WHICH}")
        return False
    comment = b"".join(sample.lines(sample.head.offset, top.offset)[-1:]).decode("latin-1")
    is_data = not is_apart or is_whole(top.cell(0))
    return not (is_data and is_names(re.findall(r"\w+", comment)))


@dataclass(frozen=True)
class _Lists(TextPiece):
    layout: Layout

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        fields = split(self.span.read(), self.layout.syntax)
        wanted = np.zeros(len(fields.kinds), bool)
        wanted[data_rows(fields, self.layout, notes)] = True
        (ids,) = conversion.ids(fields, [fields.of_rows(wanted)], as_text, notes)
        widths = fields.widths[wanted]
        owners = np.cumsum(widths) - widths
        neighbours = np.delete(np.arange(len(ids)), owners)
        return Columns(
            ids.take(np.repeat(owners, widths - 1)), ids.take(neighbours), ids.take(owners)
        )
