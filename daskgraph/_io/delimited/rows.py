"""Which of a piece's rows hold data, and the ids in them."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.arrays import Array
from daskgraph._io.columns import Parts, id_column
from daskgraph._io.decision.preview import MISSING, ROWS, SYMBOLS
from daskgraph._io.decision.stated import Selection
from daskgraph._io.delimited import conversion
from daskgraph._io.delimited.fields import MULTILINE, QUOTE, TAGGED, Fields, split
from daskgraph._io.delimited.integer_pairs import BLANKS, integer_pairs
from daskgraph._io.delimited.layout import SPREADSHEET_ERRORS, Layout, too_few_fields
from daskgraph._io.filtering import BadValue, score
from daskgraph._io.keys import Finding, spell_keys, spread
from daskgraph._io.pieces import NO_IDS, AsText, Columns, Groups, Notes, TextPiece
from daskgraph._io.typed import folder_columns

_MISSING = (*MISSING, *SPREADSHEET_ERRORS)
_NO_ID = ("*", "\\N")
_BEGINS_MISSING = np.isin(np.arange(256), [ord(mark[0]) for mark in _MISSING])


@dataclass(frozen=True)
class Rows(TextPiece):
    layout: Layout

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        lines, layout, chosen = self.span.read(), self.layout, self.layout.selection
        if chosen.group is not None:
            return _memberships(
                split(lines, replace(layout.syntax, dicts=max(chosen.columns) < 3)),
                layout,
                as_text,
                notes,
            )
        if not as_text and not chosen.where and chosen.columns == sorted(chosen.ends) == [0, 1]:
            pairs = integer_pairs(lines.data, layout.syntax.sep, layout.fewest, layout.most)
            if pairs:
                return Columns(pairs[chosen.source[0]], pairs[chosen.target[0]], NO_IDS)
        fields = split(lines, replace(layout.syntax, dicts=max(chosen.columns) < 3))
        rows = data_rows(fields, layout, notes)
        weights, keep = _score(fields, rows, chosen, notes)
        lone = [(_filled(fields, rows, chosen.vertex) if chosen.ends else rows, chosen.vertex)]
        if keep is not None:  # a row that gives no edge may lack an id, or have a sign for none
            failed = [
                (_filled(fields, rows[~keep], at, True), at)
                for at in (chosen.source, chosen.target)
            ]
            whole = keep | np.isin(
                rows, np.intersect1d(failed[0][0], failed[1][0], True), kind="table"
            )
            lone += [(np.setdiff1d(some, rows[whole], True), at) for some, at in failed]
            rows, keep = rows[whole], keep[whole]
            if (is_short := keep & (fields.widths[rows] < layout.fewest)).any():
                raise fields.at_row(rows[is_short][0], _misfit(fields, rows[is_short][0], layout))
        parts = []
        for part in range(len(chosen.source or chosen.vertex)):
            ends = [
                fields.firsts[rows] + at[part] if at else NO_IDS
                for at in (chosen.source, chosen.target)
            ]
            listed = np.concatenate(
                [NO_IDS, *(fields.firsts[x] + at[part] for x, at in lone if at)]
            )
            parts.append(conversion.ids(fields, [*ends, listed], as_text, notes, part))
            if chosen.ends and not isinstance(parts[-1][0], np.ndarray):
                kept = slice(None) if keep is None else keep
                _question_missing_values(fields, layout, rows[kept], [x[kept] for x in ends], notes)
        sources, targets, vertices = map(_joined, zip(*parts))
        return Columns(sources, targets, vertices, weights, keep)


def _memberships(fields: Fields, layout: Layout, as_text: AsText, notes: Notes) -> Columns:
    chosen, rows = layout.selection, data_rows(fields, layout, notes)
    _, keep = _score(fields, rows, chosen, notes)
    lone, left_out = [(_filled(fields, rows, chosen.vertex), chosen.vertex)], 0
    if keep is not None:
        lone.append((_filled(fields, rows[~keep], chosen.source, True), chosen.source))
        rows, left_out = rows[keep], int((~keep).sum())
    for column in chosen.source:
        if not (is_filled := _is_filled(fields, rows, column)).all():
            cause = "the member is missing; fill it in or drop the row"
            raise fields.at_row(rows[is_filled.argmin()], cause)
    parts = []
    for part, column in enumerate(chosen.source):
        picked = fields.firsts[rows] + column
        listed = np.concatenate([NO_IDS, *(fields.firsts[x] + at[part] for x, at in lone if at)])
        parts.append(conversion.ids(fields, [picked, listed], as_text, notes, part))
        if not isinstance(parts[-1][0], np.ndarray):
            _question_missing_values(fields, layout, rows, [picked], notes)
    members, vertices = map(_joined, zip(*parts))
    groups = Groups([], Counter(), left_out)
    for index in range(len(chosen.group_names)):
        groups.keys.append(_keys(fields, rows, chosen, index, notes, groups.findings))
    return Columns(members, NO_IDS, vertices, groups=groups)


def _keys(
    fields: Fields, rows: Array, chosen: Selection, index: int, notes: Notes, findings: Any
) -> pa.Array:
    assert chosen.group
    column, name = chosen.group[index], chosen.group_names[index]
    is_filled = _is_filled(fields, rows, column)
    picked = fields.firsts[rows[is_filled]] + column
    if len(marked := _marked(fields, picked, _MISSING)):
        notes.ambiguities[f"missing key {index}"] = fields.at_field(
            picked[marked.min()],
            f"{fields.string(picked[marked.min()])} in {name} was read as a key, so all rows that "
            "have it are connected; if it means a missing value, leave the field empty, and if "
            "not, put it in quotes",
        )
    cells, found = conversion.strings(fields, picked, notes), Counter[Finding]()
    keys = spell_keys(spread(cells, is_filled), index, found)
    findings.update(finding for finding in found if finding.topic != "mark")  # quotes settle those
    findings[Finding(index, "name", name)] = 1
    for form in "^-?[0-9]+$", r"^-?[0-9]+\.0$":  # as pandas writes integers, and those beside nulls
        if pc.all(pc.match_substring_regex(cells[:ROWS], form)).as_py():
            findings[Finding(index, "written", form)] = 1
    return keys


def _score(fields: Fields, rows: Array, chosen: Selection, notes: Notes) -> Any:
    constants = folder_columns(fields.lines.text.file, chosen, len(rows))

    def column(key: Any) -> pa.Array:
        if key in constants:
            return constants[key]
        is_filled = _is_filled(fields, rows, key)
        cells = conversion.strings(fields, fields.firsts[rows[is_filled]] + key, notes)
        return spread(cells, is_filled)

    try:
        return score(chosen, column)
    except BadValue as bad:
        raise fields.at_row(rows[bad.row], bad.problem) from None


def _joined(parts: tuple[Any, ...]) -> Any:
    return parts[0] if len(parts) == 1 else id_column(Parts(parts), "id", "the text")


def _is_filled(fields: Fields, rows: Array, column: int) -> Array:
    is_filled = fields.widths[rows] > column
    picked = fields.firsts[rows[is_filled]] + column
    is_filled[is_filled] = fields.stops[picked] > fields.starts[picked]
    return is_filled


def _filled(fields: Fields, rows: Array, columns: tuple[int, ...], bare: bool = False) -> Array:
    """The rows that have all these fields. With ``bare``, a sign for no value is none."""
    for column in columns:
        rows = rows[_is_filled(fields, rows, column)]
        if bare:
            rows = np.delete(rows, _marked(fields, fields.firsts[rows] + column, _NO_ID))
    return rows


def _marked(fields: Fields, picked: Array, marks: tuple[str, ...]) -> Array:
    """The positions in ``picked`` of the fields that are one of the marks, with no quotes."""
    starts, data = fields.starts[picked], fields.lines.data
    likely = np.flatnonzero(_BEGINS_MISSING[data[starts]])
    likely = likely[data[starts[likely] - 1] != QUOTE]
    found = [likely[_equal(fields, picked[likely], mark)] for mark in marks if len(likely)]
    return np.concatenate([NO_IDS, *found])


def _question_missing_values(
    fields: Fields, layout: Layout, rows: Array, columns: list[Array], notes: Notes
) -> None:
    """Taken as an id, a mark for "no value" joins all the rows that have it."""
    is_table = layout.names or layout.syntax.sep != BLANKS or layout.most > 2
    for picked in columns:
        if len(found := _marked(fields, picked, _MISSING if is_table else SYMBOLS)):
            notes.ambiguities["missing"] = fields.at_row(
                rows[found[0]],
                f"{fields.string(picked[found[0]])} was read as an id, so all rows that have it "
                "are connected; if it means a missing value, leave those rows out with where=, "
                "and if not, put it in quotes",
            )
            return


def data_rows(fields: Fields, layout: Layout, notes: Notes) -> Array:
    """The rows that hold data, which must all have a width that the layout allows."""
    widths = fields.widths
    fits = (widths >= layout.fewest) & (widths <= layout.most)
    tagged = fields.kinds == TAGGED
    if layout.selection.where:  # a short row is wrong only if it turns out to be an edge
        fits |= (widths > 0) & (widths <= layout.most) & ~tagged
    misfits = (widths > 0) & ~fits & ~tagged
    if misfits.any():
        row = misfits.argmax()
        raise fields.at_row(row, _misfit(fields, row, layout))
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
    columns = layout.selection.ends or layout.selection.vertex
    names = [layout.names[column] for column in columns]
    if any(name.isdigit() for name in names):
        return rows
    repeats = rows
    for column, name in zip(columns, names):
        repeats = _holding(fields, repeats, column, name)
    return np.setdiff1d(rows, repeats, assume_unique=True) if len(repeats) else rows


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


def _misfit(fields: Fields, row: Any, layout: Layout) -> str:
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
