"""What a join needs of each kind of frame that is in memory: its columns, and adding more."""

import sys
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from daskgraph._engine.kernels import Totals
from daskgraph._partitioned.foreign import from_polars, is_polars, viewless
from daskgraph._partitioned.table import as_frame


def column_names(frame: Any) -> list[Any]:
    return frame.column_names if isinstance(frame, pa.Table) else list(frame.columns)


def index_names(frame: Any) -> list[Any]:
    levels = frame.index.names if isinstance(frame, pd.DataFrame) else []
    return [name for name in levels if name is not None]


def column(frame: Any, name: Any) -> Any:
    """A column or else a level of the index, as pandas or Arrow holds it."""
    if is_polars(frame):
        return from_polars(frame[name])
    if name in column_names(frame):
        return frame[name]
    return frame.index.get_level_values(name) if frame.index.nlevels > 1 else frame.index


def extended(frame: Any, rows: Totals, more: pa.Table, at: Totals, nullable: bool) -> Any:
    """These rows of the frame, each beside row ``at`` of ``more``, or beside nulls for -1."""
    unmoved = len(rows) == len(frame) and bool((rows[1:] > rows[:-1]).all())
    if isinstance(frame, pd.DataFrame):
        joined = (frame if unmoved else frame.take(rows)).copy(deep=False)
        for name, values in as_frame(more).items():
            joined[name] = _taken(values, at, nullable)
        return joined
    more = more.take(pa.array(at, mask=at < 0))
    if is_polars(frame):
        added = sys.modules["polars"].from_arrow(more).get_columns()
        return (frame if unmoved else frame[rows]).with_columns(added)
    joined = (
        frame if unmoved else pa.table([_take(x, rows) for x in frame.columns], schema=frame.schema)
    )
    for field, values in zip(more.schema, more.columns):
        joined = joined.append_column(field, values)
    return joined


def _taken(values: pd.Series, at: Totals, nullable: bool) -> Any:
    if values.dtype == object:
        return np.append(values.to_numpy(), np.array([None]))[at]
    exact = pd.array(values.to_numpy()) if nullable and values.dtype.kind in "iub" else values.array
    return exact.take(at, allow_fill=nullable)


def _take(values: pa.ChunkedArray, rows: Totals) -> pa.ChunkedArray:
    return viewless(values).take(rows).cast(values.type)
