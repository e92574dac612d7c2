"""The table of each component, group or community with its size."""

import numpy as np
import pyarrow as pa

from daskgraph._engine import Inbox, Output, Run, Shards
from daskgraph._engine.kernels import Array, Rows
from daskgraph._engine.steps.sorting import sort_rows
from daskgraph._partitioned.counting import Occurrences, pooled, send_occurrences
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import ID_COLUMNS, Fragment, Table, look_up_ids, with_own_ids


def size_table(run: Run, graph: PartitionedGraph, table: Table, label: str) -> Table:
    # Sorting by label first leaves each partition a share of every layer.
    order = ["k", label] if "k" in table.columns else [label, "layer"]
    rows = run.map("pool", _sizes, send_occurrences(run, table, [label]).inbox, order, label)
    rows = sort_rows(run, rows, graph.npartitions).state
    if label in ID_COLUMNS:
        named = look_up_ids(run, rows, graph.ids, graph.owners)
    else:
        named = with_own_ids(run, rows, graph.ids)
    if "k" in table.columns:
        return named
    first = table.schema.field(0)
    values = np.array(table.levels, first.type.to_pandas_dtype()) if table.levels else ()
    layers = [
        run.step("tabulate", _layer, named.fragments.each, position, leading)
        for position, leading in enumerate([{first.name: x} for x in values] or [{}])
    ]
    fields = [first] * bool(table.levels) + [f for f in named.schema if f.name != "layer"]
    sizes = [size for layer in layers for size in layer.reports]
    return Table(Shards.joined([x.state for x in layers]), pa.schema(fields), sizes, table.levels)


def _sizes(inbox: Inbox[Occurrences], order: list[str], label: str) -> Rows:
    found = [(np.empty(0, np.uint32), np.empty(0, np.uint32), np.empty(0, np.int64))]
    found += [(np.full(len(x), level, np.uint32), x, sizes) for level, x, sizes in pooled(inbox)]
    levels, labels, sizes = map(np.concatenate, zip(*found))
    return {name: labels if name == label else levels for name in order} | {"size": sizes}


def _layer(
    every: Fragment, position: int, leading: dict[str, Array]
) -> Output[Fragment, tuple[()], int]:
    mine = every.cut(np.flatnonzero(every.rows["layer"] == position))
    rows = {name: values for name, values in mine.rows.items() if name != "layer"}
    return Output(Fragment(rows, mine.names, leading), report=mine.num_rows)
