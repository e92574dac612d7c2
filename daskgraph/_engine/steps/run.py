"""A run is a sequence of steps. A step is one pure function, called for each partition.

A step only adds its tasks to a delayed graph. The graph is submitted when the driver needs a fact
about it, such as a report or the edges that are left, and at the end of each iteration of a loop.
"""

import contextlib
import logging
import time
import uuid
from collections.abc import Callable
from typing import Any, ParamSpec, Self, TypeVar

from daskgraph._engine.backends.allocator import return_freed_memory
from daskgraph._engine.backends.current import current_scheduler
from daskgraph._engine.backends.schedulers import InTask, Scheduler
from daskgraph._engine.steps.mail import Mail
from daskgraph._engine.steps.rounds import LiveCount, Roles, Round, StepCost, listeners
from daskgraph._engine.steps.shards import Shards
from daskgraph._engine.steps.step import Call, PendingStep, Step
from daskgraph._engine.steps.submission import Submission
from daskgraph._engine.tasks.messages import N, Outbox
from daskgraph._engine.tasks.task import Output, Receipts
from daskgraph._signals import resending_signals

logger = logging.getLogger("daskgraph")

P = ParamSpec("P")
T = TypeVar("T")
U = TypeVar("U")
_WORTH_TIDYING = 2**21  # edges


class Run:
    """A sequence of steps. If it fails or is interrupted, it leaves nothing on the cluster."""

    active_vertices, active_edges = LiveCount(), LiveCount()

    def __init__(self, name: str, scheduler: Scheduler | None = None) -> None:
        self.name = name
        self.id = uuid.uuid4().hex
        self.scheduler = scheduler or current_scheduler()
        self.rounds: list[Round] = []
        self.open_round = Round(0)
        self.num_tasks = self.edges_left = 0
        self.share_done = 0.0
        self.is_counting = True  # whether the live figures are counts of the whole run's work
        self.known_roles: dict[tuple[str, int], Roles] = {}  # by phase, or "" for any, and size
        self.busy_seconds = 0.0  # of all tasks together
        self._listeners = [] if isinstance(scheduler, InTask) else [make() for make in listeners]
        self._exit = contextlib.ExitStack()
        self._submission = Submission(self.scheduler)
        self._pending: list[PendingStep] = []
        self._running: tuple[list[PendingStep], dict[Any, int]] = [], {}

    def __enter__(self) -> Self:
        self._exit.enter_context(resending_signals)
        self._exit.enter_context(self.scheduler.span(f"daskgraph {self.name}"))
        self._tell("started")
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        try:
            if error is None:
                self.submit()
        except BaseException as late:
            self._end(late)
            raise
        self._end(error)

    def _end(self, error: BaseException | None) -> None:
        if error is not None:  # A traceback would keep the futures alive.
            self._take_pending()[0].graph.forget_inputs()
            self.scheduler.abandon()
        if self.rounds:
            last, rest = self.rounds[-1], self.open_round
            last.tasks += rest.tasks
            last.seconds += rest.seconds
            last.max_partition_edges = max(last.max_partition_edges, rest.max_partition_edges)
        self._tell("finished", error)
        self._exit.close()

    def step(
        self, phase: str, function: Callable[P, Output[T, N, U]], *args: P.args, **shared: P.kwargs
    ) -> Step[T, N, U]:
        """Call the function for each partition.

        Of ``shards.each`` and ``mail.inbox`` each partition gets its own part. Any other argument
        goes to all. A step that returns an outbox is an exchange, and ends a round.
        """
        return self._step(phase, function, None, args, shared)

    def map(
        self, phase: str, function: Callable[P, T], *args: P.args, **shared: P.kwargs
    ) -> Shards[T]:
        """A step whose function returns only a state."""
        return self._step(phase, function, "state", args, shared).state

    def send(
        self, phase: str, function: Callable[P, Outbox[N]], *args: P.args, **shared: P.kwargs
    ) -> Mail[N]:
        """A step whose function returns only an outbox."""
        return self._step(phase, function, "outbox", args, shared).mail

    def collect(
        self, phase: str, function: Callable[P, T], *args: P.args, **shared: P.kwargs
    ) -> list[T]:
        """A step whose function returns only a report."""
        return self._step(phase, function, "report", args, shared).reports

    def tidy(self, num_edges: int) -> None:
        """Give freed memory back to the system, before a step that needs much for so many edges."""
        if self.scheduler.client is None and num_edges > _WORTH_TIDYING:
            self.submit()
            return_freed_memory()

    def submit(self) -> None:
        """Run the steps that are pending, as one delayed graph."""
        if not self._pending:
            return
        started, (submission, steps) = time.perf_counter(), self._take_pending()
        self._running = steps, submission.graph.done
        for step in steps:
            self._tell("stepping", step.phase)
        receipts, tasks = submission.submit()
        steps[-1].tasks += tasks - sum(step.tasks for step in steps)
        # The steps of a graph share its time in proportion to their slowest tasks.
        slowest = [max(receipts[key].seconds for key in step.keys) for step in steps]
        scale = (time.perf_counter() - started) / (sum(slowest) or 1)
        for step, seconds in zip(steps, slowest):
            step.seconds += scale * seconds
            self._record(step, receipts)

    def under_way(self) -> tuple[str, int, int]:
        """Return the phase of the latest step to begin, its finished partitions and all of them."""
        steps, done = self._running
        if not steps:
            return "", 0, 0
        step = next((x for x in reversed(steps) if any(key in done for key in x.keys)), steps[0])
        return step.phase, sum(done.get(key, 0) for key in step.keys), step.size

    def _take_pending(self) -> tuple[Submission, list[PendingStep]]:
        taken = self._submission, self._pending
        self._submission, self._pending = Submission(self.scheduler), []
        for step in taken[1]:
            step.record.submit = None
        return taken

    def _step(
        self, phase: str, function: Any, returns: str | None, arguments: Any, shared: Any
    ) -> Step[Any, Any, Any]:
        call = Call(function, returns, arguments, shared)
        batches = call.batches(self.scheduler, self.submit)
        known, count = self.known_roles, call.count
        roles = known.get((phase, count)) or known.get(("", count)) or Roles()
        pending = PendingStep(phase, self.name, roles)
        step = pending.add(call, batches, self._submission, self.submit)
        self._pending.append(pending)
        if not all(batch.is_whole for batch in batches):
            self.submit()  # Memory is short, or the size unknown, so the next step needs facts.
        return step

    def _record(self, step: PendingStep, receipts: Receipts) -> None:
        fresh, row = step.take(receipts), self.open_round
        busy = {index: facts.seconds for index, facts in fresh.items()}
        self.num_tasks += step.tasks
        self.busy_seconds += sum(busy.values())
        row.tasks, row.seconds = row.tasks + step.tasks, row.seconds + step.seconds
        row.max_partition_edges = max([row.max_partition_edges, *(x.held for x in fresh.values())])
        self._tell("stepped", StepCost(step.phase, step.roles, step.seconds, busy))
        if (traffic := step.record.traffic) is None:
            return
        reports = [facts.report for facts in step.record.facts()]
        if counted := [report for report in reports if isinstance(report, Census)]:
            self.active_vertices = sum(counted)
        self.open_round = Round(row.round + 1)
        row.phase, row.roles, row.traffic = step.phase, step.roles, traffic
        row.active_vertices, row.active_edges = self.active_vertices, self.active_edges
        row.messages, row.bytes = traffic.messages, int(traffic.bytes.sum())
        self.rounds.append(row)
        self._tell("exchanged", row)
        row.traffic = None  # It is too large to keep for every round.

    def _tell(self, event: str, *details: Any) -> None:
        for listener in list(self._listeners):
            try:
                getattr(listener, event)(self, *details)
            except Exception:
                logger.warning("%s failed; the run goes on", type(listener).__name__, exc_info=True)
                self._listeners.remove(listener)


class Census(int):
    """A report of an exchange that says how many of the live vertices a partition has."""
