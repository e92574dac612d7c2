"""Cut ids that are in memory, or in a Dask collection, into parts that become blocks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from daskgraph._engine.schedulers import current_scheduler
from daskgraph._engine.shards import Each, Shards
from daskgraph._engine.task import Output
from daskgraph._io.columns import Ids, block_from_columns
from daskgraph._io.decision.stated import Selection
from daskgraph._io.intake import Intake
from daskgraph._io.memory.tables import take_columns
from daskgraph._io.typed import Marks, count_marks, take_ids
from daskgraph._partitioned.block import Block, Survey
from daskgraph._partitioned.ids import detached
from daskgraph._partitioned.spans import block_count, spans


@dataclass(frozen=True)
class Part:
    """What becomes one block."""

    table: Delayed  # with no selection, a list of the two columns of edges or the one of vertices
    where: str
    chosen: Selection | None = None  # the table has only these columns


def table_parts(table: Any, chosen: Selection, where: str) -> list[Part]:
    if dask.is_dask_collection(table):
        return _lazy_parts(table, chosen, where)
    columns = dict(zip(chosen.columns, take_columns(table, chosen.columns)))
    sources, targets, vertices = take_ids(columns, chosen, where)
    edges = column_parts([sources, targets], where) if chosen.ends else []
    return edges + (column_parts([vertices], where) if chosen.vertex else [])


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


def _lazy_parts(table: Any, chosen: Selection, name: str) -> list[Part]:
    needed = chosen.columns
    if hasattr(table, "iloc"):
        # By name where possible, which lets Dask leave the other columns unread.
        unique = table.columns.is_unique
        table = table[list(table.columns[needed])] if unique else table.iloc[:, needed]
        tables = table.to_delayed()
    else:
        table = table if len(needed) == table.shape[1] else table[:, needed]
        tables = table.rechunk({1: -1}).to_delayed().ravel()
    return [Part(each, f"{name}, partition {i}", chosen) for i, each in enumerate(tables)]


def add_parts(intake: Intake, name: str, parts: list[Part], adapts: bool = False) -> None:
    """Use up the parts."""
    tables = Shards.from_delayed([part.table for part in parts])
    where, chosen = Each(part.where for part in parts), Each(part.chosen for part in parts)
    # Dask would advise scattering the data, which a lost worker would then take with it.
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
        step = intake.run.step("convert", _to_block, tables.each, chosen.each, where.each)
    del tables, parts[:]
    intake.marks.update(sum((marks for _, marks in step.reports), Counter()))
    intake.add_blocks(name, step.state, [survey for survey, _ in step.reports], adapts)


def _to_block(
    table: Any, chosen: Selection | None, where: str
) -> Output[Block, tuple[()], tuple[Survey, Marks]]:
    columns = table
    if chosen is not None:
        taken = take_columns(table, range(len(chosen.columns)))
        columns = take_ids(dict(zip(chosen.columns, taken)), chosen, where)
    if isinstance(columns[0], range):
        columns = [np.arange(columns[0].start, columns[0].stop, columns[0].step)]
    if len(columns) == 1:
        columns = [[], [], *columns]
    block = block_from_columns(*columns, where=where)
    return Output(block, report=(block.survey(), count_marks(*columns[:2])))
