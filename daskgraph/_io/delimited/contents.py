"""The ids, weights and keys in a piece of a delimited file."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.kernels import Array, Flags
from daskgraph._io.columns import Parts, id_column
from daskgraph._io.decision.preview import ROWS, SYMBOLS
from daskgraph._io.decision.stated import Selection
from daskgraph._io.delimited import conversion
from daskgraph._io.delimited.fields import Fields, split
from daskgraph._io.delimited.integer_pairs import BLANKS, integer_pairs
from daskgraph._io.delimited.layout import Layout
from daskgraph._io.delimited.rows import MARKS, data_rows, filled, has_ids, marked, misfit
from daskgraph._io.filtering import BadValue, score
from daskgraph._io.keys import Finding, spell_keys, spread
from daskgraph._io.pieces import NO_IDS, AsText, Columns, Groups, Notes, TextPiece
from daskgraph._io.typed import count_marks, folder_columns, joining

_Side = tuple[Array, tuple[int, ...]]  # some rows, and the columns of an id in them


@dataclass(frozen=True)
class Rows(TextPiece):
    layout: Layout

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        lines, layout, chosen = self.span.read(), self.layout, self.layout.selection
        is_plain = not as_text and not chosen.where and chosen.group is None
        if is_plain and chosen.columns == sorted(chosen.ends) == [0, 1]:
            pairs = integer_pairs(lines.data, layout.syntax.sep, layout.fewest, layout.most)
            if pairs:
                notes.counts["data rows"] += len(pairs[0])
                return Columns(pairs[chosen.source[0]], pairs[chosen.target[0]], NO_IDS)
        fields = split(lines, replace(layout.syntax, dicts=max(chosen.columns) < 3))
        return (_edges if chosen.group is None else _memberships)(fields, layout, as_text, notes)


def _edges(fields: Fields, layout: Layout, as_text: AsText, notes: Notes) -> Columns:
    chosen, rows = layout.selection, data_rows(fields, layout, notes)
    weights, keep = _score(fields, rows, chosen, notes)
    lone = [_listed(fields, rows, chosen) if chosen.ends else (rows, chosen.vertex)]
    if keep is not None:  # a row that gives no edge may lack an id
        present = {side: has_ids(fields, rows, side) for side in (chosen.source, chosen.target)}
        whole = keep | (present[chosen.source] & present[chosen.target])
        lone += [(rows[has_id & ~whole], side) for side, has_id in present.items()]
        rows, keep = rows[whole], keep[whole]
        if len(short := rows[keep & (fields.widths[rows] < layout.fewest)]):
            raise fields.at_row(short[0], misfit(fields, short[0], layout))
    sources, targets, vertices = _ids(fields, layout, rows, keep, lone, as_text, notes)
    columns = Columns(sources, targets, vertices, weights, keep)
    notes.marks = count_marks(columns, signs=False)
    return columns


def _memberships(fields: Fields, layout: Layout, as_text: AsText, notes: Notes) -> Columns:
    chosen, rows = layout.selection, data_rows(fields, layout, notes)
    _, keep = _score(fields, rows, chosen, notes)
    lone, left_out = [_listed(fields, rows, chosen)], 0
    if keep is not None:
        lone.append((rows[~keep & has_ids(fields, rows, chosen.source)], chosen.source))
        rows, left_out = rows[keep], int((~keep).sum())
    for column in chosen.source:
        if not (is_filled := filled(fields, rows, column)).all():
            cause = "the member is missing; fill it in or drop the row"
            raise fields.at_row(rows[is_filled.argmin()], cause)
    members, _, vertices = _ids(fields, layout, rows, None, lone, as_text, notes)
    groups = Groups([], Counter(), left_out)
    for index in range(len(chosen.group_names)):
        groups.keys.append(_keys(fields, rows, chosen, index, notes, groups.findings))
    return Columns(members, NO_IDS, vertices, groups=groups)


def _listed(fields: Fields, rows: Array, chosen: Selection) -> _Side:
    """A column of vertices beside the edges may have gaps."""
    return rows[filled(fields, rows, chosen.vertex[0])] if chosen.vertex else NO_IDS, chosen.vertex


def _ids(
    fields: Fields,
    layout: Layout,
    rows: Array,
    keep: Flags | None,
    lone: list[_Side],
    as_text: AsText,
    notes: Notes,
) -> list[Any]:
    """The rows' sources and targets, and the lone vertices."""
    chosen, parts = layout.selection, []
    sides = [[(rows, chosen.source)], [(rows, chosen.target)], lone]
    for part in range(len(chosen.source or chosen.vertex)):
        picked = [
            np.concatenate([NO_IDS, *(fields.firsts[some] + at[part] for some, at in side if at)])
            for side in sides
        ]
        parts.append(conversion.ids(fields, picked, as_text, notes, part))
        if not isinstance(parts[-1][0], np.ndarray):
            kept = slice(None) if keep is None else keep
            _question_missing_values(fields, layout, [x[kept] for x in picked[:2] if len(x)], notes)
    return [x[0] if len(x) == 1 else id_column(Parts(x), "id", "the text") for x in zip(*parts)]


def _keys(
    fields: Fields, rows: Array, chosen: Selection, index: int, notes: Notes, findings: Any
) -> pa.Array:
    assert chosen.group
    column, name = chosen.group[index], chosen.group_names[index]
    is_filled = filled(fields, rows, column)
    picked = fields.firsts[rows[is_filled]] + column
    if len(signs := marked(fields, picked, MARKS)):
        notes.ambiguities[f"missing key {index}"] = fields.at_field(
            picked[signs.min()],
            f"{fields.string(picked[signs.min()])} in {name} was read as a key, so all rows that "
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
        is_filled = filled(fields, rows, key)
        cells = conversion.strings(fields, fields.firsts[rows[is_filled]] + key, notes)
        return spread(cells, is_filled)

    try:
        return score(chosen, column)
    except BadValue as bad:
        raise fields.at_row(rows[bad.row], bad.problem) from None


def _question_missing_values(
    fields: Fields, layout: Layout, columns: list[Array], notes: Notes
) -> None:
    """Taken as an id, a mark for "no value" joins all the rows that have it."""
    is_table = layout.names or layout.syntax.sep != BLANKS or layout.most > 2
    for picked in columns:
        if len(found := marked(fields, picked, MARKS if is_table else SYMBOLS)):
            notes.ambiguities["missing"] = fields.at_field(
                picked[found[0]],
                f"{joining(fields.string(picked[found[0]]))}, and if not, put it in quotes",
            )
            return
