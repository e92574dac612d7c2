"""Which of a piece's rows hold data, and which of their fields hold a value."""

import re
from typing import Any

import numpy as np

from daskgraph._engine.kernels import Array
from daskgraph._io.decision.preview import MISSING, is_number
from daskgraph._io.delimited.fields import MULTILINE, QUOTE, TAGGED, Fields
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.layout import SPREADSHEET_ERRORS, Layout, too_few_fields
from daskgraph._io.delimited.sample import ROW_COUNT
from daskgraph._io.pieces import NO_IDS, Notes

MARKS = (*MISSING, *SPREADSHEET_ERRORS)
_NO_ID = ("*", "\\N")
_BEGINS_MARK = np.isin(np.arange(256), [ord(mark[0]) for mark in MARKS])
_ID_LIKE = re.compile(r"[^\w\s]*\w\S*")


def filled(fields: Fields, rows: Array, column: int) -> Array:
    is_filled = fields.widths[rows] > column
    picked = fields.firsts[rows[is_filled]] + column
    is_filled[is_filled] = fields.stops[picked] > fields.starts[picked]
    return is_filled


def has_ids(fields: Fields, rows: Array, columns: tuple[int, ...]) -> Array:
    """Whether each row has all these fields, and no sign for "none" among them."""
    has_all = np.ones(len(rows), np.bool_)
    for column in columns:
        has_all &= filled(fields, rows, column)
        some = np.flatnonzero(has_all)
        has_all[some[marked(fields, fields.firsts[rows[some]] + column, _NO_ID)]] = False
    return has_all


def marked(fields: Fields, picked: Array, marks: tuple[str, ...]) -> Array:
    """The positions in ``picked`` of the fields that are one of the marks, with no quotes."""
    starts, data = fields.starts[picked], fields.lines.data
    likely = np.flatnonzero(_BEGINS_MARK[data[starts]])
    likely = likely[data[starts[likely] - 1] != QUOTE]
    found = [likely[_equal(fields, picked[likely], mark)] for mark in marks if len(likely)]
    return np.concatenate([NO_IDS, *found])


def data_rows(fields: Fields, layout: Layout, notes: Notes) -> Array:
    """The rows that hold data, which must all have a width that the layout allows."""
    widths = fields.widths
    if layout.names and len(footers := _row_counts(fields, notes)):
        widths = widths.copy()
        widths[footers] = 0
    fits = (widths >= layout.fewest) & (widths <= layout.most)
    tagged = fields.kinds == TAGGED
    if layout.selection.where:  # a short row is wrong only if it turns out to be an edge
        fits |= (widths > 0) & (widths <= layout.most) & ~tagged
    misfits = (widths > 0) & ~fits & ~tagged
    if misfits.any():
        row = misfits.argmax()
        raise fields.at_row(row, misfit(fields, row, layout))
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
    _question_footer(fields, rows, layout, notes)
    rows = _without_repeated_header(fields, rows, layout, notes) if layout.names else rows
    notes.counts["data rows"] += len(rows)
    return rows


def _question_footer(fields: Fields, rows: Array, layout: Layout, notes: Notes) -> None:
    """Where a row may have just an id, so does a footer."""
    if fields.lines.reaches_end and (len(layout.names) > 1 or layout.selection.target):
        alone = np.flatnonzero(fields.widths[rows] == 1)
        is_last = len(alone) and alone[0] == len(rows) - len(alone)
        if is_last and not _ID_LIKE.fullmatch(fields.string(fields.firsts[rows[alone[0]]])):
            notes.ambiguities["footer"] = fields.at_row(
                rows[alone[0]],
                "the table ends with a line that has no separator, which was read as a row; if it "
                "is a footer, remove it",
            )


def _without_repeated_header(fields: Fields, rows: Array, layout: Layout, notes: Notes) -> Array:
    """Files that were joined with ``cat`` keep their headers."""
    ids = layout.selection.ends or layout.selection.vertex
    if any(layout.names[column].isdigit() for column in ids) and all(
        map(is_number, filter(None, layout.names))
    ):
        return rows
    repeats = rows
    for column in sorted(range(len(layout.names)), key=lambda column: column not in ids):
        if len(repeats) and layout.names[column]:
            repeats = _holding(fields, repeats, column, layout.names[column])
    if not len(repeats) or not any(layout.names):
        return rows
    notes.counts["repeats of the header"] += len(repeats)
    return np.setdiff1d(rows, repeats, assume_unique=True)


def _row_counts(fields: Fields, notes: Notes) -> Array:
    """Return the lines such as "(9 rows)", with which a database shell ends a table."""
    data = fields.lines.data
    likely = np.flatnonzero((fields.widths > 0) & (fields.widths < 3))
    likely = likely[data[fields.offsets[likely]] == ord("(")]
    found = {row: m for row in likely if (m := ROW_COUNT.match(data.data, fields.offsets[row]))}
    for match in found.values():
        notes.counts.update({"footers": 1, "rows in footers": int(match[1])})
    return np.array(list(found), np.int64)


def _holding(fields: Fields, rows: Array, column: int, value: str) -> Array:
    """Those of the rows that have this value in this column."""
    rows = rows[fields.widths[rows] > column]
    return rows[_equal(fields, fields.firsts[rows] + column, value)]


def _equal(fields: Fields, picked: Array, value: str) -> Array:
    """The positions in ``picked`` of the fields that are this value."""
    starts, wanted = fields.starts[picked], value.encode()
    same = np.flatnonzero(fields.stops[picked] - starts == len(wanted))
    for position, letter in enumerate(wanted):
        same = same[fields.lines.data[starts[same] + position] == letter]
    return same


def misfit(fields: Fields, row: Any, layout: Layout) -> str:
    width, sep = int(fields.widths[row]), layout.syntax.sep
    stop = fields.offsets[row + 1] if row + 1 < len(fields.offsets) else fields.lines.size
    line = fields.lines.data[fields.offsets[row] : stop].tobytes()
    if width <= max(layout.selection.required):
        return too_few_fields(line, width, sep, layout.selection, bool(layout.names))
    if layout.selection.group is not None:
        return (
            f"the line has {width} fields, but the header has {layout.most}; quote the fields that "
            "hold a separator"
        )
    if layout.names and width > layout.most:
        return (
            f"the line has {width} fields, but the header has {layout.most}; quote the fields that "
            'hold a separator, or pass format="adjlist" and header=True if each line is a vertex '
            "and its neighbours"
        )
    return (
        f"the line has {width} fields, but earlier lines have {layout.fewest}; pass "
        f'format="adjlist"{" and header=True" * bool(layout.names)} if each line is a vertex and '
        "its neighbours, quote the ids that hold a separator, or if only attributes vary, name "
        "the id columns with source= and target="
    )
