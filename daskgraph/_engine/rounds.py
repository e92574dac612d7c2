"""The record of a run: one row for every exchange of messages, and who listens to it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from daskgraph._engine.run import Run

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
    """What an exchange did and cost. Steps that send nothing count towards the next exchange."""

    round: int
    phase: str = ""
    active_vertices: int = 0
    active_edges: int = 0
    tasks: int = 0
    seconds: float = 0.0
    max_partition_edges: int = 0
    traffic: dict[tuple[int, int], int] = field(default_factory=dict)  # bytes by sender, receiver
    busy: dict[int, float] = field(default_factory=dict)  # seconds of computing, by partition
    messages: int = 0  # what a partition addresses to itself is no message
    bytes: int = 0


class Listener:
    """Told of a run's progress, in the client. A listener that raises is dropped from the run."""

    def started(self, run: "Run") -> None:
        """The run has begun."""

    def stepping(self, run: "Run", phase: str) -> None:
        """A step is about to be submitted."""

    def exchanged(self, run: "Run", row: Round) -> None:
        """An exchange is complete."""

    def finished(self, run: "Run", error: BaseException | None) -> None:
        """The run has ended."""


listeners: list[type[Listener]] = []  # every run makes one instance of each
