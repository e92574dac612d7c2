"""What every format provides: a plan of pieces, each of which a task can read by itself."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from daskgraph._engine import Each, Run
from daskgraph._engine.kernels import Array, Flags
from daskgraph._engine.steps.record import Shard
from daskgraph._errors import InputError
from daskgraph._io.decision.stated import Stated
from daskgraph._io.portions import Loans, borrowing
from daskgraph._io.text import Remark, Span

NO_IDS = np.empty(0, np.int64)

AsText = frozenset[int]  # the parts of the id that are text in some piece, and so in all


class Groups(NamedTuple):
    """Which groups the members are in. Each array has a row for each member."""

    keys: list[Any]  # for each column, as ``spell_keys`` makes them
    findings: Counter[Any]  # about the keys
    left_out: int = 0  # rows that failed where=
    opens: Flags | None = None  # in place of keys: whether a member is the first of its list


class Columns(NamedTuple):
    sources: Any  # or members, which have groups and no targets
    targets: Any
    vertices: Any  # that need no edge
    weights: Array | None = None  # of the rows that are edges
    keep: Flags | None = None  # which rows are, unless all
    groups: Groups | None = None


@dataclass
class Notes:
    """What a task tells the client about one piece."""

    counts: Counter[str] = field(default_factory=Counter)
    error: Remark | InputError | None = None
    # These are by the part of the id, of which most have only the part 0.
    id_ranges: dict[int, tuple[int, int]] = field(default_factory=dict)  # of integers
    texts: set[int] = field(default_factory=set)
    first_text: dict[int, Remark] = field(default_factory=dict)
    integers_first: set[int] = field(default_factory=set)  # in this piece, before first_text
    rounded: dict[int, Remark] = field(default_factory=dict)  # an error if the ids are integers
    marks: Counter[tuple[str, int]] = field(default_factory=Counter)  # of no value, by side
    ambiguities: dict[str, Remark] = field(default_factory=dict)  # warnings if they are text
    encodings: dict[str, Remark] = field(default_factory=dict)  # that ids were found to be in


class Piece(Protocol):
    @property
    def size(self) -> int:
        """Roughly the bytes to read."""

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        """Read the ids. ``as_text`` asks for them as they are written, if the format has text."""


@dataclass(frozen=True)
class TextPiece:
    span: Span

    @property
    def size(self) -> int:
        return self.span.size

    @property
    def loans(self) -> list[Shard]:
        return self.span.loans


@dataclass
class Plan:
    """How to read one file."""

    name: str
    pieces: Sequence[Piece]
    origin: dict[str, str]  # how the file was understood
    declared: range = range(0)  # vertices that a header promises
    check: Callable[[Counter[str]], None] | None = None  # given the counts of all pieces
    has_text_ids: bool = False  # as far as the first rows show
    may_wait: bool = False  # its ids are sure to be plain text, so others' plans need not see them


@dataclass(frozen=True)
class Options:
    """The arguments of `read`, checked."""

    blocksize: int
    most_vertices: int
    format: str | None = None
    stated: Stated = field(default_factory=Stated)
    sep: int | None = None
    header: bool | None = None
    encoding: str | None = None
    offsets: str | None = None
    storage_options: dict[str, Any] | None = None

    def declared(self, name: str, first: int, count: int) -> range:
        """The vertices of a header, if there is room for them."""
        if count > self.most_vertices:
            raise InputError(
                f"{name} declares {count:,} vertices; the limit is {self.most_vertices:,}, the "
                "lesser of 2**32 - 5 and what fits in the workers' memory; check the header, or "
                "add workers"
            )
        return range(first, first + count)


def loans_of(item: object) -> list[Shard]:
    """The portions that a piece, or an item of `ask_workers`, wants at hand."""
    return getattr(item, "loans", [])


def ask_workers(run: Run, phase: str, function: Callable[[Any], Any], items: Sequence[Any]) -> Any:
    """A small answer for each item. Of several errors, the first item's is raised."""
    if not items:
        return []
    loans = Loans(map(loans_of, items))
    answers = run.collect(phase, borrowing, loans.each, _answer, function, Each(items).each)
    for answer in answers:
        if isinstance(answer, Remark | InputError):
            raise answer
    return answers


def explain(run: Run, remark: Remark, blocksize: int) -> str:
    """The message with its file and line."""
    text, offset = remark.text, remark.offset
    if offset <= text.kept.size:
        cuts = [start for start, _ in text.kept.places if start < offset]
    else:
        cuts = list(range(0, offset, max(blocksize, 2**24) if text.seekable else offset))
    spans = [Span(text, *ends) for ends in pairwise([*cuts, offset])]
    line = 1 + sum(ask_workers(run, "count lines", Span.count_line_ends, spans))
    return f"{text.name}, line {line}: {remark.message}"


def count_mismatch(name: str, found: int, declared: int, what: str) -> InputError:
    hint = "it may be truncated, so fetch it again" if found < declared else "remove the surplus"
    return InputError(
        f"{name} holds {found:,} {what}, but its header calls for {declared:,}; {hint}, or "
        "correct the header"
    )


def _answer(function: Callable[[Any], Any], item: Any) -> Any:
    try:
        return function(item)
    except (Remark, InputError) as error:
        return error.with_traceback(None)
