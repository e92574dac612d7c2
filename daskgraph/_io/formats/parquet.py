"""Parquet files, a row group or several to a task, of which only the id columns are read."""

from dataclasses import dataclass, replace

import pyarrow as pa

from daskgraph._errors import InputError
from daskgraph._io.decision.preview import ROWS, Column, Preview
from daskgraph._io.decision.stated import Selection
from daskgraph._io.decision.table import Table, check_folder_keys
from daskgraph._io.files import File
from daskgraph._io.parquet_file import RowRange, describe, first_rows, read_rows
from daskgraph._io.pieces import AsText, Columns, Notes, Options, Plan
from daskgraph._io.typed import count_marks, folder_columns, take_ids
from daskgraph._partitioned.id_types import TEXT, is_varying

_ROW_BYTES = 16
_TEXT_ROWS = 2**17
_BLOCKS_A_GROUP = 2  # a row group may exceed the block size by this much before it is cut


def plan(file: File, table: Table, options: Options) -> Plan:
    schema, sizes = describe(file)
    if (chosen := table.known(schema.names)) is None:
        if not (file.delta or table.stated.has_groups):
            check_folder_keys(file.path, schema.names, table.stated)
        chosen = table.select(preview(file, schema, sizes, ROWS))
    return plan_columns(file, schema, sizes, chosen, options)


def preview(file: File, schema: pa.Schema, sizes: list[int], count: int) -> Preview:
    names = schema.names
    flat = [f.name for f in schema if names.count(f.name) == 1 and not pa.types.is_nested(f.type)]
    try:
        rows = first_rows(file, flat, count)
    except InputError:  # which matters only if it is in a column that is then read
        rows = schema.empty_table()
    columns = [
        Column.of_arrow(rows[field.name] if field.name in flat else pa.nulls(0, field.type))
        for field in schema
    ]
    return Preview(
        file.name, names, columns, len(rows), len(rows) == sum(sizes), None, [*file.folder_keys]
    )


def plan_columns(
    file: File, schema: pa.Schema, sizes: list[int], chosen: Selection, options: Options
) -> Plan:
    fields = {position: schema.field(position) for position in chosen.columns}
    if any(schema.names.count(field.name) > 1 for field in fields.values()):
        raise InputError(
            f"{file.name}: a column that is to be read shares its name with another; rename it"
        )
    is_text = is_varying(fields[chosen.required[0]].type)
    # Text is numbered a piece at a time, and a short piece is still in the cache by then.
    ranges = _ranges(sizes, options.blocksize, _TEXT_ROWS if is_text else None) or [
        RowRange([], 0, 0)
    ]
    pieces = [_Rows(file, fields, chosen, rows) for rows in ranges]
    origin = {"format": "parquet", **chosen.describe(schema.names)}
    ids = [fields[i].type for i in (*chosen.ends, *chosen.vertex)]
    is_plain = len(chosen.source or chosen.vertex) == 1 and chosen.group is None
    may_wait = is_plain and all(each in (pa.string(), TEXT) for each in ids)
    return Plan(file.name, pieces, origin, has_text_ids=is_text, may_wait=may_wait)


def _ranges(sizes: list[int], blocksize: int, enough: int | None) -> list[RowRange]:
    most = max(blocksize // _ROW_BYTES, 1)
    ranges: list[RowRange] = []
    first_row = 0
    for group, size in enumerate(sizes):
        last = ranges[-1] if ranges else None
        if last and last.whole and last.count + size <= min(most, enough or most):
            ranges[-1] = replace(last, groups=[*last.groups, group], count=last.count + size)
        elif size <= _BLOCKS_A_GROUP * most:
            ranges.append(RowRange([group], first_row, size))
        else:  # each part has to decode the rows before it, so the parts are few
            step = int((size * most) ** 0.5) + 1
            ranges += [
                RowRange([group], first_row + skip, min(step, size - skip), skip, False)
                for skip in range(0, size, step)
            ]
        first_row += size
    return ranges


@dataclass(frozen=True)
class _Rows:
    file: File
    fields: dict[int, pa.Field]  # by position
    chosen: Selection
    rows: RowRange

    @property
    def size(self) -> int:
        return self.rows.count * _ROW_BYTES // (1 if self.chosen.ends else 2)

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        schema = pa.schema(self.fields.values())
        has_rows = self.rows.count > 0
        table = read_rows(self.file, schema.names, self.rows) if has_rows else schema.empty_table()
        columns = {position: table[field.name] for position, field in self.fields.items()}
        columns |= folder_columns(self.file, self.chosen, len(table))
        ids = take_ids(columns, self.chosen, self.file.name, self.rows.first_row)
        notes.marks = count_marks(ids)
        return ids
