"""Vertices that need no edge: from a header's count, from memory, or from a file of ids."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from dask.base import is_dask_collection

from daskgraph._engine.run import Run
from daskgraph._io.column_names import names_an_id, vertex_column
from daskgraph._io.columns import id_column
from daskgraph._io.delimited.fields import Syntax
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.layout import ANY_WIDTH, Layout
from daskgraph._io.delimited.sniffer import Sample, is_whole, take_sample
from daskgraph._io.files import as_paths, find_files
from daskgraph._io.formats import detect, parquet
from daskgraph._io.formats.edgelist import Rows
from daskgraph._io.pieces import NO_IDS, Columns, Notes, Options, Plan
from daskgraph._io.text import Lines
from daskgraph._io.warning import warn
from daskgraph._partitioned.ids import detached

_ID_BYTES = 8
_FEWEST_IDS = 2**16  # in a piece, as a few bytes of header can ask for any number of them


@dataclass(frozen=True)
class _Given:
    ids: Any  # a range, or a column

    @property
    def size(self) -> int:
        return _ID_BYTES * len(self.ids)

    def parse(self, as_text: bool, notes: Notes) -> Columns:
        ids = self.ids
        if isinstance(ids, range):
            ids = np.arange(ids.start, ids.stop, ids.step)
        elif as_text and isinstance(ids, np.ndarray):
            ids = pa.array(ids).cast(pa.large_string())
        return NO_IDS, NO_IDS, ids


def checked_ids(vertices: Any) -> Any:
    if isinstance(vertices, bytes) or not isinstance(vertices, Iterable | pa.Array):
        raise TypeError(f"vertices must be ids, a column's name or a file, not {vertices!r:.80}")
    if getattr(vertices, "ndim", 1) != 1 or isinstance(vertices, pa.Table):
        raise TypeError("vertices must be one column of ids, such as nodes['id']")
    if isinstance(vertices, range) and abs(vertices.start) + abs(vertices.stop) < 2**62:
        vertices = np.arange(vertices.start, vertices.stop, vertices.step)
    ids = vertices.compute() if is_dask_collection(vertices) else vertices
    return id_column(ids, "vertex", "vertices")


def plan(run: Run, edges: list[Plan], vertices: Any, options: Options) -> list[Plan]:
    """The vertices that the headers of ``edges`` declare, and those of ``vertices=``."""
    plans = []
    for declared in dict.fromkeys(each.declared for each in edges if each.declared):
        plans.append(_plan_ids(declared, options))
        plans[-1].name = next(each.name for each in edges if each.declared == declared)
    if vertices is None or any("vertex" in each.origin for each in edges):
        return plans
    if not isinstance(vertices, str | os.PathLike):
        return [*plans, _plan_ids(vertices, options)]
    files = find_files(as_paths(vertices, "vertices"), options.storage_options)
    plain = Options(options.blocksize, options.most_vertices, encoding=options.encoding)
    for text, binary in detect.identify(run, files, plain):
        if binary:
            plans.append(parquet.plan(text.file, plain, lists_vertices=True))
        else:
            plans.append(_plan_file(detect.read_head(text), plain))
    return plans


def _plan_ids(ids: Any, options: Options) -> Plan:
    step = max(options.blocksize // _ID_BYTES, _FEWEST_IDS)
    parts = (ids[start : start + step] for start in range(0, len(ids), step))
    pieces = [_Given(detached(part) if isinstance(part, pa.Array) else part) for part in parts]
    return Plan("vertices", pieces, {})


def _plan_file(head: Lines, options: Options) -> Plan:
    """A file with an id on each line, or a table with a column of ids."""
    sample = take_sample(head, None)
    if sample.syntax.sep == BLANKS and not all(is_whole(row.cell(0)) for row in sample.later_rows):
        sample = Sample.of(head, Syntax(9, quotes=True))  # a name may hold spaces
    rows, name = sample.rows, head.text.name
    names: list[str] = []
    if rows and not any(map(is_whole, rows[0].cells)):
        over_numbers = len(rows) > 1 and all(is_whole(row.cell(0)) for row in rows[1:])
        if over_numbers or rows[0].cell(0) == "" or any(map(names_an_id, rows[0].cells)):
            names = rows[0].cells
        elif rows[0].width > 1:
            warn(
                f"{name}: the first column was taken as the ids and the first row as data; to "
                "choose otherwise, pass the ids themselves as vertices="
            )
    column = vertex_column(names) if names else 0
    start = (rows[1].offset if len(rows) > 1 else head.size) if names else sample.head.offset
    layout = Layout(sample.syntax, start, (column,), column + 1, ANY_WIDTH, (*names,))
    return Plan(
        name, [Rows(span, layout) for span in head.text.spans(start, options.blocksize)], {}
    )
