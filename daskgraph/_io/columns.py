"""Turn columns of any type into the ids that a block takes, exactly or not at all."""

import uuid
from dataclasses import dataclass
from datetime import date, datetime
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.kernels import Array
from daskgraph._errors import InputError, shown
from daskgraph._partitioned import id_types
from daskgraph._partitioned.block import Block
from daskgraph._partitioned.foreign import in_native_order
from daskgraph._partitioned.id_types import BYTES, TEXT, TO_TEXT, UUID
from daskgraph._partitioned.ids import as_arrow
from daskgraph._partitioned.strings import shortest

Ids = Any  # a NumPy array of int64 or uint64, or an Arrow array of another type in ``id_types``

_KINDS = "ids are integers, text, UUIDs or bytes"
_EMPTY = "is empty; drop such rows or give them an id"


class Parts(tuple[Any, ...]):
    """The columns of one id. A single column is a plain id."""

    __slots__ = ()


def block_from_columns(
    sources: Any, targets: Any, vertices: Any = None, *scores: Any, where: str, first_row: int = 0
) -> Block:
    """A block from Arrow, NumPy or pandas columns. ``scores`` are as for ``Block.of``."""
    columns = {"source": sources, "target": targets, "vertex": [] if vertices is None else vertices}
    checked = [id_column(column, role, where, first_row) for role, column in columns.items()]
    sources, targets, vertices = _in_one_type(checked, list(columns), where)
    return Block.of(sources, targets, vertices, *scores)


def id_column(values: Any, role: str, where: str, first_row: Any = 0) -> Ids:
    """A column, or ``Parts``, as ids. They may share memory with ``values``.

    Errors count rows from ``first_row``, unless that is an array with the number of each.
    """
    columns, parts = _columns_of(values), list[pa.Array]()
    try:
        if len(columns) == 1:
            return _widened(_convert(columns[0], is_part=False))
        for column in columns:
            parts.append(as_arrow(_convert(column, is_part=True)))
    except _BadId as bad:
        row = first_row[bad.row] if np.ndim(first_row) else first_row + bad.row
        place = f"{where}, row {row} (counting from 0)"
        what = f"part {len(parts)} of the {role}" if len(columns) > 1 else f"the {role}"
        raise InputError(f"{place}: {what} {bad.problem}") from None
    if len({len(part) for part in parts}) != 1:
        raise InputError(f"{where}: the {role} needs one or more columns, all of one length")
    return id_types.from_parts(parts)


def concatenated(columns: list[Ids], where: str) -> Ids:
    """The ids of all the columns, in one type."""
    same = _in_one_type(columns or [np.empty(0, np.int64)], [], where)
    filled = [ids for ids in same if len(ids)] or same[:1]
    if len(filled) > 1:
        return _widened(pa.concat_arrays(filled))
    return _widened(filled[0])


@dataclass
class _BadId(Exception):
    row: int
    problem: str


def _columns_of(values: Any) -> Parts:
    if isinstance(values, pa.Array | pa.ChunkedArray) and pa.types.is_struct(values.type):
        names = [field.name for field in values.type]
        if len(names) > 1 and names == list(map(str, range(len(names)))):  # made here before
            return Parts(values.flatten())
    return values if isinstance(values, Parts) else Parts([values])


def _widened(ids: Any) -> Ids:
    if not isinstance(ids, np.ndarray):
        if not pa.types.is_integer(ids.type):
            return ids
        ids = ids.to_numpy()
    wide = ids.dtype.kind == "u" and ids.itemsize == 8
    return np.ascontiguousarray(ids, np.uint64 if wide else np.int64)


def _in_one_type(columns: list[Ids], roles: list[str], where: str) -> list[pa.Array]:
    arrays = [as_arrow(_widened(ids)) for ids in columns]
    try:
        kind = id_types.common_type(arrays, roles)
        return [id_types.cast(ids, kind) for ids in arrays]
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _convert(values: Any, is_part: bool) -> Any:
    """Integers keep their width. Only a part of an id may be a boolean, a date or a timestamp."""
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return _from_arrow(values, is_part)
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        if isinstance(values.dtype, pd.CategoricalDtype):
            _refuse_missing(np.asarray(pd.isna(values)))
            categorical = pd.Categorical(values)
            if categorical.categories.inferred_type == "string":
                return _from_arrow(pa.array(categorical))
            if is_part and categorical.categories.dtype.kind == "M":
                return _convert(categorical.categories.take(categorical.codes), is_part)
        elif values.dtype.kind == "M" or hasattr(
            pd.array(values[:0], values.dtype), "__arrow_array__"
        ):
            return _from_arrow(pa.array(values), is_part)
    elif not isinstance(values, np.ndarray):
        values = np.fromiter(values, object)  # NumPy's own guess would round large integers
    if isinstance(values, np.ma.MaskedArray):
        _refuse_missing(np.ma.getmaskarray(values))
    return _from_numpy(np.asarray(values), is_part)


def _from_arrow(values: Any, is_part: bool = False) -> Any:
    if pa.types.is_dictionary(values.type):
        # Widened first, as the decoded text can outgrow 32-bit offsets.
        inner = values.type.value_type
        inner = _large(inner) if id_types.is_varying(inner) else inner
        values = values.cast(pa.dictionary(values.type.index_type, inner)).cast(inner)
    if values.null_count:
        _refuse_missing(np.asarray(values.is_null()))
    if id_types.is_varying(values.type):
        return _from_text(values)
    if values.type == UUID or pa.types.is_fixed_size_binary(values.type):
        if values.type == pa.binary(0) and len(values):
            raise _BadId(0, _EMPTY)
        return as_arrow(values)
    if is_part and pa.types.is_boolean(values.type):
        return as_arrow(values)
    if is_part and (pa.types.is_date(values.type) or pa.types.is_timestamp(values.type)):
        return _from_times(as_arrow(values))
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return _from_numpy(np.asarray(values))
    if pa.types.is_decimal(values.type):  # how databases export their widest integers
        for integer in (pa.int64(), pa.uint64()):
            try:
                return np.asarray(values.cast(integer))
            except pa.ArrowInvalid:
                continue
        raise _BadId(0, f"column holds decimals that are not 64-bit integers; {TO_TEXT}")
    if len(values):
        raise _BadId(0, f"has the type {values.type}, but {_KINDS}; {TO_TEXT}")
    return np.empty(0, np.int64)


def _large(kind: pa.DataType) -> pa.DataType:
    return TEXT if kind in (pa.string(), TEXT, pa.string_view()) else BYTES


def _from_text(values: Any) -> pa.Array:
    """Bytes that are all valid text are text, as older Parquet writers store strings so."""
    ids = as_arrow(values.cast(_large(values.type)))
    if shortest(ids) == 0:
        raise _BadId(pc.index(pc.binary_length(ids), 0).as_py(), _EMPTY)
    try:
        return ids.cast(TEXT) if len(ids) else ids
    except pa.ArrowInvalid:
        return ids


def _is_unicode(text: str) -> bool:
    try:
        text.encode()
    except UnicodeError:
        return False
    return True


def _from_times(values: pa.Array) -> pa.Array:
    for end in pc.min_max(values).values():
        try:
            end.as_py()
        except (OverflowError, ValueError):  # such as a database's 'infinity'
            problem = "is not within the years 1 to 9999; convert that column to text"
            raise _BadId(pc.index(values, end).as_py(), problem) from None
    return values.cast(pa.date32(), safe=False) if pa.types.is_date(values.type) else values


def _from_numpy(values: Array, is_part: bool = False) -> Any:
    kind = values.dtype.kind
    if kind in "iu":
        return in_native_order(values)
    if is_part and kind in "bM":
        if kind == "M" and np.datetime_data(values.dtype)[0] in ("Y", "M", "W", "h", "m"):
            values = values.astype("M8[s]")  # Arrow has no such units
        return _from_arrow(pa.array(values), is_part)
    if kind == "V" and not values.dtype.names:
        buffers = [None, pa.py_buffer(values.tobytes())]
        return _from_arrow(pa.Array.from_buffers(pa.binary(values.itemsize), len(values), buffers))
    if len(values) == 0:
        return pa.array([], TEXT) if kind in "UST" else np.empty(0, np.int64)
    if kind == "f":
        return _from_floats(values)
    if kind in "OUST":
        return _from_objects(values.astype(object, copy=False), is_part)
    raise _BadId(0, f"has the type {values.dtype}, but {_KINDS}; {TO_TEXT}")


def _from_floats(values: Array) -> Array:
    _refuse_missing(np.isnan(values))
    exact_below = 2 ** min(np.finfo(values.dtype).nmant + 1, 63)
    for bad, problem in (
        (values != np.floor(values), "is not a whole number; check that this is an id column"),
        (
            np.abs(values) >= exact_below,
            f"is too large for {values.dtype} to hold exactly, so it may have been rounded; "
            "load the ids as integers or text",
        ),
    ):
        if bad.any():
            row = int(bad.argmax())
            raise _BadId(row, f"{values[row]} {problem}")
    return values.astype(np.int64)


def _from_objects(values: Array, is_part: bool) -> Any:
    kind = pd.api.types.infer_dtype(values, skipna=False)
    if kind == "integer":
        return _from_integers(values)
    if kind in ("string", "bytes"):
        try:
            return _from_text(pa.array(values, pa.large_binary()))
        except UnicodeError:
            row = next(i for i, text in enumerate(values) if not _is_unicode(text))
            raise _BadId(row, f"{shown(values[row])} is not valid Unicode; re-encode it") from None
    _refuse_missing(pd.isna(values))
    if kind == "decimal":
        return _from_arrow(pa.array(values))
    if kind in ("floating", "mixed-integer-float"):
        is_float = pd.Series(list(map(type, values))).isin([float, np.float64]).to_numpy()
        whole = _from_floats(np.where(is_float, values, 0).astype(np.float64))
        values = np.where(is_float, whole, values)
        if pd.api.types.infer_dtype(values) == "integer":
            return _from_integers(values)
    _refuse_odd_one_out(values, is_part)
    if isinstance(values[0], uuid.UUID):
        raw = pa.array([value.bytes for value in values], pa.binary(16))
        return pa.ExtensionArray.from_storage(UUID, as_arrow(raw))
    if isinstance(values[0], datetime):
        return _from_datetimes(values)
    return _from_arrow(pa.array(values), is_part)


def _from_datetimes(values: Array) -> pa.Array:
    zones = [value.tzinfo for value in values]
    naive = np.array([zone is None for zone in zones])
    if (odd := naive != naive[0]).any():
        problem = "differs from the first in having a time zone; give all of them one, or none"
        raise _BadId(int(odd.argmax()), problem)
    # Arrow alone would drop nanoseconds.
    return _from_times(pa.array(pd.to_datetime(values, utc=zones.count(zones[0]) < len(zones))))


def _from_integers(values: Array) -> Array:
    try:
        return values.astype(np.int64)
    except OverflowError:
        lowest, highest = int(values.argmin()), int(values.argmax())
    low, high = int(values[lowest]), int(values[highest])
    if low >= 0 and high < 2**64:
        return values.astype(np.uint64)
    if low < -(2**63) or high >= 2**64:
        raise _BadId(lowest if high < 2**64 else highest, f"needs more than 64 bits; {TO_TEXT}")
    raise _BadId(highest, f"{high} and the id {low} fit no one 64-bit type; {TO_TEXT}")


def _refuse_odd_one_out(values: Array, is_part: bool) -> None:
    """Pass only objects that are all of one kind, which an id may have."""
    kinds: list[Any] = [bool | np.bool_, datetime, date, Integral, str, bytes, uuid.UUID]
    types = list(map(type, values))
    kind_of = {t: next((k for k in kinds if issubclass(t, k)), None) for t in set(types)}
    first = kind_of[types[0]]
    if first not in (kinds if is_part else kinds[3:]):
        row, rule = 0, _KINDS
    elif odd := [types.index(t) for t, kind in kind_of.items() if kind != first]:
        row, rule = min(odd), f"the first id is {shown(values[0])}"
    else:
        return
    said = f"{shown(values[row])} has the type {types[row].__name__}"
    raise _BadId(row, f"{said}, but {rule}; {TO_TEXT}")


def _refuse_missing(missing: Array) -> None:
    if missing.any():
        raise _BadId(
            int(missing.argmax()),
            "is missing; drop such rows, as with dropna(), and list lone vertices in vertices=",
        )
