"""Write a table as one file. The workers format its rows, which pass through the client in batches.

So the path need only be visible to the client, and the file is put in place in one step.
"""

import gzip
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, BinaryIO, TypeVar

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from daskgraph._atomic import check_place, locate, replacing
from daskgraph._engine import Each, Run, Shards
from daskgraph._errors import shown
from daskgraph._io.writing.dataset import parquet_writer, write_dataset
from daskgraph._io.writing.folders import check_folder, is_dataset
from daskgraph._io.writing.spelling import spelled
from daskgraph._partitioned.fetching import rows_of
from daskgraph._partitioned.ids import as_arrow
from daskgraph._partitioned.table import Fragment, Table

T = TypeVar("T")

FOLDER = "/"
SEPARATORS = {".csv": ",", ".tsv": "\t", ".csv.gz": ",", ".tsv.gz": "\t"}
_BATCH_ROWS = 2**19
_MOST_BATCHES = 8  # formatted ahead of the client, which writes no faster for more
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def ending(path: str | os.PathLike[str]) -> str:
    """In lower case, such as ``.csv`` or ``.csv.gz``."""
    stem, last = os.path.splitext(os.fsdecode(path).lower())
    return os.path.splitext(stem)[1] + last if last == ".gz" else last


def check_destination(
    path: str | os.PathLike[str], spreadsheet_safe: bool = False, folders: bool = False
) -> str:
    """Refuse a path that cannot be written, before any work. Return its ending, or FOLDER."""
    kind = ending(path)
    if folders and kind not in SEPARATORS and is_dataset(path, kind == ".parquet"):
        kind = FOLDER
    elif kind not in (*SEPARATORS, ".parquet"):
        raise ValueError(
            f"cannot write {path}: the name must end in .csv, .tsv or .parquet, or in .csv.gz or "
            f".tsv.gz{', or be text that ends in / for a folder' * folders}"
        )
    if spreadsheet_safe and kind not in SEPARATORS:
        raise ValueError("spreadsheet_safe is for .csv and .tsv; Parquet always holds exact ids")
    (check_folder if kind == FOLDER else check_place)(*locate(path))
    return kind


def write_table(
    table: Table, path: str | os.PathLike[str], *, spreadsheet_safe: bool = False
) -> None:
    """Write a file or a folder, completely or not at all."""
    kind = check_destination(path, spreadsheet_safe, folders=True)
    if kind == FOLDER:
        write_dataset(table, path)
        return
    with replacing(*locate(path)) as stream:
        if kind == ".parquet":
            _write_parquet(table, stream)
        else:
            _write_text(table, stream, kind, spreadsheet_safe)


def write_csv(table: Table, stream: BinaryIO, *, spreadsheet_safe: bool = False) -> None:
    """Write CSV to an open binary stream, which stays open."""
    _write_text(table, stream, ".csv", spreadsheet_safe)
    stream.flush()


def encoded(text: bytes, kind: str) -> bytes:
    """As a file with this ending holds it. A run of gzip members is itself a gzip file."""
    if not kind.endswith(".gz"):
        return text
    try:
        from isal.igzip import compress
    except ImportError:
        return gzip.compress(text, 3, mtime=0)
    return compress(text, mtime=0)


def _write_parquet(table: Table, stream: BinaryIO) -> None:
    """One thread encodes a batch while the next are fetched."""
    with parquet_writer(stream, table.schema) as writer, ThreadPoolExecutor(1) as encoder:
        if not table.num_rows:  # older readers need a row group
            writer.write_table(table.schema.empty_table())
        pending: deque[Future[None]] = deque()
        for rows in _batches(table, rows_of):
            pending.append(encoder.submit(writer.write_table, rows))
            if len(pending) > 2:
                pending.popleft().result()
        for written in pending:
            written.result()


def _write_text(table: Table, stream: BinaryIO, kind: str, spreadsheet_safe: bool) -> None:
    stream.write(encoded(f"{SEPARATORS[kind].join(table.schema.names)}\n".encode(), kind))
    formula = None
    for text, found in _batches(table, _as_text, kind, spreadsheet_safe):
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


def _as_text(
    fragment: Fragment, span: slice, kind: str, spreadsheet_safe: bool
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
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=SEPARATORS[kind])
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(rows, sink, options)
    return encoded(sink.getvalue().to_pybytes(), kind), formula
