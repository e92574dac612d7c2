"""DIMACS files: a problem line "p kind n m", then edges "e u v" or arcs "a u v w", from 1."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from daskgraph._engine import Run
from daskgraph._io.delimited import conversion
from daskgraph._io.delimited.fields import PLAIN, Syntax, split
from daskgraph._io.formats.preamble import Line, lines_of
from daskgraph._io.pieces import (
    NO_IDS,
    AsText,
    Columns,
    Notes,
    Options,
    Plan,
    TextPiece,
    count_mismatch,
)
from daskgraph._io.text import Lines
from daskgraph._io.warning import warn

_PROBLEM = re.compile(rb"p ([A-Za-z]+) (\d{1,40}) (\d{1,40})( \d+)*")
_EDGES, _OTHERS = list(b"ea"), list(b"ndvx")  # the others describe vertices and parameters
_ONLY_EDGES = "correct it, or pass format= if the file is not DIMACS"


def looks_like(head: Lines) -> bool:
    return _problem(head)[1] is not None


def plan(run: Run, head: Lines, options: Options) -> Plan:
    name = head.text.name
    line, problem = _problem(head)
    if line is None or problem is None or problem[1] in (b"cnf", b"wcnf", b"sat"):
        cause = f"a problem line such as 'p edge 5 7' must come first; {_ONLY_EDGES}"
        raise head.remark(line.start if line else 0, cause)
    vertices, edges = int(problem[2]), int(problem[3])
    declared = options.declared(name, 1, vertices)

    def check(counts: Counter[str]) -> None:
        found = counts["edges"]
        if 2 * found == edges >= 100:  # as in some published colouring instances
            warn(
                f"{name} lists {found:,} edges and declares twice as many; the header was taken "
                "to count both directions, but check that the file is complete"
            )
        elif found not in (edges, 2 * edges):
            raise count_mismatch(name, found, edges, "edges")

    pieces = [_Edges(span, vertices) for span in head.text.spans(line.stop, options.blocksize)]
    origin = {"format": "dimacs", "header": problem[0].decode()}
    return Plan(name, pieces, origin, declared, check)


def _problem(head: Lines) -> tuple[Line | None, re.Match[bytes] | None]:
    line = next(lines_of(head, b"c%#"), None)
    return line, _PROBLEM.fullmatch(b" ".join(line.words)) if line else None


@dataclass(frozen=True)
class _Edges(TextPiece):
    vertices: int

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        fields = split(self.span.read(), Syntax())
        rows = np.flatnonzero((fields.kinds == PLAIN) & (fields.widths > 0))
        firsts = fields.firsts[rows]
        letters = fields.lines.data[fields.starts[firsts]]
        alone = fields.stops[firsts] - fields.starts[firsts] == 1
        edges = alone & np.isin(letters, _EDGES) & np.isin(fields.widths[rows], (3, 4, 5, 6))
        known = edges | (alone & np.isin(letters, _OTHERS)) | (letters == ord("c"))
        if not known.all():
            cause = f"the line is neither an edge such as 'e 1 2' nor a comment; {_ONLY_EDGES}"
            raise fields.at_row(rows[known.argmin()], cause)
        picked = (firsts[edges, None] + [1, 2]).ravel()
        ends = conversion.numbers(fields, picked, "a vertex", 1, self.vertices)
        return Columns(ends[0::2], ends[1::2], NO_IDS)
