"""The record of a run: one row for every exchange of messages, and who listens to it."""

from dataclasses import dataclass, field
from typing import Protocol

from daskgraph._engine.schedulers import Scheduler
from daskgraph._engine.traffic import Traffic

COLUMNS = (
    "round",
    "phase",
    "active_vertices",
    "active_edges",
    "messages",
    "bytes",
    "tasks",
    "seconds",
    "max_partition_edges",
)


@dataclass
class Round:
    """An exchange, with the steps before it that sent nothing: what they did and cost."""

    round: int
    phase: str = ""
    active_vertices: int = 0
    active_edges: int = 0
    tasks: int = 0
    seconds: float = 0.0
    max_partition_edges: int = 0
    traffic: Traffic | None = None
    busy: dict[int, float] = field(default_factory=dict)  # seconds of computing, by partition
    messages: int = 0  # what a partition addresses to itself is no message
    bytes: int = 0


class Watched(Protocol):
    """A run, as its listeners see it."""

    name: str
    id: str
    scheduler: Scheduler
    rounds: list[Round]
    open_round: Round  # the one under way
    active_vertices: int
    active_edges: int


class Listener:
    """Told of a run's progress, in the client. A listener that raises is dropped from the run."""

    def started(self, run: Watched) -> None:
        """The run has begun."""

    def stepping(self, run: Watched, phase: str) -> None:
        """A step is about to be submitted."""

    def exchanged(self, run: Watched, row: Round) -> None:
        """An exchange is complete."""

    def finished(self, run: Watched, error: BaseException | None) -> None:
        """The run has ended."""


listeners: list[type[Listener]] = []  # every run makes one instance of each
