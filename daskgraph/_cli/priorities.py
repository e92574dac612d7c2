"""The file that ``--priorities`` names: a row for each vertex, holding its id and a number."""

import io
import os
import re
from typing import Any

import fsspec
import pandas as pd
import pyarrow as pa

from daskgraph._errors import InputError

_LAYOUT = "--priorities takes 'degree' or a file with an id and a number in each row"


def read_priorities(path: str) -> pd.Series:
    """Ids in a text file stay text, until the graph shows what kind they are."""
    try:
        with fsspec.open(os.path.expanduser(path), "rb", compression="infer") as stream:
            content = stream.read()
        is_parquet = content.startswith(b"PAR1") and content.endswith(b"PAR1")
        frame = pd.read_parquet(io.BytesIO(content)) if is_parquet else _parse_text(content)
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


def _parse_text(content: bytes) -> pd.DataFrame:
    text = _decode(content)
    # The number holds no separator but a decimal comma, so the last one in a row is the right one.
    first_row = text.lstrip().partition("\n")[0].rstrip()
    separator = next((c for c in reversed(first_row) if c in ",;\t|"), r"\s+")
    if re.fullmatch(r"[^;]*;-?\d+,\d+", first_row):
        separator = ";"
    frame = pd.read_csv(
        io.StringIO(text),
        sep=separator,
        header=None,
        dtype=str,
        keep_default_na=False,
        skipinitialspace=True,
    )
    if separator == ";":
        last = frame.columns[-1]
        frame[last] = frame[last].str.replace(",", ".")
    unnamed = frame.iloc[0, 0] == ""  # pandas writes ",0" above a Series with no name
    has_header = unnamed or pd.isna(pd.to_numeric(frame.iloc[0, -1], errors="coerce"))
    return frame.iloc[1:] if has_header else frame


def _decode(content: bytes) -> str:
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:  # a wrong guess shows, as the ids must match the graph's
        return content.decode("cp1252")


def indexed_by_ids(priorities: Any, id_type: pa.DataType) -> Any:
    if isinstance(priorities, str):
        return priorities
    try:
        ids = pa.array(priorities.index).cast(id_type)
    except pa.ArrowException as error:
        raise InputError(f"the ids of --priorities are not of the graph's kind: {error}") from None
    return pd.Series(priorities.to_numpy(), pd.Index(ids.to_pandas()))
