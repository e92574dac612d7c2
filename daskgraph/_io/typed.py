"""The ids in columns that have types of their own, as those of Parquet files and frames do."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._errors import shown
from daskgraph._io.columns import Parts, id_column
from daskgraph._io.decision.preview import MISSING
from daskgraph._io.decision.stated import Selection
from daskgraph._io.pieces import NO_IDS, Columns
from daskgraph._io.warning import warn

Marks = Counter[tuple[str, int]]  # how often each sign for "no value" is an id, by side

_LONGEST_MARK = max(map(len, MISSING))


def take_ids(
    columns: Mapping[int, Any], chosen: Selection, where: str, first_row: int = 0
) -> Columns:
    """From a table's columns, by their positions."""

    def ids(role: str, values: list[Any]) -> Any:
        if not values:
            return NO_IDS
        return id_column(values[0] if len(values) == 1 else Parts(values), role, where, first_row)

    listed = [columns[i] for i in chosen.vertex]
    if chosen.ends:  # a column of vertices is seldom as long as the edges beside it
        listed = [x.drop_null() if isinstance(x, pa.ChunkedArray) else x.dropna() for x in listed]
    return (
        ids("source", [columns[i] for i in chosen.source]),
        ids("target", [columns[i] for i in chosen.target]),
        ids("vertex", listed),
    )


def count_marks(sources: Any, targets: Any) -> Marks:
    marks: Marks = Counter()
    for side, ids in enumerate([sources, targets]):
        if isinstance(ids, pa.Array) and ids.type == pa.large_string():
            short = ids.filter(pc.less_equal(pc.binary_length(ids), _LONGEST_MARK))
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
                "connected; if it means a missing value, drop those rows"
            )
            return
