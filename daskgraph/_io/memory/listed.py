"""The ids that a user lists, as those of a graph. What merely names no vertex is left out."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.kernels import Array, Flags
from daskgraph._errors import InputError, shown
from daskgraph._io.columns import Parts, id_column
from daskgraph._io.memory.streams import Stream
from daskgraph._io.memory.tables import as_vertex_table, is_table, take_columns
from daskgraph._partitioned import id_types
from daskgraph._partitioned.fitting import fitting, uuids_in
from daskgraph._partitioned.foreign import from_polars, is_polars, viewless
from daskgraph._partitioned.ids import as_arrow, as_python


def check_is_collection(vertices: Any) -> None:
    is_one = isinstance(vertices, str | bytes | os.PathLike) or getattr(vertices, "ndim", 1) == 0
    if is_one or not (isinstance(vertices, Iterable | pa.Array) or is_table(vertices)):
        raise TypeError(f"vertices must be a list or a column of ids, not {shown(vertices)}")


def listed_ids(vertices: Any, id_type: pa.DataType, where: str) -> pa.Array:
    """In the graph's type, with repeats."""
    kinds = id_types.part_types(id_type)
    columns = _columns(vertices, len(kinds), where)
    if len(columns) != len(kinds):
        raise InputError(
            f"{where} has {len(columns)} column{'s' * (len(columns) != 1)}, but the graph's ids "
            f"are {id_types.describe(id_type)}; pass just the ids, with a column for each part"
        )
    rows = np.flatnonzero(np.logical_and.reduce(list(map(_may_match, columns, kinds))))
    if len(rows) == 0:
        return id_types.empty(id_type)
    if len(rows) < len(columns[0]):
        columns = [column.take(rows) for column in columns]
    if len(columns) == 1 and _is_mask(columns[0]):
        raise InputError(
            f"{where} holds booleans, not ids; pick the ids with the mask, as in "
            "frame['vertex'][mask]"
        )
    return in_type(as_arrow(id_column(Parts(columns), "vertex", where, rows)), id_type, where)


def in_type(ids: pa.Array, id_type: pa.DataType, where: str) -> pa.Array:
    """Those that the type holds. Ids of a kind that it can never hold are an error."""
    if len(ids) == 0:
        return id_types.empty(id_type)
    kinds = id_types.part_types(id_type)
    parts = list(map(_as_spelled, id_types.parts_of(ids), kinds))
    if ids.type.num_fields != id_type.num_fields or not all(map(_is_like, parts, kinds)):
        raise InputError(
            f"{where} holds {id_types.describe(ids.type)}, such as {shown(as_python(ids[:1])[0])}, "
            f"but the graph's ids are {id_types.describe(id_type)}; convert them to that kind"
        )
    return fitting(id_types.from_parts(parts), id_type)[0]


def _columns(vertices: Any, parts: int, where: str) -> list[Any]:
    """Arrow arrays, or else NumPy arrays of objects."""
    if isinstance(vertices, pd.MultiIndex):
        vertices = vertices.to_frame(index=False, allow_duplicates=True)
    if is_table(vertices):
        table = vertices.collect() if is_polars(vertices, "LazyFrame") else vertices
        table = as_vertex_table(table, None)
        if isinstance(table, Stream):
            table = pa.concat_tables(table.chunks(list(range(table.head.num_columns))))
        return [_column(each) for each in take_columns(table, range(table.shape[1]))]
    if isinstance(vertices, np.ndarray) and vertices.dtype.names:
        return [_column(vertices[name]) for name in vertices.dtype.names]
    column = _column(vertices)
    if isinstance(column, pa.StructArray):
        return list(map(_column, column.flatten()))
    if parts == 1:
        return [column]
    rows = column.to_pylist() if isinstance(column, pa.Array) else column
    rows = [(None,) * parts if pd.isna(row) is True else row for row in rows]
    for row in rows:
        if not isinstance(row, tuple | list | np.ndarray) or len(row) != parts:
            raise InputError(
                f"{where} holds {shown(row)}, but the graph's ids have {parts} parts; give a "
                "tuple for each id, or a frame with a column for each part"
            )
    return [np.fromiter((row[i] for row in rows), object, len(rows)) for i in range(parts)]


def _column(values: Any) -> Any:
    values = from_polars(values) if is_polars(values, "Series") else values
    if isinstance(values, np.ndarray | pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        if isinstance(values.dtype, pd.CategoricalDtype):
            return _from_categories(pd.Categorical(values))
        try:
            is_typed = values.dtype != object and values.dtype.kind != "S"  # Arrow stops at a NUL
            values = pa.array(values, from_pandas=True) if is_typed else values
        except (pa.ArrowException, TypeError):
            values = np.array(values.tolist(), object)
    elif hasattr(type(values), "__arrow_c_stream__"):
        values = pa.chunked_array(values)
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        return np.fromiter(values, object)  # NumPy's own guess would round large integers
    values = as_arrow(values)
    if pa.types.is_dictionary(values.type):
        return _column(values.dictionary).take(values.indices)
    return viewless(values)


def _from_categories(values: pd.Categorical) -> Any:
    categories, missing = _column(values.categories), values.codes < 0
    if isinstance(categories, pa.Array):
        return categories.take(pa.array(values.codes, mask=missing))
    return np.append(categories, np.array([None]))[values.codes]


def _may_match(column: pa.Array | Array, kind: pa.DataType) -> Flags:
    """False for what no graph of this kind has as an id, and reading would refuse."""
    if isinstance(column, pa.Array):
        present = ~np.asarray(column.is_null(nan_is_null=True))
        if id_types.is_varying(column.type):
            present &= np.asarray(pc.binary_length(column).fill_null(0)) > 0
        return present
    present = ~pd.isna(column)
    if not pa.types.is_integer(kind):
        return present & np.array(
            [not isinstance(x, str | bytes) or len(x) > 0 for x in column], bool
        )
    limits = np.iinfo(kind.to_pandas_dtype())
    low, high = limits.min, limits.max
    fits = [not isinstance(x, int | np.integer) or low <= int(x) <= high for x in column]
    return present & np.array(fits, bool)


def _is_mask(column: pa.Array | Array) -> bool:
    if isinstance(column, pa.Array):
        return pa.types.is_boolean(column.type)
    return isinstance(column[0], bool | np.bool_)


def _as_spelled(part: pa.Array, kind: pa.DataType) -> pa.Array:
    """pandas may turn dates into midnights, and DuckDB UUIDs into text."""
    if kind == id_types.UUID and part.type == id_types.TEXT:
        uuids = uuids_in(part)
        return uuids if uuids.null_count < len(uuids) else part
    if not pa.types.is_date(kind) or id_types.family(part.type) != "timestamps":
        return part
    is_midnight = pc.equal(pc.floor_temporal(part, unit="day"), part)
    return pc.if_else(is_midnight, part.cast(kind, safe=False), None)


def _is_like(part: pa.Array, kind: pa.DataType) -> bool:
    if pa.types.is_fixed_size_binary(kind) and part.type == id_types.TEXT:
        # Digests spelled out in hexadecimal are text of twice the width.
        lengths = np.asarray(pc.binary_length(part))
        return not (lengths == 2 * kind.byte_width).all()
    return id_types.family(part.type) == id_types.family(kind)
