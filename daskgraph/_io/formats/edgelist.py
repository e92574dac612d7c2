"""Delimited text with an edge on each line: CSV, TSV, and the lists of SNAP, KONECT and GAP."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from daskgraph._engine.arrays import Array
from daskgraph._io.column_names import named_pairs
from daskgraph._io.delimited import conversion
from daskgraph._io.delimited.fields import MULTILINE, QUOTE, TAGGED, Fields, split
from daskgraph._io.delimited.integer_pairs import BLANKS, integer_pairs
from daskgraph._io.delimited.layout import SPREADSHEET_ERRORS, Layout, find_layout, too_few_fields
from daskgraph._io.delimited.sniffer import SEPARATORS, take_sample
from daskgraph._io.pieces import NO_IDS, Columns, Notes, Options, Plan, TextPiece
from daskgraph._io.text import Lines
from daskgraph._io.warning import warn

_BIPARTITE = re.compile(rb"(\xef\xbb\xbf)?\s*%[ \t]*bip(artite)?(\s|\Z)")
_MISSING = ("NA", "N/A", "NULL", "null", "None", "NaN", "nan", "<NA>", "\\N", *SPREADSHEET_ERRORS)
_BEGINS_MISSING = np.isin(np.arange(256), [ord(mark[0]) for mark in _MISSING])


def plan(head: Lines, options: Options, first: Layout | None) -> tuple[Plan, Layout]:
    text = head.text
    if _BIPARTITE.match(head.tobytes()):
        raise text.error(
            "the graph is marked as bipartite, so its two sides have separate ids that would be "
            "confused; give each side's ids a prefix and remove the mark"
        )
    layout = find_layout(take_sample(head, options.sep), options, first)
    if first and options.source is None and _is_another_table(first, layout):
        raise text.error(
            f"its id columns are {_id_names(layout)}, but those of the first file are "
            f"{_id_names(first)}; leave out the files that hold no edges, or pass source= and "
            "target= as positions"
        )
    origin = {"format": "edgelist", **describe(layout)}
    pieces = [Rows(span, layout) for span in text.spans(layout.start, options.blocksize)]
    counts_first = options.header is None and not layout.names and len(layout.first_row) == 2
    check = partial(_question_first_row, text.name, layout.first_row) if counts_first else None
    return Plan(text.name, pieces, origin, check=check), layout


def describe(layout: Layout) -> dict[str, str]:
    sep = layout.syntax.sep
    columns = (repr(layout.names[i]) if layout.names else f"column {i}" for i in layout.columns)
    return {
        "separator": SEPARATORS.get(sep, repr(chr(sep))),
        "header": "yes" if layout.names else "no",
        **dict(zip(("source", "target", "vertex"), columns)),
    }


@dataclass(frozen=True)
class Rows(TextPiece):
    layout: Layout

    def parse(self, as_text: bool, notes: Notes) -> Columns:
        lines, layout = self.span.read(), self.layout
        if not as_text and sorted(layout.columns) == [0, 1]:
            pairs = integer_pairs(lines.data, layout.syntax.sep, layout.fewest, layout.most)
            if pairs:
                return *pairs, NO_IDS
        fields = split(lines, layout.syntax)
        rows = data_rows(fields, layout, notes)
        columns = [fields.firsts[rows] + column for column in layout.columns[:2]]
        if len(layout.columns) == 1:
            return NO_IDS, NO_IDS, conversion.ids(fields, columns, as_text, notes)[0]
        if len(layout.columns) == 3:
            lone = fields.firsts[rows[fields.widths[rows] > layout.columns[2]]] + layout.columns[2]
            columns.append(lone[fields.stops[lone] > fields.starts[lone]])
        sources, targets, *vertices = conversion.ids(fields, columns, as_text, notes)
        is_table = layout.names or layout.syntax.sep != BLANKS
        if is_table and not isinstance(sources, np.ndarray) and not notes.integers_first:
            _question_missing_values(fields, rows, columns[:2], notes)
        return sources, targets, vertices[0] if vertices else NO_IDS


def _question_missing_values(
    fields: Fields, rows: Array, columns: list[Array], notes: Notes
) -> None:
    """Taken as an id, a mark for "no value" joins all the rows that have it."""
    data = fields.lines.data
    for picked in columns:
        starts = fields.starts[picked]
        likely = np.flatnonzero(_BEGINS_MISSING[data[starts]])
        likely = likely[data[starts[likely] - 1] != QUOTE]
        for mark in _MISSING if len(likely) else ():
            if len(found := likely[_equal(fields, picked[likely], mark)]):
                notes.ambiguities["missing"] = fields.at_row(
                    rows[found[0]],
                    f"{mark} was read as an id, so all rows that have it are connected; if it "
                    "means a missing value, drop those rows, and if not, put it in quotes",
                )
                return


def data_rows(fields: Fields, layout: Layout, notes: Notes) -> Array:
    """The rows that hold data, which must all have a width that the layout allows."""
    widths = fields.widths
    fits = (widths >= layout.fewest) & (widths <= layout.most)
    tagged = fields.kinds == TAGGED
    misfits = (widths > 0) & ~fits & ~tagged
    if misfits.any():
        row = misfits.argmax()
        raise fields.at_row(row, _misfit(int(widths[row]), layout))
    for error in SPREADSHEET_ERRORS if (tagged & fits).any() else ():
        if len(found := _holding(fields, np.flatnonzero(tagged & fits), 0, error)):
            raise fields.at_row(
                found[0], f"{error} is a spreadsheet's error, not an id; correct it"
            )
    if (tagged & fits).any() and not layout.sure_of_tags:
        reading = "read as data" if layout.syntax.tags else "skipped as comments"
        notes.ambiguities["tag"] = fields.at_row(
            (tagged & fits).argmax(),
            f"lines like this, with no space after the # or %, were {reading}; put a space "
            "after the mark of a comment, and quotes around an id that begins with one",
        )
    multiline = fields.kinds == MULTILINE
    if layout.syntax.sep in (9, BLANKS) and not layout.names and multiline.any():
        cause = "a quoted field runs on into the next line; if it should not, double its quote"
        notes.ambiguities["quote"] = fields.at_row(multiline.argmax(), cause)
    rows = np.flatnonzero(fits if layout.syntax.tags else fits & ~tagged)
    return _without_repeated_header(fields, rows, layout) if layout.names else rows


def _without_repeated_header(fields: Fields, rows: Array, layout: Layout) -> Array:
    """Files that were joined with ``cat`` keep their headers."""
    names = [layout.names[column] for column in layout.columns[:2]]
    if any(name.isdigit() for name in names):
        return rows
    repeats = rows
    for column, name in zip(layout.columns, names):
        repeats = _holding(fields, repeats, column, name)
    return np.setdiff1d(rows, repeats, assume_unique=True) if len(repeats) else rows


def _holding(fields: Fields, rows: Array, column: int, value: str) -> Array:
    """Those of the rows that have this value in this column."""
    return rows[_equal(fields, fields.firsts[rows] + column, value)]


def _equal(fields: Fields, picked: Array, value: str) -> Array:
    """The positions in ``picked`` of the fields that are this value."""
    starts, wanted = fields.starts[picked], value.encode()
    same = np.flatnonzero(fields.stops[picked] - starts == len(wanted))
    for position, letter in enumerate(wanted):
        same = same[fields.lines.data[starts[same] + position] == letter]
    return same


def _misfit(width: int, layout: Layout) -> str:
    needed = max(layout.columns[:2]) + 1
    if width < needed:
        return too_few_fields(width, needed)
    if layout.names and width > layout.most:
        usual, way_out = f"the header has {layout.most}", "quote the fields that hold a separator"
    else:
        usual = f"earlier lines have {layout.fewest}"
        way_out = "name the id columns with source= and target= to ignore the others"
    return (
        f'the line has {width} fields, but {usual}; pass format="adjlist" if each line is a '
        f"vertex and its neighbours, or {way_out}"
    )


def _is_another_table(first: Layout, other: Layout) -> bool:
    if not first.names or not other.names or _id_names(first) == _id_names(other):
        return False
    return not (named_pairs(first.names) and named_pairs(other.names))


def _id_names(layout: Layout) -> list[str]:
    return sorted(layout.names[column].casefold() for column in layout.columns[:2])


def _question_first_row(name: str, row: tuple[str, ...], counts: Counter[str]) -> None:
    """Contest problems and textbooks begin a list with the numbers of vertices and edges."""
    if row == (row[0], str(counts["edges"] - 1)) and row[0].isdecimal() and counts["edges"] > 3:
        vertices, edges = map(int, row)
        if counts["largest"] in (vertices, edges) and vertices > 2:
            warn(
                f"{name}: the first row, {vertices} {edges}, was read as an edge, but may count "
                "the vertices and edges; say which with header=True or header=False"
            )
