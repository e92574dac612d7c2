"""The file that ``--priorities`` names: a row for each vertex, holding its id and a number."""

import uuid
from typing import Any

import pandas as pd
import pyarrow as pa

from daskgraph._errors import InputError, shown
from daskgraph._io.vertex_values import read_vertex_values
from daskgraph._partitioned.id_types import BYTES, TEXT, UUID, describe, family, part_types

_LAYOUT = (
    "--priorities takes 'degree' or a file with an id and a number in each row, which must be "
    "Parquet if an id has several columns"
)


def read_priorities(path: str) -> pd.Series:
    """Ids in a text file stay text, until the graph shows what kind they are."""
    try:
        frame = read_vertex_values(path)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; {_LAYOUT}") from None
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{path} cannot be read: {str(error).strip()}; {_LAYOUT}") from None
    if frame.shape[1] == 1 and any(frame.index.names):
        frame = frame.reset_index()
    if frame.shape[1] < 2 or (frame.shape[1] > 2 and frame.empty):  # wider text is not read
        raise InputError(f"{path} has {frame.shape[1]} columns; {_LAYOUT}")
    numbers = pd.to_numeric(frame.iloc[:, -1], errors="coerce")
    if numbers.isna().any():
        *parts, value = frame[numbers.isna()].iloc[0].tolist()
        vertex = tuple(parts) if len(parts) > 1 else parts[0]
        raise InputError(f"{path} gives {shown(vertex)} the priority {shown(value)}; {_LAYOUT}")
    return pd.Series(
        numbers.to_numpy(), _index([frame.iloc[:, i] for i in range(frame.shape[1] - 1)])
    )


def indexed_by_ids(priorities: Any, id_type: pa.DataType) -> Any:
    if isinstance(priorities, str):
        return priorities
    index, kinds = priorities.index, part_types(id_type)
    if index.nlevels != len(kinds):
        raise InputError(
            f"the file of --priorities has {index.nlevels + 1} columns, but the ids are "
            f"{describe(id_type)}; {_LAYOUT}"
        )
    try:
        parts = [_in_type(index.get_level_values(i), kind) for i, kind in enumerate(kinds)]
    except (pa.ArrowException, ValueError, TypeError) as error:
        raise InputError(f"the ids of --priorities are not of the graph's kind: {error}") from None
    return pd.Series(priorities.to_numpy(), _index(parts))


def _index(parts: list[pd.Series]) -> pd.Index:
    if len(parts) == 1:
        return pd.Index(parts[0])
    # pandas compares Python's strings only up to a NUL, and would make one id of several.
    text = [p.dtype == object and pd.api.types.infer_dtype(p) == "string" for p in parts]
    parts = [p.astype("string[pyarrow]") if is_text else p for p, is_text in zip(parts, text)]
    return pd.MultiIndex.from_arrays(parts)


def _in_type(keys: pd.Index, kind: pa.DataType) -> pd.Series:
    """Text spells UUIDs and bytes as a result's CSV file does."""
    if kind == UUID:
        return pd.Series([_uuid(key) for key in keys], dtype=object)
    if kind != TEXT and family(kind) == "bytes":
        ids = pa.array([bytes.fromhex(k) if isinstance(k, str) else k for k in keys], BYTES)
    else:
        ids = pa.array(keys).cast(kind)
    return ids.to_pandas()


def _uuid(key: Any) -> uuid.UUID:
    return uuid.UUID(bytes=key) if isinstance(key, bytes) else uuid.UUID(str(key))
