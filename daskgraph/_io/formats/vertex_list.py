"""Vertices that need no edge: from a header's count, or from a file of ids."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from daskgraph._engine import Run
from daskgraph._io.decision import vertices
from daskgraph._io.decision.preview import Preview, is_whole
from daskgraph._io.decision.stated import Selection, Stated, by_name, folded, has_columns
from daskgraph._io.decision.vertices import Edges
from daskgraph._io.delimited.contents import Rows
from daskgraph._io.delimited.fields import Syntax
from daskgraph._io.delimited.header import commented_names, header_names
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.layout import ANY_WIDTH, Layout
from daskgraph._io.delimited.sample import Row, Sample
from daskgraph._io.delimited.separator import splits
from daskgraph._io.delimited.title import find_title
from daskgraph._io.files import File, as_paths, find_files
from daskgraph._io.formats import detect, parquet
from daskgraph._io.parquet_file import describe
from daskgraph._io.pieces import NO_IDS, AsText, Columns, Notes, Options, Plan
from daskgraph._io.text import Lines

_ID_BYTES = 8
_FEWEST_IDS = 2**16  # in a piece, as a few bytes of header can ask for any number of them
_ROWS = 1000  # more than for edges, since most records may have none


@dataclass(frozen=True)
class _Declared:
    ids: range

    @property
    def size(self) -> int:
        return _ID_BYTES * len(self.ids)

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        return Columns(NO_IDS, NO_IDS, np.arange(self.ids.start, self.ids.stop))


def plan_declared(edges: list[Plan], options: Options) -> list[Plan]:
    """The vertices that the headers of these files promise."""
    step = max(options.blocksize // _ID_BYTES, _FEWEST_IDS)
    names = {each.declared: each.name for each in reversed(edges) if each.declared}
    return [
        Plan(name, [_Declared(ids[start : start + step]) for start in range(0, len(ids), step)], {})
        for ids, name in names.items()
    ]


def plan_files(run: Run, path: Any, column: Any, edges: Edges, options: Options) -> list[Plan]:
    files = find_files(as_paths(path, "vertices"), options.storage_options)
    plain = Options(options.blocksize, options.most_vertices, encoding=options.encoding)
    planner = _Planner(edges, column, plain)
    return [
        planner.plan_parquet(text.file) if binary else planner.plan_text(detect.read_head(text))
        for text, binary in detect.identify(run, files, plain)
    ]


class _Planner:
    """The first file with any rows decides, and the others are held to it."""

    def __init__(self, edges: Edges, column: Any, options: Options) -> None:
        self._edges, self._column, self._options = edges, column, options
        self._names: list[Any] = []
        self._sep: int | None = None
        self._chosen: Selection | None = None

    def plan_parquet(self, file: File) -> Plan:
        schema, sizes = describe(file)
        chosen = self._chosen if schema.names == self._names else None
        chosen = chosen or self._choose(parquet.preview(file, schema, sizes, _ROWS))
        return parquet.plan_columns(file, schema, sizes, chosen, self._options)

    def plan_text(self, head: Lines) -> Plan:
        sample, name = self._split(head), head.text.name
        rows = self._rows(sample)
        cells = [row.cells for row in rows]
        if not rows:
            layout = Layout(sample.syntax, sample.head.offset, Selection(vertex=(0,)), 1, ANY_WIDTH)
            return Plan(name, [Rows(span, layout) for span in self._spans(layout, head)], {})
        if self._chosen and self._sep:
            header = list(map(folded, self._names))
            has_header = sorted(map(folded, cells[0])) == sorted(header) and not is_whole(header[0])
            has_header |= len(cells[0]) != len(header) and self._has_header(name, cells)
        else:
            has_header = self._has_header(name, cells)
        width = max(map(len, cells))
        inherited = self._names if self._sep and width <= len(self._names) else range(width)
        names: list[Any] = cells[0] if has_header else list(inherited)
        chosen = self._chosen if names == self._names else None
        chosen = chosen or self._choose(
            Preview.of_cells(name, names, cells[has_header:], sample.is_whole)
        )
        self._sep = self._sep or sample.syntax.sep
        start = sample.head.offset
        if has_header:
            start = rows[1].offset if len(rows) > 1 else head.size
        header_row = tuple(names) if has_header else ()
        layout = Layout(sample.syntax, start, chosen, max(chosen.vertex) + 1, ANY_WIDTH, header_row)
        return Plan(
            name, [Rows(x, layout) for x in self._spans(layout, head)], chosen.describe(names)
        )

    def _rows(self, sample: Sample) -> list[Row]:
        """Those below any title. The first may be a header that was in a comment."""
        rows = sample.rows
        if not rows or sample.width < 2:
            return rows
        options = replace(self._options, stated=Stated(self._column))
        title, is_sure = find_title(sample, rows, options)
        top, *body = rows = rows[title * is_sure :]
        above = [row for row in sample.tagged if row.offset < top.offset]
        if above and 1 < above[-1].width == top.width:  # PLINK's "#FID IID"
            first, *others = above[-1].cells
            return [replace(above[-1], cells=[first.lstrip("#%"), *others]), *rows]
        if by_name(self._column) and (names := commented_names(sample, rows, options)):
            return [replace(top, cells=names), *rows]
        return [replace(top, cells=header_names(sample, rows)), *body]

    def _spans(self, layout: Layout, head: Lines) -> list[Any]:
        return head.text.spans(layout.start, self._options.blocksize)

    def _has_header(self, name: str, cells: list[list[str]]) -> bool:
        return vertices.has_header(name, cells, self._edges, self._column)

    def _choose(self, table: Preview) -> Selection:
        column = self._column
        if self._chosen and column is None and table.has_names and isinstance(self._names[0], str):
            column = [self._names[i] for i in self._chosen.vertex]
        chosen = Selection(vertex=vertices.choose(table, self._edges, column))
        if self._chosen is None and table.rows:
            self._names, self._chosen = list(table.names), chosen
        return chosen

    def _split(self, head: Lines) -> Sample:
        """Ids may hold any separator, so the right one is that whose fields meet the edges' ids."""
        found = splits(head)
        found.append(Sample.of(found[0].head, Syntax(9, True, found[0].syntax.escape)))
        samples = [Sample.of(sample.head, sample.syntax, _ROWS) for sample in found]
        held = [sample for sample in samples if sample.syntax.sep == self._sep]
        if held and (len(self._names) == 1 or held[0].splits):
            return held[0]
        fields = [{cell for row in sample.rows for cell in row.cells[:20]} for sample in samples]
        met = (
            self._edges.count(fields) if len(set(map(frozenset, fields))) > 1 else [0] * len(found)
        )

        def merit(index: int) -> tuple[Any, ...]:
            sample = samples[index]
            top = sample.rows[0].cells if sample.rows else []
            is_named = bool(by_name(self._column)) and has_columns(top, by_name(self._column))
            if sample.syntax.sep == BLANKS:  # a name may hold spaces
                is_table = all(is_whole(row.cell(0)) for row in sample.later_rows)
            else:
                is_table = 2 * sum(row.width > 1 for row in sample.rows) >= len(sample.rows)
            is_table &= sample.width > 1
            is_lines = index == len(samples) - 1
            meets = (met[index] > 0) + (is_lines and met[index] > max(met[:-1]))
            return is_named, meets, is_table, is_lines, sample.share(False), -index

        return samples[max(range(len(samples)), key=merit)]
