"""Parquet files, a row group or several to a task, of which only the id columns are read."""

from dataclasses import dataclass, replace

from daskgraph._errors import InputError
from daskgraph._io.column_names import check_partition_keys, choose_columns, vertex_column
from daskgraph._io.columns import id_column
from daskgraph._io.files import File
from daskgraph._io.parquet_file import RowRange, describe, read_rows
from daskgraph._io.pieces import NO_IDS, Columns, Notes, Options, Plan

_ROW_BYTES = 16
_BLOCKS_A_GROUP = 2  # a row group may exceed the block size by this much before it is cut


def plan(file: File, options: Options, lists_vertices: bool = False) -> Plan:
    schema, sizes = describe(file)
    names = schema.names
    try:
        if lists_vertices:
            columns = {"vertex": names[vertex_column(names)]}
        else:
            check_partition_keys(file.path, names, options.source, options.target)
            source, target = choose_columns(names, options.source, options.target)
            columns = {"source": names[source], "target": names[target]}
            if options.vertices in names:
                columns["vertex"] = options.vertices
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    if any(names.count(name) > 1 for name in columns.values()):
        raise InputError(f"{file.name}: an id column shares its name with another; rename it")

    pieces = [_Rows(file, columns, rows) for rows in _ranges(sizes, options.blocksize)]
    origin = {"format": "parquet", **{role: repr(name) for role, name in columns.items()}}
    return Plan(file.name, pieces, origin)


def _ranges(sizes: list[int], blocksize: int) -> list[RowRange]:
    most = max(blocksize // _ROW_BYTES, 1)
    ranges: list[RowRange] = []
    first_row = 0
    for group, size in enumerate(sizes):
        last = ranges[-1] if ranges else None
        if last and last.whole and last.count + size <= most:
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
    columns: dict[str, str]  # names, by role
    rows: RowRange

    @property
    def size(self) -> int:
        return self.rows.count * _ROW_BYTES

    def parse(self, as_text: bool, notes: Notes) -> Columns:
        table = read_rows(self.file, list(dict.fromkeys(self.columns.values())), self.rows)
        ids = {}
        for role, name in self.columns.items():
            column = table[name]
            if role == "vertex" and len(self.columns) > 1:
                column = column.drop_null()
            ids[role] = id_column(column, role, self.file.name, self.rows.first_row)
        return ids.get("source", NO_IDS), ids.get("target", NO_IDS), ids.get("vertex", NO_IDS)
