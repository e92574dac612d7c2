"""Arrow streams and Polars queries, as tables that are read once and never held whole."""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import pyarrow as pa

from daskgraph._io.decision.preview import ROWS
from daskgraph._partitioned.foreign import is_polars, viewless, without_views

CHUNK_ROWS = 2**21


@dataclass(frozen=True)
class Stream:
    head: Any  # an Arrow table or a Polars frame of some first rows, with all the columns
    is_whole: bool  # those are all
    chunks: Callable[[list[int]], Iterator[Any]]  # at least one, with only the columns given


def as_stream(value: Any, peeks: bool) -> Stream:
    """``peeks`` says that the first rows are worth the start of a query, for all its columns."""
    if is_polars(value, "LazyFrame"):
        head = value.head(ROWS + 1).collect() if peeks else value.clear().collect()
        return Stream(head, peeks and len(head) <= ROWS, partial(_query_chunks, value))
    reader = value
    if not isinstance(reader, pa.RecordBatchReader):
        reader = pa.RecordBatchReader.from_stream(value)
    head = _next_rows(reader, reader.schema, ROWS + 1)
    return Stream(head, len(head) <= ROWS, partial(_reader_chunks, head, reader))


def _query_chunks(query: Any, positions: list[int]) -> Iterator[Any]:
    query, is_empty = query.select(sys.modules["polars"].nth(positions)), True
    can_stream = hasattr(type(query), "collect_batches")
    for chunk in query.collect_batches(chunk_size=CHUNK_ROWS) if can_stream else [query.collect()]:
        is_empty = False
        yield chunk
    if is_empty:
        yield query.clear().collect()


def _reader_chunks(head: pa.Table, reader: Any, positions: list[int]) -> Iterator[pa.Table]:
    rest = reader if len(head) > ROWS else ()  # not every source can be asked again at its end
    schema = pa.schema([f.with_type(without_views(f.type)) for f in head.select(positions).schema])
    # Copies, as any one column of a foreign batch keeps all the others in memory.
    batches = (
        pa.record_batch([pa.concat_arrays([viewless(batch[i])]) for i in positions], schema=schema)
        for batch in chain(head.to_batches(), rest)
    )
    yield _next_rows(batches, schema, CHUNK_ROWS)
    while chunk := _next_rows(batches, schema, CHUNK_ROWS):
        yield chunk


def _next_rows(batches: Iterable[pa.RecordBatch], schema: pa.Schema, rows: int) -> pa.Table:
    """Whole batches, until they have so many rows."""
    taken = []
    for batch in batches:
        taken.append(batch)
        if (rows := rows - len(batch)) <= 0:
            break
    return pa.Table.from_batches(taken, schema)
