"""Which keys of a user's priorities are exactly ids of a graph. No other can name a vertex."""

import uuid
from collections.abc import Callable
from datetime import date, datetime, time
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from daskgraph._engine.kernels import Array
from daskgraph._partitioned.fitting import fitting, uuids_in
from daskgraph._partitioned.id_types import (
    BYTES,
    TEXT,
    UUID,
    describe,
    family,
    from_parts,
    part_types,
)


def possible_ids(index: pd.Index, id_type: pa.DataType) -> tuple[pa.Array, Array]:
    """The ids, and their rows."""
    kinds = part_types(id_type)
    parts = list(map(_values, _levels(index, len(kinds)), kinds))
    return fitting(from_parts(parts), id_type)


def wrong_keys(example: object, id_type: pa.DataType) -> ValueError:
    kind = "integers" if pa.types.is_integer(id_type) else describe(id_type)
    return ValueError(
        f"priorities must be indexed by the graph's ids, which are {kind}, "
        f"not by keys such as {example!r}"
    )


def _levels(index: pd.Index, count: int) -> list[pd.Index]:
    if count == 1:
        return [index.to_flat_index()]
    if index.nlevels == count:
        return [index.get_level_values(level) for level in range(count)]
    rows = [k if isinstance(k, tuple) and len(k) == count else (None,) * count for k in index]
    levels = (np.fromiter((row[i] for row in rows), object, len(rows)) for i in range(count))
    return [pd.Index(level, dtype=object) for level in levels]


def _values(keys: pd.Index, kind: pa.DataType) -> pa.Array:
    """In a type of the same family, with nulls for the keys of any other."""
    if pa.types.is_integer(kind):
        if isinstance(keys.dtype, np.dtype) and keys.dtype.kind in "iu":
            return pa.array(keys.to_numpy())
        limits = np.iinfo(kind.to_pandas_dtype())
        return _each(keys, kind, int, lambda k: _is_whole(k) and limits.min <= int(k) <= limits.max)
    if kind == UUID:
        return uuids_in(_each(keys, TEXT, str, lambda k: isinstance(k, uuid.UUID | str)))
    if family(kind) == "bytes":
        if isinstance(keys.dtype, pd.StringDtype):
            return pa.array(keys.to_numpy(object), TEXT, from_pandas=True)
        return _each(keys, BYTES, lambda k: k, lambda k: isinstance(k, str | bytes))
    if pa.types.is_boolean(kind):
        return _each(keys, kind, bool, lambda k: _is_whole(k) and k in (0, 1))
    if pa.types.is_date(kind):
        return _each(keys, kind, lambda k: date(k.year, k.month, k.day), _is_day)
    if isinstance(keys, pd.DatetimeIndex) and (keys.tz is None) == (kind.tz is None):
        return pa.array(keys)
    return _each(keys, kind, pd.Timestamp, lambda k: _is_moment(k, kind))


def _each(
    keys: pd.Index, kind: pa.DataType, convert: Callable[[Any], Any], test: Callable[[Any], bool]
) -> pa.Array:
    return pa.array([convert(key) if test(key) else None for key in keys.to_numpy(object)], kind)


def _is_whole(key: object) -> bool:
    if isinstance(key, float | np.floating):
        return bool(key.is_integer())
    return isinstance(key, Integral | np.bool_)


def _is_day(key: object) -> bool:
    """pandas may turn the dates of an index into midnights."""
    if isinstance(key, datetime):
        return _is_moment(key, pa.timestamp("s")) and key.time() == time()
    return isinstance(key, date)


def _is_moment(key: object, kind: pa.DataType) -> bool:
    if not isinstance(key, datetime | np.datetime64) or pd.isna(key):
        return False
    moment = pd.Timestamp(key)
    try:
        return (moment.tz is None) == (kind.tz is None) and moment.as_unit(kind.unit) == moment
    except ValueError:  # beyond the years that the unit can hold
        return False
