"""The names, kinds and first values of a table's columns, be it text, Parquet or a frame."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum
from itertools import groupby
from math import isfinite, log10
from statistics import median_low
from typing import Any

import pyarrow as pa

from daskgraph._errors import InputError
from daskgraph._io.warning import warn

ROWS = 100
SYMBOLS = ("*", "-", ".", "?", "\\N")  # what programs write for "no value"
MISSING = (*SYMBOLS, "NA", "N/A", "n/a", "NULL", "null", "None", "NaN", "nan", "<NA>")
# And these, which are as often true ids.
STAND_INS = r"(?i)^(-1|-9+|\(null\)|missing|un(known|assigned|matched)|no[ _-]?(hits?|match))$"

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WHOLE = re.compile(r"-?\d{1,200}(\.0*|(\.\d+)?[eE]\+?0*\d\d?)?", re.ASCII)
_LIST = re.compile(r"""\[(\d*|.*[,'"].*)\]|\{(\}|['"].*)""")  # as Python prints one, or a dict
_TIME = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4})([ T]\d\d?:\d\d.*)?", re.ASCII)


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_measured(cell: str) -> bool:
    """Whether a cell is a number or a date, as no column's name is."""
    return is_number(cell) or _TIME.fullmatch(cell) is not None


def is_whole(cell: str) -> bool:
    return _WHOLE.fullmatch(cell) is not None


def shape(cell: str) -> str:
    """The same for cells that are numbered alike, such as u7 and u12, and for single letters."""
    return "a" if len(cell) == 1 and cell.isalpha() else re.sub(r"\d+", "0", cell)


def form(value: Any) -> tuple[Any, ...]:
    """The same for ids of one scheme: their punctuation, and whether they have digits."""
    text = "" if isinstance(value, bytes) else str(value)
    return frozenset(re.findall(r"[\W_]", text)), any(map(str.isdigit, text))


class Kind(Enum):
    INTEGER = "integers"
    TEXT = "text"
    FRACTION = "fractions"
    TIME = "dates"
    LIST = "lists"
    OTHER = "values that cannot be ids"
    UNKNOWN = "nothing yet"


@dataclass(frozen=True)
class Column:
    kind: Kind
    values: Sequence[Any]  # None where one is missing

    @classmethod
    def of_cells(cls, cells: Sequence[str]) -> "Column":
        values = [None if cell == "" or cell in MISSING else cell for cell in cells]
        filled = [cell for cell in values if cell is not None]
        if not filled:
            return cls(Kind.UNKNOWN, values)
        # With a plus sign a whole number is text, as a telephone number is.
        if all(map(is_number, filled)) and not all(is_whole(x.lstrip("+")) for x in filled):
            return cls(Kind.FRACTION, values)
        if all(map(_TIME.fullmatch, filled)):
            return cls(Kind.TIME, values)
        if all(map(_LIST.fullmatch, filled)):
            return cls(Kind.LIST, values)
        if 2 * sum(map(is_whole, filled)) > len(filled):
            return cls(Kind.INTEGER, [cell and _as_integer(cell) for cell in values])
        return cls(Kind.TEXT, values)

    @classmethod
    def of_arrow(cls, array: Any) -> "Column":
        kind = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
        if pa.types.is_nested(kind) or pa.types.is_boolean(kind):
            return cls(Kind.OTHER, [])
        if pa.types.is_temporal(kind):
            return cls(Kind.TIME, [])
        values = [None if value != value else value for value in array.to_pylist()]
        if pa.types.is_integer(kind):
            return cls(Kind.INTEGER, values)
        if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
            numbers = [value for value in values if value is not None]
            whole = Kind.INTEGER if numbers else Kind.UNKNOWN
            return cls(Kind.FRACTION if any(map(_has_fraction, numbers)) else whole, values)
        if pa.types.is_null(kind):
            return cls(Kind.UNKNOWN, values)
        dated = values and all(isinstance(v, str) and _TIME.fullmatch(v) for v in values)
        return cls(Kind.TIME if dated else Kind.TEXT, values)

    @property
    def distinct(self) -> set[Any]:
        return set(self.values) - {None}

    @property
    def may_be_ids(self) -> bool:
        return self.kind in (Kind.INTEGER, Kind.TEXT, Kind.UNKNOWN)

    @property
    def magnitude(self) -> float:
        """The logarithm of a typical integer."""
        sizes = [abs(v) for v in self.values if v is not None and not isinstance(v, str)]
        return log10(1 + median_low(sizes or [0]))

    @property
    def is_grouped(self) -> bool:
        """Whether equal values stand together, as in a sorted list."""
        return len(list(groupby(self.values))) == len(self.distinct) < len(self.values)

    @property
    def is_key(self) -> bool:
        """Whether each row has a value of its own."""
        return len(self.distinct) == len(self.values)


def _has_fraction(number: Any) -> bool:
    return not isfinite(number) or number != int(number)


def _as_integer(cell: str) -> Any:
    if not is_whole(cell):
        return cell
    return int(cell) if cell.lstrip("-").isdigit() else float(cell)


class Fit(IntEnum):
    """How well two columns would do as the ends of edges."""

    NOT = 0  # their kinds differ, or are not those of ids
    APART = 1
    ALIKE = 2  # in range or in shape
    SHARED = 3  # some values are in both


def fit(one: Column, other: Column) -> Fit:
    kinds = {one.kind, other.kind} - {Kind.UNKNOWN}
    if len(kinds) > 1 or not (one.may_be_ids and other.may_be_ids):
        return Fit.NOT
    left, right = one.distinct, other.distinct
    if left & right:
        return Fit.SHARED
    if kinds == {Kind.INTEGER}:
        numbers = [[v for v in side if not isinstance(v, str)] for side in (left, right)]
        overlap = all(numbers) and max(map(min, numbers)) <= min(map(max, numbers))
    else:
        overlap = not set(map(form, left)).isdisjoint(map(form, right))
    return Fit.ALIKE if overlap or not (left and right) else Fit.APART


def loop_share(one: Column, other: Column) -> float:
    """Matched records agree on their properties, but hardly ever on their ids."""
    same = Counter(a == b for a, b in zip(one.values, other.values) if a is not None)
    return same[True] / max(same.total(), 1)


@dataclass(frozen=True)
class Preview:
    place: str  # for messages; a frame has none
    names: Sequence[Any]  # the positions, if there is no header
    columns: Sequence[Column]
    rows: int = 0  # that were looked at
    is_whole: bool = False  # those are all
    sep: int | None = None  # of a text file
    folder_keys: Sequence[str] = ()  # columns that are only in the names of folders
    ids_lead: bool = False  # Taking the first two columns needs no warning of its own.

    @property
    def is_typed(self) -> bool:
        return self.sep is None

    @classmethod
    def of_cells(
        cls, place: str, names: Sequence[Any], rows: Sequence[Sequence[str]], is_whole: bool
    ) -> "Preview":
        cells = ([row[i] if i < len(row) else "" for row in rows] for i in range(len(names)))
        return cls(place, names, list(map(Column.of_cells, cells)), len(rows), is_whole)

    @property
    def has_names(self) -> bool:
        """Not the column numbers that pandas makes up."""
        return not all(str(name).isdecimal() for name in self.names)

    def fit(self, first: int, second: int) -> Fit:
        return fit(self.columns[first], self.columns[second])

    def warn(self, message: str) -> None:
        warn(f"{self.place}: {message}" if self.place else message)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}" if self.place else message)
