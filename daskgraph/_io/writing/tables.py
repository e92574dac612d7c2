"""Write a table as one file. The workers format its rows, which pass through the client in batches.

So the path need only be visible to the client, and the file is put in place in one step.
"""

import os
import warnings
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

from daskgraph._atomic import check_place, locate, replacing
from daskgraph._engine.run import Run
from daskgraph._engine.shards import Each, Shards
from daskgraph._errors import shown
from daskgraph._io.writing.spelling import spelled
from daskgraph._partitioned.ids import as_arrow, detached
from daskgraph._partitioned.table import Fragment, Table

T = TypeVar("T")

_SEPARATORS = {".csv": ",", ".tsv": "\t"}
_BATCH_ROWS = 2**19
_MOST_BATCHES = 8  # formatted ahead of the client, which writes no faster for more
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def check_destination(path: str | os.PathLike[str], spreadsheet_safe: bool = False) -> str:
    """Refuse a path that cannot be written, before any work is done. Return its ending."""
    ending = os.path.splitext(os.fsdecode(path))[1].lower()
    if ending not in (*_SEPARATORS, ".parquet"):
        raise ValueError(f"cannot write {path}: the name must end in .csv, .tsv or .parquet")
    if spreadsheet_safe and ending not in _SEPARATORS:
        raise ValueError("spreadsheet_safe is for .csv and .tsv; Parquet always holds exact ids")
    check_place(*locate(path))
    return ending


def write_table(
    table: Table, path: str | os.PathLike[str], *, spreadsheet_safe: bool = False
) -> None:
    """Write ``.csv``, ``.tsv`` or ``.parquet``, completely or not at all."""
    ending = check_destination(path, spreadsheet_safe)
    with replacing(*locate(path)) as stream:
        if ending == ".parquet":
            with parquet_writer(stream, table.schema) as writer:
                for rows in _batches(table, _as_arrow):
                    writer.write_table(rows)
        else:
            _write_text(table, stream, _SEPARATORS[ending], spreadsheet_safe)


def write_csv(table: Table, stream: BinaryIO, *, spreadsheet_safe: bool = False) -> None:
    """Write CSV to an open binary stream, which stays open."""
    _write_text(table, stream, ",", spreadsheet_safe)
    stream.flush()


def parquet_writer(stream: Any, schema: pa.Schema) -> pq.ParquetWriter:
    # Ids seldom repeat enough for a dictionary to pay, and sorted ones compress well without.
    return pq.ParquetWriter(stream, schema, compression="zstd", use_dictionary=False)


def _write_text(table: Table, stream: BinaryIO, separator: str, spreadsheet_safe: bool) -> None:
    stream.write(f"{separator.join(table.schema.names)}\n".encode())
    formula = None
    for text, found in _batches(table, _as_text, separator, spreadsheet_safe):
        stream.write(text)
        formula = formula or found
    if formula:
        warnings.warn(
            f"ids such as {shown(formula)} were written exactly, and a spreadsheet would run them "
            "as formulas; spreadsheet_safe=True (--spreadsheet-safe) puts an apostrophe "
            "before them",
            stacklevel=4,
        )


def _batches(table: Table, render: Callable[..., T], *options: Any) -> Iterator[T]:
    """What ``render`` makes of each batch of rows, in order."""
    batches = [
        (fragment, slice(start, start + _BATCH_ROWS))
        for fragment, size in zip(table.fragments.to_delayed(), table.sizes)
        for start in range(0, size, _BATCH_ROWS)
    ]
    with Run("write", table.fragments.scheduler()) as run:
        wave = min(run.scheduler.capacity()[0], _MOST_BATCHES)
        for first in range(0, len(batches), wave):
            fragments, spans = zip(*batches[first : first + wave])
            yield from run.map(
                "format", render, Shards.from_delayed(fragments).each, Each(spans).each, *options
            )


def _as_arrow(fragment: Fragment, span: slice) -> pa.Table:
    rows = fragment.cut(span).to_arrow()
    return pa.table([detached(as_arrow(c)) for c in rows.columns], rows.schema.names)


def _as_text(
    fragment: Fragment, span: slice, separator: str, spreadsheet_safe: bool
) -> tuple[bytes, str | None]:
    """The lines, and the first id in them that a spreadsheet would run."""
    rows, formula = fragment.cut(span).to_arrow(), None
    for position, field in enumerate(rows.schema):
        if field.type != pa.large_string():
            continue
        ids = rows.column(position)
        if spreadsheet_safe:
            rows = rows.set_column(
                position, field, pc.replace_substring_regex(ids, _FORMULA, r"'\1")
            )
        elif formula is None:
            row = pc.index(pc.match_substring_regex(ids, _FORMULA), True).as_py()
            formula = ids[row].as_py() if row >= 0 else None
    rows = pa.table([spelled(as_arrow(column)) for column in rows.columns], rows.column_names)
    # Arrow quotes all text and no number, so "7" stays apart from 7 and "#7" from a comment.
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=separator)
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(rows, sink, options)
    return sink.getvalue().to_pybytes(), formula
