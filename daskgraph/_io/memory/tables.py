"""Whatever `from_edges` is given, as a table whose columns can be taken."""

import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import dask
import numpy as np
import pandas as pd
import pyarrow as pa

from daskgraph._errors import InputError, shown
from daskgraph._io.decision.names import name_edges
from daskgraph._io.decision.preview import ROWS, Column, Kind, Preview
from daskgraph._io.decision.stated import Stated
from daskgraph._io.memory.streams import Stream, as_stream
from daskgraph._partitioned.foreign import from_polars, in_native_order, is_polars, viewless

_MOST_COLUMNS = 500


def is_networkx(value: Any) -> bool:
    return "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph)


def as_table(edges: Any, stated: Stated) -> Any:
    """A pandas, Polars or Dask frame, an Arrow table, a ``Stream``, or an array of 2 dimensions."""
    _refuse_other_inputs(edges)
    if isinstance(edges, pd.MultiIndex):
        return edges.to_frame(index=False, allow_duplicates=True)
    if isinstance(edges, pd.Series) and isinstance(edges.index, pd.MultiIndex):
        edges = edges.to_frame()
    if hasattr(edges, "iloc") and edges.ndim == 2:
        return _with_index_columns(
            edges, [stated.source, stated.target, stated.vertices, stated.names]
        )
    if _is_arrow(edges):
        return _table_or_stream(edges, peeks=stated.source is None or stated.target is None)
    if not isinstance(edges, np.ndarray) and not dask.is_dask_collection(edges):
        edges = _stack_rows(list(edges))
    elif isinstance(edges, np.ndarray):
        if edges.dtype.names:
            return _from_records(edges)
        if edges.ndim == 1 and (edges.dtype == object or len(edges) == 0):
            edges = _stack_rows(list(edges))
    width = edges.shape[1] if edges.ndim == 2 else 0
    is_scored = stated.weight is not None or stated.where is not None
    if width < 2 or (width > 2 + is_scored and None in (stated.source, stated.target)):
        if width > 2 and edges.shape[0] == 2:
            way_out = "transpose them, as each column seems to be an edge"
        elif width > 2 and not edges.shape[0] < width:
            way_out = "if each row is an edge, choose its two ids with source=0, target=1"
        else:
            way_out = "give an edge in each row"
            way_out += ", or an adjacency matrix to from_scipy" * (width > 2)
        raise InputError(
            f"edges must be m rows of 2 ids, not of the shape {edges.shape}; {way_out}"
        )
    return np.asarray(edges) if isinstance(edges, np.matrix) else edges


def as_member_table(data: Any, stated: Stated) -> Any:
    """As ``as_table``, but of any width."""
    is_rows = isinstance(data, list | tuple | np.ndarray | pd.MultiIndex)
    if getattr(data, "ndim", 0) == 1 and hasattr(data, "iloc"):
        data = data.to_frame()
    if not (is_rows or is_table(data)):
        hint = "; pass pandas.DataFrame(data)" * isinstance(data, dict)
        raise TypeError(f"data must be a path or a frame, not {type(data).__name__}{hint}")
    if hasattr(data, "iloc"):
        return _with_index_columns(data, [stated.member, stated.vertices, stated.names])
    return as_table(data, replace(stated, source=stated.member, target=stated.member))


def is_table(value: Any) -> bool:
    return getattr(value, "ndim", None) == 2 or _is_arrow(value)


def as_vertex_table(vertices: Any, column: Any) -> Any:
    if hasattr(vertices, "iloc"):
        return _with_index_columns(vertices, [column, 0])
    return _table_or_stream(vertices, peeks=False) if _is_arrow(vertices) else vertices


def _is_arrow(value: Any) -> bool:
    """Whether it is a table that Arrow can have. A lone column offers a stream too."""
    is_column = isinstance(value, pa.ChunkedArray) or len(getattr(value, "shape", (0, 0))) == 1
    is_stream = hasattr(type(value), "__arrow_c_stream__") and not is_column
    return is_stream or is_polars(value, "LazyFrame")


def _table_or_stream(value: Any, peeks: bool) -> Any:
    return value if isinstance(value, pa.Table) or is_polars(value) else as_stream(value, peeks)


def _from_records(records: Any) -> pd.DataFrame:
    """A field that holds several values becomes as many columns."""
    columns: dict[str, Any] = {}
    for name in records.dtype.names:
        field = records[name].reshape(records.size, int(np.prod(records.dtype[name].shape)))
        if field.dtype.names:
            raise InputError(f"the field {shown(name)} has fields of its own; pass just that field")
        labels = [name] if field.shape[1] == 1 else [f"{name}_{i}" for i in range(field.shape[1])]
        columns.update(zip(labels, field.T))
    return pd.DataFrame(columns)


def _refuse_other_inputs(edges: Any) -> None:
    if isinstance(edges, str | bytes | os.PathLike):
        hint = "for a file, use read"
    elif is_networkx(edges):
        hint = "use from_networkx"
    elif hasattr(type(edges), "tocoo"):
        hint = "use from_scipy"
    elif isinstance(edges, dict):
        hint = "for a dict of columns, pass pandas.DataFrame(edges)"
    elif dask.is_dask_collection(edges) and not hasattr(type(edges), "ndim"):
        hint = "make a Dask frame of it first"
    elif not isinstance(edges, Iterable) and not _is_arrow(edges):
        hint = "for example [(1, 2), (2, 3)]"
    else:
        return
    raise TypeError(f"edges must be a frame, an array or pairs, not {type(edges).__name__}; {hint}")


def _with_index_columns(frame: Any, wanted: list[Any]) -> Any:
    """Bring the index in where it holds ids, as the pairs of record-linkage tools do."""
    is_pandas = isinstance(frame, pd.DataFrame)
    levels = list(frame.index.names) if is_pandas else [frame.index.name]
    named = [w for each in wanted for w in (each if isinstance(each, list) else [each])]
    asked = any(isinstance(w, str) and w in levels and w not in frame.columns for w in named)
    if not asked and not (len(levels) == 2 and wanted[0] is None and wanted[1] is None):
        return frame
    if not is_pandas:
        return frame.reset_index()
    if not asked and len(frame.columns) >= 2 and not name_edges([*levels, *frame.columns]):
        raise InputError(
            "the ids could be in the frame's index of two levels or in its columns; pass "
            "edges.index, or name the id columns with source= and target="
        )
    unnamed = [f"__index_level_{i}__" if name is None else name for i, name in enumerate(levels)]
    return frame.rename(columns=str).reset_index(names=unnamed, allow_duplicates=True)


def _stack_rows(rows: list[Any]) -> Any:
    if not rows:
        return np.empty((0, 2), np.int64)
    for kind in set(map(type, rows)):
        if issubclass(kind, str | bytes | Mapping) or not hasattr(kind, "__len__"):
            row = list(map(type, rows)).index(kind)
            raise InputError(
                f"edges, row {row} (counting from 0): {shown(rows[row])} is not a pair"
            )
    lengths = np.fromiter(map(len, rows), np.int64, len(rows))
    if (lengths != lengths[0]).any():
        row = int((lengths != (2 if 2 in lengths else lengths[0])).argmax())
        raise InputError(
            f"edges, row {row} (counting from 0): {shown(rows[row])} differs in length from "
            "other rows; give each edge as one pair of ids"
        )
    return np.fromiter(chain.from_iterable(rows), object).reshape(len(rows), lengths[0])


def column_labels(table: Any) -> list[Any]:
    if isinstance(table, pa.Table):
        return table.column_names
    is_frame = hasattr(table, "iloc") or is_polars(table)
    return list(table.columns if is_frame else range(table.shape[1]))


def preview(table: Any) -> Preview:
    """Of a Dask collection only the types are known, as it is to be computed just once."""
    if isinstance(table, Stream):
        return replace(preview(table.head), is_whole=table.is_whole)
    names = column_labels(table)
    if dask.is_dask_collection(table):
        types = table.dtypes if hasattr(table, "iloc") else [table.dtype] * len(names)
        return Preview("", names, [_column(pd.Series([], dtype=kind)) for kind in types])
    head = table.iloc[:ROWS] if hasattr(table, "iloc") else table[:ROWS]
    # Beyond these, a wide table's columns are taken to be like the last.
    columns = list(map(_column, take_columns(head, range(min(len(names), _MOST_COLUMNS)))))
    columns += columns[-1:] * (len(names) - len(columns))
    return Preview("", names, columns, len(head), len(head) == len(table))


def _column(values: Any) -> Column:
    try:
        is_arrow = isinstance(values, pa.ChunkedArray)
        return Column.of_arrow(values if is_arrow else pa.array(values, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError, ValueError):  # reading it will say why
        return Column(Kind.UNKNOWN, [])


def take_columns(table: Any, positions: Iterable[int]) -> list[Any]:
    if isinstance(table, pa.Table):
        return [_categories_without_views(table.column(position)) for position in positions]
    if is_polars(table):
        return [from_polars(table.to_series(position)) for position in positions]
    cells = table.iloc if isinstance(table, pd.DataFrame) else table
    return [in_native_order(cells[:, position]) for position in positions]


def _categories_without_views(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return viewless(column) if pa.types.is_dictionary(column.type) else column
