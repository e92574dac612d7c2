"""Users' ids, held as Arrow arrays of the types that ``id_types`` lists."""

import uuid
from bisect import bisect_left
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from dask.sizeof import sizeof

from daskgraph._engine.kernels import Indices, Offsets, Totals, numpy_fallback, renumber
from daskgraph._partitioned.fitting import fitting
from daskgraph._partitioned.id_types import BYTES, TEXT, UUID, common_type, describe
from daskgraph._partitioned.packing import packed
from daskgraph._partitioned.string_runs import MOST_RUNS, merge_runs
from daskgraph._partitioned.strings import buffers_of, encode_strings

__all__ = [
    "as_arrow",
    "as_python",
    "common_type",
    "comparable",
    "cut_points",
    "describe",
    "detached",
    "encode",
    "merge",
    "positions_in",
]

_SIGN = np.uint64(2**63)
_IDS_A_SEARCH = 200  # that are numbered in the time of one binary search from Python


@sizeof.register(pa.Array)
def _sizeof(array: pa.Array) -> int:
    return array.nbytes + 100


def encode(*columns: Any) -> tuple[pa.Array, list[Indices]]:
    """The sorted distinct ids, and for each column the uint32 positions of its ids there.

    The columns are Arrow arrays of one type of id, or NumPy's of one of uint32, int64 and uint64.
    """
    if not isinstance(columns[0], np.ndarray):
        if columns[0].type in (TEXT, BYTES):
            return encode_strings(columns)
        if not pa.types.is_integer(columns[0].type):
            return _encode_packed(columns)
        columns = tuple(column.to_numpy() for column in columns)
    if columns[0].dtype != np.uint64:
        distinct, positions = renumber(*columns)
        return pa.array(distinct.astype(np.int64, copy=False)), positions
    # Flipping the sign bit keeps the order, and saves compiling the kernels for a third type.
    distinct, positions = renumber(*((column ^ _SIGN).view(np.int64) for column in columns))
    return pa.array(distinct.view(np.uint64) ^ _SIGN), positions


def _encode_packed(columns: Sequence[pa.Array]) -> tuple[pa.Array, list[Indices]]:
    distinct, positions = encode_strings([packed(column) for column in columns])
    rows, start = np.empty(len(distinct), np.int64), 0  # where each occurs: no need to unpack it
    del distinct
    for some in positions:
        rows[some] = np.arange(start, start + len(some))
        start += len(some)
    return (pa.concat_arrays(columns) if len(columns) > 1 else columns[0]).take(rows), positions


def merge(ids: pa.Array, runs: Offsets | None = None) -> tuple[pa.Array, Indices]:
    """As ``encode``, for one Arrow array. ``runs`` may cut it into sorted runs without repeats."""
    is_worth_compiling = ids.type in (TEXT, BYTES) and ids.nbytes >= numpy_fallback.ALLOWANCE
    if is_worth_compiling and runs is not None and 0 < np.count_nonzero(np.diff(runs)) <= MOST_RUNS:
        return merge_runs(ids, runs)
    distinct, (positions,) = encode(ids)
    return distinct, positions


def comparable(ids: pa.Array) -> pa.Array:
    """Integers, text or bytes in the order of the ids, for Arrow's and Python's comparisons."""
    return ids if ids.type == TEXT or pa.types.is_integer(ids.type) else packed(ids)


def cut_points(sorted_ids: pa.Array, splitters: Sequence[Any]) -> list[int]:
    """Where the ranges that begin at ``splitters`` begin, with both ends of the array.

    Splitters are Python values of ``comparable`` ids.
    """
    keys = comparable(sorted_ids) if splitters else ()
    return [0, *(_place(keys, splitter) for splitter in splitters), len(sorted_ids)]


def _place(keys: Any, value: Any) -> int:
    return bisect_left(keys, value, key=lambda x: x.as_py())


def positions_in(sorted_ids: pa.Array, wanted: Any) -> Totals:
    """Where each of ``wanted`` is among distinct ids, or -1, as for a null or another kind."""
    wanted = as_arrow(wanted)
    positions = np.full(len(wanted), -1, np.int64)
    possible, rows = fitting(wanted, sorted_ids.type)
    if len(possible) == 0 or len(sorted_ids) == 0:
        return positions
    if pa.types.is_integer(sorted_ids.type):
        known, values = sorted_ids.to_numpy(), possible.to_numpy()
        order = np.argsort(values)  # searches in order stay in the cache
        values = values[order]
        at = np.minimum(np.searchsorted(known, values), len(known) - 1)
        positions[rows[order]] = np.where(known[at] == values, at, -1)
    elif len(possible) * _IDS_A_SEARCH < len(sorted_ids):
        known = comparable(sorted_ids)
        for row, value in zip(rows, comparable(possible).to_pylist()):
            place = _place(known, value)
            if place < len(known) and known[place].as_py() == value:
                positions[row] = place
    else:
        both, (ours, theirs) = encode_strings([comparable(sorted_ids), comparable(possible)])
        position = np.full(len(both), -1, np.int64)
        position[ours] = np.arange(len(ours))
        positions[rows] = position[theirs]
    return positions


def as_arrow(ids: Any) -> pa.Array:
    """One array, of a NumPy array or of Arrow's chunks."""
    if isinstance(ids, pa.ChunkedArray):
        if ids.num_chunks == 0:
            return pa.nulls(0, ids.type)
        return ids.chunk(0) if ids.num_chunks == 1 else pa.concat_arrays(ids.chunks)
    return ids if isinstance(ids, pa.Array) else pa.array(ids)


def as_python(ids: Any) -> list[Any]:
    """Integers, strings, bytes or UUIDs, and tuples for ids of several columns."""
    ids = as_arrow(ids)
    if pa.types.is_struct(ids.type):
        return list(zip(*map(as_python, ids.flatten())))
    if ids.type == UUID:
        return [uuid.UUID(bytes=raw) for raw in as_python(ids.storage)]
    if pa.types.is_temporal(ids.type):
        return ids.to_pylist()
    return ids.to_numpy(zero_copy_only=False).tolist()


def detached(ids: pa.Array) -> pa.Array:
    """A slice whose buffers hold nothing else. Pickling a plain slice sends the whole array."""
    if ids.type != TEXT or ids.null_count or len(ids) == 0:
        return pa.concat_arrays([ids])
    offsets, data = buffers_of(ids)  # text is long, so it is worth not copying
    text = pa.py_buffer(data[offsets[0] : offsets[-1]])
    return pa.LargeStringArray.from_buffers(len(ids), pa.py_buffer(offsets - offsets[0]), text)
