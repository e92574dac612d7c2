"""Parquet files, a row group or several to a task, of which only the id columns are read."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from daskgraph._errors import InputError
from daskgraph._io.column_names import check_partition_keys, choose_columns, vertex_column
from daskgraph._io.columns import id_column
from daskgraph._io.files import File
from daskgraph._io.pieces import NO_IDS, Columns, Notes, Options, Plan

_ROW_BYTES = 16
_BLOCKS_A_GROUP = 2  # a row group may exceed the block size by this much before it is cut


def plan(file: File, options: Options, lists_vertices: bool = False) -> Plan:
    with _open(file) as parquet:
        names, metadata = parquet.schema_arrow.names, parquet.metadata
        sizes = [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
        if min(sizes, default=0) < 0 or sum(sizes) != metadata.num_rows:
            raise OSError("its row counts disagree")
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

    most = max(options.blocksize // _ROW_BYTES, 1)
    pieces: list[_Rows] = []
    first_row = 0
    for group, size in enumerate(sizes):
        last = pieces[-1] if pieces else None
        if last and last.whole and last.count + size <= most:
            pieces[-1] = _Rows(
                file, columns, [*last.groups, group], last.first_row, last.count + size
            )
        elif size <= _BLOCKS_A_GROUP * most:
            pieces.append(_Rows(file, columns, [group], first_row, size))
        else:  # each part has to decode the rows before it, so the parts are few
            step = int((size * most) ** 0.5) + 1
            pieces += [
                _Rows(file, columns, [group], first_row + skip, min(step, size - skip), skip, False)
                for skip in range(0, size, step)
            ]
        first_row += size
    origin = {"format": "parquet", **{role: repr(name) for role, name in columns.items()}}
    return Plan(file.name, pieces, origin)


@contextlib.contextmanager
def _open(file: File) -> Iterator[Any]:
    import pyarrow.parquet as pq

    with file.open() as raw:
        try:
            with contextlib.ExitStack() as stack:
                if "file" in file.fs.protocol:  # Arrow then reads without the GIL
                    raw = stack.enter_context(pa.OSFile(file.path))
                yield pq.ParquetFile(raw, page_checksum_verification=True, pre_buffer=False)
        except (OSError, pa.ArrowException, UnicodeError) as error:
            raise InputError(
                f"{file.name} is not a complete Parquet file ({str(error).strip():.200}); "
                "write or copy it again"
            ) from None


@dataclass(frozen=True)
class _Rows:
    file: File
    columns: dict[str, str]  # names, by role
    groups: list[int]
    first_row: int
    count: int
    skip: int = 0  # rows of the group that other pieces read
    whole: bool = True

    @property
    def size(self) -> int:
        return self.count * _ROW_BYTES

    def parse(self, as_text: bool, notes: Notes) -> Columns:
        table = self._read()
        ids = {}
        for role, name in self.columns.items():
            column = table[name]
            if role == "vertex" and len(self.columns) > 1:
                column = column.drop_null()
            ids[role] = id_column(column, role, self.file.name, self.first_row)
        return ids.get("source", NO_IDS), ids.get("target", NO_IDS), ids.get("vertex", NO_IDS)

    def _read(self) -> pa.Table:
        names = list(dict.fromkeys(self.columns.values()))
        with _open(self.file) as parquet:
            if self.whole:
                table = parquet.read_row_groups(self.groups, names, use_threads=False)
            else:
                batches, seen = [], 0
                for batch in parquet.iter_batches(2**16, self.groups, names, use_threads=False):
                    if seen + len(batch) > self.skip:
                        batches.append(batch.slice(max(self.skip - seen, 0)))
                    seen += len(batch)
                    if seen >= self.skip + self.count:
                        break
                table = pa.Table.from_batches(batches)[: self.count] if batches else pa.table({})
            if len(table) != self.count:
                raise OSError("rows are missing")
            table.validate(full=True)
        return table
