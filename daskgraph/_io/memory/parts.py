"""Cut ids that are in memory, or in a Dask collection, into parts, and build their graph."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from daskgraph._engine.edges import MAX_VERTICES
from daskgraph._engine.run import Run
from daskgraph._engine.schedulers import current_scheduler
from daskgraph._engine.shards import Each, Shards
from daskgraph._errors import InputError
from daskgraph._io.columns import Ids, block_from_columns, id_column
from daskgraph._io.memory.tables import take_columns
from daskgraph._io.text import Remark
from daskgraph._partitioned.block import Block
from daskgraph._partitioned.build import build_graph
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.ids import detached
from daskgraph._partitioned.sizing import block_bytes
from daskgraph._partitioned.spans import block_count, spans


@dataclass(frozen=True)
class Part:
    """What becomes one block: the two columns of edges, a column of vertices, or all three."""

    table: Delayed
    where: str
    positions: list[int] | None = None  # of those columns, unless the table is a list of them


def vertex_parts(vertices: Any) -> list[Part]:
    if vertices is None:
        return []
    if isinstance(vertices, bytes) or not isinstance(vertices, Iterable | pa.Array):
        raise TypeError(f"vertices must be ids, a column's name or a file, not {vertices!r:.80}")
    if getattr(vertices, "ndim", 1) != 1 or isinstance(vertices, pa.Table):
        if getattr(vertices, "shape", ())[1:] != (1,):
            raise InputError("vertices must be one column of ids, such as nodes['id']")
        if dask.is_dask_collection(vertices):
            return lazy_parts(vertices, [0], "vertices")
        (vertices,) = take_columns(vertices, [0])
    if dask.is_dask_collection(vertices):
        table = vertices.to_frame() if hasattr(vertices, "to_frame") else vertices[:, None]
        return lazy_parts(table, [0], "vertices")
    if isinstance(vertices, range) and max(abs(vertices.start), abs(vertices.stop)) < 2**62:
        return column_parts([vertices], "vertices")
    return column_parts([id_column(vertices, "vertex", "vertices")], "vertices")


def column_parts(columns: Sequence[Ids | range], where: str) -> list[Part]:
    scheduler = current_scheduler()
    rows = len(columns[0])
    cuts = spans(rows, block_count(rows, scheduler))
    tables = [[column[cut.start : cut.stop] for column in columns] for cut in cuts]
    if scheduler.client is not None:  # a task may run again, after the user changed the array
        tables = [list(map(_copied, table)) for table in tables]
    return [Part(table, where) for table in Shards.of(tables).to_delayed()]


def _copied(ids: Ids | range) -> Ids | range:
    if isinstance(ids, range):
        return ids
    return detached(ids) if isinstance(ids, pa.Array) else ids.copy()


def lazy_parts(table: Any, positions: list[int], name: str) -> list[Part]:
    needed = sorted(set(positions))
    if hasattr(table, "iloc"):
        # By name where possible, which lets Dask leave the other columns unread.
        unique = table.columns.is_unique
        table = table[list(table.columns[needed])] if unique else table.iloc[:, needed]
        tables = table.to_delayed()
    else:
        table = table if len(needed) == table.shape[1] else table[:, needed]
        tables = table.rechunk({1: -1}).to_delayed().ravel()
    positions = [needed.index(position) for position in positions]
    return [Part(each, f"{name}, partition {i}", positions) for i, each in enumerate(tables)]


def build(
    parts: list[Part], npartitions: int | None, origin: dict[str, str], vertex_file: Any = None
) -> PartitionedGraph:
    with Run("read") as run:
        tables = Shards.from_delayed([part.table for part in parts])
        where, positions = Each(p.where for p in parts), Each(p.positions for p in parts)
        # Dask would advise scattering the data, which a lost worker would then take with it.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            blocks = run.map("convert", _to_block, tables.each, positions.each, where.each)
        del tables, parts[:]
        if vertex_file is not None:
            blocks = _with_vertex_file(run, blocks, vertex_file)
        return build_graph(run, blocks, npartitions, origin)


def _to_block(table: Any, positions: list[int] | None, where: str) -> Block:
    columns = table if positions is None else take_columns(table, positions)
    if isinstance(columns[0], range):
        columns = [np.arange(columns[0].start, columns[0].stop, columns[0].step)]
    if len(columns) == 1:
        columns = [[], [], *columns]
    return block_from_columns(*columns, where=where)


def _with_vertex_file(run: Run, blocks: Shards[Block], path: Any) -> Shards[Block]:
    from daskgraph._io import parsing, pieces
    from daskgraph._io.formats import vertex_list

    options = pieces.Options(block_bytes(), MAX_VERTICES)
    # One id of the edges goes along: if it is text, the reader takes the file's "7" as text too.
    known = [ids for ids in run.collect("peek", _one_id, blocks.each) if len(ids)][:1]
    plans = [plan for ids in known for plan in vertex_list.plan(run, [], ids, options)]
    try:
        plans += vertex_list.plan(run, [], path, options)
        (listed, _), _ = parsing.parse(run, plans, options.blocksize)
    except Remark as remark:
        raise InputError(pieces.explain(run, remark, options.blocksize)) from None
    return blocks + listed


def _one_id(block: Block) -> Ids:
    return id_column(detached(block.ids[:1]), "vertex", "edges")
