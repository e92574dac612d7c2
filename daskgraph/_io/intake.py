"""Collect a graph's blocks from all its sources, with one type of id for them all."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._engine import Run, Shards
from daskgraph._errors import InputError
from daskgraph._io.columns import block_from_columns, id_column
from daskgraph._io.decision.preview import is_whole
from daskgraph._io.memberships import question_keys, total
from daskgraph._io.parsing import Job, Parsed, note_kinds, parse, text_parts
from daskgraph._io.pieces import NO_IDS, AsText, Columns, Notes, Plan, explain
from daskgraph._io.text import Remark
from daskgraph._io.typed import Marks, question_marks
from daskgraph._io.warning import warn
from daskgraph._partitioned.block import Block, Survey
from daskgraph._partitioned.build import build_graph
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.groups import GroupSurvey, link
from daskgraph._partitioned.id_types import parts_of
from daskgraph._partitioned.ids import common_type, positions_in


@dataclass
class _Typed:
    """Blocks whose ids are what they are, unless ``adapts`` lets integers become text."""

    name: str
    blocks: Shards[Block]
    surveys: list[Survey]
    adapts: bool

    @property
    def notes(self) -> Notes:
        notes = Notes()
        for survey in self.surveys:
            note_kinds(Columns(NO_IDS, NO_IDS, survey.sample), notes)
        return notes


@contextlib.contextmanager
def taking_in(blocksize: int, run: Run | None = None) -> Iterator["Intake"]:
    with run or Run("read") as run:
        try:
            yield Intake(run, blocksize)
        except Remark as remark:
            raise InputError(explain(run, remark, blocksize)) from None


class Intake:
    """Ids in text files are integers until one source shows that they are not."""

    def __init__(self, run: Run, blocksize: int) -> None:
        self.run, self.blocksize = run, blocksize
        self.may_grow = False  # whether blocks may be larger than that, where it pays
        self.marks: Marks = Counter()
        self._plans: list[Plan] = []
        self._waiting: list[Plan] = []
        self._parsed: list[Parsed] = []
        self._typed: list[_Typed] = []
        self._as_text: AsText = frozenset()
        self._remarks: list[Remark] = []

    def add_plans(self, plans: list[Plan]) -> None:
        """Each block sorts its own text ids, so a list of vertices had best share the edges'."""
        if plans and all(plan.may_wait for plan in plans):
            self._waiting += plans
        else:
            self._parse_waiting()
            self._parse(plans)

    def add_blocks(
        self, name: str, blocks: Shards[Block], surveys: list[Survey] | None, adapts: bool = False
    ) -> None:
        self._parse_waiting()
        surveys = surveys or self.run.collect("survey", Block.survey, blocks.each)
        self._typed.append(_Typed(name, blocks, surveys, adapts))
        self._settle()

    @property
    def parts(self) -> int:
        """The columns that an id has."""
        surveys = [x for source in self._sources for x in source.surveys if x]
        return max((survey.id_type.num_fields for survey in surveys), default=0) or 1

    def count_ids(self, candidates: list[set[Any]]) -> list[int]:
        """How many of each set of values are among the ids so far."""
        self._parse_waiting()
        values = list({value for some in candidates for value in some})
        places = self.run.collect("look up", _find, self._blocks().each, values)
        found = {values[i] for some in places for i in some}
        return [len(found & some) for some in candidates]

    def build(self, npartitions: int | None, origin: dict[str, str]) -> PartitionedGraph:
        origin = origin | self._findings()
        self._link_groups(npartitions)
        blocks = self._blocks()
        surveys = [survey for source in self._sources for survey in source.surveys if survey]
        if "where" in origin:
            origin["rows left out"] = f"{sum(survey.left_out for survey in surveys):,}"
        for source in self._sources:
            source.blocks.release()
        del source, self._plans[:], self._parsed[:]  # and with them any decompressed text
        return build_graph(self.run, blocks, npartitions, origin, surveys)

    def blocks_of_files(self) -> Shards[Block] | None:
        """In place of a graph."""
        self._findings()  # which warns of doubtful readings
        return Shards.joined([each.blocks for each in self._parsed]) if self._parsed else None

    def _parse_waiting(self) -> None:
        plans, self._waiting = self._waiting, []
        if plans:
            self._parse(plans)

    def _parse(self, plans: list[Plan]) -> None:
        self._plans += plans
        jobs = [Job(plan, piece) for plan in plans for piece in plan.pieces]
        if jobs or not (self._parsed or self._typed):
            self._parsed.append(parse(self.run, jobs, self._as_text, self.blocksize, self.may_grow))
            self._settle()

    def _link_groups(self, npartitions: int | None) -> None:
        """Only now is the type of the ids known, and with it which member is the smallest."""
        for source in self._sources:
            if grouped := _of_groups(source):
                question_keys(total(survey.findings for survey in grouped))
                samples = [x.sample for each in self._sources for x in each.surveys if x]
                linked = link(self.run, source.blocks, grouped, common_type(samples), npartitions)
                source.blocks, source.surveys[:] = linked

    @property
    def _sources(self) -> list[Parsed | _Typed]:
        return [*self._parsed, *self._typed]

    def _blocks(self) -> Shards[Block]:
        return Shards.joined([source.blocks for source in self._sources])

    def _named_notes(self) -> list[tuple[str, Notes]]:
        parsed = [(job.plan.name, job.notes) for each in self._parsed for job in each.jobs]
        return [(each.name, each.notes) for each in self._typed] + parsed

    def _settle(self) -> None:
        notes = [note for _, note in self._named_notes()]
        texts = text_parts(notes)
        self._remarks += [x for part in texts - self._as_text for x in _surprise(notes, part)]
        if texts and not any(note.texts for note in notes):
            if not self._parsed:
                return  # the build says which ids do not fit
            warn("no one 64-bit type holds all the ids, so they are text")
        self._as_text = texts
        for index, parsed in enumerate(self._parsed):
            if any(texts.intersection(job.notes.id_ranges) for job in parsed.jobs):
                parsed.blocks.release()
                self._parsed[index] = parse(
                    self.run, parsed.jobs, texts, self.blocksize, self.may_grow
                )
        for typed in self._typed:
            if typed.adapts and texts == {0} and [*typed.notes.id_ranges] == [0]:
                typed.blocks = self.run.map("convert", _as_text, typed.blocks.spent)
                typed.surveys = self.run.collect("survey", Block.survey, typed.blocks.each)
        named = self._named_notes()
        for part in texts:
            if numbered := next((name for name, n in named if part in n.id_ranges), None):
                other = next((name for name, note in named if part in note.texts), None)
                clash = f"those of {other} are text" if other else "no one 64-bit type holds all"
                raise InputError(
                    f"some ids are integers and others are text: {numbered} has integer ids, but "
                    f"{clash}; convert them to one kind"
                )

    def _findings(self) -> dict[str, str]:
        """Check each file against its header, and say what parsing has shown."""
        self._parse_waiting()
        by_plan: dict[int, list[Notes]] = {}
        for job in (job for parsed in self._parsed for job in parsed.jobs):
            by_plan.setdefault(id(job.plan), []).append(job.notes)
            self.marks.update(job.notes.marks)
            for part in job.notes.rounded.keys() - self._as_text:
                raise job.notes.rounded[part]
        findings: dict[str, str] = {}
        repeats = 0
        ambiguities: dict[str, Remark] = {}
        has_text = self._as_text or any(map(_of_groups, self._parsed))  # as keys are
        for plan in self._plans:
            notes = by_plan.get(id(plan), [])
            totals = _totals(notes)
            repeats += totals["repeats of the header"]
            if plan.check:
                plan.check(totals)
            if totals["footers"] and totals["rows in footers"] != totals["data rows"]:
                raise InputError(
                    f"{plan.name} has {totals['data rows']:,} rows, but its footer counts "
                    f"{totals['rows in footers']:,}; export it again, or remove the footer"
                )
            if guess := _guessed_code_page(notes):
                findings["encoding"] = "cp1252"
                ambiguities.setdefault("encoding", guess)
            for note in notes if has_text else []:
                ambiguities = note.ambiguities | ambiguities
        for remark in [*self._remarks, *ambiguities.values()]:
            warn(explain(self.run, remark, self.blocksize))
        question_marks(self.marks)
        return findings | ({"repeats of the header": f"{repeats:,}"} if repeats else {})


def _of_groups(source: Parsed | _Typed) -> list[GroupSurvey]:
    return [survey for survey in source.surveys if isinstance(survey, GroupSurvey)]


def _as_text(block: Block) -> Block:
    return block_from_columns([], [], block.ids.cast(pa.large_string()), where="vertices")


def _find(block: Block, values: list[Any]) -> list[int]:
    """The places of the values that are ids here. A text file's 7 may turn out to be "7"."""
    found: list[int] = []
    for ids in parts_of(block.ids):
        spelled = {i: x for i, v in enumerate(values) if (x := _like(ids.type, v)) is not None}
        if spelled and len(ids):
            ids = ids if ids is block.ids else ids.unique().sort()
            try:
                wanted = pa.array(id_column(list(spelled.values()), "vertex", "vertices"))
            except InputError:
                continue
            found += np.array(list(spelled))[positions_in(ids, wanted) >= 0].tolist()
    return found


def _like(kind: pa.DataType, value: Any) -> Any:
    if pa.types.is_integer(kind):
        if not is_whole(str(value)):
            return None
        number = int(value) if str(value).lstrip("-").isdigit() else int(float(value))
        limits = np.iinfo(kind.to_pandas_dtype())
        return number if limits.min <= number <= limits.max else None
    if kind in (pa.string(), pa.large_string()):
        return str(value) or None
    return None if isinstance(value, str | int | float) else value


def _surprise(notes: list[Notes], part: int) -> list[Remark]:
    """The first text id, if integers came before it."""
    after_integers = False
    for note in notes:
        if part in note.texts:
            is_surprise = after_integers or part in note.integers_first
            return [note.first_text[part]] if part in note.first_text and is_surprise else []
        after_integers |= part in note.id_ranges
    return []


def _guessed_code_page(notes: list[Notes]) -> Remark | None:
    guess = next((n.encodings["cp1252"] for n in notes if "cp1252" in n.encodings), None)
    if guess and any("utf-8" in note.encodings for note in notes):
        cause = "an id is not valid utf-8, though others are; correct it, or pass encoding="
        raise replace(guess, message=cause)
    return guess


def _totals(notes: list[Notes]) -> Counter[str]:
    totals = Counter(
        largest=max((n.id_ranges[0][1] for n in notes if 0 in n.id_ranges), default=-1)
    )
    for note in notes:
        totals.update(note.counts)
    return totals
