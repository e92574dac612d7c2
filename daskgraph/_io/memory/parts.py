"""Cut ids that are in memory, or in a Dask collection, into parts that become blocks."""

import uuid
from collections import Counter
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
import pyarrow as pa
from dask.delayed import Delayed

from daskgraph._engine import Each, Output, Shards
from daskgraph._engine.backends.current import current_scheduler
from daskgraph._engine.backends.deferred_pickle import Unhashed, sealed
from daskgraph._io.columns import Ids, block_from_columns
from daskgraph._io.decision.stated import Selection
from daskgraph._io.intake import Intake
from daskgraph._io.keys import spell_keys
from daskgraph._io.memberships import block_of_groups
from daskgraph._io.memory.streams import Stream
from daskgraph._io.memory.tables import take_columns
from daskgraph._io.pieces import NO_IDS, Columns, Groups
from daskgraph._io.typed import Marks, count_marks, take_ids
from daskgraph._partitioned.block import Block, Survey
from daskgraph._partitioned.fetching import sending_data
from daskgraph._partitioned.ids import detached
from daskgraph._partitioned.spans import block_count, spans


@dataclass(frozen=True)
class Part:
    """What becomes one block."""

    table: Delayed  # with no selection, of Columns
    where: str
    chosen: Selection | None = None  # the table has only these columns


def table_parts(table: Any, chosen: Selection, where: str) -> list[Part]:
    if dask.is_dask_collection(table):
        return _lazy_parts(table, chosen, where)
    if isinstance(table, Stream):
        return _stream_parts(table, chosen, where)
    return _parts(_cut_up(take_columns(table, chosen.columns), chosen, where), where)


def edge_parts(sources: Ids, targets: Ids, where: str) -> list[Part]:
    return _parts(_cut_edges(Columns(sources, targets, NO_IDS)), where)


def vertex_parts(vertices: Ids | range, where: str) -> list[Part]:
    return _parts(_cut_vertices(vertices), where)


def _stream_parts(stream: Stream, chosen: Selection, where: str) -> list[Part]:
    parts, first_row, client = [], 0, current_scheduler().client
    for chunk in stream.chunks(chosen.columns):
        columns = take_columns(chunk, range(len(chosen.columns)))
        tables = _cut_up(columns, chosen, where, first_row)
        parts += _handed_over(tables, where, client) if client else _parts(tables, where)
        first_row += len(chunk)
    return parts


def _handed_over(tables: list[Columns], where: str, client: Any) -> list[Part]:
    """They leave the client at once. As tasks, which the scheduler keeps, they outlive a worker."""
    from distributed import wait

    name = f"data-{uuid.uuid4().hex}"
    tasks = {(name, i): sealed(_own_copy(table), (name, i)) for i, table in enumerate(tables)}
    with sending_data():
        futures = client.get(Unhashed(tasks), list(tasks), sync=False)
    wait(futures)  # or a quick source would pile up here
    return [Part(table, where) for table in Shards.of_futures(futures, client).to_delayed()]


def _cut_up(columns: list[Any], chosen: Selection, where: str, first_row: int = 0) -> list[Columns]:
    found = take_ids(dict(zip(chosen.columns, columns)), chosen, where, first_row)
    if found.groups:
        return _cut_groups(found.sources, found.groups, found.vertices, first_row)
    edges = _cut_edges(found) if chosen.ends else []
    return edges + (_cut_vertices(found.vertices) if len(found.vertices) or not edges else [])


def _cut_vertices(vertices: Ids | range) -> list[Columns]:
    return [Columns(NO_IDS, NO_IDS, vertices[cut]) for cut in _cuts(len(vertices))]


def _cut_edges(found: Columns) -> list[Columns]:
    sources, targets, _, weights, keep, _ = found
    tables, start = [], 0
    for cut in _cuts(len(sources)):
        kept = None if keep is None else keep[cut]
        stop = cut.stop if kept is None else start + int(kept.sum())
        weighed = None if weights is None else weights[start:stop]
        tables.append(Columns(sources[cut], targets[cut], NO_IDS, weighed, kept))
        start = stop
    return tables


def _cut_groups(members: Ids, groups: Groups, vertices: Ids, first_row: int) -> list[Columns]:
    keys, findings, left_out, opens = groups
    if opens is not None:  # a list's number is its key, so that a long one can be cut
        keys = [spell_keys(first_row + np.cumsum(opens), 0, Counter())]
    tables = []
    count = block_count(len(members) + len(vertices), current_scheduler())
    for cut, lone in zip(_cuts(len(members), count), _cuts(len(vertices), count)):
        groups = Groups([detached(column[cut]) for column in keys], findings, left_out)
        tables.append(Columns(members[cut], NO_IDS, vertices[lone], groups=groups))
        findings, left_out = Counter(), 0  # which are to count once
    return tables


def _cuts(rows: int, count: int = 0) -> list[slice]:
    count = count or block_count(rows, current_scheduler())
    return [slice(x.start, x.stop) for x in spans(rows, count)]


def _parts(tables: list[Columns], where: str) -> list[Part]:
    if current_scheduler().client is not None:  # a task may run again, after the array has changed
        tables = list(map(_own_copy, tables))
    return [Part(table, where) for table in Shards.of(tables).to_delayed()]


def _own_copy(table: Columns) -> Columns:
    return Columns(*map(_copied, table))


def _copied(ids: Any) -> Any:
    if isinstance(ids, range | Groups | None):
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
    with sending_data():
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
    if isinstance(listed := columns.vertices, range):
        columns = columns._replace(vertices=np.arange(listed.start, listed.stop, listed.step))
    if columns.groups:
        block = block_of_groups([columns], where)
    else:
        block = block_from_columns(*columns[:5], where=where)
    return Output(block, report=(block.survey(), count_marks(columns)))
