"""The first rows of a delimited file, as one separator splits them."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from daskgraph._io.decision.preview import ROWS, is_whole
from daskgraph._io.delimited.fields import COMMENT, QUOTE, TAGGED, Syntax, try_split
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.text import Lines, Remark
from daskgraph._io.warning import warn

ROW_COUNT = re.compile(rb"\((\d{1,18}) rows?\)[ \t]*[\r\n]")
_COLUMNS = 1000
_LINE = re.compile(rb"[^\r\n]*")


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
    is_whole: bool  # the file has no other rows

    @classmethod
    def of(cls, head: Lines, syntax: Syntax, most: int = ROWS) -> "Sample":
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
                for row in np.flatnonzero(wanted & (widths > 0))[:most]
                if not ROW_COUNT.match(head.data.data, fields.offsets[row])
                for first in [fields.firsts[row]]
            ]

        plain = rows((fields.kinds != TAGGED) & (fields.kinds != COMMENT))
        fault = None if not fields.fault or fields.fault.needs_more else fields.fault
        is_whole = head.reaches_end and len(plain) < most and not fields.fault
        return cls(head, syntax, plain, rows(fields.kinds == TAGGED), fault, is_whole)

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
        return len(fitting) / max(len(rows) + (self.fault is not None), 1)

    def is_padded(self, row: Row, width: int) -> bool:
        """Whether a row has the separators of this many fields, though its last may be empty."""
        line = next(_LINE.finditer(self.head.data.data, row.offset - self.head.offset))[0]
        separators = re.sub(rb'"[^"]*"', b"", line).count(self.syntax.sep)
        return self.syntax.sep != BLANKS and separators + 1 == width

    def warn(self, message: str) -> None:
        warn(f"{self.head.text.name}: {message}")

    def lines(self, start: int, stop: int | None = None) -> list[bytes]:
        """Those between two offsets that are not blank."""
        raw = self.head.tobytes()[start - self.head.offset : stop and stop - self.head.offset]
        lines = raw.removeprefix(b"\xef\xbb\xbf").splitlines() if stop != 0 else []
        return [line.lstrip(b" \t") for line in lines if line.strip(b" \t")]
