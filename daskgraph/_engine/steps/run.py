"""The step: one pure function for each partition, which reads an inbox and fills an outbox."""

import contextlib
import logging
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, ParamSpec, Self, TypeVar

from dask.delayed import Delayed

from daskgraph._engine.backends.allocator import return_freed_memory
from daskgraph._engine.backends.schedulers import Done, InTask, Scheduler, current_scheduler
from daskgraph._engine.steps.mail import Mail, Posted
from daskgraph._engine.steps.rounds import LiveCount, Roles, Round, listeners
from daskgraph._engine.steps.shards import Each, Shard, Shards
from daskgraph._engine.tasks.messages import M, N, Outbox
from daskgraph._engine.tasks.plan import Batch, Plan, batch
from daskgraph._engine.tasks.task import Facts, Output, R, S, Shared, Work
from daskgraph._engine.tasks.traffic import Traffic
from daskgraph._signals import resending_signals

logger = logging.getLogger("daskgraph")

P = ParamSpec("P")
T = TypeVar("T")
U = TypeVar("U")
_Spread = Shards[Any] | Each[Any] | Mail[Any]
_SPREAD = (Shards, Each, Mail)
_BYTES_A_SECOND = 10**8
_WORTH_TIDYING = 2**21  # edges


@dataclass(frozen=True)
class Step(Generic[S, M, R]):
    """What a step's function returned for all partitions."""

    state: Shards[S]
    mail: Mail[M]  # None if the function returns no outbox
    reports: list[R]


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
        self.share_done, self.roles = 0.0, Roles()
        self.is_counting = True  # whether the live figures are counts of the whole run's work
        self.known_roles: dict[tuple[str, int], Roles] = {}  # by phase, or "" for any, and size
        self.busy_seconds = 0.0  # of all tasks together
        self._listeners = [] if isinstance(scheduler, InTask) else [make() for make in listeners]
        self._exit = contextlib.ExitStack()

    def __enter__(self) -> Self:
        self._exit.enter_context(resending_signals)
        self._exit.enter_context(self.scheduler.span(f"daskgraph {self.name}"))
        self._tell("started")
        return self

    def __exit__(self, kind: Any, error: BaseException | None, traceback: Any) -> None:
        if error is not None:
            self.scheduler.abandon()  # a traceback would keep the futures alive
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
        """Call the function for each partition, as one delayed graph.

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

    def tidy(self, shards: Shards[Any]) -> None:
        """Call this before the step on these shards that needs the most memory, and is slow."""
        if self.scheduler.client is None and shards.num_edges > _WORTH_TIDYING:
            return_freed_memory()

    def _step(
        self, phase: str, function: Any, returns: str | None, arguments: Any, shared: Any
    ) -> Step[Any, Any, Any]:
        self._tell("stepping", phase)
        started, scheduler = time.perf_counter(), self.scheduler
        waker = _waker(function, arguments)
        count, weights = _weigh(arguments, by_time=bool(waker) and scheduler.client is None)
        known = self.known_roles
        self.roles = known.get((phase, count)) or known.get(("", count)) or Roles()
        batches = batch(scheduler.homes(count), weights, scheduler.batch_bytes())
        heaviest = max(sum(weights[i] for i in b.partitions) for b in batches) if weights else None
        is_light = heaviest is not None and heaviest <= scheduler.batch_bytes()

        shards = [Shard(None, None, Facts())] * count
        if waker is not None:
            batches = [b for b in batches if arguments[waker].reaches(b.partitions)]
            shards = list(arguments[0].shards) if waker else shards
        # The phase comes first, as the dashboard cuts long names short.
        plan = Plan(f"{phase}_{self.name}".replace(" ", "_").replace("-", "_"), batches)
        work = partial(Work, partial(function, **shared) if shared else function, returns)
        step = _add_tasks(plan, scheduler, arguments, partial(work, count=count, waker=waker))
        done, tasks = scheduler.compute(step, plan, is_light)

        self.open_round.tasks += tasks
        self.num_tasks += tasks
        self._take_states(batches, done, shards)
        mail: Any = _mail(done) if any(each.receipt.account for each in done) else None
        self.open_round.seconds += time.perf_counter() - started
        reports = [shard.facts.report for shard in shards]
        if mail is not None:
            self._close_round(phase, batches, done, reports)
        return Step(Shards(shards, scheduler.client), mail, reports)

    def _take_states(self, batches: list[Batch], done: list[Done], shards: list[Shard]) -> None:
        row, is_local = self.open_round, self.scheduler.client is None
        for served, (receipt, states, _) in zip(batches, done):
            for index, facts in zip(served.partitions, receipt.facts):
                if facts is not None:
                    self.busy_seconds += facts.seconds
                    row.busy[index] = row.busy.get(index, 0.0) + facts.seconds
                    row.max_partition_edges = max(row.max_partition_edges, facts.held)
                handle, slot = (states[index], None) if is_local else (states, index)
                shards[index] = Shard(handle, slot, facts or shards[index].facts)

    def _close_round(
        self, phase: str, batches: list[Batch], done: list[Done], reports: list[Any]
    ) -> None:
        if counted := [report for report in reports if isinstance(report, Census)]:
            self.active_vertices = sum(counted)
        row, self.open_round = self.open_round, Round(self.open_round.round + 1)
        row.phase = phase
        row.active_vertices, row.active_edges = self.active_vertices, self.active_edges
        accounts = [(b.partitions, a) for b, d in zip(batches, done) if (a := d.receipt.account)]
        row.traffic = traffic = Traffic.of(accounts)
        row.messages, row.bytes = traffic.messages, int(traffic.bytes.sum())
        self.rounds.append(row)
        self._tell("exchanged", row)
        row.traffic, row.busy = None, {}  # too large to keep for every round

    def _tell(self, event: str, *details: Any) -> None:
        for listener in list(self._listeners):
            try:
                getattr(listener, event)(self, *details)
            except Exception:
                logger.warning("%s failed; the run goes on", type(listener).__name__, exc_info=True)
                self._listeners.remove(listener)


class Census(int):
    """A report of an exchange that says how many of the live vertices a partition has."""


def _weigh(arguments: tuple[Any, ...], by_time: bool) -> tuple[int, list[float] | None]:
    """The number of partitions, and for each the bytes that it reads, if those are known.

    A step that only answers its mail reads little of its state, so the last one's time says more.
    """
    spread: list[_Spread] = [x for x in arguments if isinstance(x, _SPREAD)]
    (count,) = {len(argument) for argument in spread}
    if by_time:
        timed = [shard.facts.seconds * _BYTES_A_SECOND for shard in arguments[0].shards]
        known = [timed, arguments[1].weights()]
    else:
        known = [weights for argument in spread if (weights := argument.weights()) is not None]
    return count, list(map(sum, zip(*known))) if known else None


def _waker(function: Any, arguments: tuple[Any, ...]) -> int | None:
    """Where the mail is among the arguments, if partitions without any may be passed over."""
    if not getattr(function, "only_with_mail", False):
        return None
    position = 0 if isinstance(arguments[0], Mail) else 1
    return position if arguments[position] else None  # someone must show what the step sends


def _add_tasks(
    plan: Plan, scheduler: Scheduler, arguments: tuple[Any, ...], work: Callable[..., Work]
) -> list[Delayed]:
    columns: list[Any] = [
        x.link(plan, scheduler) if isinstance(x, _SPREAD) else [Shared(x)] * len(plan.batches)
        for x in arguments
    ]
    step = []
    for served, *inputs in zip(plan.batches, *columns, strict=True):
        key = plan.name, served.partitions.start
        mine = work(partitions=served.partitions, arguments=inputs)
        plan.tasks[key], plan.workers[key] = scheduler.task(key, mine, served.needs), served.worker
        # Delayed objects over one graph of tasks: a delayed() call for each costs four times more.
        step.append(Delayed(key, plan.tasks))
    return step


def _mail(done: list[Done]) -> Mail[Any]:
    parcels = []
    for receipt, _, parcel in done:
        if receipt.account and receipt.blank:
            bands, blank, loads = receipt.account.bands, receipt.blank, receipt.account.loads
            parcels.append(
                Posted(parcel, receipt.worker, loads, receipt.outcome_bytes or sum(loads))
            )
    return Mail(parcels, bands, blank)
