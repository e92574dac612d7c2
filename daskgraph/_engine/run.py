"""The round primitive: one pure task a partition, which reads an inbox and fills an outbox."""

import contextlib
import logging
import os
import platform
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self

from dask.delayed import Delayed
from dask.task_spec import DataNode, Task

from daskgraph._engine.mail import Mail, Outbox
from daskgraph._engine.outcome import Bundle, Outcome, Receipt, Sized, nbytes, state_of
from daskgraph._engine.rounds import Round, listeners
from daskgraph._engine.schedulers import InTask, Scheduler, current_scheduler
from daskgraph._engine.shards import Each, Shards, Tasks
from daskgraph._signals import resending_signals

logger = logging.getLogger("daskgraph")


@dataclass
class Output(Sized):
    """What one task of a step returns."""

    state: Any = None  # stays on the worker
    outbox: Outbox = field(default_factory=dict)
    report: Any = None  # goes to the client, so counters only
    vertices: int | None = None  # this task's share of those still active, if it knows
    edges: int | None = None
    held: int = 0  # edges in hand, if more than the `num_edges` of any input or of the state


@dataclass
class Step:
    """What all tasks of a step returned."""

    state: Shards[Any]
    mail: Mail
    reports: list[Any]


class Run:
    """A sequence of steps. If it fails or is interrupted, it leaves nothing on the cluster."""

    def __init__(self, name: str, scheduler: Scheduler | None = None) -> None:
        self.name = name
        self.id = uuid.uuid4().hex
        self.scheduler = scheduler or current_scheduler()
        self.rounds: list[Round] = []
        self.active_vertices = self.active_edges = 0
        self._open = Round(0)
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
            last, rest = self.rounds[-1], self._open
            last.tasks += rest.tasks
            last.seconds += rest.seconds
            last.max_partition_edges = max(last.max_partition_edges, rest.max_partition_edges)
        self._tell("finished", error)
        self._exit.close()

    def step(
        self, phase: str, function: Callable[..., Output], *arguments: Any, to: int = 0
    ) -> Step:
        """Run ``function(*arguments)`` once for each partition, as one delayed graph.

        Of a ``Shards``, ``Each`` or ``Mail`` argument each task gets its own part. Any other
        argument goes to every task. ``to`` is the number of partitions that may be sent messages,
        and makes the step an exchange.
        """
        self._tell("stepping", phase)
        started = time.perf_counter()
        tasks: Tasks = {}
        token = uuid.uuid4().hex
        # The phase comes first, as the dashboard cuts long names short.
        label = f"{phase}_{self.name}".replace(" ", "_").replace("-", "_")
        keys = []
        for index, inputs in enumerate(self._link(arguments, tasks, f"bundle_{label}-{token}")):
            keys.append((f"{label}-{token}", index))
            tasks[keys[-1]] = Task(keys[-1], _perform, function, index, *inputs)
        del inputs

        # Delayed objects over one graph of tasks: a delayed() call for each costs four times more.
        computed = self.scheduler.compute([Delayed(key, tasks) for key in keys])
        receipts, client = computed.receipts, self.scheduler.client
        sizes = {pair: size for receipt in receipts for pair, size in receipt.sizes.items()}
        self._measure(receipts, computed.tasks, time.perf_counter() - started)
        if to:
            self._close_round(phase, sizes)
        outboxes: Shards[Bundle] = Shards(
            [(f"outbox_{name}", i) for name, i in keys], computed.outboxes, client
        )
        state: Shards[Any] = Shards(keys, computed.states, client)
        return Step(
            state,
            Mail(outboxes, [receipt.worker for receipt in receipts], sizes, to),
            [receipt.report for receipt in receipts],
        )

    def unzip(self, pairs: Shards[tuple[Any, Any]]) -> tuple[Shards[Any], Shards[Any]]:
        """Part states that have different lifetimes."""
        return self.step("unzip", _pick, pairs, 0).state, self.step("unzip", _pick, pairs, 1).state

    def _link(
        self, arguments: tuple[Any, ...], tasks: Tasks, bundles: str
    ) -> list[tuple[Any, ...]]:
        """The arguments of each task."""
        (count,) = {len(a) for a in arguments if isinstance(a, Shards | Each | Mail)}
        columns: list[Any] = []
        for position, argument in enumerate(arguments):
            if isinstance(argument, Mail):
                columns.append(argument.link(tasks, self.scheduler, f"{bundles}{position}"))
            elif isinstance(argument, Shards):
                columns.append(argument.link(tasks, self.scheduler))
            elif isinstance(argument, Each):
                columns.append([DataNode(None, item) for item in argument])
            else:
                columns.append([DataNode(None, argument)] * count)
        return list(zip(*columns, strict=True))

    def _measure(self, receipts: list[Receipt], tasks: int, seconds: float) -> None:
        row = self._open
        row.tasks += tasks
        row.seconds += seconds
        row.max_partition_edges = max(row.max_partition_edges, *(r.held for r in receipts))
        for index, receipt in enumerate(receipts):
            row.busy[index] = row.busy.get(index, 0.0) + receipt.seconds
        if any(receipt.vertices is not None for receipt in receipts):
            self.active_vertices = int(sum(receipt.vertices or 0 for receipt in receipts))
        if any(receipt.edges is not None for receipt in receipts):
            self.active_edges = int(sum(receipt.edges or 0 for receipt in receipts))

    def _close_round(self, phase: str, sizes: dict[tuple[int, int], int]) -> None:
        row, self._open = self._open, Round(self._open.round + 1)
        row.phase = phase
        row.active_vertices, row.active_edges = self.active_vertices, self.active_edges
        row.traffic = {pair: size for pair, size in sizes.items() if pair[0] != pair[1]}
        row.messages, row.bytes = len(row.traffic), sum(row.traffic.values())
        self.rounds.append(row)
        self._tell("exchanged", row)
        row.traffic, row.busy = {}, {}  # quadratic in the partitions, so not kept

    def _tell(self, event: str, *details: Any) -> None:
        for listener in list(self._listeners):
            try:
                getattr(listener, event)(self, *details)
            except Exception:
                logger.warning("%s failed; the run goes on", type(listener).__name__, exc_info=True)
                self._listeners.remove(listener)


def in_task() -> Run:
    """A run for one task to finish a remainder with, by the same steps as the whole graph."""
    return Run("finish", InTask())


def indices(count: int) -> Each:
    """The argument that tells each task which partition it is."""
    return Each(range(count))


def _perform(function: Callable[..., Output], index: int, *arguments: Any) -> Outcome:
    started = time.perf_counter()
    arguments = tuple(map(state_of, arguments))
    output = function(*arguments)
    messages = {(index, int(receiver)): message for receiver, message in output.outbox.items()}
    held = max(output.held, *(getattr(x, "num_edges", 0) for x in (output.state, *arguments)))
    sizes = {pair: nbytes(message) for pair, message in messages.items()}
    seconds = time.perf_counter() - started
    state_size = None if output.state is None else nbytes(output.state)
    counters = output.report, output.vertices, output.edges, int(held)
    receipt = Receipt(*counters, sizes, state_size, f"{platform.node()} {os.getpid()}", seconds)
    return Outcome(receipt, output.state, Bundle(messages))


def _pick(pair: tuple[Any, Any], which: int) -> Output:
    return Output(pair[which])
