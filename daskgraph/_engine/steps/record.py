"""What the client knows of a step: a guess until its graph has run, and then the facts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from daskgraph._engine.tasks.task import Facts
from daskgraph._engine.tasks.traffic import Traffic


class Record:
    def __init__(self, guesses: list[float], submit: Callable[[], None] | None) -> None:
        self.guesses = guesses  # of the bytes that each partition will leave or send
        self.submit = submit  # None once the graph has been submitted
        self.receivers: int | None = None  # as a later step of the same graph assumes
        self.senders: list[Traffic | None] = []  # of each task
        self.traffic: Traffic | None = None
        self.known_facts: list[Facts] | None = None

    @classmethod
    def of(cls, facts: list[Facts]) -> "Record":
        record = cls([], None)
        record.known_facts = facts
        return record

    @property
    def is_pending(self) -> bool:
        return self.known_facts is None

    def facts(self) -> list[Facts]:
        """Return the facts of each partition. This runs the graph if it has not yet run."""
        if self.submit is not None:
            self.submit()
        if self.known_facts is None:
            raise RuntimeError("this data was to be made by a run that has failed")
        return self.known_facts


@dataclass(eq=False)
class Shard:
    """Where one partition's state is, or one task's mail. Views share it, so that it can move."""

    handle: Any  # a value in this process or a future, and None while the step is pending
    slot: int | None  # its place among the states of the future's outcome
    record: Record
    index: int
    worker: str = ""

    @property
    def facts(self) -> Facts:
        return self.record.facts()[self.index]

    @property
    def weight(self) -> float:
        """The bytes of the state, or a guess."""
        known = self.record.known_facts
        return self.record.guesses[self.index] if known is None else known[self.index].nbytes
