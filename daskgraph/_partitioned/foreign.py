"""The columns of other libraries that Arrow's own functions cannot be given as they are."""

import sys
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._partitioned.id_types import BYTES, TEXT


def is_polars(value: Any, kind: str = "DataFrame") -> bool:
    return "polars" in sys.modules and isinstance(value, getattr(sys.modules["polars"], kind))


def from_polars(series: Any) -> Any:
    """An Arrow column, or else NumPy objects: of those, Arrow would be handed the addresses."""
    if str(series.dtype) in ("Object", "Int128", "UInt128"):
        return np.fromiter(series, object, len(series))
    return pa.chunked_array([series.to_arrow()])


def in_native_order(values: Any) -> Any:
    """FITS and HDF5 files give big-endian numbers, which Arrow and much of pandas refuse."""
    is_foreign = isinstance(values.dtype, np.dtype) and not values.dtype.isnative
    return values.astype(values.dtype.newbyteorder("=")) if is_foreign else values


def is_list(kind: pa.DataType) -> bool:
    lists = pa.ListType, pa.LargeListType, pa.FixedSizeListType
    return isinstance(kind, (*lists, pa.ListViewType, pa.LargeListViewType))


def without_views(kind: pa.DataType) -> pa.DataType:
    """Arrow cannot filter views of text or bytes, at any depth."""
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(without_views(field.type)) for field in kind])
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, without_views(kind.value_type), kind.ordered)
    if is_list(kind) and (inner := without_views(kind.value_type)) != kind.value_type:
        return pa.large_list(inner)
    return TEXT if kind == pa.string_view() else BYTES if kind == pa.binary_view() else kind


def viewless(values: Any) -> Any:
    """An Arrow column in the type that ``without_views`` gives."""
    kind = without_views(values.type)
    return values if kind == values.type else values.cast(kind)
