"""A table that stays on the workers: sorted fragments of vertex numbers, with their ids beside."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
from dask import delayed

from daskgraph._engine.edges import halves, numbers, owned_ranges
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, split
from daskgraph._engine.outcome import Sized
from daskgraph._engine.owners import answer
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows, edges_in, length, sort_rows
from daskgraph._engine.run import Output, Run
from daskgraph._engine.shards import Each, Shards

if TYPE_CHECKING:
    from daskgraph._partitioned.graph import PartitionedGraph

ID_COLUMNS = ("vertex", "source", "target", "component", "group")  # these hold vertex numbers


@dataclass(frozen=True)
class Fragment(Sized):
    rows: Rows
    names: Mapping[
        str, tuple[pa.Array, Array | None]
    ]  # for an id column: ids, and which each row has

    @property
    def num_rows(self) -> int:
        return length(self.rows)

    @property
    def num_edges(self) -> int:
        return edges_in(self.rows)

    def to_arrow(self) -> pa.Table:
        """The rows as users see them: ids for numbers, and 64-bit integers for counts."""
        columns = {}
        for name, values in self.rows.items():
            if name in self.names:
                ids, which = self.names[name]
                columns[name] = ids if which is None else ids.take(which)
            else:
                columns[name] = values.astype(np.int64) if values.dtype.kind in "iu" else values
        return pa.table(columns)


@dataclass(frozen=True)
class Table:
    fragments: Shards[Fragment]  # in the order of the rows
    schema: pa.Schema
    sizes: list[int]  # rows in each fragment

    @property
    def num_rows(self) -> int:
        return sum(self.sizes)

    def to_pandas(self) -> pd.DataFrame:
        return pa.concat_tables([fragment.to_arrow() for fragment in self.fragments]).to_pandas()

    def to_dask(self) -> Any:
        import dask.dataframe as dd

        frames = [delayed(_to_frame)(fragment) for fragment in self.fragments.to_delayed()]
        return dd.from_delayed(
            frames, meta=self.schema.empty_table().to_pandas(), verify_meta=False
        )


def _to_frame(fragment: Fragment) -> pd.DataFrame:
    return fragment.to_arrow().to_pandas()


def edge_rows(ordered_keys: Array, **values: Array) -> Rows:
    source, target = halves(ordered_keys)
    return {"source": source, "target": target, **values}


def vertex_rows(owned: range, **values: Array) -> Rows:
    return {"vertex": numbers(owned), **values}


def tabulate(
    run: Run, graph: "PartitionedGraph", rows: Shards[Rows], aligned: bool = False
) -> Table:
    """Sort rows by their leading columns and look up their ids.

    ``aligned`` says that shard i is the ``vertex_rows`` of partition i, which need neither.
    """
    count = graph.npartitions
    if not aligned:
        rows = sort_rows(run, rows, count).state.last_use()
    asked = run.step("ask ids", _ask_ids, rows, graph.bounds, aligned, to=count)
    told = asked.mail
    if not told.is_empty:
        owned = Each(owned_ranges(graph.bounds))
        told = run.step("tell ids", answer, told, owned, graph.ids, to=count).mail
    fragments = run.step("tabulate", _name_rows, asked.state.last_use(), told, graph.ids)
    return Table(fragments.state, fragments.reports[0][0], [size for _, size in fragments.reports])


def _ask_ids(rows: Rows, bounds: Array, aligned: bool) -> Output:
    named = [name for name in rows if name in ID_COLUMNS and not (aligned and name == "vertex")]
    vertices, positions = renumber(np.empty(0, np.uint32), *(rows[name] for name in named))
    return Output((rows, dict(zip(named, positions[1:]))), split(bounds, vertices))


def _name_rows(asked: tuple[Rows, dict[str, Array]], told: Inbox, own_ids: pa.Array) -> Output:
    rows, positions = asked
    ids = pa.concat_arrays([own_ids[:0], *(message[0] for message in told.values())])
    names: dict[str, tuple[pa.Array, Array | None]] = {
        name: (ids, positions[name]) if name in positions else (own_ids, None)
        for name in rows
        if name in ID_COLUMNS
    }
    fragment = Fragment(rows, names)
    empty = Fragment(
        {name: values[:0] for name, values in rows.items()}, dict.fromkeys(names, (ids[:0], None))
    )
    return Output(fragment, report=(empty.to_arrow().schema, fragment.num_rows))
