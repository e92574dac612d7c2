"""Of values in any Arrow type, find those that are exactly ids of a graph's type."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.kernels import Flags, Totals
from daskgraph._partitioned.id_types import (
    BYTES,
    TEXT,
    TICKS,
    UUID,
    cast,
    empty,
    family,
    from_parts,
    part_types,
    parts_of,
)
from daskgraph._partitioned.strings import buffers_of

_UUID_TEXT = "^[0-9a-fA-F]{8}(-?[0-9a-fA-F]{4}){3}-?[0-9a-fA-F]{12}$"
_UTF8 = (  # Arrow matches bytes one by one, and has no test of validity for each row
    r"^(?:[\x00-\x7f]|[\xc2-\xdf][\x80-\xbf]|(?:\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]"
    r"|\xed[\x80-\x9f]|(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf])"
    r"[\x80-\xbf])*$"
)


def fitting(values: pa.Array, id_type: pa.DataType) -> tuple[pa.Array, Totals]:
    """The values that this type holds exactly, in that type, and their rows."""
    parts, kinds = [_plain(part) for part in parts_of(values)], part_types(id_type)
    if [family(part.type) for part in parts] != list(map(family, kinds)):
        return empty(id_type), np.empty(0, np.int64)
    (rows,) = np.logical_and.reduce(list(map(_fits, parts, kinds))).nonzero()
    if len(rows) < len(values):
        parts = [part.take(rows) for part in parts]
    return from_parts(list(map(cast, parts, kinds))), rows


def uuids_in(text: pa.Array) -> pa.Array:
    """Return the UUIDs that some text spells, as DuckDB and Dask do, and nulls for the rest."""
    good = _flags(pc.match_substring_regex(text, _UUID_TEXT))
    offsets, digits = buffers_of(pc.replace_substring(text.filter(good), "-", ""))
    raw = pa.py_buffer(bytes.fromhex(digits[offsets[0] : offsets[-1]].tobytes().decode()))
    found = pa.Array.from_buffers(pa.binary(16), int(good.sum()), [None, raw])
    return pa.ExtensionArray.from_storage(UUID, found.take(pa.array(good.cumsum() - 1, mask=~good)))


def _plain(part: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(part.type):
        return _plain(part.dictionary).take(part.indices)
    if part.type in (pa.string(), pa.string_view()):
        return part.cast(TEXT)
    return part.cast(BYTES) if part.type in (pa.binary(), pa.binary_view()) else part


def _fits(part: pa.Array, kind: pa.DataType) -> Flags:
    fits = _flags(part.is_valid())
    if part.type == kind:
        return fits
    if pa.types.is_integer(kind):
        numbers, limits = part.fill_null(0).to_numpy(), np.iinfo(kind.to_pandas_dtype())
        return fits & (numbers >= limits.min) & (numbers <= limits.max)
    if pa.types.is_timestamp(kind):
        ticks = part.cast(pa.int64()).fill_null(0).to_numpy()
        given, wanted = TICKS[part.type.unit], TICKS[kind.unit]
        if given >= wanted:
            return fits & (ticks % (given // wanted) == 0)
        return fits & (np.abs(ticks) <= 2**63 // (wanted // given))
    if pa.types.is_fixed_size_binary(kind):
        return _flags(pc.equal(pc.binary_length(part), kind.byte_width))
    if kind == TEXT:
        try:
            part.cast(BYTES).cast(TEXT)
        except pa.ArrowInvalid:
            return _flags(pc.match_substring_regex(part.cast(BYTES), _UTF8))
    return fits


def _flags(answers: pa.Array) -> Flags:
    return answers.fill_null(False).to_numpy(zero_copy_only=False)
