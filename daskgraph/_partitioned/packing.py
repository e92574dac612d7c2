"""Spell ids of any type as bytes in the same order, so that the string kernels can number them.

A part of fixed width is big-endian, with any sign bit flipped. One of varying width has 0xFF after
each zero byte, and two zero bytes at its end, unless it is the last. Checkpoints store a hash of
this spelling, so it may not change.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.kernels import Array
from daskgraph._partitioned.id_types import BYTES, UUID, is_varying, parts_of
from daskgraph._partitioned.strings import buffers_of


def packed(ids: pa.Array) -> pa.Array:
    """As large_binary. Two ids of one type compare as their packed bytes do."""
    if len(ids) == 0:
        return pa.array([], BYTES)
    *leading, last = parts = parts_of(ids)
    if not any(is_varying(part.type) for part in parts):
        digits = [digits_of(part) for part in parts]
        return rows_as_bytes(np.hstack(digits) if leading else digits[0])
    pieces = []
    for part in leading:
        if is_varying(part.type):
            pieces += [_escaped(_bytes(part)), pa.scalar(b"\0\0", BYTES)]
        else:
            pieces.append(_bytes(part))
    if not pieces:
        return _bytes(last)
    return pc.binary_join_element_wise(*pieces, _bytes(last), pa.scalar(b"", BYTES))


def digits_of(part: pa.Array) -> Array:
    """A row of bytes for each value of a fixed width. There must be at least one."""
    if pa.types.is_boolean(part.type):
        return part.to_numpy(zero_copy_only=False).view(np.uint8)[:, None]
    part = part.storage if part.type == UUID else part
    width = part.type.byte_width
    raw = np.frombuffer(part.buffers()[1], np.uint8, width * len(part), width * part.offset)
    if pa.types.is_fixed_size_binary(part.type):
        return raw.reshape(-1, width)
    digits = raw.view(f"u{width}").astype(f">u{width}").view(np.uint8).reshape(-1, width)
    if not pa.types.is_unsigned_integer(part.type):
        digits[:, 0] ^= 0x80
    return digits


def rows_as_bytes(digits: Array) -> pa.Array:
    rows, width = digits.shape
    buffers = np.arange(0, (rows + 1) * width, width, dtype=np.int64), digits.ravel()
    return pa.Array.from_buffers(BYTES, rows, [None, *map(pa.py_buffer, buffers)])


def _bytes(part: pa.Array) -> pa.Array:
    return part.cast(BYTES) if is_varying(part.type) else rows_as_bytes(digits_of(part))


def _escaped(part: pa.Array) -> pa.Array:
    offsets, data = buffers_of(part)
    if data[offsets[0] : offsets[-1]].all():
        return part
    return pc.replace_substring(part, b"\0", b"\0\xff")
