"""The record of a run: one row for every exchange of messages, and who listens to it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._engine.tasks.traffic import Traffic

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


class Roles(NamedTuple):
    """What to call the parts that a step works on, and those that it sends to."""

    sender: str = "partition"
    receiver: str = "partition"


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
    roles: Roles = field(default_factory=Roles)
    messages: int = 0  # what a partition addresses to itself is no message
    bytes: int = 0
    counted: tuple[str, ...] = ()  # which live figures are fresh; any other repeats the last

    def live(self, name: str) -> int | None:
        """The "edges" or "vertices" that were left, if this round counted them."""
        return getattr(self, f"active_{name}") if name in self.counted else None


class LiveCount:
    """A run's ``active_edges`` or ``active_vertices``. Setting it marks the round as counted."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, run: Any, owner: type | None = None) -> int:
        return vars(run).get(self._name, 0) if run else 0

    def __set__(self, run: Any, count: int) -> None:
        run.submit()  # The count belongs to the rounds that come after the pending ones.
        vars(run)[self._name], row = count, run.open_round
        name = self._name.removeprefix("active_")
        row.counted = tuple({*row.counted, name} if run.is_counting else {*row.counted} - {name})


class StepCost(NamedTuple):
    phase: str
    roles: Roles
    seconds: float
    busy: dict[int, float]  # seconds of computing, by partition


class Watched(Protocol):
    """A run, as its listeners see it."""

    name: str
    id: str
    scheduler: Scheduler
    rounds: list[Round]
    share_done: float  # as far as the live edges tell; 0 if they tell nothing
    edges_left: int  # behind that share

    def under_way(self) -> tuple[str, int, int]: ...


class Listener:
    """Told of a run's progress, in the client. A listener that raises is dropped from the run."""

    def started(self, run: Watched) -> None:
        """The run has begun."""

    def stepping(self, run: Watched, phase: str) -> None:
        """A graph with this step in it is about to be submitted."""

    def stepped(self, run: Watched, cost: StepCost) -> None:
        """A step is complete."""

    def exchanged(self, run: Watched, row: Round) -> None:
        """An exchange is complete."""

    def finished(self, run: Watched, error: BaseException | None) -> None:
        """The run has ended."""


listeners: list[type[Listener]] = []  # every run makes one instance of each
