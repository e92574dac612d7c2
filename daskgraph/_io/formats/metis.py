"""METIS graph files: after the header, line i lists the neighbours of the vertex i, from 1."""

from collections import Counter
from dataclasses import dataclass
from itertools import accumulate, islice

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
    ask_workers,
    count_mismatch,
)
from daskgraph._io.text import Lines, Span

_LINES_TO_JUDGE = 200
_OTHERWISE = 'if the file is not METIS, pass format="edgelist" or format="adjlist"'


@dataclass(frozen=True)
class _Header:
    vertices: int
    edges: int
    leading: int  # fields before the neighbours: a size and weights
    stride: int  # 2 if a weight follows each neighbour

    @classmethod
    def of(cls, line: Line | None) -> "_Header | None":
        numbers = line.numbers if line else []
        if not 2 <= len(numbers) <= 4:
            return None
        vertices, edges, fmt, ncon = [*numbers, 0, 0][:4]
        if fmt not in (0, 1, 10, 11, 100, 101, 110, 111) or ncon > 2**20:
            return None
        sizes, weights, edge_weights = map(int, f"{fmt:03}")
        return cls(vertices, edges, sizes + weights * max(ncon, 1), 1 + edge_weights)


def looks_like(head: Lines, named: bool) -> bool:
    """Whether the head is METIS. An edge list can begin the same way, so the body must agree."""
    first = next(lines_of(head), None)
    header = _Header.of(first)
    if first is None or header is None:
        return False
    lines = (line for line in lines_of(head, blank=True) if line.start > first.start)
    body = list(islice(lines, _LINES_TO_JUDGE))
    ragged = any(len(line.words) not in (0, len(first.words)) for line in body)
    lists = _neighbour_lists(body, header)
    if lists is None or (named and ragged):
        return named and ragged
    arcs = {(u, v) for u, neighbours in enumerate(lists, 1) for v in neighbours}
    mutual = all((v, u) in arcs for u, v in arcs if v <= len(lists))
    if not head.reaches_end or len(body) == _LINES_TO_JUDGE:
        # Lines as wide as the header mean that every degree is 2, and so there are n edges.
        possible = ragged or header.vertices == header.edges
        return possible and mutual and not any(lists[header.vertices :])
    complete = len(lists) >= header.vertices - 1 and not any(lists[header.vertices :])
    if complete and mutual and len(arcs) == 2 * header.edges:
        return bool(arcs) or named or len(lists) >= header.vertices > 2
    if complete and len(arcs) == header.edges:
        return ragged or named
    return named and mutual and header.vertices == header.edges


def _neighbour_lists(body: list[Line], header: _Header) -> list[list[int]] | None:
    lists = []
    for line in body:
        neighbours = line.numbers[header.leading :: header.stride]
        if len(line.numbers) < len(line.words) or not all(
            0 < v <= header.vertices for v in neighbours
        ):
            return None
        lists.append(neighbours)
    return lists


def plan(run: Run, head: Lines, options: Options) -> Plan:
    text, first = head.text, next(lines_of(head), None)
    header = _Header.of(first)
    if first is None or header is None:
        cause = "a METIS header is 'vertices edges [fmt [ncon]]', where fmt is three binary digits"
        raise head.remark(first.start if first else 0, f"{cause}; {_OTHERWISE}")
    declared = options.declared(text.name, 1, header.vertices)
    spans = text.spans(first.stop, options.blocksize)
    before = [0, *accumulate(ask_workers(run, "count lines", _count_lists, spans))]
    # The blank line of a last, isolated vertex may lack its line end.
    if before[-1] < header.vertices - (header.leading == 0):
        mismatch = count_mismatch(text.name, before[-1], header.vertices, "vertex lines")
        raise type(mismatch)(f"{mismatch}; {_OTHERWISE}")

    def check(counts: Counter[str]) -> None:
        found, loops = counts["edges"], counts["loops"]
        mutual = counts["asymmetry"] % 2**64 == 0
        if found == header.edges and not mutual and before[-1] >= header.vertices:
            return  # GAP's directed form, with each edge at one end
        if 2 * header.edges not in (found, found + loops, found - loops):
            raise count_mismatch(text.name, found, 2 * header.edges, "neighbours")
        if not mutual:
            cause = "some edge is listed at only one of its ends, so lines may be out of place"
            raise text.error(f"{cause}; correct them, or {_OTHERWISE}")

    pieces = [_Lists(span, header, count) for span, count in zip(spans, before)]
    origin = {"format": "metis", "header": b" ".join(first.words).decode()}
    return Plan(text.name, pieces, origin, declared, check)


def _count_lists(span: Span) -> int:
    return int(np.count_nonzero(split(span.read(), Syntax()).kinds == PLAIN))


@dataclass(frozen=True)
class _Lists(TextPiece):
    header: _Header
    before: int  # vertices in earlier pieces

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        fields, header = split(self.span.read(), Syntax()), self.header
        rows = np.flatnonzero(fields.kinds == PLAIN)
        wanted = max(header.vertices - self.before, 0)
        rows, surplus = rows[:wanted], rows[wanted:]
        if len(surplus := surplus[fields.widths[surplus] > 0]):
            cause = f"the header declares only {header.vertices:,} vertices, and each has its line"
            raise fields.at_row(surplus[0], f"{cause}, blank or not; {_OTHERWISE}")
        degrees, odd = np.divmod(fields.widths[rows] - header.leading, header.stride)
        if (misfits := (degrees < 0) | (odd > 0)).any():
            cause = "the line lacks a weight that the header's fmt and ncon call for; correct it"
            raise fields.at_row(rows[misfits.argmax()], cause)
        earlier = np.cumsum(degrees) - degrees
        origins = fields.firsts[rows] + header.leading - header.stride * earlier
        picked = np.repeat(origins, degrees) + header.stride * np.arange(degrees.sum())
        targets = conversion.numbers(fields, picked, "a vertex", 1, header.vertices)
        sources = np.repeat(np.arange(1, len(rows) + 1) + self.before, degrees)
        notes.counts["loops"] = int(np.count_nonzero(sources == targets))
        # The two directions of an edge cancel, even where the products overflow.
        mixed = (sources * targets + 1) * (sources + targets) * 0x2545F4914F6CDD1D
        notes.counts["asymmetry"] = int(((sources - targets) * (mixed ^ (mixed >> 29))).sum())
        return Columns(sources, targets, NO_IDS)
