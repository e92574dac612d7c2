"""What is wrong with a user's priorities, whether they are in the client or on the workers."""

from datetime import datetime
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine import Output
from daskgraph._engine.kernels import Array
from daskgraph._partitioned.foreign import in_native_order
from daskgraph._partitioned.ids import as_python, comparable, positions_in


class Missing(NamedTuple):
    vertices: int
    example: object


def native(series: pd.Series) -> pd.Series:
    return in_native_order(series).set_axis(in_native_order(series.index))


def check_entries(series: pd.Series) -> None:
    missing = series.isna().to_numpy()
    if missing.any():
        raise ValueError(f"priorities holds NaN, for vertex {series.index[missing].tolist()[0]!r}")
    if series.index.has_duplicates:
        raise _repeated(series.index[series.index.duplicated()].tolist()[0])


def numbers_of(series: pd.Series) -> Array:
    values = np.asarray(series)
    if values.dtype == object:
        # Python compares its own numbers exactly, where a float could make ties of large integers.
        values = np.array([x.item() if isinstance(x, np.generic) else x for x in values], object)
        numeric = all(
            issubclass(kind, Real | Decimal | datetime) for kind in set(map(type, values))
        )
    else:
        numeric = values.dtype.kind in "biufmM"
    if not numeric:
        raise TypeError(
            f"priorities must be numbers, not values such as {values[:1].tolist()[0]!r}"
        )
    return values


def sorted_once(ids: pa.Array) -> tuple[pa.Array, Array]:
    """The ids in order, and their rows. None may be there twice, even as "a" and b"a"."""
    keys = comparable(ids)
    order = pc.sort_indices(keys).to_numpy()
    ids, keys = ids.take(order), keys.take(order)
    if (twice := pc.index(pc.equal(keys[1:], keys[:-1]), True).as_py()) >= 0:
        raise _repeated(as_python(ids[twice:][:1])[0])
    return ids, order


def match(
    ids: pa.Array, given: pa.Array, values: Array
) -> Output[Array, tuple[()], Missing | None]:
    """The value of each of a partition's ids, from those of some ascending ones."""
    position = positions_in(given, ids)
    if len(absent := np.flatnonzero(position < 0)):
        return Output(report=Missing(len(absent), as_python(ids.take(absent[:1]))[0]))
    return Output(values[position])


def refuse_missing(reports: list[Missing | None]) -> None:
    if missing := [report for report in reports if report]:
        count, example = sum(report.vertices for report in missing), missing[0].example
        raise ValueError(f"priorities is missing {count:,} of the vertices, such as {example!r}")


def _repeated(vertex: object) -> ValueError:
    return ValueError(f"priorities lists vertex {vertex!r} more than once")
