"""Matrix Market files. Row i and column i are the vertex i, from 1."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine import Run
from daskgraph._engine.kernels import Array
from daskgraph._io.delimited import conversion
from daskgraph._io.delimited.fields import PLAIN, Syntax, split
from daskgraph._io.delimited.integer_pairs import BLANKS, integer_pairs
from daskgraph._io.formats.preamble import lines_of
from daskgraph._io.pieces import (
    NO_IDS,
    AsText,
    Columns,
    Notes,
    Options,
    Plan,
    TextPiece,
    ask_workers,
    count_mismatch,
)
from daskgraph._io.text import Lines, Span

BANNER = re.compile(rb"(?:\xef\xbb\xbf)?\s*%+[ \t]*MatrixMarket\b([^\r\n]*)", re.IGNORECASE)

_FIELDS = ("real", "double", "integer", "unsigned-integer", "complex", "pattern")
_SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


def lacks_only_banner(head: Lines, named: bool) -> bool:
    """Whether the text is a square matrix without the banner, as on Network Repository."""
    size, *entries = [line.words for line in islice(lines_of(head), 100)] or [[]]
    if len(size) != 3 or size[0] != size[1] or not all(map(bytes.isdigit, size)) or not entries:
        return False
    widths = {len(entry) for entry in entries}
    if widths == {2}:
        return True
    if widths != {3} or len(b"".join(size)) > 60:
        return False
    if head.reaches_end:
        return named and int(size[2]) >= len(entries) and int(size[0]) > 1
    return named and int(size[2]) > 100


def plan(run: Run, head: Lines, options: Options) -> Plan:
    text = head.text
    banner = BANNER.match(head.tobytes())
    words = str(banner[1] if banner else b"", "latin-1").lower().split()
    defaults = ["matrix", "coordinate", "real", "general"]
    kind, storage, field, symmetry = [*words[:4], *defaults[len(words) :]]
    if kind == "vector":
        raise head.remark(0, "this is a vector, not a matrix, so it holds no graph")
    if (
        kind != "matrix"
        or storage not in ("coordinate", "array")
        or field not in _FIELDS
        or symmetry not in _SYMMETRIES
    ):
        raise head.remark(0, "the banner must be like 'matrix coordinate real general'; correct it")
    lines = lines_of(head)
    size = next(lines, None)
    if size is None or len(size.numbers) != (2 if storage == "array" else 3):
        cause = "the numbers of rows, columns and (unless it is an array) entries must come here"
        way_out = 'add them, or pass format="edgelist" if the lines are plain edges'
        raise head.remark(size.start if size else head.size, f"{cause}; {way_out}")
    rows, columns, *entries = size.numbers
    if rows != columns:
        raise head.remark(
            size.start,
            f"the matrix is {rows:,} by {columns:,}, not square, so its two sides have separate "
            "ids; for a bipartite graph, add the number of rows to each column's number, "
            "and declare rows plus columns as both sizes",
        )
    declared = options.declared(text.name, 1, rows)
    origin = {"format": "mtx", "matrix": f"{storage} {field} {symmetry}" if banner else "no banner"}
    spans = text.spans(size.stop, options.blocksize)
    if storage == "array":
        return Plan(
            text.name, _plan_array(run, text.name, spans, rows, field, symmetry), origin, declared
        )

    def check(counts: Counter[str]) -> None:
        if counts["edges"] != entries[0]:
            raise count_mismatch(text.name, counts["edges"], entries[0], "entries")

    # Publishers are careless with the field, so the first entry shows how many values there are.
    width = min(max(next((len(line.words) for line in lines), 2), 2), 4)
    return Plan(text.name, [_Entries(span, rows, width) for span in spans], origin, declared, check)


@dataclass(frozen=True)
class _Entries(TextPiece):
    order: int
    width: int

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        lines = self.span.read()
        pairs = integer_pairs(lines.data, BLANKS, self.width, self.width)
        if pairs and all(ends.min() >= 1 and ends.max() <= self.order for ends in pairs):
            return Columns(*pairs, NO_IDS)
        fields = split(lines, Syntax())
        rows = np.flatnonzero((fields.kinds == PLAIN) & (fields.widths > 0))
        misfits = rows[fields.widths[rows] != self.width]
        if len(misfits):
            cause = f"an entry must have {self.width} fields; the file may be truncated or damaged"
            raise fields.at_row(misfits[0], cause)
        picked = (fields.firsts[rows, None] + [0, 1]).ravel()
        ends = conversion.numbers(fields, picked, "an index", 1, self.order)
        return Columns(ends[0::2], ends[1::2], NO_IDS)


@dataclass(frozen=True)
class _Values(TextPiece):
    """Part of a dense matrix, which lists whole columns or their lower parts."""

    before: int  # values in earlier pieces
    order: int
    parts: int  # values an entry
    symmetry: str

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        entries = np.unique((self.before + np.flatnonzero(_values(self.span))) // self.parts)
        heights = _column_heights(self.order, self.symmetry)
        stops = np.cumsum(heights)
        columns = np.searchsorted(stops, entries, "right")
        return Columns(self.order + 1 - (stops[columns] - entries), columns + 1, NO_IDS)


def _plan_array(
    run: Run, name: str, spans: list[Span], order: int, field: str, symmetry: str
) -> list[_Values]:
    parts = 2 if field == "complex" else 1
    entries = {"general": order**2, "skew-symmetric": order * (order - 1) // 2}
    expected = parts * entries.get(symmetry, order * (order + 1) // 2)
    before = [0, *accumulate(ask_workers(run, "count values", _count_values, spans))]
    if before[-1] != expected:
        raise count_mismatch(name, before[-1], expected, "values")
    return [_Values(span, count, order, parts, symmetry) for span, count in zip(spans, before)]


def _column_heights(order: int, symmetry: str) -> Array:
    if symmetry == "general":
        return np.full(order, order)
    return np.arange(order, 0, -1) - (symmetry == "skew-symmetric")


def _count_values(span: Span) -> int:
    fields = split(span.read(), Syntax())
    return int(fields.widths[fields.kinds == PLAIN].sum())


def _values(span: Span) -> Array:
    fields = split(span.read(), Syntax())
    picked = fields.of_rows(fields.kinds == PLAIN)
    words = conversion.strings(fields, picked, Notes())
    try:
        return words.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        words = pc.replace_substring(pc.ascii_lower(words), "d", "e")  # Fortran's exponents
    valid = pc.match_substring_regex(words, r"^[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|nan)$")
    if (wrong := pc.index(valid, False).as_py()) >= 0:
        field = picked[wrong]
        raise fields.at_field(field, f"{fields.string(field)!r} is not a number; correct it")
    return words.cast(pa.float64()).to_numpy()
