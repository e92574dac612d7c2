"""A table that stays on the workers: sorted fragments of vertex numbers, with their ids beside."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
from dask import delayed

from daskgraph._engine import Answer, Inbox, Output, Owners, Question, Run, Shards, Step
from daskgraph._engine.kernels import (
    Array,
    Indices,
    Keys,
    Rows,
    Sized,
    halves,
    length,
    numbers,
    renumber,
)
from daskgraph._engine.kernels.arrays import edges_in
from daskgraph._engine.steps.owners import answer
from daskgraph._engine.tasks.messages import cut
from daskgraph._partitioned.id_types import TEXT, UUID, family, from_parts, parts_of
from daskgraph._partitioned.ids import as_arrow, as_python, detached

ID_COLUMNS = ("vertex", "source", "target", "component", "group")  # these hold vertex numbers
LABELS = ("component", "group", "community")
_OBJECTS = {"UUIDs", "bytes", "dates"}  # the families that pandas has no dtype for


@dataclass(frozen=True)
class Fragment(Sized):
    rows: Rows
    names: Mapping[str, tuple[pa.Array, Indices | None]]  # an id column's ids, and each row's
    leading: Mapping[str, Any] = field(default_factory=dict)  # first columns, of one value each

    @property
    def num_rows(self) -> int:
        return length(self.rows)

    @property
    def num_edges(self) -> int:
        return edges_in(self.rows)

    def ids(self, name: str) -> pa.Array:
        """The id in each row of an id column."""
        ids, which = self.names[name]
        return ids if which is None else ids.take(which)

    def cut(self, span: slice | Array) -> "Fragment":
        """Some of the rows, without spelling out the ids of the others."""
        rows = {name: values[span] for name, values in self.rows.items()}
        names = {
            name: (_some(ids, span), None) if which is None else (ids, which[span])
            for name, (ids, which) in self.names.items()
        }
        return replace(self, rows=rows, names=names)

    def to_arrow(self) -> pa.Table:
        """The rows as users see them: ids for numbers, and 64-bit integers for counts."""
        columns: dict[str, Any] = {n: np.full(self.num_rows, x) for n, x in self.leading.items()}
        for name, values in self.rows.items():
            if name in self.names:
                columns |= spread(name, self.ids(name))
            else:
                columns[name] = values.astype(np.int64) if values.dtype.kind in "iu" else values
        return pa.table(columns)


@dataclass(frozen=True)
class Table:
    fragments: Shards[Fragment]  # in the order of the rows
    schema: pa.Schema  # as users see it
    sizes: list[int]  # rows in each fragment
    # If the first column is one of the fragments' ``leading`` ones, its values. Each has as many.
    levels: list[Any] = field(default_factory=list)

    def layers(self) -> list["Table"]:
        """A table for each of the ``levels``. Its fragments' ``rows`` lack that column."""
        if not self.levels:
            return [self]
        step, schema = len(self.sizes) // len(self.levels), self.schema.remove(0)
        spans = [slice(start, start + step) for start in range(0, len(self.sizes), step)]
        return [Table(self.fragments.some(span), schema, self.sizes[span]) for span in spans]

    @property
    def num_rows(self) -> int:
        return sum(self.sizes)

    @property
    def columns(self) -> dict[str, list[str]]:
        """The columns as algorithms know them, each with the names of its parts in the schema."""
        columns: dict[str, list[str]] = {}
        for name in self.schema.names:
            whole = name.rstrip("0123456789").removesuffix("_")
            columns.setdefault(whole if whole in ID_COLUMNS else name, []).append(name)
        return columns

    @property
    def label(self) -> str:
        """The column that says which component, group or community a row is of, or else ""."""
        return next((name for name in self.columns if name in LABELS), "")

    def to_pandas(self, tuples: bool = False) -> pd.DataFrame:
        """``tuples`` keeps an id of several parts in one column."""
        rows = pa.concat_tables([fragment.to_arrow() for fragment in self.fragments.gather()])
        if not tuples or len(self.columns) == len(self.schema):
            return as_frame(rows)
        whole = {
            name: from_parts([as_arrow(rows[part]) for part in parts])
            for name, parts in self.columns.items()
        }
        return as_frame(pa.table(whole))

    def to_dask(self) -> Any:
        import dask.dataframe as dd

        frames = [delayed(_to_frame)(fragment) for fragment in self.fragments.to_delayed()]
        kinds = {family(kind) for kind in self.schema.types if kind != TEXT}
        # Dask takes any column of objects for text.
        as_given = {"dataframe.convert-string": False} if kinds & _OBJECTS else {}
        with dask.config.set(as_given):
            meta = as_frame(self.schema.empty_table())
            return dd.from_delayed(frames, meta=meta, verify_meta=False)


def _some(ids: pa.Array, span: slice | Array) -> pa.Array:
    return ids[span] if isinstance(span, slice) else ids.take(span)


def spread(name: str, ids: pa.Array) -> dict[str, pa.Array]:
    """The columns that show ids: ``vertex``, or else ``vertex_0``, ``vertex_1`` and so on."""
    parts = parts_of(ids)
    return {name: ids} if len(parts) == 1 else {f"{name}_{i}": x for i, x in enumerate(parts)}


def as_frame(rows: pa.Table) -> pd.DataFrame:
    """With ``uuid.UUID`` objects, which not every release of Arrow makes, and tuples."""
    ours = [f.name for f in rows.schema if f.type == UUID or pa.types.is_struct(f.type)]
    if not ours:
        return rows.to_pandas()
    frame = rows.drop_columns(ours).to_pandas()
    objects = {name: np.fromiter(as_python(rows[name]), object, len(rows)) for name in ours}
    return pd.DataFrame({n: objects[n] if n in ours else frame[n] for n in rows.column_names})


def _to_frame(fragment: Fragment) -> pd.DataFrame:
    return as_frame(fragment.to_arrow())


def edge_rows(ordered_keys: Keys, **values: Array) -> Rows:
    source, target = halves(ordered_keys)
    return {"source": source, "target": target, **values}


def vertex_rows(owned: range, **values: Array) -> Rows:
    return {"vertex": numbers(owned), **values}


def look_up_ids(
    run: Run, rows: Shards[Rows], ids: Shards[pa.Array], owners: Owners, by_owner: bool = False
) -> Table:
    """A table of sorted rows, which it uses up.

    ``by_owner`` says that shard i is the ``vertex_rows`` of partition i, which has those ids.
    """
    asked = run.step("ask ids", _ask_ids, rows.spent, owners, by_owner)
    told = run.send("tell ids", answer, asked.mail.inbox, owners.ranges, ids.each)
    return _table(run.step("tabulate", _name_rows, asked.state.spent, told.inbox, ids.each))


def with_own_ids(run: Run, rows: Shards[Rows], ids: Shards[pa.Array]) -> Table:
    """As ``look_up_ids`` by owner, where ``vertex`` is the only id column."""
    return _table(run.step("tabulate", _fragment, rows.spent, ids.each, {}))


_Tabulated = tuple[pa.Schema, int]


def _table(step: Step[Fragment, tuple[()], _Tabulated]) -> Table:
    return Table(step.state, step.reports[0][0], [size for _, size in step.reports])


class _Asked(NamedTuple):
    rows: Rows
    positions: dict[str, Indices]  # among the vertices asked about, by column


def _ask_ids(rows: Rows, owners: Owners, by_owner: bool) -> Output[_Asked, Question]:
    named = [name for name in rows if name in ID_COLUMNS and not (by_owner and name == "vertex")]
    vertices, positions = renumber(*(rows[name] for name in named))
    return Output(_Asked(rows, dict(zip(named, positions))), owners.address(Question(vertices)))


def _name_rows(
    asked: _Asked, told: Inbox[Answer[pa.Array]], own_ids: pa.Array
) -> Output[Fragment, tuple[()], _Tabulated]:
    ids = detached(told.rows.value)
    return _fragment(asked.rows, own_ids, {name: (ids, at) for name, at in asked.positions.items()})


def _fragment(
    rows: Rows, own_ids: pa.Array, found: dict[str, tuple[pa.Array, Indices | None]]
) -> Output[Fragment, tuple[()], _Tabulated]:
    names = {name: found.get(name, (own_ids, None)) for name in rows if name in ID_COLUMNS}
    empty = Fragment(cut(rows, 0, 0), dict.fromkeys(names, (own_ids[:0], None)))
    return Output(Fragment(rows, names), report=(empty.to_arrow().schema, length(rows)))
