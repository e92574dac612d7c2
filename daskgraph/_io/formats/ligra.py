"""Ligra's AdjacencyGraph: its name, n, m, n offsets, m targets from 0, and perhaps m weights."""

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

import numpy as np

from daskgraph._engine import Run
from daskgraph._engine.kernels import Array
from daskgraph._engine.steps.record import Shard
from daskgraph._io.delimited import conversion
from daskgraph._io.delimited.fields import Fields, Syntax, split
from daskgraph._io.pieces import (
    NO_IDS,
    AsText,
    Columns,
    Notes,
    Options,
    Plan,
    ask_workers,
    count_mismatch,
)
from daskgraph._io.text import Lines, Span

NAME = re.compile(rb"(?:\xef\xbb\xbf)?\s*(Weighted)?AdjacencyGraph\s")

_COUNTS = re.compile(rb"\s*(\d{1,40})\s+(\d{1,40})(\s|\Z)")
_HEADER_WORDS = 3
_DISORDER = "the offsets must begin at 0 and never fall; correct them"


@dataclass(frozen=True)
class _Words:
    """A span, and the place of its words among all words after the header."""

    span: Span
    first: int
    stop: int

    @property
    def loans(self) -> list[Shard]:
        return self.span.loans

    def between(self, low: int, high: int) -> tuple[Fields, Array]:
        fields = split(self.span.read(), Syntax())
        return fields, np.arange(max(low, self.first), min(high, self.stop)) - self.first

    def offsets(self, vertices: int, edges: int) -> Array:
        fields, picked = self.between(0, vertices)
        offsets = conversion.numbers(fields, picked, "an offset", 0, edges)
        if (falls := np.diff(offsets) < 0).any():
            raise fields.at_field(picked[falls.argmax() + 1], _DISORDER)
        return offsets


@dataclass(frozen=True)
class _Targets:
    words: _Words
    offsets: list[_Words]  # those that tell whose targets these are
    vertices: int
    edges: int

    @property
    def size(self) -> int:
        return self.words.span.size

    @property
    def loans(self) -> list[Shard]:
        return [shard for words in (self.words, *self.offsets) for shard in words.loans]

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        fields, picked = self.words.between(self.vertices, self.vertices + self.edges)
        targets = conversion.numbers(fields, picked, "a vertex", 0, self.vertices - 1)
        first = max(self.words.first - self.vertices, 0)
        begun = np.zeros(len(targets) + 1, np.int64)  # the lists that begin at each target
        for words in self.offsets:
            places = np.clip(words.offsets(self.vertices, self.edges) - first, 0, len(targets))
            begun += np.bincount(places, minlength=len(begun))
        return Columns(np.cumsum(begun[:-1]) + max(self.offsets[0].first, 0) - 1, targets, NO_IDS)


def plan(run: Run, head: Lines, options: Options) -> Plan:
    text, raw = head.text, head.tobytes()
    name = NAME.match(raw)
    counts = name and _COUNTS.match(raw, name.end())
    if not name or not counts:
        cause = "AdjacencyGraph and the numbers of vertices and edges must come first"
        raise head.remark(0, f"{cause}; correct the header, or format=")
    vertices, edges = int(counts[1]), int(counts[2])
    declared = options.declared(text.name, 0, vertices)
    spans = text.spans(0, options.blocksize)
    sizes = ask_workers(run, "count words", _count_words, spans)
    cuts = list(accumulate(sizes, initial=-_HEADER_WORDS))
    expected = vertices + edges * (2 if name[1] else 1)
    if cuts[-1] != expected:
        raise count_mismatch(text.name, cuts[-1], expected, "offsets, targets and weights")

    def holding(low: int, high: int) -> list[_Words]:
        every = map(_Words, spans, cuts, cuts[1:])
        return [words for words in every if max(words.first, low) < min(words.stop, high)]

    offsets = holding(0, vertices)
    ends = ask_workers(run, "check offsets", partial(_ends, vertices, edges), offsets)
    order = [end for pair in ends for end in pair]
    if order != sorted(order) or order[:1] != ([0] if vertices or edges else []):
        raise text.error(_DISORDER)
    pieces, lowest = [], order[0::2]
    for words in holding(vertices, vertices + edges):
        low = bisect_right(lowest, max(words.first - vertices, 0)) - 1
        high = bisect_left(lowest, words.stop - vertices)
        pieces.append(_Targets(words, offsets[low:high], vertices, edges))
    return Plan(text.name, pieces, {"format": "ligra"}, declared)


def _count_words(span: Span) -> int:
    return len(split(span.read(), Syntax()).starts)


def _ends(vertices: int, edges: int, words: _Words) -> list[int]:
    return words.offsets(vertices, edges)[[0, -1]].tolist()
