"""Work out from a sample where a delimited file's data begins and which columns hold the ids."""

import re
from dataclasses import dataclass, replace

from daskgraph._errors import InputError
from daskgraph._io.column_names import (
    check_partition_keys,
    choose_columns,
    find_column,
    looks_paired,
    named_pairs,
    names_an_id,
)
from daskgraph._io.delimited.ambiguity import question_column_numbers, question_columns, warn_about
from daskgraph._io.delimited.fields import Syntax
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.sniffer import Row, Sample, is_number, is_whole
from daskgraph._io.pieces import Options

ANY_WIDTH = 2**31
SPREADSHEET_ERRORS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!")

_TITLE_ROWS = 10


@dataclass(frozen=True)
class Layout:
    syntax: Syntax
    start: int  # the offset of the data
    columns: tuple[int, ...]  # source and target, and perhaps vertices; or vertices alone
    fewest: int  # fields in a row
    most: int
    names: tuple[str, ...] = ()  # of all columns, if there is a header
    first_row: tuple[str, ...] = ()
    sure_of_tags: bool = False


def find_layout(sample: Sample, options: Options, first: Layout | None) -> Layout:
    """``first`` is the layout of the first file, which settles doubts about the others."""
    rows, text = sample.rows or sample.tagged, sample.head.text
    if not rows:
        if sample.fault:
            raise sample.fault
        if not sample.head.reaches_end:
            raise text.error(
                f"no row ends within the first {sample.head.size:,} bytes, the limit; remove the "
                "comments at the top, or close the quote there"
            )
        return Layout(sample.syntax, sample.head.offset, (0, 1), 2, 2)
    rows = _without_title(sample, rows, options)
    names: list[str] = []
    header = _has_header(sample, rows, options, first)
    top = rows[0]
    if header:
        names, rows = _header_names(sample, rows), rows[1:]
        if rows and all(map(is_number, names)):  # counts, or the column numbers of pandas
            names, top = [], rows[0]
    elif first and first.names and (top.width == len(first.names) or _by_name(options)):
        names = list(first.names)  # the later parts of a file that was cut up
    elif options.header is not False:
        names = _commented_names(sample, top, options)

    width = len(names) or top.width
    if width < 2:
        raise sample.remark(top, too_few_fields(top.width, 2))
    try:
        if names:
            check_partition_keys(text.file.path, names, options.source, options.target)
        columns = _id_columns(names, width, options)
    except InputError as error:
        raise text.error(str(error)) from None
    chosen = options.source is not None or options.target is not None
    if not chosen:
        question_columns(sample, names, rows, columns)

    needed = max(columns[:2]) + 1
    if names:  # attributes may be left out, unless that would hide an adjacency list
        trusted = chosen or named_pairs(names) or _pads_rows(sample, rows, width)
        fewest, most = needed if trusted else max(needed, _named_width(names, rows)), width
    else:
        fewest, most = (needed, ANY_WIDTH) if chosen else (width, width)
    layout = Layout(sample.syntax, top.offset, columns, fewest, most, (*names,), (*top.cells,))
    return _with_start(sample, layout, rows, header)


def too_few_fields(width: int, needed: int) -> str:
    return (
        f"the line has {width} field{'s' * (width != 1)} where {needed} are needed, so an id is "
        'empty or missing; correct it, name the separator with sep=, or pass format="adjlist" if '
        "each line is a vertex and its neighbours"
    )


def _by_name(options: Options) -> list[str]:
    asked = options.source, options.target
    return [
        name.strip().casefold() for name in asked if isinstance(name, str) and not name.isdigit()
    ]


def _names_ids(cells: list[str], options: Options) -> bool:
    if asked := _by_name(options):
        return {cell.casefold() for cell in cells}.issuperset(asked)
    return bool(named_pairs(cells))


def _without_title(sample: Sample, rows: list[Row], options: Options) -> list[Row]:
    width = sample.width
    for index, row in enumerate(rows[:_TITLE_ROWS]):
        above, below = rows[:index], rows[index + 1 :]
        numeric = bool(below) and all(is_whole(r.cell(0)) and is_whole(r.cell(1)) for r in below)
        if row.width >= width - 1 and _names_ids(row.cells, options) and not _recurs(row, below):
            # Rows as wide as the data are a title only if they cannot be data.
            if _are_captions(above, row, below):
                return rows[index:]
            if (numeric and row.width <= width) or (
                all(r.width < width or sample.syntax.sep == BLANKS for r in above)
                and all(r.width != width for r in above)
                and all(r.width <= row.width + 1 for r in below)
            ):
                return rows[index:]
        elif row.width == width and above and all(r.width != width for r in above):
            wordy = sample.syntax.sep == BLANKS and numeric
            if all(_is_sentence(r) and (r.width < width or wordy) for r in above):
                sure = numeric and not is_number(row.cell(1))
                if not sure and options.header is None:
                    warn_about(sample, f"{' '.join(above[0].cells)!r:.80} was skipped as a title")
                return rows[index:]
        if is_whole(row.cell(0)):
            break
    return rows


def _are_captions(above: list[Row], header: Row, below: list[Row]) -> bool:
    """A sheet may name groups of columns above its header, in merged cells or repeated."""
    if not below or any(is_number(cell) for row in [*above, header] for cell in row.cells):
        return False
    over_numbers = any(
        all(is_number(row.cell(column)) for row in below)
        and all(row.cell(column) for row in [*above, header])
        for column in range(header.width)
    )
    return over_numbers or all(row.cell(1) == "" for row in above)


def _is_sentence(row: Row) -> bool:
    words = " ".join(row.cells).split()
    return len(words) > 1 and row.width != 2 and not is_number(words[0])


def _has_header(sample: Sample, rows: list[Row], options: Options, first: Layout | None) -> bool:
    top, body = rows[0], rows[1:]
    if options.header is not None and (first is None or not options.header):
        return options.header
    if first and tuple(top.cells) == first.first_row and first.names:
        return tuple(top.cells) == first.names[-top.width :]
    if options.header:
        return True
    if _by_name(options) and _names_ids(top.cells, options):
        return True
    if top.cell(0) == "" and top.width > 2:  # the unnamed index of pandas and R
        counted = top.cells[1:] == [str(i) for i in range(top.width - 1)]
        return counted or top.cells == ["", "", "0"] or not any(map(is_number, top.cells))
    if any(map(is_number, top.cells[:2])):
        question_column_numbers(sample, top, body)
        return False
    over_numbers = [
        not is_number(cell) and cell not in ("", "NA", "nan", "NaN", "NULL", "null", "None")
        for column, cell in enumerate(top.cells)
        if 2 * sum(is_number(row.cell(column)) for row in body) > len(body)
    ]
    named = bool(named_pairs(top.cells))
    recurs = _recurs(top, body)
    if not recurs and (named or (over_numbers and all(over_numbers))):
        return True
    hinted = not recurs and any(map(names_an_id, top.cells[:2]))
    if first is not None and tuple(top.cells) != first.first_row and not hinted:
        return False
    header = top.cells[:2] in (["source", "target"], ["Source", "Target"]) or hinted
    header = header or (not recurs and looks_paired(top.cells) and not _paired_below(body))
    if top.width > 1 and not (over_numbers and not any(over_numbers) and not header):
        warn_about(
            sample,
            f"the first row, {top.cells[:4]!r:.200}, may or may not be a header, and was read as "
            f"{'a header' if header else 'an edge'}; say which with header=True or header=False",
        )
    return header


def _recurs(top: Row, body: list[Row]) -> bool:
    """A name that comes again, or is numbered like the ids below it, may be an id itself."""
    below = {_shape(cell) for row in body if row.cells != top.cells for cell in row.cells[:3]}
    return any(cell and _shape(cell) in below for cell in top.cells[:2])


def _paired_below(body: list[Row]) -> bool:
    return any(looks_paired(row.cells) for row in body)


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def _header_names(sample: Sample, rows: list[Row]) -> list[str]:
    top, body = rows[0], rows[1:]
    if body and all(row.width == top.width + 1 for row in body):
        # R's write.table has no name for its first column, the row names.
        labels = [row.cell(0) for row in body]
        if all(row.quoted for row in body) and len(set(labels)) == len(labels):
            return ["", *top.cells]
        if len(body) > 2 and labels == [str(i + 1) for i in range(len(body))]:
            warn_about(
                sample, "the header is one name short, so the first column was taken for row names"
            )
            return ["", *top.cells]
    return top.cells


def _commented_names(sample: Sample, top: Row, options: Options) -> list[str]:
    """The names in a comment just above the data, as SNAP and numpy.savetxt write them."""
    above = sample.head.tobytes()[: top.offset - sample.head.offset].rstrip()
    line = above[max(above.rfind(b"\n"), above.rfind(b"\r")) + 1 :].removeprefix(b"\xef\xbb\xbf")
    if not line.startswith((b"#", b"%")):
        return []
    bare = sample.head.part(len(above) - len(line.lstrip(b"#%")), len(above))
    names = next((row.cells for row in Sample.of(bare, sample.syntax).rows), [])
    pairs = named_pairs(names)
    plain = len(pairs) == 1 and abs(pairs[0][0] - pairs[0][1]) == 1
    wanted = _names_ids(names, options) if _by_name(options) else plain
    return names if wanted and len(names) == top.width else []


def _id_columns(names: list[str], width: int, options: Options) -> tuple[int, ...]:
    if not names and _by_name(options):
        raise InputError(
            f"no header names the column {_by_name(options)[0]!r}; give source= and target= as "
            "positions from 0, or pass header=True"
        )
    columns = choose_columns(names or range(width), options.source, options.target)
    if isinstance(options.vertices, str) and options.vertices in names:
        return *columns, find_column(names, options.vertices, "vertices")
    return columns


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
    target = layout.columns[1]
    tagged = [row for row in sample.tagged if layout.fewest <= row.width <= layout.most]
    if layout.names:
        tagged = [row for row in tagged if row.offset > layout.start]
    is_text = not rows or not is_whole(rows[0].cell(layout.columns[0]))
    sure = is_text and any(re.match(r"[#%]\w", row.cell(target)) for row in rows + tagged)
    tags = sure or (header and is_text)
    doubtful = [row for row in tagged if is_text or row.cell(0) in SPREADSHEET_ERRORS]
    starts = [row.offset for row in rows[:1] + doubtful]
    if header and not rows:  # the sample may have stopped at a faulty or a long quoted field
        raw = sample.head.tobytes()[layout.start - sample.head.offset :]
        starts.append(layout.start + len(raw.splitlines(keepends=True)[0]))
    syntax = replace(layout.syntax, tags=tags)
    return replace(layout, syntax=syntax, start=min(starts), sure_of_tags=sure)
