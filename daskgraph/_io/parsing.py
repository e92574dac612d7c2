"""Run the pieces of files on the workers, each task making one block."""

from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any, NamedTuple, cast

import numpy as np
import pyarrow as pa

from daskgraph._engine import Each, Output, Run, Shards
from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._engine.kernels import numpy_fallback
from daskgraph._errors import InputError
from daskgraph._io.assembly import Coded, block_of
from daskgraph._io.pieces import AsText, Columns, Notes, Piece, Plan, TextPiece, loans_of
from daskgraph._io.portions import Loans, borrowing
from daskgraph._io.text import Remark
from daskgraph._partitioned.block import Block, Survey
from daskgraph._partitioned.sizing import blocks_of_text_ids

# The size of a piece of Parquet counts 16 bytes for a row, and text ids can be far longer.
_TEXT_GROWTH = 4


@dataclass
class Job:
    plan: Plan
    piece: Piece
    notes: Notes = field(default_factory=Notes)


@dataclass
class _Unread:
    """Stands in for a block. Nobody sees the notes of a task that Dask runs again, so it raises."""

    error: Remark | InputError | None

    def __getattr__(self, name: str) -> Any:
        if name not in Block.__dataclass_fields__:
            raise AttributeError(name)
        if isinstance(self.error, InputError):
            raise self.error
        raise InputError("a file has changed since the read began; read the graph again")


class _Report(NamedTuple):
    notes: list[Notes]
    survey: Survey | None = None


@dataclass
class Parsed:
    blocks: Shards[Block]
    surveys: list[Survey | None]  # None where a task's pieces disagree on the kind of id
    jobs: list[Job]


def parse(run: Run, jobs: list[Job], as_text: AsText, blocksize: int, may_grow: bool) -> Parsed:
    """``may_grow`` says that the block size is not the user's."""
    while True:
        batches = _batches(jobs, blocksize)
        has_text_ids = any(job.plan.has_text_ids for job in jobs)
        if may_grow and has_text_ids:
            batches = _fewer(batches, run.scheduler)
        loans = Loans([x for piece in batch for x in loans_of(piece)] for batch in batches)
        growth = _TEXT_GROWTH if has_text_ids else 1
        sized = Each(batches, [growth * sum(piece.size for piece in batch) for batch in batches])
        step = run.step("parse", borrowing, loans.each, _parse, sized.each, as_text)
        notes = (notes for batch in step.reports for notes in batch.notes)
        jobs = [replace(job, notes=each) for job, each in zip(jobs, notes)]
        error = next((job.notes.error for job in jobs if job.notes.error), None)
        if error is None:
            return Parsed(step.state, [report.survey for report in step.reports], jobs)
        del step
        if not (isinstance(error, Remark) and error.needs_more):
            raise error
        jobs = _joined(jobs)


def text_parts(notes: list[Notes]) -> AsText:
    """The parts of the id that no one type of integer holds."""
    parts = {part for note in notes for part in note.texts}
    for part in {part for note in notes for part in note.id_ranges}:
        ends = [end for note in notes for end in note.id_ranges.get(part, ())]
        if min(ends) < 0 and max(ends) >= 2**63:
            parts.add(part)
    return frozenset(parts)


def note_kinds(columns: Columns, notes: Notes) -> None:
    for ids in filter(len, columns[:3]):
        parts = ids.flatten() if isinstance(ids, pa.StructArray) else [ids]
        for part, values in enumerate(parts):
            if isinstance(values, pa.Array) and pa.types.is_integer(values.type):
                values = values.to_numpy()
            if isinstance(values, np.ndarray):
                low, high = 0 if values.dtype.kind == "u" else int(values.min()), int(values.max())
                known = notes.id_ranges.get(part, (low, high))
                notes.id_ranges[part] = min(low, known[0]), max(high, known[1])
            elif values.type in (pa.string(), pa.large_string()):
                notes.texts.add(part)


def _batches(jobs: list[Job], blocksize: int) -> list[list[Piece]]:
    """Small pieces share a task, so that a folder of many files makes few blocks."""
    batches: list[list[Piece]] = [[]]
    size = 0
    for job in jobs:
        if batches[-1] and size + job.piece.size > blocksize:
            batches.append([])
            size = 0
        batches[-1].append(job.piece)
        size += job.piece.size
    return batches


def _fewer(batches: list[list[Piece]], scheduler: Scheduler) -> list[list[Piece]]:
    pieces = [piece for batch in batches for piece in batch]
    total = sum(piece.size for piece in pieces)
    if not 0 < (count := blocks_of_text_ids(total, scheduler)) < len(batches):
        return batches
    fewer: list[list[Piece]] = [[] for _ in range(count)]
    for piece, end in zip(pieces, accumulate(piece.size for piece in pieces)):
        fewer[min(int((end - piece.size / 2) * count / total), count - 1)].append(piece)
    return list(filter(None, fewer))


def _joined(jobs: list[Job]) -> list[Job]:
    """Double each piece that ended inside a quoted field, as the next one began wrongly."""
    joined: list[Job] = []
    wanted = 0
    for job in jobs:
        last = joined[-1] if joined else None
        if last and last.plan is job.plan and last.piece.size < wanted:
            assert isinstance(last.piece, TextPiece)
            assert isinstance(job.piece, TextPiece)
            last.piece = replace(
                last.piece, span=replace(last.piece.span, stop=job.piece.span.stop)
            )
        else:
            joined.append(job)
            error = job.notes.error
            wanted = 2 * job.piece.size if isinstance(error, Remark) and error.needs_more else 0
    return joined


def _parse(pieces: list[Piece], as_text: AsText) -> Output[Block, tuple[()], _Report]:
    """If no block can be made, the notes tell the client why."""
    notes = [Notes() for _ in pieces]
    parsed = []
    # Pieces of text ids are numbered as they come, unless there is too little to compile for.
    is_much = sum(piece.size for piece in pieces) >= numpy_fallback.ALLOWANCE and len(pieces) > 1
    coded = Coded(len(pieces)) if is_much else None
    for piece, note in zip(pieces, notes):
        try:
            parsed.append(piece.parse(as_text, note))
        except (Remark, InputError) as error:
            note.error = error.with_traceback(None)
        else:
            note.counts["edges"] = len(parsed[-1][0])
            note_kinds(parsed[-1], note)
            if coded:
                parsed[-1] = coded.take(parsed[-1])
    texts = text_parts(notes)
    if any(note.error or texts.intersection(note.id_ranges) for note in notes):
        unread = _Unread(next((n.error for n in notes if n.error), None))
        return Output(cast(Block, unread), report=_Report(notes))
    block = coded.block(parsed, notes) if coded else block_of(parsed, notes)
    return Output(block, report=_Report(notes, block.survey()))
