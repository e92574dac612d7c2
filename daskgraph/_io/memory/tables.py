"""Whatever `from_edges` is given, as a table whose columns can be taken."""

import os
import sys
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

import dask
import numpy as np
import pandas as pd
import pyarrow as pa

from daskgraph._errors import InputError
from daskgraph._io.column_names import named_pairs


def is_networkx(value: Any) -> bool:
    return "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph)


def as_table(edges: Any, source: Any, target: Any, vertices: Any) -> Any:
    """A pandas or Dask frame, an Arrow table, or a NumPy or Dask array of two dimensions."""
    _refuse_other_inputs(edges)
    if isinstance(edges, pd.MultiIndex):
        return edges.to_frame(index=False, allow_duplicates=True)
    if isinstance(edges, pd.Series) and isinstance(edges.index, pd.MultiIndex):
        edges = edges.to_frame()
    if hasattr(edges, "iloc") and edges.ndim == 2:
        return _with_index_columns(edges, [source, target, vertices])
    if hasattr(edges, "__arrow_c_stream__") and not isinstance(edges, pd.Series):
        return pa.table(edges)
    if not isinstance(edges, np.ndarray) and not dask.is_dask_collection(edges):
        edges = _stack_rows(list(edges))
    elif isinstance(edges, np.ndarray):
        if edges.dtype.names:
            return pd.DataFrame(edges)
        if edges.ndim == 1 and (edges.dtype == object or len(edges) == 0):
            edges = _stack_rows(list(edges))
    width = edges.shape[1] if edges.ndim == 2 else 0
    if width < 2 or (width > 2 and (source is None or target is None)):
        raise InputError(
            f"edges must be m rows of 2 ids, not of the shape {edges.shape}; transpose them if "
            "each column is an edge, or choose two of more columns with source=0, target=1"
        )
    return np.asarray(edges) if isinstance(edges, np.matrix) else edges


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
    elif not isinstance(edges, Iterable) and not hasattr(edges, "__arrow_c_stream__"):
        hint = "for example [(1, 2), (2, 3)]"
    else:
        return
    raise TypeError(f"edges must be a frame, an array or pairs, not {type(edges).__name__}; {hint}")


def _with_index_columns(frame: Any, wanted: list[Any]) -> Any:
    """Bring the index in where it holds ids, as the pairs of record-linkage tools do."""
    is_pandas = isinstance(frame, pd.DataFrame)
    levels = list(frame.index.names) if is_pandas else [frame.index.name]
    asked = any(isinstance(w, str) and w in levels and w not in frame.columns for w in wanted)
    if not asked and not (len(levels) == 2 and wanted[0] is None and wanted[1] is None):
        return frame
    if not is_pandas:
        return frame.reset_index()
    if not asked and len(frame.columns) >= 2 and not named_pairs([*levels, *frame.columns]):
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
            raise InputError(f"edges, row {row} (counting from 0): {rows[row]!r:.80} is not a pair")
    lengths = np.fromiter(map(len, rows), np.int64, len(rows))
    if (lengths != lengths[0]).any():
        row = int((lengths != (2 if 2 in lengths else lengths[0])).argmax())
        raise InputError(
            f"edges, row {row} (counting from 0): {rows[row]!r:.80} differs in length from "
            "other rows; give each edge as one pair of ids"
        )
    return np.fromiter(chain.from_iterable(rows), object).reshape(len(rows), lengths[0])


def column_labels(table: Any) -> list[Any]:
    if isinstance(table, pa.Table):
        return table.column_names
    return list(table.columns) if hasattr(table, "iloc") else list(range(table.shape[1]))


def take_columns(table: Any, positions: Iterable[int]) -> list[Any]:
    if isinstance(table, pa.Table):
        columns = [table.column(position) for position in positions]
    else:
        cells = table.iloc if isinstance(table, pd.DataFrame) else table
        columns = [cells[:, position] for position in positions]
    # A column of vertices beside the edges is seldom as long as they are, so it may have gaps.
    return columns[:2] + [_without_gaps(column) for column in columns[2:]]


def _without_gaps(column: Any) -> Any:
    return column.drop_null() if isinstance(column, pa.ChunkedArray) else column.dropna()
