"""The Arrow types of ids, their names, and which of them can meet in one graph.

An id is an int64, a uint64, a large_string, a large_binary, bytes of a fixed width or a UUID. An id
of several columns is a struct with the fields "0", "1" and so on. Such a part may also be a
narrower integer, a boolean, a date or a timestamp.
"""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._errors import InputError, shown

TEXT, BYTES, UUID = pa.large_string(), pa.large_binary(), pa.uuid()
TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}  # in a second, by a timestamp's unit
TO_TEXT = "convert all ids to text, as with astype(str)"

_NAMED = {
    "string": TEXT,
    "bytes": BYTES,
    "uuid": UUID,
    "bool": pa.bool_(),
    "date": pa.date32(),
    **{f"{u}int{n}": pa.type_for_alias(f"{u}int{n}") for u in ("", "u") for n in (8, 16, 32, 64)},
}
_UNITS = ["s", "ms", "us", "ns"]
_TEXTS = pa.string(), TEXT, pa.string_view()
_BYTES = pa.binary(), BYTES, pa.binary_view()


def is_basic(kind: pa.DataType) -> bool:
    """Whether it is one of the types that version 1 of the stored formats knows."""
    return kind in (pa.int64(), pa.uint64(), TEXT)


def is_varying(kind: pa.DataType) -> bool:
    """Whether it is text or bytes of varying width, in any of Arrow's layouts."""
    return kind in _TEXTS or kind in _BYTES


def part_types(kind: pa.DataType) -> list[pa.DataType]:
    return [field.type for field in kind] if pa.types.is_struct(kind) else [kind]


def type_of_parts(kinds: Sequence[pa.DataType]) -> pa.DataType:
    return pa.struct([(str(i), k) for i, k in enumerate(kinds)]) if len(kinds) > 1 else kinds[0]


def parts_of(ids: pa.Array) -> list[pa.Array]:
    return ids.flatten() if pa.types.is_struct(ids.type) else [ids]


def from_parts(parts: Sequence[pa.Array]) -> pa.Array:
    if len(parts) == 1:
        return parts[0]
    return pa.StructArray.from_arrays(parts, [str(i) for i in range(len(parts))])


def empty(kind: pa.DataType) -> pa.Array:
    return from_parts([pa.array([], part) for part in part_types(kind)])


def name_of(kind: pa.DataType) -> str:
    """The exact name of a part's type. Manifests and checkpoints store it, so it may not change."""
    if pa.types.is_fixed_size_binary(kind):
        return f"bytes[{kind.byte_width}]"
    if pa.types.is_timestamp(kind):
        return f"timestamp[{kind.unit}, {kind.tz}]" if kind.tz else f"timestamp[{kind.unit}]"
    return next((name for name, named in _NAMED.items() if named == kind), str(kind))


def type_named(name: str) -> pa.DataType | None:
    if fixed := re.fullmatch(r"bytes\[([1-9][0-9]{0,8})\]", name):
        return pa.binary(int(fixed[1]))
    if moment := re.fullmatch(r"timestamp\[([mun]?s)(?:, ([!-~]+))?\]", name):
        return pa.timestamp(*moment.groups())
    return _NAMED.get(name)


def describe(kind: pa.DataType) -> str:
    """For people, to follow "the ids are"."""
    if pa.types.is_struct(kind):
        names = ("text" if part == TEXT else name_of(part) for part in part_types(kind))
        return f"{kind.num_fields} columns ({', '.join(names)})"
    if pa.types.is_integer(kind):
        return f"integers ({kind})"
    if pa.types.is_fixed_size_binary(kind):
        return f"bytes ({kind.byte_width} each)"
    return "text" if kind in _TEXTS else family(kind)


def family(kind: pa.DataType) -> str:
    """Types of one family can hold the same ids."""
    if pa.types.is_struct(kind):
        return f"{kind.num_fields} columns"
    if pa.types.is_timestamp(kind):
        return "timestamps with a time zone" if kind.tz else "timestamps"
    for name, belongs in (
        ("integers", pa.types.is_integer(kind)),
        ("bytes", is_varying(kind) or pa.types.is_fixed_size_binary(kind)),
        ("UUIDs", kind == UUID),
        ("dates", pa.types.is_date(kind)),
        ("booleans", pa.types.is_boolean(kind)),
    ):
        if belongs:
            return name
    return str(kind)


def common_type(columns: Sequence[pa.Array], roles: Sequence[str] = ()) -> pa.DataType:
    """The one type for all these ids, or an ``InputError`` that calls the columns by ``roles``.

    A sample will do for a column, if it has the least and the greatest of each integer part.
    Empty columns count only if all are, and then int64, being the default, says the least.
    """
    filled = [i for i, ids in enumerate(columns) if len(ids)]
    if not filled:
        return next((ids.type for ids in columns if ids.type != pa.int64()), pa.int64())
    names = [roles[i] for i in filled] if roles else []
    return _common([columns[i] for i in filled], names, "")


def _common(columns: list[pa.Array], roles: list[str], place: str) -> pa.DataType:
    kinds = [ids.type for ids in columns]
    first = kinds[0]
    if all(kind == first for kind in kinds):
        return first
    if other := next((i for i, kind in enumerate(kinds) if family(kind) != family(first)), 0):
        raise _clash(columns, other, roles, place)
    if pa.types.is_struct(first):
        parts = enumerate(zip(*map(parts_of, columns)))
        return type_of_parts([_common([*some], roles, f"in part {i}, ") for i, some in parts])
    if pa.types.is_integer(first):
        ends = [end for ids in columns for end in pc.min_max(ids).as_py().values()]
        if min(ends) < 0 and max(ends) >= 2**63:
            raise InputError(
                f"{place}ids {min(ends)} and {max(ends)} fit no one 64-bit type; {TO_TEXT}"
            )
        return pa.uint64() if max(ends) >= 2**63 else pa.int64()
    if pa.types.is_timestamp(first):
        zone = first.tz if all(kind.tz == first.tz for kind in kinds) else "UTC"
        return pa.timestamp(max((kind.unit for kind in kinds), key=_UNITS.index), zone)
    # Text beside digests was bytes that happened to be valid text, or else ``cast`` refuses it.
    binary = [kind for kind in kinds if kind != TEXT]
    return binary[0] if all(kind == binary[0] for kind in binary) else BYTES


def _clash(columns: list[pa.Array], other: int, roles: list[str], place: str) -> InputError:
    pair = columns[0], columns[other]
    a, b = ("integers" if pa.types.is_integer(ids.type) else describe(ids.type) for ids in pair)
    x, y = map(_example, pair)
    said = f"some ids are {a} and others are {b}, such as {x} and {y}"
    if roles:
        said = (
            f"the {roles[0]} ids are {a}, such as {x}, "
            f"but the {roles[other]} ids are {b}, such as {y}"
        )
    if any(pa.types.is_struct(ids.type) for ids in pair):
        return InputError(f"{said}; give every id the same number of columns")
    return InputError(f"{place}{said}; convert them to one kind, such as text with astype(str)")


def _example(ids: pa.Array) -> str:
    values = tuple(part[0].as_py() for part in parts_of(ids))
    return shown(values if len(values) > 1 else values[0])


def cast(ids: pa.Array, kind: pa.DataType) -> pa.Array:
    """In a type of the same family, which keeps their order. No ids at all take any type."""
    if ids.type == kind:
        return ids
    if len(ids) == 0:
        return empty(kind)
    if pa.types.is_struct(kind):
        return from_parts([cast(*pair) for pair in zip(parts_of(ids), part_types(kind))])
    try:
        return (ids.cast(BYTES) if family(kind) == "bytes" else ids).cast(kind)
    except pa.ArrowInvalid:
        raise InputError(
            f"some ids are {describe(kind)}, and others are {describe(ids.type)} and do not fit "
            "that type; convert them to one type"
        ) from None
