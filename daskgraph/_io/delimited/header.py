"""Where a delimited file's data begins, and what its columns are called."""

import re
from dataclasses import dataclass

from daskgraph._errors import shown
from daskgraph._io.decision.names import is_term, listed, pairs
from daskgraph._io.decision.preview import is_number, is_whole
from daskgraph._io.decision.stated import folded
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.likeness import (
    DATA,
    HEADER,
    Verdict,
    are_column_numbers,
    blends_in,
    is_names,
    judge,
)
from daskgraph._io.delimited.sample import Row, Sample
from daskgraph._io.delimited.title import title_length
from daskgraph._io.pieces import Options
from daskgraph._io.text import Lines

_RULE = re.compile(r"[-+=:]{4,}")  # under a header, as database shells and Markdown draw it
SAY_WHICH = "say which with header=True or header=False"


@dataclass(frozen=True)
class Opening:
    sample: Sample
    top: Row  # the header, or else the first row of data
    has_header: bool
    names: list[str]  # these may also be from a comment, or from the table's first file
    rows: list[Row]  # of data
    skipped: list[Row]

    def describe(self) -> dict[str, str]:
        title = {"skipped": shown(" ".join(self.skipped[0].cells))} if self.skipped else {}
        return {"header": "yes" if self.names or self.has_header else "no"} | title


def find_opening(
    sample: Sample, options: Options, first: Opening | None, others: list[Lines]
) -> Opening | None:
    """``first`` is that of the table's first file. That one has the ``others`` for evidence."""
    rows = sample.rows or sample.tagged
    if not rows:
        if sample.fault:
            raise sample.fault
        if not sample.head.reaches_end:
            raise sample.head.text.error(
                f"no row ends within the first {sample.head.size:,} bytes, the limit; remove the "
                "comments at the top, or close the quote there"
            )
        return None
    title = title_length(sample, rows, options)
    skipped, rows = rows[:title], rows[title:]
    top = rows[0]
    commented = [] if options.header is False else commented_names(sample, rows, options)
    if options.header is False or commented:
        has_header = False
    elif first:
        has_header = _repeats_header(sample, rows, options, first)
    else:
        has_header = options.header or _has_header(sample, rows, options, others)
    if not has_header:
        names = commented or _inherited(sample, top, first, options)
        return Opening(sample, top, False, names, rows, skipped)
    names, rows = header_names(sample, rows), rows[1:]
    if rows and _RULE.fullmatch("".join(rows[0].cells)):
        rows = rows[1:]
    if rows and all(map(is_number, names)):  # counts, or the column numbers of pandas
        names, top = [], rows[0]
    return Opening(sample, top, True, names, rows, skipped)


def _has_header(sample: Sample, rows: list[Row], options: Options, others: list[Lines]) -> bool:
    top, body = rows[0], rows[1:]
    tops, is_alone = [], not body
    for head in others:
        more = Sample.of(head, sample.syntax).rows
        # Snapshots of one graph may begin alike, but then they share other rows too.
        is_copy = any(row.cells == own.cells for row in more[1:] for own in rows[1:])
        tops += [row.cells for row in more[:1] if not is_copy]
        is_alone |= len(more) == 1
        body = body + [row for row in more[1:] if row.width == top.width]
    verdict = judge(top, body, options.stated)
    if not verdict.is_sure and tops and all(cells == top.cells for cells in tops):
        stands_out = is_alone or not blends_in(top, body) or any(map(is_term, top.cells))
        verdict = Verdict(True, verdict.is_header or (len(tops) > 1 and stands_out))
    if not verdict.is_sure and top.width > 1:
        sample.warn(
            f"the first row, {listed(top.cells[:4])}, may or may not be a header, and was read as "
            f"{'a header' if verdict.is_header else 'an edge'}; {SAY_WHICH}"
        )
    elif not verdict.is_header:
        _question_column_numbers(sample, top, rows[1:])
    return verdict.is_header


def _repeats_header(sample: Sample, rows: list[Row], options: Options, first: Opening) -> bool:
    """For a later file. Spark repeats the header in each part, and ``split`` does not."""
    top = rows[0]
    if options.header and not first.names:  # counts, or column numbers
        return True
    header = set(map(folded, first.top.cells))
    if top.cells == first.top.cells or (first.has_header and header <= {*map(folded, top.cells)}):
        return first.has_header
    body = rows[1:] + [row for row in first.rows if row.width == top.width]
    verdict = judge(top, body, options.stated)
    if options.stated.names and not verdict.is_sure:  # a header would have those names
        return False
    is_hinted = options.header or verdict.is_header or any(map(is_term, top.cells[:2]))
    if not verdict.is_sure and is_hinted:
        sample.warn(
            f"the first row, {listed(top.cells[:4])}, is unlike {first.sample.head.text.name}'s, "
            f"and was read as {'a header' if verdict.is_header else 'an edge'}; if that is wrong, "
            "give all files the same header"
        )
    return verdict.is_header


def _inherited(sample: Sample, top: Row, first: Opening | None, options: Options) -> list[str]:
    """The later parts of a file that was cut up."""
    if not first or first.sample.syntax.sep != sample.syntax.sep:
        return []
    is_padded = sample.is_padded(top, len(first.names))
    widths = {len(first.names), *(row.width for row in first.rows)}
    return first.names if top.width in widths or is_padded or options.stated.names else []


def _question_column_numbers(sample: Sample, top: Row, body: list[Row]) -> None:
    """pandas heads unnamed columns 0,1. A list that truly begins so goes on with a small id."""
    ids = _leading_numbers(body)
    if are_column_numbers(top.cells) and ids and min(ids[:2]) > 4 and max(ids) >= 100:
        sample.warn(
            f"the first row, {top.cells[:4]}, was read as an edge, but may be the column numbers "
            f"that pandas writes; {SAY_WHICH}"
        )


def _leading_numbers(rows: list[Row]) -> list[float]:
    return [float(cell) for row in rows for cell in row.cells[:2] if is_whole(cell)]


def header_names(sample: Sample, rows: list[Row]) -> list[str]:
    top, body = rows[0], rows[1:]
    if body and all(row.width == top.width + 1 for row in body):
        # R's write.table has no name for its first column, the row names.
        labels = [row.cell(0) for row in body]
        if all(row.quoted for row in body) and len(set(labels)) == len(labels):
            return ["", *top.cells]
        if len(body) > 2 and labels == [str(i + 1) for i in range(len(body))]:
            sample.warn("the header is one name short, so the first column was taken for row names")
            return ["", *top.cells]
    return top.cells


def commented_names(sample: Sample, rows: list[Row], options: Options) -> list[str]:
    """The names in a comment just above the data, as SNAP, PLINK and numpy.savetxt write them."""
    top = rows[0]
    above = sample.head.tobytes()[: top.offset - sample.head.offset].rstrip()
    line = above[max(above.rfind(b"\n"), above.rfind(b"\r")) + 1 :].removeprefix(b"\xef\xbb\xbf")
    if not line.startswith((b"#", b"%")):
        return []
    bare = sample.head.part(len(above) - len(line.lstrip(b"#%")), len(above))
    names = next((row.cells for row in Sample.of(bare, sample.syntax).rows), [])
    width = (
        len(names) if len(names) > top.width and sample.is_padded(top, len(names)) else top.width
    )
    is_table = sample.syntax.sep != BLANKS and len(names) == width
    if sample.syntax.sep != BLANKS and len(names) == 1:
        names = names[0].split()
    verdict = judge(top, rows[1:], options.stated)
    if len(names) != width or any(map(is_number, names)) or verdict == HEADER:
        return []
    if options.stated.names:
        return names if options.stated.are_among(names) else []
    # Prose has "from" and "to" as well, but not side by side or between separators.
    paired = pairs(names)
    is_table |= len(paired) > 1 or any(abs(pair.first - pair.second) == 1 for pair in paired)
    is_named = is_names(names) or any(pair.stem for pair in paired)
    if (is_named and is_table) or all(map(is_term, names)):
        if verdict.is_header or (not verdict.is_sure and not paired):
            return []
        return names
    is_terse = is_table and not any(" " in name for name in names)
    if not options.header or not (verdict == DATA or (is_terse and not verdict.is_header)):
        return []
    may_count = is_whole(top.cell(0)) and float(top.cell(0)) >= max(_leading_numbers(rows))
    takes_row = verdict != DATA or may_count or are_column_numbers(top.cells)
    if not (paired and not takes_row):
        sample.warn(
            f"the header may be the comment {listed(names)} or the row {listed(top.cells)}, and "
            + (
                "the row was taken; if that row is an edge, leave out header=True"
                if takes_row
                else "the comment was taken; if that row is no edge, remove it"
            )
        )
    return [] if takes_row else names
