"""Spell the keys of groups as bytes, which are equal just when the keys are.

The spelling depends on the value alone, and not on the width, unit or layout of its column, as
those may differ between files. A null stands for a key that joins nothing.
"""

import contextlib
import uuid
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence, Set
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import chain
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.kernels import Array, Flags
from daskgraph._errors import InputError
from daskgraph._io.decision.preview import MISSING
from daskgraph._partitioned.foreign import is_list, without_views
from daskgraph._partitioned.id_types import BYTES, TEXT, TICKS, UUID, is_varying
from daskgraph._partitioned.ids import as_arrow
from daskgraph._partitioned.packing import rows_as_bytes

SEQUENCES = (list, tuple, np.ndarray, Set, range)

_NATURAL, _NEGATIVE, _FLOAT, _HUGE = range(4)
_NOTHING = pa.scalar(b"", BYTES)
_STRINGS, _MOMENTS = (str, bytes, bytearray), (datetime, np.datetime64)
_NUMBERS, _SPANS = (Integral, float, np.floating), (timedelta, np.timedelta64)
_OBJECTS: list[Any] = [  # subclasses first
    *((bool, np.bool_), _SPANS, _NUMBERS, Decimal, _STRINGS, uuid.UUID),
    *(_MOMENTS, date, time, tuple, SEQUENCES, Mapping),
]


class Finding(NamedTuple):
    """Something about a column's keys that can be judged only when all its parts are read."""

    column: int  # among the group columns
    topic: str
    detail: Any = None


def spell_keys(values: Any, column: int, findings: Counter[Finding]) -> pa.Array:
    """An Arrow, pandas or NumPy column. Two columns never share a spelling."""
    try:
        spelled = _Speller(column, findings).spell(values)
    except InputError:
        raise
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        raise InputError(f"cannot be compared ({error}); convert it to text") from None
    return _joined(pa.scalar(column.to_bytes(2), BYTES), spelled)


def spread(values: pa.Array, is_filled: Flags) -> pa.Array:
    """With nulls between them."""
    if len(values) == len(is_filled):
        return values
    return values.take(pa.array(np.cumsum(is_filled) - 1, mask=~is_filled))


class _Speller:
    def __init__(self, column: int, findings: Counter[Finding], path: tuple[Any, ...] = ()) -> None:
        self._column, self._findings, self._path = column, findings, path

    def spell(self, values: Any) -> pa.Array:
        if isinstance(values, pd.Series) and isinstance(values.dtype, pd.CategoricalDtype):
            codes = values.cat.codes.to_numpy()
            filled = pd.Series(values.cat.categories.take(codes[codes >= 0]))
            return spread(self.spell(filled), codes >= 0)
        if not isinstance(values, pa.Array | pa.ChunkedArray):
            if isinstance(values.dtype, pd.SparseDtype) or values.dtype == object:
                return self._objects(np.asarray(values, object))
            if isinstance(values, np.ndarray) and values.dtype.kind in "SUT":
                return self._objects(values.astype(object))
            values = pa.array(values, from_pandas=True)
        values = _plain(values)
        if values.type == pa.float16():  # in which older PyArrow cannot find NaN
            values = values.cast(pa.float64())
        if values.null_count == len(values):
            return pa.nulls(len(values), BYTES)
        is_filled = ~np.asarray(values.is_null(nan_is_null=True))
        if values.type == BYTES:
            is_filled &= np.asarray(pc.binary_length(values).fill_null(0)) > 0
        if not is_filled.any():
            return pa.nulls(len(values), BYTES)
        kind, spelled = self._filled(values if is_filled.all() else values.filter(is_filled))
        self._note("kind", (self._path, kind))
        return spread(spelled, is_filled)

    def _note(self, topic: str, detail: Any = None, count: int = 1) -> None:
        self._findings[Finding(self._column, topic, detail)] += count

    def _inner(self, step: Any) -> "_Speller":
        return _Speller(self._column, self._findings, (*self._path, step))

    def _filled(self, values: pa.Array) -> tuple[str, pa.Array]:
        kind = values.type
        if kind == BYTES:
            self._count_marks(values)
            return "text or bytes", values
        if isinstance(kind, pa.BaseExtensionType):
            return "UUIDs" if kind == UUID else str(kind), self._inner("").spell(values.storage)
        if pa.types.is_boolean(kind):
            return "booleans", _fixed(np.asarray(values))
        if pa.types.is_integer(kind) or pa.types.is_floating(kind):
            return "numbers", self._numbers(values.to_numpy(zero_copy_only=False))
        if pa.types.is_decimal(kind):
            return "decimals", _decimals(values)
        if pa.types.is_date(kind):
            days = values.cast(pa.date32(), safe=False).view(pa.int32())
            return "dates", _fixed(days.to_numpy())
        if hasattr(kind, "unit"):
            ticks = values.view(pa.int64() if kind.bit_width == 64 else pa.int32()).to_numpy()
            seconds, rest = np.divmod(ticks.astype(np.int64), TICKS[kind.unit])
            nanoseconds = (rest * (10**9 // TICKS[kind.unit])).astype(np.uint32)
            return _name_of_times(kind), _fixed(seconds, nanoseconds)
        if pa.types.is_struct(kind) and kind.num_fields:
            fields = zip((field.name for field in kind), values.flatten())
            return self._records(sorted(fields, key=lambda field: field[0]))
        if is_list(kind):
            lengths = np.asarray(pc.list_value_length(values))
            return "lists", self._lists(self._inner("").spell(values.flatten()), lengths)
        raise InputError(f"has the type {kind}, which cannot be compared; convert it to text")

    def _count_marks(self, values: pa.Array) -> None:
        short = values.filter(pc.less_equal(pc.binary_length(values), max(map(len, MISSING))))
        marks = short.filter(pc.is_in(short, pa.array(MISSING, BYTES)))
        for mark, count in zip(*marks.value_counts().flatten()):
            self._note("mark", mark.as_py().decode(), count.as_py())

    def _numbers(self, values: Array) -> pa.Array:
        """A whole float is spelled as the integer."""
        forms = (values < 0).astype(np.uint8)
        if values.dtype.kind != "f":
            return _fixed(forms, values.astype(np.uint64))
        exact_below = 2.0 ** (np.finfo(values.dtype).nmant + 1)
        values = values.astype(np.float64)
        is_whole = (values == np.floor(values)) & (values >= -(2.0**63)) & (values < 2.0**64)
        sizes = np.where(is_whole, np.abs(values), 0)
        if is_whole.all() and sizes.max() >= exact_below:
            self._note("rounded")
        words = sizes.astype(np.uint64)
        words = np.where(is_whole, np.where(forms, -words, words), values.view(np.uint64))
        forms[~is_whole] = _FLOAT
        return _fixed(forms, words)

    def _records(self, fields: Sequence[tuple[Any, Any]]) -> tuple[str, pa.Array]:
        parts = [_measured(self._inner(name).spell(values)) for name, values in fields]
        return f"structs of {[name for name, _ in fields]}", _joined(*parts)

    def _lists(self, items: pa.Array, lengths: Array) -> pa.Array:
        if len(filled := lengths[lengths > 0]):
            self._note("length", (self._path, int(filled.min())))
            self._note("length", (self._path, int(filled.max())))
        offsets = pa.array(np.append(0, np.cumsum(lengths, dtype=np.int64)))
        lists = pa.LargeListArray.from_arrays(offsets, _measured(items))
        return pc.if_else(lengths > 0, pc.binary_join(lists, _NOTHING), None)

    def _objects(self, values: Array) -> pa.Array:
        """Arrow's own guess would round integers beside floats, and cut times to dates."""
        is_filled = ~pd.isna(values)
        values = values[is_filled]
        kinds = {each: _kind_of(each) for each in set(map(type, values))}
        if len(distinct := sorted(set(kinds.values()))) < 2:
            spelled = self._alike(values, *distinct) if distinct else pa.array([], BYTES)
            return spread(spelled, is_filled)
        # Each kind is noted, so the client will refuse the column, and name them.
        for kind in distinct:
            self._alike(values[[kinds[type(value)] == kind for value in values]], kind)
        return pa.nulls(len(is_filled), BYTES)

    def _alike(self, values: Array, code: int) -> pa.Array:
        kind = _OBJECTS[code]
        if kind is _NUMBERS:
            name, spelled = "numbers", self._python_numbers(values)
        elif kind is Mapping:
            names, *others = {tuple(sorted(value)) for value in values}
            if others or not names:
                raise InputError("holds dicts that lack some fields; give each of them all")
            name, spelled = self._records([(x, _column(v[x] for v in values)) for x in names])
        elif kind is tuple:
            name, spelled = "tuples", self._tuples(values)
        elif kind is SEQUENCES:
            lists = [sorted(value) if isinstance(value, Set) else value for value in values]
            items = self._inner("").spell(_column(chain.from_iterable(lists)))
            name, spelled = "lists", self._lists(items, np.fromiter(map(len, lists), np.int64))
        else:
            return self.spell(_of_one_kind(values, kind))
        self._note("kind", (self._path, name))
        return spelled

    def _tuples(self, values: Array) -> pa.Array:
        """Each place has a kind of its own."""
        lengths = np.fromiter(map(len, values), np.int64)
        spelled = pc.if_else(lengths > 0, _NOTHING, None)
        for place in range(lengths.max()):
            reach = lengths > place
            part = self._inner(place).spell(_column(value[place] for value in values[reach]))
            spelled = _joined(spelled, pc.if_else(reach, spread(_measured(part), reach), _NOTHING))
        return spelled

    def _python_numbers(self, values: Array) -> pa.Array:
        if (kind := pd.api.types.infer_dtype(values)) in ("integer", "floating"):
            with contextlib.suppress(OverflowError):
                return self._numbers(values.astype(np.int64 if kind == "integer" else np.float64))
        return pa.array(map(_python_number, values), BYTES)


def _python_number(value: Any) -> bytes:
    """As ``_numbers`` spells it, if a column of 64 bits could hold it."""
    if not isinstance(value, Integral) and not float(value).is_integer():
        return bytes([_FLOAT]) + np.float64(value).tobytes()
    if -(2**63) <= (whole := int(value)) < 2**64:
        return bytes([_NEGATIVE if whole < 0 else _NATURAL]) + np.uint64(whole % 2**64).tobytes()
    if whole.bit_length() < 1024 and float(whole) == whole:
        return bytes([_FLOAT]) + np.float64(whole).tobytes()
    return bytes([_HUGE]) + hex(whole).encode()


def _kind_of(kind: type) -> int:
    for code, known in enumerate(_OBJECTS):
        if issubclass(kind, known):
            return code
    raise InputError(f"holds a {kind.__name__}, which cannot be compared; convert it to text")


def _column(values: Iterable[Any]) -> Array:
    return np.fromiter(values, object)


def _of_one_kind(values: Array, kind: Any) -> pa.Array:
    if kind is uuid.UUID:
        raw = pa.array([value.bytes for value in values], pa.binary(16))
        return pa.ExtensionArray.from_storage(UUID, as_arrow(raw))
    if kind is _MOMENTS:
        has_zone = {getattr(value, "tzinfo", None) is not None for value in values}
        if len(has_zone) > 1:
            raise InputError("has times with a time zone and times without; give all one, or none")
        return pa.array(pd.to_datetime(values, utc=has_zone.pop()))
    if kind is _SPANS:
        return pa.array(pd.to_timedelta(values))
    return pa.array(values, BYTES if kind is _STRINGS else None)


def _plain(values: Any) -> pa.Array:
    """In one piece, and with text and all kinds of bytes as large_binary."""
    kind = values.type.value_type if pa.types.is_dictionary(values.type) else values.type
    if is_varying(kind) or pa.types.is_fixed_size_binary(kind):
        kind = BYTES
    kind = without_views(kind)
    if pa.types.is_dictionary(values.type):
        chunks = values.chunks if isinstance(values, pa.ChunkedArray) else [values]
        values = pa.chunked_array([x.dictionary.cast(kind).take(x.indices) for x in chunks], kind)
    return as_arrow(values if values.type == kind else values.cast(kind))


def _name_of_times(kind: pa.DataType) -> str:
    if pa.types.is_timestamp(kind):
        return "timestamps with a time zone" if kind.tz else "timestamps"
    return "durations" if pa.types.is_duration(kind) else "times of day"


def _decimals(values: pa.Array) -> pa.Array:
    """The digits with no zeros at their end, and the power of ten."""
    scale = values.type.scale
    unscaled = getattr(pa, f"decimal{values.type.bit_width}")(values.type.precision, 0)
    digits = values.view(unscaled).cast(TEXT)
    short = pc.utf8_rtrim(digits, "0")
    length = np.asarray(pc.binary_length(short))
    power = np.where(length, np.asarray(pc.binary_length(digits)) - length - scale, 0)
    return _joined(_fixed(power.astype(np.int32)), short.cast(BYTES))


def _fixed(*columns: Array) -> pa.Array:
    digits = [np.ascontiguousarray(x).view(np.uint8).reshape(len(x), x.itemsize) for x in columns]
    return rows_as_bytes(np.hstack(digits))


def _measured(spelled: pa.Array) -> pa.Array:
    """Each with its length in front, so that they can be told apart when joined."""
    return _joined(_fixed(np.asarray(pc.binary_length(spelled).fill_null(0), np.uint32)), spelled)


def _joined(*parts: Any) -> pa.Array:
    """Null where any part is."""
    return pc.binary_join_element_wise(*parts, _NOTHING)
