"""One Parquet file of a table: its columns, its row groups and their rows.

A file of a Delta table shows the table's columns, and only the rows that have not been deleted.
"""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._atomic import is_local
from daskgraph._errors import InputError
from daskgraph._io.files import File

_PAGE_BYTES = 2**20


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
    if file.delta and not file.delta.has_file:
        return file.delta.schema, []
    with _open(file) as parquet:
        sizes = _group_sizes(parquet)
        if min(sizes, default=0) < 0 or sum(sizes) != parquet.metadata.num_rows:
            raise OSError("its row counts disagree")
        if file.delta and file.delta.deleted:
            spans = zip(accumulate(sizes, initial=0), sizes)
            sizes = [int(file.delta.kept(*span).sum()) for span in spans]
        return file.delta.schema if file.delta else parquet.schema_arrow, sizes


def first_rows(file: File, names: Sequence[str], count: int) -> pa.Table:
    """Up to ``count`` rows, to judge the columns by."""
    if file.delta and not file.delta.has_file:
        return file.delta.schema.empty_table().select(list(names))
    with _open(file, _PAGE_BYTES) as parquet:
        for rows in _batches(file, parquet, list(names), range(parquet.num_row_groups), count):
            if len(rows):
                rows.validate(full=True)
                return rows
        schema = file.delta.schema if file.delta else parquet.schema_arrow
        return schema.empty_table().select(list(names))


def read_rows(file: File, names: Sequence[str], rows: RowRange) -> pa.Table:
    if file.delta and not rows.count:
        return file.delta.schema.empty_table().select(list(names))
    with _open(file) as parquet:
        if rows.whole and not file.delta:
            table = parquet.read_row_groups(rows.groups, list(names), use_threads=False)
        else:
            batches, seen = [], 0
            for batch in _batches(file, parquet, list(names), rows.groups, 2**16):
                if seen + len(batch) > rows.skip:
                    batches.append(batch.slice(max(rows.skip - seen, 0)))
                seen += len(batch)
                if seen >= rows.skip + rows.count:
                    break
            table = pa.concat_tables(batches)[: rows.count] if batches else pa.table({})
        if len(table) != rows.count:
            raise OSError("rows are missing")
        for column in table.columns:
            for chunk in column.chunks:
                chunk.validate(full=not _is_ascii(chunk))
    return table


def _is_ascii(values: pa.Array) -> bool:
    """One pass over all the bytes is far quicker than checking each string's."""
    if values.type not in (pa.string(), pa.large_string()):
        return False
    return bool(np.frombuffer(values.buffers()[2] or b"", np.uint8).max(initial=0) < 128)


def _group_sizes(parquet: Any) -> list[int]:
    metadata = parquet.metadata
    return [metadata.row_group(i).num_rows for i in range(metadata.num_row_groups)]


def _batches(
    file: File, parquet: Any, names: list[str], groups: Sequence[int], size: int
) -> Iterator[pa.Table]:
    if not (part := file.delta):
        for batch in parquet.iter_batches(size, list(groups), names, use_threads=False):
            yield pa.Table.from_batches([batch])
        return
    stored = part.stored_names(parquet.schema_arrow, names)
    starts = list(accumulate(_group_sizes(parquet), initial=0))
    for group in groups:
        start = starts[group]
        for batch in parquet.iter_batches(size, [group], list(stored.values()), use_threads=False):
            rows = part.as_table(pa.Table.from_batches([batch]), names, stored)
            yield rows.filter(part.kept(start, len(rows))) if part.deleted else rows
            start += len(batch)


@contextlib.contextmanager
def _open(file: File, buffer: int = 0) -> Iterator[Any]:
    """With a ``buffer``, a column is fetched that much at a time, and not whole."""
    import pyarrow.parquet as pq

    with file.open(**({"block_size": buffer} if buffer else {})) as raw:
        try:
            with contextlib.ExitStack() as stack:
                if is_local(file.fs):  # Arrow then reads without the GIL
                    raw = stack.enter_context(pa.OSFile(file.path))
                yield pq.ParquetFile(
                    raw,
                    buffer_size=buffer,
                    page_checksum_verification=True,
                    pre_buffer=False,
                    coerce_int96_timestamp_unit="us",  # In nanoseconds, 9999 would wrap round.
                )
        except (OSError, pa.ArrowException, UnicodeError) as error:
            raise InputError(
                f"{file.name} is not a complete Parquet file ({str(error).strip():.200}); "
                "write or copy it again"
            ) from None
