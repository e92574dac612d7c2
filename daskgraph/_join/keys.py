"""A user's key column as values of the ids' own kind, with a null for whatever cannot be an id."""

import contextlib
import uuid
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._errors import InputError, shown
from daskgraph._partitioned.fitting import uuids_in
from daskgraph._partitioned.foreign import in_native_order, viewless
from daskgraph._partitioned.id_types import BYTES, TEXT, UUID, describe, family
from daskgraph._partitioned.ids import as_arrow, as_python

_TEXTS = pa.string(), TEXT
_NUMBERS = {"integer", "integer-na", "mixed-integer-float", "floating", "decimal"}
_CONVERTIBLE = {("bytes", "UUIDs"), ("UUIDs", "bytes"), ("timestamps", "dates")}
_WAYS_OUT = {
    "integers": "astype('string').astype('Int64')",
    "dates": "pandas.to_datetime",
    "timestamps": "pandas.to_datetime or dt.tz_localize(None)",
    "timestamps with a time zone": "pandas.to_datetime or dt.tz_localize('UTC')",
}


class _Unfit(Exception):
    """Says what the column holds, and what to do about it."""


def key_column(values: Any, kind: pa.DataType, name: Any) -> pa.Array:
    """Of a pandas or Arrow column. ``fitting`` then finds the values that ``kind`` holds."""
    try:
        return _converted(_key_array(values, kind), kind)
    except _Unfit as unfit:
        raise InputError(f"cannot join on {shown(name)}: {unfit}") from None


def level_column(values: Any, name: str) -> pa.Array:
    """The values of k, or the thresholds, in a frame."""
    with contextlib.suppress(_Unfit):
        levels = _key_array(values, pa.float64())
        if pa.types.is_dictionary(levels.type):
            levels = levels.dictionary_decode()
        if pa.types.is_integer(levels.type) or levels.type == pa.float64():
            return levels
        if levels.null_count == len(levels):
            return pa.nulls(len(levels), pa.float64())
    raise InputError(f"cannot join on {name!r}: convert it to integers or to float64")


def check_type(none: Any, kind: pa.DataType, name: Any) -> None:
    """For a pandas column with no rows. Only their values tell what objects and categories are."""
    if none.dtype == object or isinstance(none.dtype, pd.CategoricalDtype):
        return
    try:
        _check_kinds(_key_array(none, kind), kind)
    except _Unfit as unfit:
        raise InputError(f"cannot join on {shown(name)}: {unfit}") from None


def _check_kinds(keys: pa.Array, kind: pa.DataType) -> None:
    given, wanted = family(keys.type), family(kind)
    if pa.types.is_floating(keys.type) or pa.types.is_decimal(keys.type):
        given = "integers"
    is_unknown = pa.types.is_null(keys.type) or pa.types.is_dictionary(keys.type)
    if given != wanted and (given, wanted) not in _CONVERTIBLE and not is_unknown:
        held = "floats" if pa.types.is_floating(keys.type) else describe(keys.type)
        if len(keys):
            held += f", such as {shown(keys[pc.index(keys.is_valid(), True).as_py()].as_py())}"
        raise _mismatch(held, kind)


def _key_array(values: Any, kind: pa.DataType) -> pa.Array:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return viewless(as_arrow(values))
    if isinstance(values.dtype, pd.CategoricalDtype):
        used = pd.Categorical(values).remove_unused_categories()
        return _key_array(used.categories, kind).take(pa.array(used.codes, mask=used.codes < 0))
    if isinstance(values.dtype, pd.SparseDtype):
        values = np.asarray(values)
    try:
        if values.dtype == object:
            return _from_objects(np.where(pd.isna(values), None, values), kind)
        return viewless(as_arrow(pa.array(in_native_order(values), from_pandas=True)))
    except (pa.ArrowException, OverflowError, TypeError, UnicodeError):
        raise _mismatch("values of several kinds, or of one that no id has", kind) from None


def _from_objects(values: Any, kind: pa.DataType) -> pa.Array:
    found = pd.api.types.infer_dtype(values)
    if found in _NUMBERS and pa.types.is_integer(kind):
        return _from_numbers(values, kind)
    if found == "datetime":  # Arrow alone would drop nanoseconds
        return as_arrow(pa.array(pd.Series(values).infer_objects()))
    if found == "mixed" and all(isinstance(x, uuid.UUID | None) for x in values):
        return _as_uuids(pa.array([x and x.bytes for x in values], pa.binary(16)))
    return as_arrow(pa.array(values))


def _from_numbers(values: Any, kind: pa.DataType) -> pa.Array:
    """One by one, as they may be wider than any one type of Arrow's."""
    limits = np.iinfo(kind.to_pandas_dtype())

    def whole(x: Any) -> int | None:
        if x is None or (isinstance(x, Decimal) and not x.is_finite()):
            return None
        if not isinstance(x, Integral | Decimal) and not _are_whole(np.array([x]))[0]:
            return None
        return int(x) if x == int(x) and limits.min <= int(x) <= limits.max else None

    return pa.array(list(map(whole, values)), kind)


def _are_whole(numbers: Any) -> Any:
    whole = np.isfinite(numbers) & (numbers == np.floor(numbers))
    if (rounded := whole & (np.abs(numbers) >= 2.0 ** (np.finfo(numbers.dtype).nmant + 1))).any():
        raise _Unfit(
            f"{numbers[rounded.argmax()]:.0f} is too large for {numbers.dtype} to hold exactly, so "
            "it may have been rounded; load the column as integers, as with dtype='Int64'"
        )
    return whole


def _converted(keys: pa.Array, kind: pa.DataType) -> pa.Array:
    if pa.types.is_dictionary(keys.type):
        return _converted(keys.dictionary, kind).take(keys.indices)
    if keys.null_count == len(keys):
        return pa.nulls(len(keys), kind)
    _check_kinds(keys, kind)
    given, wanted = family(keys.type), family(kind)
    if wanted == "integers" and pa.types.is_floating(keys.type):
        numbers = keys.to_numpy(zero_copy_only=False)
        whole = _are_whole(numbers)
        return pa.array(np.where(whole, numbers, 0).astype(np.int64), mask=~whole)
    if wanted == "integers" and pa.types.is_decimal(keys.type):
        return _from_numbers(keys.to_pylist(), kind)
    if (given, wanted) == ("bytes", "UUIDs"):  # DuckDB and Dask both turn UUIDs into text
        return uuids_in(keys.cast(TEXT)) if keys.type in _TEXTS else _from_bytes(keys.cast(BYTES))
    if (given, wanted) == ("UUIDs", "bytes"):
        if kind != TEXT:
            return keys.storage
        return pa.array([x and str(uuid.UUID(bytes=x)) for x in as_python(keys.storage)], TEXT)
    if (given, wanted) == ("timestamps", "dates"):
        days = keys.cast(pa.date32(), safe=False)
        return pc.if_else(pc.equal(pc.floor_temporal(keys, unit="day"), keys), days, None)
    if keys.type in _TEXTS and pa.types.is_fixed_size_binary(kind):
        digests = pc.match_substring_regex(keys.cast(TEXT), "^[0-9a-fA-F]+$")
        if pc.any(pc.and_(digests, _have_width(keys.cast(TEXT), 2 * kind.byte_width))).as_py():
            raise _Unfit(
                f"it holds hex digits, but the ids are {describe(kind)}; convert it with "
                "map(bytes.fromhex, na_action='ignore')"
            )
    return keys


def _mismatch(held: str, kind: pa.DataType) -> _Unfit:
    way_out = "astype('string')" if kind == TEXT else _WAYS_OUT.get(family(kind))
    if kind == pa.uint64() and way_out:
        way_out = way_out.replace("Int64", "UInt64")
    if kind == TEXT and held.startswith("floats"):  # or 7.0 would become "7.0"
        way_out = "astype('Int64').astype('string')"
    return _Unfit(
        f"it holds {held}, but the ids are {describe(kind)}; check that this is the id column, "
        f"and convert it{f', as with {way_out}' if way_out else ''}"
    )


def _have_width(keys: pa.Array, width: int) -> pa.Array:
    return pc.equal(pc.binary_length(keys), width).fill_null(False)


def _as_uuids(raw: pa.Array) -> pa.Array:
    return pa.ExtensionArray.from_storage(UUID, raw)


def _from_bytes(keys: pa.Array) -> pa.Array:
    return _as_uuids(pc.if_else(_have_width(keys, 16), keys, None).cast(pa.binary(16)))
