"""Rows above a table that are no part of it: a title, captions, or a comment that has wrapped."""

import re
from itertools import pairwise

from daskgraph._errors import shown
from daskgraph._io.decision.names import pairs
from daskgraph._io.decision.preview import is_number, is_whole
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.likeness import HEADER, is_names, judge
from daskgraph._io.delimited.sample import Row, Sample
from daskgraph._io.pieces import Options

_MOST_ROWS = 10
_LETTER = re.compile(r"[^\W\d]")


def title_length(sample: Sample, rows: list[Row], options: Options) -> int:
    """Skipping them draws a warning, unless a header below them leaves no doubt."""
    wrapped = _wrapped_lines(sample, rows)
    if wrapped:
        sample.warn(f"{_spelled(rows[0])} was skipped as the rest of a comment")
    length, is_sure = find_title(sample, rows[wrapped:], options)
    if length and not (is_sure and options.header is not False):
        sample.warn(f"{_spelled(rows[wrapped])} was skipped as a title")
    return wrapped + length


def _spelled(row: Row) -> str:
    return shown(" ".join(row.cells))


def _wrapped_lines(sample: Sample, rows: list[Row]) -> int:
    """Words after a comment that can be no row of the table, or have more comments after them."""
    for index, (row, after) in enumerate(pairwise(rows[:_MOST_ROWS])):
        start = rows[index - 1].offset if index else sample.head.offset
        before = sample.lines(start, row.offset)
        if not (_LETTER.search(" ".join(row.cells)) and (index or _is_comment(before))):
            return index
        is_between = _is_comment(sample.lines(row.offset, after.offset))
        over_integers = all(_is_numeric(each) for each in rows[index + 2 :] or [after])
        if sample.syntax.sep == BLANKS:  # a list of neighbours has any width, but its ids recur
            below = rows[index + 1 :]
            is_alone = {each.width for each in below} == {sample.width} and len(below) > 1
            is_alone &= not {cell for each in below for cell in each.cells}.intersection(row.cells)
            is_odd = over_integers or ((is_between or is_alone) and not is_names(row.cells))
        else:
            is_odd = row.width < sample.width and not _is_short_edge(sample, row)
        is_unlike = row.width != sample.width or (is_between and over_integers)
        is_header = is_names(row.cells) and abs(row.width - sample.width) < 2
        if is_header or not (is_odd and is_unlike) or _is_numeric(row):
            return index
    return 0


def _is_comment(lines: list[bytes]) -> bool:
    return bool(lines) and lines[-1][:1] in b"#%"


def _is_short_edge(sample: Sample, row: Row) -> bool:
    """One whose last attributes are empty."""
    return row.width > 1 and sample.is_padded(row, sample.width)


def _is_numeric(row: Row) -> bool:
    return is_whole(row.cell(0)) and is_whole(row.cell(1))


def find_title(sample: Sample, rows: list[Row], options: Options) -> tuple[int, bool]:
    """Its length, and whether that is sure."""
    width, is_blanks = sample.width, sample.syntax.sep == BLANKS
    for index, row in enumerate(rows[:_MOST_ROWS]):
        above, below = rows[:index], rows[index + 1 :]
        numeric = bool(below) and all(map(_is_numeric, below))
        unlike = all(r.width != width for r in above)
        is_header = row.width >= width - 1 and judge(row, below, options.stated) == HEADER
        is_plain = options.stated.are_among(row.cells) or pairs(row.cells)
        if is_header and (is_plain or (above and is_names(row.cells))):
            # Rows as wide as the data are a title only if they cannot be data.
            narrower = unlike and all(r.width < width or is_blanks for r in above)
            if (
                _are_captions(above, row, below)
                or (numeric and row.width <= width)
                or (narrower and all(r.width <= row.width + 1 for r in below))
            ) and (above or row.width == width):
                return (0 if options.header is False and not unlike else index), True
            if above and options.stated.are_among(row.cells) and all(map(_is_sentence, above)):
                return index, False
        elif row.width == width and above and unlike:
            if not is_header and any(_is_short_edge(sample, r) for r in above):
                break
            is_remark = numeric or is_header or not re.search(r"\w", above[0].cell(0))
            is_narrow = [r.width < width for r in above]
            if all(is_narrow) and (is_header or (options.header and not _is_numeric(row))):
                return index, is_header
            if all(map(_is_sentence, above)) and (all(is_narrow) or (is_blanks and is_remark)):
                return index, is_header
        if is_whole(row.cell(0)):
            break
    return 0, True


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
