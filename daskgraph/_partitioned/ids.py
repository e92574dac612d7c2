"""Users' ids, held as Arrow arrays of int64, uint64 or large_string."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from dask.sizeof import sizeof

from daskgraph._engine.arrays import Indices
from daskgraph._engine.renumber import renumber
from daskgraph._partitioned.strings import buffers_of, encode_strings

_SIGN = np.uint64(2**63)


@sizeof.register(pa.Array)
def _sizeof(array: pa.Array) -> int:
    return array.nbytes + 100


def encode(*columns: Any) -> tuple[pa.Array, list[Indices]]:
    """The sorted distinct ids, and for each column the uint32 positions of its ids there.

    The columns are all Arrow large_string, or all NumPy arrays of one of uint32, int64 and uint64.
    """
    if not isinstance(columns[0], np.ndarray):
        return encode_strings(columns)
    if columns[0].dtype != np.uint64:
        distinct, positions = renumber(*columns)
        return pa.array(distinct.astype(np.int64, copy=False)), positions
    # Flipping the sign bit keeps the order, and saves compiling the kernels for a third type.
    distinct, positions = renumber(*((column ^ _SIGN).view(np.int64) for column in columns))
    return pa.array(distinct.view(np.uint64) ^ _SIGN), positions


def merge(ids: pa.Array) -> tuple[pa.Array, Indices]:
    """As ``encode``, for one Arrow array."""
    distinct, (positions,) = encode(ids if ids.type == pa.large_string() else ids.to_numpy())
    return distinct, positions


def cut_points(sorted_ids: pa.Array, splitters: Sequence[Any]) -> list[int]:
    """Where the ranges that begin at ``splitters`` begin, with both ends of the array."""
    inner = [bisect_left(sorted_ids, splitter, key=lambda x: x.as_py()) for splitter in splitters]
    return [0, *inner, len(sorted_ids)]


def detached(ids: pa.Array) -> pa.Array:
    """A slice whose buffers hold nothing else. Pickling a plain slice sends the whole array."""
    if ids.type != pa.large_string() or ids.null_count or len(ids) == 0:
        return pa.concat_arrays([ids])
    offsets, data = buffers_of(ids)  # text is long, so it is worth not copying
    text = pa.py_buffer(data[offsets[0] : offsets[-1]])
    return pa.LargeStringArray.from_buffers(len(ids), pa.py_buffer(offsets - offsets[0]), text)
