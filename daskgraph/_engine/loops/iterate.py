"""The one loop. It resumes, repeats, saves, and hands a small remainder to a single task."""

import time
import warnings
from abc import ABC, abstractmethod
from typing import ClassVar, Generic, NamedTuple, TypeVar

from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._engine.loops.checkpoint import Checkpoints, Saved
from daskgraph._engine.loops.finishing import Finishing, OneTaskCost
from daskgraph._engine.steps.run import Run

S = TypeVar("S")

LONG_HISTORY = 100_000  # tasks, which the scheduler keeps so that it can replay them


class Live(NamedTuple):
    """What is left to do."""

    edges: int
    vertices: int | None = None  # if it is known

    @staticmethod
    def added(shares: "list[Live]") -> "Live":
        known = [share.vertices for share in shares if share.vertices is not None]
        return Live(sum(share.edges for share in shares), sum(known) if known else None)


class Loop(ABC, Generic[S]):
    """An iterative algorithm, whose state in the client is an S."""

    patience: ClassVar[int] = 0  # iterations before gathering the remainder can pay
    cost: OneTaskCost | None = None  # Without one, only a small remainder goes to one task.
    starts_again: ClassVar[bool] = False  # whether gathering repeats the start

    @abstractmethod
    def start(self, job: "Job") -> S: ...

    @abstractmethod
    def advance(self, job: "Job", state: S) -> S:
        """One iteration."""

    @abstractmethod
    def live(self, state: S) -> Live: ...

    @abstractmethod
    def is_done(self, state: S) -> bool: ...

    @abstractmethod
    def save(self, job: "Job", state: S) -> Saved:
        """Facts that do not depend on the partitioning. Mail on its way is not among them."""

    @abstractmethod
    def restore(self, job: "Job", saved: Saved) -> S: ...

    def has_progressed(self, state: S) -> bool:
        """Whether saving would keep something that was not known at the start or last restore."""
        return True

    def size(self, state: S) -> int:
        """The edges that one task would need, to finish."""
        return self.live(state).edges

    def gather(self, job: "Job", state: S) -> S:
        """Called once, when one task should finish, to hand the remainder over."""
        return state


class Job(Run):
    """The run of an algorithm.

    Its first loop has the checkpoints. A loop inside that one, or after it, is simply done again.
    """

    def __init__(self, name: str, scheduler: Scheduler, num_vertices: int) -> None:
        self.finishing = Finishing(scheduler, num_vertices)
        self.checkpoints: Checkpoints | None = None
        self._has_looped, self._most_edges = False, 0
        self._minds_history = scheduler.client is not None
        super().__init__(name, scheduler)

    def fits_one_task(self, size: int, cost: OneTaskCost | None = None) -> bool:
        """Whether one task should finish a remainder of so many edges or vertices."""
        return self.finishing.pays(size, cost)

    def iterate(self, loop: Loop[S]) -> S:
        """Advance the loop until it is done, and return its last state."""
        checkpoints, self.checkpoints = self.checkpoints, None
        self._minds_history &= checkpoints is None
        self.submit()
        # Only the first loop tells how far the run has come: another starts from a new count.
        is_first, self._has_looped = not self._has_looped, True
        self._most_edges = self.active_edges if is_first else self._most_edges
        was_counting, self.is_counting = self.is_counting, is_first
        saved = checkpoints.take_saved() if checkpoints else None
        began, busy_before = time.perf_counter(), self.busy_seconds
        state = loop.restore(self, saved) if saved else loop.start(self)
        del saved
        self.submit()
        setup_seconds, iterations, gathered = time.perf_counter() - began, 0, False
        # Gathering may have to do again, for what is left, what the start did for all.
        redo = (self.busy_seconds - busy_before) / max(loop.size(state), 1) * loop.starts_again
        since = time.perf_counter(), self.busy_seconds
        while not self._is_done(loop, state):
            if is_first:
                self._note_progress()
            may_gather = not gathered and iterations >= loop.patience
            if may_gather and self._should_gather(loop, loop.size(state), since, redo):
                state, gathered = loop.gather(self, state), True
                continue
            state, iterations = loop.advance(self, state), iterations + 1
            self.submit()
            self._mind_history()
            due = checkpoints and checkpoints.due(setup_seconds)
            if checkpoints and due and loop.has_progressed(state) and not loop.is_done(state):
                with checkpoints.counting_cost():
                    # Going on from the files cuts the history that a loss would replay.
                    saved = checkpoints.save(loop.save(self, state))
                    del state
                    state = loop.restore(self, saved)
                    del saved
                    self.submit()
        if is_first:
            self._note_progress()
        self.is_counting = was_counting
        return state

    def _note_progress(self) -> None:
        self.edges_left = self.active_edges
        self._most_edges = max(self._most_edges, self.edges_left)
        if self._most_edges:
            self.share_done = max(self.share_done, 1 - self.edges_left / self._most_edges)

    def _mind_history(self) -> None:
        if self._minds_history and self.num_tasks > LONG_HISTORY:
            self._minds_history = False
            warnings.warn(
                f"{self.name} has run {self.num_tasks:,} tasks. The scheduler keeps them all, and "
                "repeats them if a worker is lost; checkpoint=FOLDER (--checkpoint) bounds both",
                stacklevel=7,
            )

    def _should_gather(
        self, loop: Loop[S], size: int, since: tuple[float, float], redo: float
    ) -> bool:
        if self.finishing.is_off:
            return False
        elapsed, busy = time.perf_counter() - since[0], self.busy_seconds - since[1]
        wasted = elapsed - busy / self.finishing.threads if loop.cost else 0
        return self.finishing.pays(size, loop.cost, wasted, redo * size)

    def _is_done(self, loop: Loop[S], state: S) -> bool:
        """Also notes what is live, for the rounds to come."""
        done, (self.active_edges, vertices) = loop.is_done(state), loop.live(state)
        if vertices is not None or (done and not self.active_edges):
            self.active_vertices = vertices or 0
        return done
