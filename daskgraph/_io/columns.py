"""Turn columns of any type into the ids that a block takes, exactly or not at all."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.arrays import Array
from daskgraph._errors import InputError
from daskgraph._io.column_names import choose_columns
from daskgraph._partitioned.block import Block

__all__ = ["Ids", "block_from_columns", "choose_columns", "id_column"]

Ids = Any  # a NumPy array of int64 or uint64, or an Arrow array of large_string

_TO_TEXT = "convert all ids to text, as with astype(str)"


def block_from_columns(
    sources: Any, targets: Any, vertices: Any = None, *, where: str, first_row: int = 0
) -> Block:
    """A block from Arrow, NumPy or pandas columns. Errors count rows from ``first_row``."""
    columns = {"source": sources, "target": targets, "vertex": [] if vertices is None else vertices}
    checked = {role: id_column(c, role, where, first_row) for role, c in columns.items()}
    return Block.of(*_in_one_type(checked, where))


def id_column(values: Any, role: str, where: str, first_row: int = 0) -> Ids:
    """One column as ids. It may share memory with ``values``."""
    try:
        return _convert(values)
    except _BadId as bad:
        place = f"{where}, row {first_row + bad.row} (counting from 0)"
        raise InputError(f"{place}: the {role} {bad.problem}") from None


@dataclass
class _BadId(Exception):
    row: int
    problem: str


def _in_one_type(columns: dict[str, Ids], where: str) -> list[Ids]:
    filled = {role: ids for role, ids in columns.items() if len(ids)}
    if not filled:
        return [columns["source"]] * len(columns)
    texts = [role for role, ids in filled.items() if isinstance(ids, pa.Array)]
    numbers = [role for role in filled if role not in texts]
    if texts and numbers:
        raise InputError(
            f"{where}: the {texts[0]} ids are text, such as {filled[texts[0]][0].as_py()!r:.80}, "
            f"but the {numbers[0]} ids are integers, such as {filled[numbers[0]][0]}; {_TO_TEXT}"
        )
    if texts:
        return [filled.get(role, filled[texts[0]][:0]) for role in columns]
    dtypes = {ids.dtype for ids in filled.values()}
    if len(dtypes) > 1:
        low = min(int(ids.min()) for ids in filled.values())
        high = max(int(ids.max()) for ids in filled.values())
        if low < 0 and high >= 2**63:
            raise InputError(f"{where}: ids {low} and {high} fit no one 64-bit type; {_TO_TEXT}")
        dtypes = {np.dtype(np.uint64 if high >= 2**63 else np.int64)}
    (dtype,) = dtypes
    return [filled.get(role, np.empty(0, dtype)).view(dtype) for role in columns]


def _convert(values: Any) -> Ids:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return _from_arrow(values)
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        if isinstance(values.dtype, pd.CategoricalDtype):
            _refuse_missing(np.asarray(pd.isna(values)))
            categorical = pd.Categorical(values)
            if categorical.categories.inferred_type == "string":
                return _from_arrow(pa.array(categorical))
        elif hasattr(pd.array(values[:0], values.dtype), "__arrow_array__"):
            return _from_arrow(pa.array(values))
    elif not isinstance(values, np.ndarray):
        values = np.fromiter(values, object)  # NumPy's own guess would round large integers
    if isinstance(values, np.ma.MaskedArray):
        _refuse_missing(np.ma.getmaskarray(values))
    return _from_numpy(np.asarray(values))


def _from_arrow(values: Any) -> Ids:
    if pa.types.is_dictionary(values.type):
        # Widened first, as the decoded text can outgrow 32-bit offsets.
        inner = values.type.value_type
        inner = pa.large_string() if _is_text(inner) else inner
        values = values.cast(pa.dictionary(values.type.index_type, inner)).cast(inner)
    if values.null_count:
        _refuse_missing(np.asarray(values.is_null()))
    if _is_text(values.type):
        return _from_text(values)
    if pa.types.is_integer(values.type) or pa.types.is_floating(values.type):
        return _from_numpy(np.asarray(values))
    if pa.types.is_decimal(values.type):  # how databases export their widest integers
        for integer in (pa.int64(), pa.uint64()):
            try:
                return np.asarray(values.cast(integer))
            except pa.ArrowInvalid:
                continue
        raise _BadId(0, f"column holds decimals that are not 64-bit integers; {_TO_TEXT}")
    if len(values):
        raise _BadId(0, f"has the type {values.type}, but ids are integers or text; {_TO_TEXT}")
    return np.empty(0, np.int64)


def _is_text(kind: pa.DataType) -> bool:
    texts = pa.string(), pa.large_string(), pa.string_view()
    return kind in (*texts, pa.binary(), pa.large_binary(), pa.binary_view())


def _from_text(values: Any) -> pa.Array:
    try:
        text = values.cast(pa.large_string())
    except pa.ArrowInvalid:
        row = next(i for i, raw in enumerate(values) if not _is_utf8(raw.as_py()))
        raise _BadId(row, "holds bytes that are not UTF-8; convert the ids to hex") from None
    if isinstance(text, pa.ChunkedArray):
        text = text.chunk(0) if text.num_chunks == 1 else text.combine_chunks()
    if pc.min(pc.binary_length(text)).as_py() == 0:
        raise _BadId(pc.index(text, "").as_py(), "is empty; drop such rows or give them an id")
    return text


def _is_utf8(value: str | bytes) -> bool:
    try:
        (value.encode() if isinstance(value, str) else value).decode()
    except UnicodeError:
        return False
    return True


def _from_numpy(values: Array) -> Ids:
    kind = values.dtype.kind
    if kind in "iu":
        wide = kind == "u" and values.itemsize == 8
        return np.ascontiguousarray(values, np.uint64 if wide else np.int64)
    if len(values) == 0:
        return pa.array([], pa.large_string()) if kind in "UST" else np.empty(0, np.int64)
    if kind == "f":
        return _from_floats(values)
    if kind in "OUST":
        return _from_objects(values.astype(object, copy=False))
    raise _BadId(0, f"has the type {values.dtype}, but ids are integers or text; {_TO_TEXT}")


def _from_floats(values: Array) -> Array:
    _refuse_missing(np.isnan(values))
    exact_below = 2 ** min(np.finfo(values.dtype).nmant + 1, 63)
    for bad, problem in (
        (values != np.floor(values), "is not a whole number; check that this is an id column"),
        (
            np.abs(values) >= exact_below,
            f"is too large for {values.dtype} to hold exactly, so it may have been rounded; "
            "load the ids as integers or text",
        ),
    ):
        if bad.any():
            row = int(bad.argmax())
            raise _BadId(row, f"{values[row]} {problem}")
    return values.astype(np.int64)


def _from_objects(values: Array) -> Ids:
    kind = pd.api.types.infer_dtype(values, skipna=False)
    if kind == "integer":
        return _from_integers(values)
    if kind in ("string", "bytes"):
        try:
            return _from_text(pa.array(values, pa.large_binary()))
        except UnicodeError:
            row = next(i for i, text in enumerate(values) if not _is_utf8(text))
            raise _BadId(row, f"{values[row]!r:.80} is not valid Unicode; re-encode it") from None
    _refuse_missing(pd.isna(values))
    if kind == "decimal":
        return _from_arrow(pa.array(values))
    if kind in ("floating", "mixed-integer-float"):
        is_float = pd.Series(list(map(type, values))).isin([float, np.float64]).to_numpy()
        whole = _from_floats(np.where(is_float, values, 0).astype(np.float64))
        values = np.where(is_float, whole, values)
        if pd.api.types.infer_dtype(values) == "integer":
            return _from_integers(values)
    raise _odd_one_out(values)


def _from_integers(values: Array) -> Array:
    try:
        return values.astype(np.int64)
    except OverflowError:
        lowest, highest = int(values.argmin()), int(values.argmax())
    low, high = int(values[lowest]), int(values[highest])
    if low >= 0 and high < 2**64:
        return values.astype(np.uint64)
    if low < -(2**63) or high >= 2**64:
        raise _BadId(lowest if high < 2**64 else highest, f"needs more than 64 bits; {_TO_TEXT}")
    raise _BadId(highest, f"{high} and the id {low} fit no one 64-bit type; {_TO_TEXT}")


def _odd_one_out(values: Array) -> _BadId:
    wanted = str if isinstance(values[0], str) else Integral
    odd = (i for i, v in enumerate(values) if isinstance(v, bool) or not isinstance(v, wanted))
    row = next(odd, 0)
    rule = f"the first id is {values[0]!r:.80}" if row else "ids are integers or text"
    kind = type(values[row]).__name__
    return _BadId(row, f"{values[row]!r:.80} has the type {kind}, but {rule}; {_TO_TEXT}")


def _refuse_missing(missing: Array) -> None:
    if missing.any():
        raise _BadId(
            int(missing.argmax()),
            "is missing; drop such rows, as with dropna(), and list lone vertices in vertices=",
        )
