"""Check what a join is asked, and do it in the way that suits the frame."""

import sys
from typing import Any

import pandas as pd
import pyarrow as pa

from daskgraph._arguments import choice
from daskgraph._errors import shown
from daskgraph._join import frames
from daskgraph._join.lazy import join_lazily
from daskgraph._join.matching import Join
from daskgraph._partitioned.fetching import fetch, fragment_nodes
from daskgraph._partitioned.foreign import is_polars
from daskgraph._partitioned.id_types import type_of_parts
from daskgraph._partitioned.table import Fragment, Table

_KEYS: tuple[str, ...] = ("vertex", "source", "target")
_LEVELS = ("k", "min_weight")
_MOST_LISTED = 20


def join_table(table: Table, frame: Any, on: Any, how: str) -> Any:
    keeps_all = choice("how", how, ("left", "inner")) == "left"
    if "dask.dataframe" in sys.modules and isinstance(
        frame, sys.modules["dask.dataframe"].DataFrame
    ):
        from dask.dataframe.utils import make_meta

        example = make_meta(frame)
        join = _planned(table, example, on, keeps_all)
        join.check_types(example)
        return join_lazily(table, join, frame, example)
    if not isinstance(frame, pd.DataFrame | pa.Table) and not is_polars(frame):
        ways = ("to_dask", "to_frame", "collect", "read_all", "df")
        way = next((name for name in ways if hasattr(type(frame), name)), None)
        raise TypeError(
            f"join takes a pandas, Dask or Polars DataFrame or an Arrow table, not "
            f"{type(frame).__name__}{f'; call its {way}() first' if way else ''}"
        )
    join = _planned(table, frame, on, keeps_all)
    keyed, nodes = join.keys_of_frame(frame), fragment_nodes(table)
    if len(keyed[0]) * len(table.layers()) >= table.num_rows:  # the table is no larger
        answers = fetch(table, join.all_rows, [(node, None) for node in nodes])
    else:
        bounds = fetch(table, _bounds, [(node, join) for node in nodes])
        calls = [(nodes[i], [keys]) for i, keys in join.questions(keyed, bounds).items()]
        answers = fetch(table, join.answers, calls)
    return join.attach(frame, keyed, [rows for (rows,) in answers], False)


def _bounds(fragment: Fragment, join: Join) -> Any:
    return join.bounds(fragment)


def _planned(table: Table, frame: Any, on: Any, keeps_all: bool) -> Join:
    columns, theirs = table.columns, frames.column_names(frame)
    ours = [name for name in columns if name in _KEYS] or [table.label]
    parts = [part for name in ours for part in columns[name]]
    on, level = _without_level(parts if on is None else on, table.schema.names[0], theirs)
    names = _key_names(frame, on, parts, len(ours))
    added = [f for f in table.schema if f.name not in parts]
    added = [f for f in added if f.name != "weight" or "weight" not in theirs]
    taken = {name[0] if isinstance(name, tuple) else name for name in theirs}
    if clash := next((f.name for f in added if f.name in taken - {level}), None):
        raise ValueError(
            f"the frame already has a column {clash!r}, which join would add; rename or drop it"
            + ", or match it too by naming it in on=" * (clash in _LEVELS)
        )
    id_type = type_of_parts([table.schema.field(part).type for part in columns[ours[0]]])
    return Join(ours, id_type, names, pa.schema(added), keeps_all, table.num_rows == 0, level)


def _without_level(on: Any, first: str, theirs: list[Any]) -> tuple[Any, str | None]:
    """Beside the ids, ``on`` may name the result's ``k`` or ``min_weight``."""
    if first in _LEVELS and first in theirs and isinstance(on, list | tuple) and len(on) > 1:
        ids = [name for name in on if not (isinstance(name, str) and name == first)]
        if len(ids) < len(on):
            return ids, first
    return on, None


def _key_names(frame: Any, on: Any, parts: list[str], ends: int) -> list[Any]:
    columns, levels = frames.column_names(frame), frames.index_names(frame)

    def listed(names: Any) -> list[Any]:
        is_many = isinstance(names, list | pd.Index) or (
            isinstance(names, tuple) and names not in columns
        )
        return list(names) if is_many else [names]

    groups = [listed(each) for each in listed(on)]
    names = [name for group in groups for name in group]
    if not all(map(pd.api.types.is_hashable, names)):
        raise TypeError("on must be the name of a column or of an index level, or a list of names")
    if len(names) != len(parts) or len({len(group) for group in groups}) > 1:
        what = "both ends of an edge" if ends == 2 else "the id"
        raise ValueError(
            f"on must name {what}, with a column for each of {parts}, not {shown(on, 200)}"
        )
    for name in names:
        if (columns.count(name) or levels.count(name)) > 1:
            raise ValueError(f"the frame has several columns called {shown(name)}; rename them")
        if name not in columns + levels:
            known = [shown(each) for each in (columns + levels)[:_MOST_LISTED]]
            known += ["..."] * (len(columns + levels) > _MOST_LISTED)
            raise ValueError(
                f"the frame has no column or index level {shown(name)}; name the ids with on=, "
                f"among [{', '.join(known)}]"
            )
    return names
