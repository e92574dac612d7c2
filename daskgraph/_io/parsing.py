"""Run the pieces of all files on the workers, and settle one id type for the whole graph."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, cast

import numpy as np
import pyarrow as pa

from daskgraph._engine.run import Run
from daskgraph._engine.shards import Each, Shards
from daskgraph._engine.task import Output
from daskgraph._errors import InputError
from daskgraph._io.pieces import NO_IDS, Columns, Notes, Piece, Plan, TextPiece, explain, loans_of
from daskgraph._io.portions import Loans, borrowing
from daskgraph._io.text import Remark
from daskgraph._io.warning import warn
from daskgraph._partitioned.block import Block, Survey


@dataclass
class _Job:
    plan: Plan
    piece: Piece
    notes: Notes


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


class Parsed(NamedTuple):
    blocks: Shards[Block]
    surveys: list[Survey] | None


def parse(run: Run, plans: list[Plan], blocksize: int) -> tuple[Parsed, dict[str, str]]:
    """The blocks, and what parsing showed about the files."""
    jobs = [_Job(plan, piece, Notes()) for plan in plans for piece in plan.pieces]
    blocks, jobs = _parse_all(run, jobs, False, blocksize)
    notes = [job.notes for job in jobs]
    as_text = _needs_text(notes)
    remarks = _surprising_text(notes)
    if as_text and any(note.id_range for note in notes):
        if not any(note.is_text for note in notes):
            warn("no one 64-bit type holds all the ids, so they are text")
        del blocks
        blocks, jobs = _parse_all(run, jobs, True, blocksize)
        _refuse_mixed_kinds(jobs)
    if rounded := next((note.rounded for note in notes if note.rounded and not as_text), None):
        raise rounded

    by_plan: dict[int, list[Notes]] = {}
    for job in jobs:
        by_plan.setdefault(id(job.plan), []).append(job.notes)
    origin = {"ids": "text" if as_text else "integers"}
    ambiguities: dict[str, Remark] = {}
    for plan in plans:
        mine = by_plan.get(id(plan), [])
        if plan.check:
            plan.check(_totals(mine))
        if guess := _guessed_code_page(mine):
            origin["encoding"] = "cp1252"
            ambiguities.setdefault("encoding", guess)
        for note in mine if as_text else []:
            ambiguities = note.ambiguities | ambiguities
    for remark in [*remarks, *ambiguities.values()]:
        warn(explain(run, remark, blocksize))
    return blocks, origin


def _parse_all(
    run: Run, jobs: list[_Job], as_text: bool, blocksize: int
) -> tuple[Parsed, list[_Job]]:
    while True:
        batches = _batches(jobs, blocksize)
        loans = Loans([x for piece in batch for x in loans_of(piece)] for batch in batches)
        step = run.step("parse", borrowing, loans.each, _parse, Each(batches).each, as_text)
        for job, notes in zip(jobs, (notes for batch in step.reports for notes in batch.notes)):
            job.notes = notes
        error = next((job.notes.error for job in jobs if job.notes.error), None)
        if error is None:
            surveys = [report.survey for report in step.reports if report.survey]
            return Parsed(step.state, surveys if len(surveys) == len(step.state) else None), jobs
        del step
        if not (isinstance(error, Remark) and error.needs_more):
            raise error
        jobs = _joined(jobs)


def _batches(jobs: list[_Job], blocksize: int) -> list[list[Piece]]:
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


def _joined(jobs: list[_Job]) -> list[_Job]:
    """Double each piece that ended inside a quoted field, as the next one began wrongly."""
    joined: list[_Job] = []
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


def _needs_text(notes: list[Notes]) -> bool:
    ends = [end for note in notes for end in note.id_range or ()] or [0]
    return any(note.is_text for note in notes) or (min(ends) < 0 and max(ends) >= 2**63)


def _surprising_text(notes: list[Notes]) -> list[Remark]:
    """The first text id, if integers came before it."""
    after_integers = False
    for note in notes:
        if note.is_text:
            surprising = after_integers or note.integers_first
            return [note.first_text] if note.first_text and surprising else []
        after_integers |= note.id_range is not None
    return []


def _refuse_mixed_kinds(jobs: list[_Job]) -> None:
    numbered = next((job.plan.name for job in jobs if job.notes.id_range), None)
    if numbered:
        other = next((job.plan.name for job in jobs if job.notes.is_text), None)
        clash = f"{other} has text ids" if other else "no one 64-bit type holds them all"
        raise InputError(f"{numbered} has integer ids, but {clash}; convert them to one kind")


def _guessed_code_page(notes: list[Notes]) -> Remark | None:
    guess = next((n.encodings["cp1252"] for n in notes if "cp1252" in n.encodings), None)
    if guess and any("utf-8" in note.encodings for note in notes):
        cause = "an id is not valid utf-8, though others are; correct it, or pass encoding="
        raise replace(guess, message=cause)
    return guess


def _totals(notes: list[Notes]) -> Counter[str]:
    totals = Counter(largest=max((n.id_range[1] for n in notes if n.id_range), default=-1))
    for note in notes:
        totals.update(note.counts)
    return totals


def _parse(pieces: list[Piece], as_text: bool) -> Output[Block, tuple[()], _Report]:
    """If no block can be made, the notes tell the client why."""
    notes = [Notes() for _ in pieces]
    parsed = []
    for piece, note in zip(pieces, notes):
        try:
            parsed.append(_noted(piece.parse(as_text, note), note))
        except (Remark, InputError) as error:
            note.error = error.with_traceback(None)
    is_text = _needs_text(notes)
    if any(note.error or (is_text and note.id_range) for note in notes):
        unread = _Unread(next((n.error for n in notes if n.error), None))
        return Output(cast(Block, unread), report=_Report(notes))
    block = Block.of(*_concatenated(parsed, notes, is_text))
    return Output(block, report=_Report(notes, block.survey()))


def _noted(columns: Columns, notes: Notes) -> Columns:
    numbers = [ids for ids in columns if isinstance(ids, np.ndarray) and len(ids)]
    notes.counts["edges"] = len(columns[0])
    notes.is_text = any(isinstance(ids, pa.Array) and len(ids) for ids in columns)
    if numbers:
        low = min(0 if ids.dtype.kind == "u" else int(ids.min()) for ids in numbers)
        notes.id_range = low, max(int(ids.max()) for ids in numbers)
    return columns


def _concatenated(parsed: list[Columns], notes: list[Notes], is_text: bool) -> list[Any]:
    sides = [[columns[i] for columns in parsed if len(columns[i])] for i in range(3)]
    if is_text:
        nothing = [pa.array([], pa.large_string())]
        return [side[0] if len(side) == 1 else pa.concat_arrays(nothing + side) for side in sides]
    ends = [end for note in notes for end in note.id_range or ()] or [0]
    # The narrowest type is the fastest to number, and needs no other kernels compiled.
    dtype = np.uint64 if max(ends) >= 2**63 else np.int64
    narrowest = np.uint32 if min(ends) >= 0 and max(ends) < 2**32 else dtype
    return [
        np.ascontiguousarray(side[0], narrowest)
        if len(side) == 1
        else np.concatenate([NO_IDS, *side], dtype=narrowest, casting="unsafe")
        for side in sides
    ]
