"""The file that ``--priorities`` names: a row for each vertex, holding its id and a number."""

from typing import Any

import pandas as pd
import pyarrow as pa

from daskgraph._errors import InputError
from daskgraph._io.vertex_values import read_vertex_values

_LAYOUT = "--priorities takes 'degree' or a file with an id and a number in each row"


def read_priorities(path: str) -> pd.Series:
    """Ids in a text file stay text, until the graph shows what kind they are."""
    try:
        frame = read_vertex_values(path)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; {_LAYOUT}") from None
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{path} cannot be read: {str(error).strip()}; {_LAYOUT}") from None
    if frame.shape[1] == 1 and frame.index.name is not None:
        frame = frame.reset_index()
    if frame.shape[1] != 2:
        raise InputError(f"{path} has {frame.shape[1]} columns; {_LAYOUT}")
    ids, values = frame.iloc[:, 0], frame.iloc[:, 1]
    numbers = pd.to_numeric(values, errors="coerce")
    if numbers.isna().any():
        vertex, value = frame[numbers.isna()].iloc[0].tolist()
        raise InputError(f"{path} gives {vertex!r:.60} the priority {value!r:.60}; {_LAYOUT}")
    return pd.Series(numbers.to_numpy(), pd.Index(ids))


def indexed_by_ids(priorities: Any, id_type: pa.DataType) -> Any:
    if isinstance(priorities, str):
        return priorities
    try:
        ids = pa.array(priorities.index).cast(id_type)
    except pa.ArrowException as error:
        raise InputError(f"the ids of --priorities are not of the graph's kind: {error}") from None
    return pd.Series(priorities.to_numpy(), pd.Index(ids.to_pandas()))
