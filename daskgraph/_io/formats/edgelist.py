"""Delimited text with an edge on each line: CSV, TSV, and the lists of SNAP, KONECT and GAP."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from daskgraph._io.decision.names import is_an_id, listed, name_edges, pairs
from daskgraph._io.decision.preview import is_number, is_whole
from daskgraph._io.decision.table import Table
from daskgraph._io.delimited.contents import Rows
from daskgraph._io.delimited.header import SAY_WHICH, Opening, find_opening
from daskgraph._io.delimited.layout import find_layout
from daskgraph._io.delimited.separator import name_of, split_table
from daskgraph._io.pieces import Options, Plan
from daskgraph._io.text import Lines, Span
from daskgraph._io.warning import warn

_BIPARTITE = re.compile(rb"(\xef\xbb\xbf)?\s*%[ \t]*bip(artite)?(\s|\Z)")
# As NetworkX writes an edge whose ends hold spaces. A third word that is a number may be a key.
_SPACED_NAMES = re.compile(
    rb"""(?m)^[^\s#%,;|"{]+(?: [^\s,;|"{]+)+ (?!\d+ \{)[^\s,;|"{]+ \{(?:'.*)?\}\r?$"""
)


class Planner:
    """Plans the text files of one table. The first with any rows sets the dialect for the rest."""

    def __init__(self, table: Table, options: Options, witnesses: list[Lines]) -> None:
        """``witnesses`` are the heads of some files, which the first may need for evidence."""
        self._table, self._options, self._witnesses = table, options, witnesses
        self._first: Opening | None = None
        self._guessed: list[str] = []  # the id columns' names, if that row could be an edge

    def header_is_an_edge(self, count_ids: Callable[[list[set[Any]]], list[int]]) -> bool:
        """Whether the words that were taken for a header have turned out to be ids of the graph."""
        names = self._guessed
        # Somebody may well be called "follower", so it takes both of such a pair.
        if not names or count_ids([{*names}])[0] <= bool(pairs(names)):
            return False
        assert self._first
        self._first.sample.warn(
            f"the first row, {listed(names)}, looks like a header, but was read as an edge in the "
            f"end, as other rows have such ids; {SAY_WHICH}"
        )
        return True

    def plan(self, head: Lines) -> Plan:
        text, options, first = head.text, self._options, self._first
        if _BIPARTITE.match(head.tobytes()):
            raise text.error(
                "the graph is marked as bipartite, so its two sides have separate ids that would "
                "be confused; give each side's ids a prefix and remove the mark"
            )
        if options.sep is None and _SPACED_NAMES.search(head.data.data, 0, head.size):
            raise text.error(
                "lines have more than two words before their {...}, so an id holds a space; "
                'write the list again with tabs, or if the ids are the first two, pass sep=" "'
            )
        others = [] if first else [x for x in self._witnesses if x.text.name != text.name]
        sample = split_table(head, options.sep, others, first.sample.syntax.sep if first else None)
        origin = {"format": "edgelist", "separator": name_of(sample.syntax.sep), "header": "no"}
        opening = find_opening(sample, options, first, others)
        if opening is None:
            return Plan(text.name, [], origin)
        self._first = first or opening
        layout = find_layout(opening, self._table)
        origin |= opening.describe() | layout.selection.describe(layout.names)
        spans = text.spans(layout.start, options.blocksize)
        if not spans and layout.selection.weight is not None:  # the graph still has weights
            spans = [Span(text, text.size, text.size)]
        pieces = [Rows(span, layout) for span in spans]
        may_count = options.header is None and not layout.names and opening.top.width == 2
        check = partial(_question_first_row, text.name, (*opening.top.cells,))
        is_text = any(not is_whole(row.cell(layout.selection.required[0])) for row in opening.rows)
        is_guess = opening.has_header and options.header is None and not options.stated.names
        cells = (cell for row in opening.rows for cell in row.cells)
        if not first and is_guess and layout.names and not any(map(is_number, cells)):
            names = [layout.names[i] for i in layout.selection.ends]
            is_plain = name_edges(names) or any(map(is_an_id, names))
            self._guessed = names if is_text and not is_plain else []
        return Plan(
            text.name, pieces, origin, check=check if may_count else None, has_text_ids=is_text
        )


def _question_first_row(name: str, row: tuple[str, ...], counts: Counter[str]) -> None:
    """Contest problems and textbooks begin a list with the numbers of vertices and edges."""
    if row == (row[0], str(counts["edges"] - 1)) and row[0].isdecimal() and counts["edges"] > 3:
        vertices, edges = map(int, row)
        if counts["largest"] in (vertices, edges) and vertices > 2:
            warn(
                f"{name}: the first row, {vertices} {edges}, was read as an edge, but may count "
                f"the vertices and edges; {SAY_WHICH}"
            )
