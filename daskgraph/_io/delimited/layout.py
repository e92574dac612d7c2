"""What a task must know to read a piece of a delimited file."""

import re
from dataclasses import dataclass, replace

from daskgraph._errors import shown
from daskgraph._io.decision.names import listed, name_edges
from daskgraph._io.decision.preview import Preview, is_number, is_whole, shape
from daskgraph._io.decision.stated import Selection
from daskgraph._io.decision.table import Table, check_folder_keys
from daskgraph._io.delimited.fields import Syntax
from daskgraph._io.delimited.header import Opening
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.likeness import NO_WORDS
from daskgraph._io.delimited.sample import Row, Sample

ANY_WIDTH = 2**31
_KONECT = re.compile(rb"%[ \t]*a?sym\b")
SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")


@dataclass(frozen=True)
class Layout:
    syntax: Syntax
    start: int  # the offset of the data
    selection: Selection
    fewest: int  # fields in a row
    most: int
    names: tuple[str, ...] = ()  # of all columns, if there is a header
    sure_of_tags: bool = False


def find_layout(opening: Opening, table: Table) -> Layout:
    sample, names, rows, stated = opening.sample, opening.names, opening.rows, table.stated
    text, width = sample.head.text, len(names) or opening.top.width
    if stated.has_groups and stated.group is None:
        raise text.error(
            "a text file has no column of lists; give each member a row, and name the column of "
            "keys with group="
        )
    if width < 2 and not stated.has_groups:
        line, ends = sample.lines(opening.top.offset)[0], Selection((0,), (1,))
        raise sample.remark(opening.top, too_few_fields(line, 1, sample.syntax.sep, ends, False))
    if names and not stated.has_groups:
        check_folder_keys(text.file.path, names, stated)
    elif stated.id_names and not names:
        options = "member= and group=" if stated.has_groups else "source= and target="
        raise text.error(
            f"no header names the column {shown(stated.id_names[0])}, as the first row is "
            f"{listed(opening.top.cells)}; give {options} as positions from 0"
        )
    if stated.has_groups and not names:  # the last keys of the first rows may be empty
        line, sep = sample.lines(opening.top.offset)[0], sample.syntax.sep
        width = max(line.count(sep) + 1 if sep != BLANKS else 0, *(row.width for row in rows))
    cells = [row.cells for row in rows]
    seen = Preview.of_cells(text.name, names or range(width), cells, sample.is_whole)
    # KONECT's format has the ids first, and rows of varying width get an error that says more.
    ids_lead = bool(_KONECT.match(sample.head.data.data)) or len({row.width for row in rows}) > 1
    chosen = table.select(
        replace(
            seen, sep=sample.syntax.sep, folder_keys=[*text.file.folder_keys], ids_lead=ids_lead
        )
    )
    _question_first_edge(opening, chosen, stated.chooses_ids or stated.has_groups)

    needed = max(chosen.required) + 1
    if names:  # attributes may be left out, unless that would hide an adjacency list
        trusted = stated.chooses_ids or name_edges(names) or _pads_rows(sample, rows, width)
        fewest, most = needed if trusted else max(needed, _named_width(names, rows)), width
    else:
        fewest, most = (needed, ANY_WIDTH) if stated.chooses_ids else (width, width)
    layout = Layout(sample.syntax, opening.top.offset, chosen, fewest, most, (*names,))
    return _with_start(sample, layout, rows, opening.has_header)


def too_few_fields(line: bytes, width: int, sep: int, chosen: Selection, has_names: bool) -> str:
    lacking = min(column for column in chosen.required if column >= width)
    if chosen.group is not None:
        return "the member is missing; fill it in or drop the row"
    if sep != BLANKS and line.count(sep) >= lacking:
        role = "vertex" if not chosen.ends else "source" if lacking in chosen.source else "target"
        return f"the {role} is empty; fill it in or drop the row, and list lone ids in vertices="
    adjacent = ', or pass format="adjlist" if each line is a vertex and its neighbours'
    return (
        f"the line has {width} field{'s' * (width != 1)} where {max(chosen.required) + 1} are "
        "needed, so an id is missing; correct it"
        + ("" if has_names else f", name the separator with sep={adjacent}")
    )


def _question_first_edge(opening: Opening, chosen: Selection, is_stated: bool) -> None:
    sample, rows, columns = opening.sample, opening.rows, chosen.source[:1] + chosen.target[:1]
    if not rows:
        return
    source, *target = map(rows[0].cell, columns)
    is_open = source[:1] in ("(", "[") and not re.search(r"[)\]]", source)
    if is_open and not rows[0].quoted and not is_stated:
        raise sample.remark(
            rows[0], f"{shown(source)} is part of a tuple or a list; write plain ids"
        )
    whole = [all(is_whole(row.cell(column)) for column in columns) for row in rows]
    if not whole[0] and sum(whole) > len(whole) / 2 and all([source, *target]):
        first = f"{'edge' if target else 'member'}, {' to '.join(map(shown, [source, *target]))}"
        sample.warn(
            f"the first {first}, is not integers as most are, so all ids were read as text; "
            "if it is not data, remove it"
        )
    elif opening.has_header and len(rows) > 2 and _is_of_units(rows[0], rows[1:], columns):
        sample.warn(
            f"the row under the header, {listed(rows[0].cells, 4)}, was read as data, but has "
            "words where the others have numbers; if it holds units or types, remove it"
        )
    counted = [str(i + 1) for i in range(len(rows))] == [row.cell(0) for row in rows]
    if (
        counted
        and rows[0].quoted
        and rows[0].cell(2).isdigit()
        and not (opening.names or is_stated)
    ):
        sample.warn(
            f"the first two of {rows[0].width} columns were taken as the ids, but the first may "
            "be R's row names; name the id columns with source= and target="
        )


def _is_of_units(top: Row, body: list[Row], ids: tuple[int, ...]) -> bool:
    numeric = [i for i in range(top.width) if all(is_number(row.cell(i)) for row in body)]
    is_worded = all(top.cell(i) not in NO_WORDS and not is_number(top.cell(i)) for i in numeric)
    below = {shape(row.cell(i)) for row in body for i in ids}
    return bool(numeric) and is_worded and all(shape(top.cell(i)) not in below for i in ids)


def _pads_rows(sample: Sample, rows: list[Row], width: int) -> bool:
    """Whether every line has all its separators, so that a short row has only empty attributes."""
    raw, sep = sample.head.tobytes(), bytes([sample.syntax.sep])
    starts = [row.offset - sample.head.offset for row in rows]
    lines = (raw[start:stop] for start, stop in zip(starts, [*starts[1:], len(raw)]))
    return sample.syntax.sep != BLANKS and all(line.count(sep) >= width - 1 for line in lines)


def _named_width(names: list[str], rows: list[Row]) -> int:
    """The fields that each row must have, where a column may be named but never filled."""
    return min(len(names), max((row.width for row in rows), default=len(names)))


def _with_start(sample: Sample, layout: Layout, rows: list[Row], header: bool) -> Layout:
    """Settle where the data begins, and whether lines like "#tag other" are part of it."""
    target = (layout.selection.target or [max(layout.selection.ends)])[0]
    tagged = [row for row in sample.tagged if layout.fewest <= row.width <= layout.most]
    if layout.names:
        tagged = [row for row in tagged if row.offset > layout.start]
    is_text = not rows or not is_whole(rows[0].cell(layout.selection.source[0]))
    is_text |= layout.selection.group is not None and 0 not in layout.selection.source
    sure = is_text and any(re.match(r"[#%]\w", row.cell(target)) for row in rows + tagged)
    tags = sure or (header and is_text)
    doubtful = [row for row in tagged if is_text or row.cell(0) in SPREADSHEET_ERRORS]
    starts = [row.offset for row in rows[:1] + doubtful]
    if header and not rows:  # the sample may have stopped at a faulty or a long quoted field
        raw = sample.head.tobytes()[layout.start - sample.head.offset :]
        starts.append(layout.start + len(raw.splitlines(keepends=True)[0]))
    syntax = replace(layout.syntax, tags=tags)
    return replace(layout, syntax=syntax, start=min(starts), sure_of_tags=sure)
