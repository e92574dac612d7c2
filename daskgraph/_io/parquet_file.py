"""One Parquet file of a table: its columns, its row groups and their rows."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from daskgraph._errors import InputError
from daskgraph._io.files import File


@dataclass(frozen=True)
class RowRange:
    """Some whole row groups, or a part of one."""

    groups: list[int]
    first_row: int  # in the file
    count: int
    skip: int = 0  # rows of the group before these
    whole: bool = True


def describe(file: File) -> tuple[pa.Schema, list[int]]:
    """The columns, and the rows of each row group."""
    with _open(file) as parquet:
        metadata = parquet.metadata
        sizes = [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]
        if min(sizes, default=0) < 0 or sum(sizes) != metadata.num_rows:
            raise OSError("its row counts disagree")
        return parquet.schema_arrow, sizes


def first_rows(file: File, names: Sequence[str], count: int) -> pa.Table:
    """Up to ``count`` rows, to judge the columns by."""
    with _open(file) as parquet:
        for batch in parquet.iter_batches(count, columns=list(names), use_threads=False):
            batch.validate(full=True)
            return pa.Table.from_batches([batch])
        return parquet.schema_arrow.empty_table().select(list(names))


def read_rows(file: File, names: Sequence[str], rows: RowRange) -> pa.Table:
    with _open(file) as parquet:
        if rows.whole:
            table = parquet.read_row_groups(rows.groups, list(names), use_threads=False)
        else:
            batches, seen = [], 0
            for batch in parquet.iter_batches(2**16, rows.groups, list(names), use_threads=False):
                if seen + len(batch) > rows.skip:
                    batches.append(batch.slice(max(rows.skip - seen, 0)))
                seen += len(batch)
                if seen >= rows.skip + rows.count:
                    break
            table = pa.Table.from_batches(batches)[: rows.count] if batches else pa.table({})
        if len(table) != rows.count:
            raise OSError("rows are missing")
        table.validate(full=True)
    return table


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
