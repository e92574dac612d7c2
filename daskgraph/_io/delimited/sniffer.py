"""The first rows of a delimited file, and the separator that splits them best."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from daskgraph._io.delimited.fields import BACKSLASH, COMMENT, QUOTE, TAGGED, Syntax, try_split
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.text import Lines, Remark
from daskgraph._io.warning import warn

SEPARATORS = {9: "tab", 59: "semicolon", 44: "comma", 124: "bar", BLANKS: "whitespace"}

_ROWS, _COLUMNS = 100, 1000
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"-?\d+(\.0*|(\.\d+)?[eE]\+?\d+)?", re.ASCII)
_EXCEL_HINT = re.compile(rb'(?:\xef\xbb\xbf)?"?sep=([^\w\r\n"])"?[,;\t]*[\r\n]+')
_BACKSLASHED = re.compile(rb'\\"[^",;|\t\r\n]')


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_whole(cell: str) -> bool:
    return _WHOLE.fullmatch(cell) is not None


@dataclass(frozen=True)
class Row:
    offset: int
    cells: list[str]
    width: int
    tagged: bool
    quoted: bool  # its first field

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sample:
    head: Lines
    syntax: Syntax
    rows: list[Row]  # neither blank nor comments
    tagged: list[Row]
    fault: Remark | None

    @classmethod
    def of(cls, head: Lines, syntax: Syntax) -> "Sample":
        fields = try_split(head, syntax)
        widths = fields.widths

        def rows(wanted: np.ndarray) -> list[Row]:
            return [
                Row(
                    head.offset + int(fields.offsets[row]),
                    [fields.string(first + i, 200) for i in range(min(widths[row], _COLUMNS))],
                    int(widths[row]),
                    bool(fields.kinds[row] == TAGGED),
                    bool(head.data[fields.starts[first] - 1] == QUOTE),
                )
                for row in np.flatnonzero(wanted & (widths > 0))[:_ROWS]
                for first in [fields.firsts[row]]
            ]

        plain = rows((fields.kinds != TAGGED) & (fields.kinds != COMMENT))
        fault = None if not fields.fault or fields.fault.needs_more else fields.fault
        return cls(head, syntax, plain, rows(fields.kinds == TAGGED), fault)

    @property
    def later_rows(self) -> list[Row]:
        """Those least likely to be a title or a header."""
        rows = self.rows or self.tagged
        return rows[len(rows) // 2 :]

    @property
    def width(self) -> int:
        """The usual number of fields."""
        counts = Counter(row.width for row in self.later_rows)
        return max(counts, key=lambda width: (counts[width], width), default=0)

    @property
    def splits(self) -> bool:
        later = self.later_rows
        return 2 * sum(row.width > 1 for row in later) >= len(later) > 0

    def remark(self, row: Row, message: str) -> Remark:
        return Remark(self.head.text, row.offset, message)

    def share(self, integers: bool) -> float:
        """The share of rows that have the usual width, and start with two integers if asked."""
        rows, width = self.rows or self.tagged, self.width
        fitting = [row for row in rows if row.width == width]
        if integers:
            fitting = [row for row in fitting if is_whole(row.cell(0)) and is_whole(row.cell(1))]
        return len(fitting) / (len(rows) + (self.fault is not None))


def take_sample(
    head: Lines, sep: int | None, merit: Callable[[Sample], tuple[int, ...]] | None = None
) -> Sample:
    """Split the head by ``sep``, or else by the separator that gives the most regular rows.

    A caller that knows what the rows hold ranks the separators with its own ``merit``.
    """
    raw = head.tobytes()
    if hint := _EXCEL_HINT.match(raw):
        head, sep = head.part(hint.end(), head.size), sep or ord(hint[1])
    escape = BACKSLASH if _BACKSLASHED.search(raw) and b'\\""' not in _doubled(raw) else QUOTE
    present = [sep] if sep else [each for each in SEPARATORS if each in raw or each == BLANKS]
    samples = [Sample.of(head, Syntax(each, True, escape)) for each in present]
    if merit:
        return max(samples, key=merit)
    delimited = [sample for sample in samples[:-1] if sample.splits]
    if not delimited:
        # Lone ids are the commoner fault, so a separator that splits some rows still counts.
        some = [s for s in samples[:-1] if any(row.width > 1 for row in s.rows)]
        return some[0] if some and not samples[-1].splits else samples[-1]
    best, *rivals = sorted(delimited, key=_merit, reverse=True)
    if _blanks_are_better(samples[-1], best):
        return samples[-1]
    if rivals and _merit(rivals[0])[:4] == _merit(best)[:4]:
        chosen, other = (SEPARATORS[sample.syntax.sep] for sample in (best, rivals[0]))
        warn(
            f"{head.text.name}: the separator could be a {chosen} or a {other}, and the {chosen} "
            "was taken; name it with sep="
        )
    return best


def _doubled(raw: bytes) -> bytes:
    """The text without the quotes that end a field, which leaves those inside fields."""
    return re.sub(rb'"(?=[,;|\t \r\n]|\Z)', b"", raw)


def _merit(sample: Sample) -> tuple[float, ...]:
    sep, raw = bytes([sample.syntax.sep]), sample.head.tobytes()
    is_prose = raw.count(sep + b" ") == raw.count(sep)  # as in "Curie, Marie"
    is_decimal = sep == b"," and not re.search(rb"\D,|,\D", raw)  # as in "a;b;0,5"
    return (
        sample.share(True),
        sample.share(False),
        sep == b"\t",
        -is_prose - is_decimal,
        sample.width,
    )


def _blanks_are_better(blanks: Sample, delimited: Sample) -> bool:
    """Names hold spaces, so whitespace needs better evidence than a regular number of words."""
    if not blanks.splits:
        return False
    if blanks.share(True) > delimited.share(True):
        return True
    if delimited.syntax.sep == 9:
        return blanks.share(False) == 1 > delimited.share(False) and blanks.width <= delimited.width
    sep = chr(delimited.syntax.sep)
    return all(
        row.cell(2).startswith("{") and sep not in row.cell(0) + row.cell(1)
        for row in blanks.later_rows
    )
