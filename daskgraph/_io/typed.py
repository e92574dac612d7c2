"""The ids in columns that have types of their own, as those of Parquet files and frames do."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.arrays import Flags
from daskgraph._errors import InputError, shown
from daskgraph._io.columns import Parts, concatenated, id_column
from daskgraph._io.decision.condition import comparisons
from daskgraph._io.decision.preview import MISSING
from daskgraph._io.decision.stated import Selection
from daskgraph._io.files import File
from daskgraph._io.filtering import BadValue, score
from daskgraph._io.pieces import NO_IDS, Columns
from daskgraph._io.warning import warn

Marks = Counter[tuple[str, int]]  # how often each sign for "no value" is an id, by side

_LONGEST_MARK = max(map(len, MISSING))


def take_ids(
    columns: Mapping[Any, Any], chosen: Selection, where: str, first_row: int = 0
) -> Columns:
    """From a table's columns, by their positions, and those of its folders, by their names."""
    try:
        weights, keep = score(chosen, lambda key: _as_arrow(columns[key], where))
    except BadValue as bad:
        raise InputError(
            f"{where}, row {first_row + bad.row} (counting from 0): {bad.problem}"
        ) from None

    def ids(role: str, values: list[Any], rows: Any = first_row) -> Any:
        return id_column(Parts(values), role, where, rows) if values else NO_IDS

    sides = [[columns[i] for i in side] for side in (chosen.source, chosen.target)]
    listed = [columns[i] for i in chosen.vertex]
    if chosen.ends:  # a column of vertices is seldom as long as the edges beside it
        listed = [_some(column, ~_is_null(column)) for column in listed]
    vertices = ids("vertex", listed)
    rows: Any = first_row
    if keep is not None and any(map(_has_nulls, sides[0] + sides[1])):
        # A row that gives no edge may lack an id, as a record with no match does.
        filled = [~np.any(list(map(_is_null, side)), axis=0) for side in sides]
        whole = keep | (filled[0] & filled[1])
        lone = [
            ids("vertex", [_some(x, some) for x in side], first_row + np.flatnonzero(some))
            for side, some in zip(sides, [each & ~whole for each in filled])
        ]
        vertices = concatenated([vertices, *lone], where)
        sides = [[_some(column, whole) for column in side] for side in sides]
        keep, rows = keep[whole], first_row + np.flatnonzero(whole)
    return Columns(
        ids("source", sides[0], rows), ids("target", sides[1], rows), vertices, weights, keep
    )


def folder_columns(file: File, chosen: Selection, rows: int) -> dict[Any, pa.Array]:
    """The columns that ``where=`` tests and that are only in the names of the file's folders."""
    tested = {each.column for each in comparisons(chosen.where)} if chosen.where else set()
    return {key: pa.repeat(x, rows) for key, x in file.folder_keys.items() if key in tested}


def _as_arrow(column: Any, where: str) -> pa.Array:
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return column
    try:
        return pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError) as error:
        cause = f"a column for where= or weight= holds values of several kinds ({error})"
        raise InputError(f"{where}: {cause}; convert it to one") from None


def _has_nulls(column: Any) -> bool:
    return bool(column.null_count if isinstance(column, pa.ChunkedArray) else pd.isna(column).any())


def _is_null(column: Any) -> Flags:
    return np.asarray(column.is_null() if isinstance(column, pa.ChunkedArray) else pd.isna(column))


def _some(column: Any, rows: Flags) -> Any:
    if not isinstance(column, pa.ChunkedArray):
        return column[rows]
    views = {pa.string_view(): pa.large_string(), pa.binary_view(): pa.large_binary()}
    return column.cast(views.get(column.type, column.type)).filter(rows)  # views have no filter


def count_marks(columns: Columns) -> Marks:
    marks: Marks = Counter()
    for side, ids in enumerate(columns[:2]):
        if isinstance(ids, pa.Array) and ids.type == pa.large_string():
            is_short = np.asarray(pc.binary_length(ids)) <= _LONGEST_MARK
            short = ids.filter(is_short if columns.keep is None else is_short & columns.keep)
            found = short.filter(pc.is_in(short, pa.array(MISSING, ids.type)))
            for mark, count in zip(*found.value_counts().flatten()):
                marks[mark.as_py(), side] = count.as_py()
    return marks


def question_marks(marks: Marks) -> None:
    """These tables have true nulls, so "NA" may be Namibia, unless it is only ever at one end."""
    for mark in MISSING:
        fewer, more = sorted([marks[mark, 0], marks[mark, 1]])
        if (mark in ("*", "\\N", "<NA>") and fewer + more > 1) or (more > 1 and not fewer):
            warn(
                f"{shown(mark)} was read as an id, so the {fewer + more:,} rows that have it are "
                "connected; if it means a missing value, leave those rows out with where="
            )
            return
