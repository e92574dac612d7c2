"""The ids in columns that have types of their own, as those of Parquet files and frames do."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.kernels import Array, Flags
from daskgraph._errors import InputError, shown
from daskgraph._io.columns import Ids, Parts, concatenated, id_column
from daskgraph._io.decision.condition import comparisons
from daskgraph._io.decision.preview import MISSING, STAND_INS, is_whole
from daskgraph._io.decision.stated import Selection
from daskgraph._io.files import File
from daskgraph._io.filtering import BadValue, score
from daskgraph._io.keys import SEQUENCES, Finding, spell_keys
from daskgraph._io.pieces import NO_IDS, Columns, Groups
from daskgraph._io.warning import warn
from daskgraph._partitioned.foreign import is_list, without_views
from daskgraph._partitioned.strings import shortest

Marks = Counter[tuple[str, int]]  # how often each sign for "no value" is an id, by side

_LONGEST_MARK = max(map(len, MISSING))
_FIRST_ROWS = 1000  # of each piece, in which longer words for "no value" are looked for
_NEGATIVE = "-n"  # other ids below zero, beside which -1 is one too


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
    if chosen.group is not None:
        take = _take_keys if chosen.group else _take_lists
        members, lone, groups = take(columns, chosen, keep, where, first_row)
        return Columns(members, NO_IDS, concatenated([vertices, lone], where), groups=groups)
    rows: Any = first_row
    if keep is not None and any(map(_has_nulls, sides[0] + sides[1])):
        # A row that gives no edge may lack an id, as a record with no match does.
        filled = list(map(_has_id, sides))
        whole = keep | (filled[0] & filled[1])
        alone = [
            ids("vertex", [_some(x, some) for x in side], first_row + np.flatnonzero(some))
            for side, some in zip(sides, [each & ~whole for each in filled])
        ]
        vertices = concatenated([vertices, *alone], where)
        sides = [[_some(column, whole) for column in side] for side in sides]
        keep, rows = keep[whole], first_row + np.flatnonzero(whole)
    return Columns(
        ids("source", sides[0], rows), ids("target", sides[1], rows), vertices, weights, keep
    )


def _take_keys(
    columns: Mapping[Any, Any], chosen: Selection, keep: Flags | None, where: str, first_row: int
) -> tuple[Ids, Ids, Groups]:
    """The members, those that are in no group as their rows are left out, and the keys."""
    parts, keys = ([columns[i] for i in some] for some in (chosen.source, chosen.group or ()))
    lone, rows = NO_IDS, first_row + (0 if keep is None else np.flatnonzero(keep))
    if keep is not None:
        some = ~keep & _has_id(parts)
        lone_parts = Parts(_some(part, some) for part in parts)
        lone = id_column(lone_parts, "member", where, first_row + np.flatnonzero(some))
        parts, keys = ([_some(column, keep) for column in each] for each in (parts, keys))
    members, findings = id_column(Parts(parts), "member", where, rows), Counter[Finding]()
    for index, name in enumerate(chosen.group_names):
        findings[Finding(index, "name", name)] = 1
        try:
            keys[index] = spell_keys(keys[index], index, findings)
        except InputError as error:
            raise InputError(f"{where}: the group column {name} {error}") from None
    return members, lone, Groups(keys, findings, 0 if keep is None else int((~keep).sum()))


def _take_lists(
    columns: Mapping[Any, Any], chosen: Selection, keep: Flags | None, where: str, first_row: int
) -> tuple[Ids, Ids, Groups]:
    parts, lengths = _items(columns[chosen.source[0]], where, first_row)
    rows = np.arange(len(lengths)).repeat(lengths)
    lone = NO_IDS
    if keep is not None:
        kept = keep[rows]
        some = ~kept & _has_id(parts)
        lone_parts = Parts(_some(part, some) for part in parts)
        lone = id_column(lone_parts, "member", where, first_row + rows[some])
        parts, rows = [_some(part, kept) for part in parts], rows[kept]
    members = id_column(Parts(parts), "member", where, first_row + rows)
    left_out = 0 if keep is None else int((~keep).sum())
    return members, lone, Groups([], Counter(), left_out, np.diff(rows, prepend=-1) > 0)


def _items(column: Any, where: str, first_row: int) -> tuple[list[Any], Array]:
    """The parts of all the lists' items, and the length of each list."""
    if isinstance(getattr(column, "dtype", None), pd.ArrowDtype):
        column = pa.table({"lists": column})["lists"]  # which keeps an empty column's type
    if isinstance(column, pa.ChunkedArray) and is_list(column.type):
        items = pc.list_flatten(column)
        lengths = np.asarray(pc.list_value_length(column).fill_null(0), np.int64)
        return items.flatten() if pa.types.is_struct(items.type) else [items], lengths
    filled = np.flatnonzero(~_is_null(column))
    if isinstance(column, pa.ChunkedArray):
        lists = _some(column, np.isin(np.arange(len(column)), filled[:1])).to_pylist()
    else:
        lists = np.asarray(column, object)[filled]
    if odd := {kind for kind in set(map(type, lists)) if not issubclass(kind, SEQUENCES)}:
        at = next(i for i, value in enumerate(lists) if type(value) in odd)
        is_spelled = isinstance(lists[at], str) and lists[at].startswith(("[", "(", "{"))
        raise InputError(
            f"{where}, row {first_row + filled[at]} (counting from 0): {shown(lists[at])} is not "
            "a list of members; name the column of keys with group="
            + (", or if Dask made text of lists, turn off dataframe.convert-string" * is_spelled)
        )
    lengths = np.zeros(len(column), np.int64)
    lengths[filled] = np.fromiter(map(len, lists), np.int64)
    kinds = {value.dtype if type(value) is np.ndarray else None for value in lists}
    if len(kinds) == 1 and None not in kinds and {value.ndim for value in lists} == {1}:
        return [np.concatenate(lists)], lengths
    return [np.fromiter(chain.from_iterable(lists), object)], lengths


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


def _has_id(parts: list[Any]) -> Flags:
    return np.asarray(~np.any(list(map(_is_null, parts)), axis=0))


def _some(column: Any, rows: Flags) -> Any:
    if not isinstance(column, pa.ChunkedArray):
        return column[rows]
    return column.cast(without_views(column.type)).filter(rows)


def count_marks(columns: Columns, signs: bool = True) -> Marks:
    """Text files have their ``signs`` looked for in the fields, where quotes can be seen."""
    marks: Marks = Counter()
    for side, ids in enumerate(columns[:2]):
        keep = np.True_ if columns.keep is None else columns.keep
        if isinstance(ids, np.ndarray) and ids.dtype.kind == "i" and (least := ids.min(initial=0)):
            if re.match(STAND_INS, str(least)) and not ((ids > least) & (ids < 0)).any():
                marks[str(least), side] = int(np.count_nonzero((ids == least) & keep))
            else:
                marks[_NEGATIVE, side] = 1
        elif isinstance(ids, pa.Array) and ids.type == pa.large_string():
            some = ids[:_FIRST_ROWS]
            some = some if columns.keep is None else some.filter(columns.keep[:_FIRST_ROWS])
            found = [some.filter(pc.match_substring_regex(some, STAND_INS))]
            if signs and shortest(ids) <= _LONGEST_MARK:
                short = ids.filter((np.asarray(pc.binary_length(ids)) <= _LONGEST_MARK) & keep)
                found.append(short.filter(pc.is_in(short, pa.array(MISSING, ids.type))))
            for mark, count in zip(*pa.concat_arrays(found).value_counts().flatten()):
                marks[mark.as_py(), side] = count.as_py()
    return marks


def question_marks(marks: Marks) -> None:
    """As "NA" may be Namibia, it is doubted only if it is always at the same end."""
    has_negative_ids = marks[_NEGATIVE, 0] or marks[_NEGATIVE, 1]
    for mark in sorted({x for x, _ in marks if not (has_negative_ids and x.startswith("-"))}):
        fewer, more = sorted([marks[mark, 0], marks[mark, 1]])
        if (mark in ("*", "\\N", "<NA>") and fewer + more > 1) or (more > 1 and not fewer):
            warn(joining(mark))
            return


def joining(mark: str) -> str:
    literal = mark if is_whole(mark) else "'{}'".format(mark.replace("\\", "\\\\"))
    return (
        f"{mark} was read as an id, so all rows that have it are connected; if it means a missing "
        f"value, leave those rows out with where= and the test != {literal}"
    )
