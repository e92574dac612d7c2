"""Write a table as a folder of Parquet files, each by the worker that holds its rows."""

import os
from itertools import accumulate
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from daskgraph._atomic import locate
from daskgraph._engine import Each, Run
from daskgraph._io.writing.folders import Draft, replacing_folder
from daskgraph._partitioned.table import Fragment, Table

_FILE_ROWS = 2**21
_GROUP_ROWS = 2**19


def parquet_writer(stream: Any, schema: pa.Schema) -> pq.ParquetWriter:
    # Ids seldom repeat enough for a dictionary to pay, and sorted ones compress well without.
    return pq.ParquetWriter(stream, schema, compression="zstd", use_dictionary=False)


def write_dataset(table: Table, path: str | os.PathLike[str]) -> None:
    firsts = list(accumulate((-(-size // _FILE_ROWS) for size in table.sizes), initial=0))
    scheduler = table.fragments.scheduler()
    with replacing_folder(*locate(path), firsts[-1] or 1) as draft, Run("write", scheduler) as run:
        if not table.num_rows:  # the columns are still worth having
            with draft.part(0) as stream, parquet_writer(stream, table.schema) as writer:
                writer.write_table(table.schema.empty_table())  # older readers need a row group
        for position, layer in enumerate(table.layers()):  # so that no fragment has to move
            mine = firsts[position * len(layer.sizes) :][: len(layer.sizes)]
            run.collect("write", _write_files, layer.fragments.each, Each(mine).each, draft)


def _write_files(fragment: Fragment, first: int, draft: Draft) -> None:
    schema = fragment.cut(slice(0)).to_arrow().schema
    for number, start in enumerate(range(0, fragment.num_rows, _FILE_ROWS), first):
        rows = fragment.cut(slice(start, start + _FILE_ROWS))
        with draft.part(number) as stream, parquet_writer(stream, schema) as writer:
            for at in range(0, rows.num_rows, _GROUP_ROWS):
                writer.write_table(rows.cut(slice(at, at + _GROUP_ROWS)).to_arrow())
