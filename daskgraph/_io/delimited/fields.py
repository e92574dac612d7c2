"""Split lines into fields: the one tokeniser behind every text format."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from daskgraph._engine.kernels import Array, helper, if_small, kernel
from daskgraph._engine.kernels.intrinsics import word_at
from daskgraph._io.delimited.integer_pairs import BLANKS, first_flagged, opens_dict
from daskgraph._io.delimited.simple_rows import split_simple
from daskgraph._io.text import LONGEST_LINE, PADDING, Lines, Remark

# Kinds of row. A tagged one begins with "#" or "%" and no space: a comment, or an id like #tag.
PLAIN, COMMENT, TAGGED, MULTILINE = range(4)
QUOTE, BACKSLASH = 34, 92

_FINE, _OPEN_QUOTE, _STRAY_QUOTE, _CONTROL = range(4)
_CAUSES = {
    _OPEN_QUOTE: "a quoted field is never closed; the file may be truncated, or the id needs "
    'quotes around it, with its own quotes doubled ("")',
    _STRAY_QUOTE: 'text follows the closing quote of a field; double ("") the quotes inside a '
    "quoted field, or name the separator with sep=",
    _CONTROL: "there is a zero byte, so the file is damaged or is not text; if it is text, name "
    "its encoding with encoding=",
}


@dataclass(frozen=True)
class Syntax:
    sep: int = BLANKS
    quotes: bool = False
    escape: int = QUOTE  # what stands before a quote inside a quoted field
    tags: bool = False  # whether tagged rows may be data
    dicts: bool = True  # whether a later field that begins like NetworkX's data ends the row


@dataclass(frozen=True)
class Fields:
    """A row for each line, blank ones too. Empty fields at the end of a row are left out."""

    lines: Lines
    syntax: Syntax
    starts: Array  # of each field, inside any quotes
    stops: Array
    firsts: Array  # of each row, its first field; and then the number of fields
    offsets: Array  # of each row, its first byte
    kinds: Array
    fault: Remark | None  # what stopped the split after these rows

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.firsts)

    def at_row(self, row: Any, message: str) -> Remark:
        return self.lines.remark(self.offsets[row], message)

    def at_field(self, field: Any, message: str) -> Remark:
        return self.lines.remark(self.starts[field], message)

    def string(self, field: Any, longest: int = 60) -> str:
        """A field as a header or a message shows it."""
        raw = self.lines.data[self.starts[field] : self.stops[field]][:longest].tobytes()
        if self.lines.data[self.starts[field] - 1] == QUOTE:
            raw = raw.replace(bytes([self.syntax.escape, QUOTE]), b'"')
        encoding = self.lines.text.code_page or "utf-8"
        try:
            return raw.decode(encoding)
        except UnicodeError:
            return raw.decode("cp1252", "replace")

    def of_rows(self, wanted: Array) -> Array:
        """The fields of the rows that a mask picks."""
        return np.flatnonzero(np.repeat(wanted, self.widths))


def split(lines: Lines, syntax: Syntax) -> Fields:
    fields = try_split(lines, syntax)
    if fields.fault:
        raise fields.fault
    return fields


def _split_small(lines: Lines, syntax: Syntax) -> Fields:
    if (found := split_simple(lines.data, syntax.sep)) is None:
        return NotImplemented
    starts, stops, firsts, offsets, marked, comments = found
    kinds = np.select([comments, marked], [COMMENT, TAGGED], PLAIN).astype(np.uint8)
    return Fields(lines, syntax, starts, stops, firsts, offsets, kinds, None)


@if_small(_split_small)
def try_split(lines: Lines, syntax: Syntax) -> Fields:
    data = lines.data
    rows = int(np.count_nonzero(data <= 13)) + 1
    most = rows + int(np.count_nonzero(data == syntax.sep))
    starts, stops = np.empty(most, np.int64), np.empty(most, np.int64)
    firsts, offsets, kinds = np.zeros(rows, np.int64), np.empty(rows, np.int64), np.zeros(rows, "B")
    options = syntax.sep, syntax.quotes, syntax.escape, syntax.tags, syntax.dicts
    rows, status, at = _split(data, *options, starts, stops, firsts, offsets, kinds)
    fault = None if status == _FINE else lines.remark(at, _CAUSES[status])
    if fault and status == _OPEN_QUOTE:
        fault.needs_more = not lines.reaches_end and lines.size - at < LONGEST_LINE
    count = firsts[rows]
    by_field, by_row = (starts[:count], stops[:count]), (offsets[:rows], kinds[:rows])
    return Fields(lines, syntax, *by_field, firsts[: rows + 1], *by_row, fault)


@helper
def _byte(data: Array, at: int) -> Any:
    return np.int64(data[np.uint64(at)])


@helper
def _ends_line(byte: int) -> Any:
    return (byte == 10) | (byte == 13)


@helper
def _skip_blanks(data: Array, at: int, sep: int) -> int:
    while _byte(data, at) == 32 or (_byte(data, at) == 9 and sep != 9):
        at += 1
    return at


@helper
def _field_end(data: Array, at: int, sep: int) -> int:
    """The next separator, line end or zero byte."""
    ones = np.uint64(0x0101010101010101)
    while True:
        word = word_at(data, at)
        same = word ^ (ones * np.uint64(sep))
        flags = ((word - ones * np.uint64(14)) & ~word) | ((same - ones) & ~same)
        skip = first_flagged(flags & (ones << np.uint64(7)))
        at += skip
        if skip < 8:
            byte = _byte(data, at)
            if byte == sep or _ends_line(byte) or byte == 0 or (byte == 9 and sep == BLANKS):
                return at
            at += 1


@kernel(writes="starts stops firsts offsets kinds")
def _split(
    data: Array,
    sep: int,
    quotes: bool,
    escape: int,
    tags: bool,
    dicts: bool,
    starts: Array,
    stops: Array,
    firsts: Array,
    offsets: Array,
    kinds: Array,
) -> Any:
    size = len(data) - PADDING
    at: Any = np.int64(0)  # not a literal, for which each helper would be compiled again
    rows = 0
    while at < size:
        offsets[rows] = at
        if word_at(data, at) & np.uint64(0xFFFFFF) == 0xBFBBEF:  # a byte-order mark
            at += 3
        elif _byte(data, at) == 26 and _ends_line(_byte(data, at + 1)):  # DOS's end of file
            at += 1
        count = filled = firsts[rows]
        at = _skip_blanks(data, at, sep)
        quoting, remark = quotes, False
        if _byte(data, at) == 35 or _byte(data, at) == 37:  # "#" or "%"
            remark = _byte(data, at + 1) <= 32
            kinds[rows] = COMMENT if remark else TAGGED
            quoting = quotes and tags
        while not remark and not _ends_line(_byte(data, at)):
            start = stop = at
            quoted = quoting and _byte(data, at) == QUOTE
            if quoted:
                stop += 1
                while stop < size:
                    byte, following = _byte(data, stop), _byte(data, stop + 1)
                    if byte == escape and following in (QUOTE, escape):
                        stop += 1
                    elif byte == QUOTE:
                        break
                    elif _ends_line(byte) and kinds[rows] == PLAIN:
                        kinds[rows] = MULTILINE
                    stop += 1
                if stop >= size:
                    return rows, _OPEN_QUOTE, start
                at = _skip_blanks(data, stop + 1, sep)
                spaced = sep == BLANKS and at > stop + 1
                if spaced or _byte(data, at) == sep or _ends_line(_byte(data, at)):
                    start += 1
                elif sep < 32:  # most programs that write tabs or Ctrl-A take a quote for a letter
                    quoted = False
                else:
                    return rows, _STRAY_QUOTE, start
            if not quoted:
                extra = count - firsts[rows] >= 2
                if extra and sep == BLANKS and _byte(data, at) == 35 and _byte(data, at + 1) <= 32:
                    break
                at = stop = _field_end(
                    data, start, 10 if extra and dicts and opens_dict(data, start) else sep
                )
                if _byte(data, at) == 0:
                    return rows, _CONTROL, at
                while stop > start and (_byte(data, stop - 1) == 32 or _byte(data, stop - 1) == 9):
                    stop -= 1
            starts[np.uint64(count)], stops[np.uint64(count)] = start, stop
            count += 1
            if quoted or stop > start:
                filled = count
            at = _skip_blanks(data, at + (_byte(data, at) == sep), sep)
        while not _ends_line(_byte(data, at)):
            at += 1
        at += 1 + (_byte(data, at) == 13 and _byte(data, at + 1) == 10)
        rows += 1
        firsts[rows] = filled
    return rows, _FINE, at
