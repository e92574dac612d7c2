"""How one step becomes tasks, and how their receipts become its facts."""

import math
import time
import uuid
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic

from dask.typing import Key

from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._engine.steps.mail import Mail, Sent
from daskgraph._engine.steps.record import Record, Shard
from daskgraph._engine.steps.rounds import Roles
from daskgraph._engine.steps.shards import Each, Shards
from daskgraph._engine.steps.submission import Submission
from daskgraph._engine.tasks.batches import Batch, make_batches
from daskgraph._engine.tasks.messages import M
from daskgraph._engine.tasks.task import Facts, R, Receipts, S, Shared, Work
from daskgraph._engine.tasks.traffic import Traffic

_SPREAD = (Shards, Each, Mail)
_THREAD_BYTES = 2**17  # Waking a thread costs about as much as working on this many bytes.
_BYTES_A_SECOND = 10**8
# A step that only answers mail has no data to stay with. With less mail than this, one worker
# answers it all sooner than a task on each would.
_LIGHT_BYTES = 2**23


@dataclass(frozen=True)
class Step(Generic[S, M, R]):
    """What a step's function returns for all partitions."""

    state: Shards[S]
    mail: Mail[M]
    _record: Record

    @property
    def reports(self) -> list[R]:
        return [facts.report for facts in self._record.facts()]


class Call:
    """A step's function with its arguments."""

    def __init__(
        self, function: Any, returns: str | None, arguments: tuple[Any, ...], shared: dict[str, Any]
    ) -> None:
        self.function = partial(function, **shared) if shared else function
        self.returns, self.arguments = returns, arguments
        self.needs_mail = getattr(function, "only_with_mail", False)
        self.count = 0  # of the partitions
        self.weights: list[float] = []  # the bytes that each partition reads
        self.guesses: list[float] = []  # the bytes that each will leave
        self._spread: list[Any] = [x for x in arguments if isinstance(x, _SPREAD)]

    def batches(self, scheduler: Scheduler, submit: Callable[[], None]) -> list[Batch]:
        """Return the step's batches. This submits the pending steps if guesses will not do."""
        for argument in self._spread:
            # In this process, only a shard that has been computed can be freed by itself.
            is_spent = scheduler.client is None and getattr(argument, "is_spent", False)
            for record in argument.pending():
                if is_spent or record.submit != submit:
                    record.facts()
        counted = [x for x in self._spread if not isinstance(x, Mail) or x.is_counted]
        (self.count,) = {len(argument) for argument in counted or self._spread}
        homes, is_input = scheduler.homes(self.count), self._weigh(scheduler)
        if self.needs_mail and len(self._spread) == 1 and sum(self.weights) < _LIGHT_BYTES:
            homes = [homes[0]._replace(partitions=range(self.count))]
        batches = make_batches(homes, self.weights, scheduler.room(is_input))
        if all(batch.is_whole for batch in batches):
            return batches
        submit()
        self._weigh(scheduler)
        return make_batches(homes, self.weights, scheduler.room(is_input))

    def _weigh(self, scheduler: Scheduler) -> bool:
        """Set the weights and the guesses. Return whether the step reads a graph's input."""
        known = [weights for x in self._spread if (weights := x.weights(self.count)) is not None]
        if known:
            self.weights, self.guesses = [*map(sum, zip(*known))], [*map(max, zip(*known))]
        else:  # Work of unknown size is worth a thread, and a task if it may fill a worker.
            may_fill = scheduler.client is not None and self.returns != "report"
            self.weights = self.guesses = [math.inf if may_fill else 2 * _THREAD_BYTES] * self.count
        return all(isinstance(x, Each) for x in self._spread)

    def inbox_at(self) -> int | None:
        """Return where the mail is among the arguments, if partitions may be passed over."""
        if not self.needs_mail:
            return None
        position = 0 if isinstance(self.arguments[0], Mail) else 1
        mail = self.arguments[position]
        return position if mail.pending() or mail else None  # Someone must show what is sent.


class PendingStep:
    """A step in a graph that has not yet run."""

    def __init__(self, phase: str, run_name: str, roles: Roles) -> None:
        self.phase, self.roles = phase, roles
        # The phase comes first, as the dashboard cuts long names short.
        self._label = f"{phase}_{run_name}".replace(" ", "_").replace("-", "_")
        self.keys: dict[Key, range] = {}  # the partitions of each task

    def add(
        self, call: Call, batches: list[Batch], submission: Submission, submit: Callable[[], None]
    ) -> Step[Any, Any, Any]:
        """Add the step's tasks to the graph."""
        started, inbox_at, efforts = time.perf_counter(), call.inbox_at(), call.weights
        # A partition that proves to be idle keeps its shard and its facts.
        shards: list[Shard] = list(call.arguments[0].shards) if inbox_at else []
        self._facts = [shard.facts for shard in shards] or [Facts()] * call.count
        never_idle = None
        if inbox_at is not None:
            mail = call.arguments[inbox_at]
            batches = [batch for batch in batches if mail.reaches(batch.partitions)]
            never_idle = 0 if mail.pending() else None
            if shards:  # Answering mail reads little of the state, so the last time says more.
                timed = (facts.seconds * _BYTES_A_SECOND for facts in self._facts)
                efforts = [*map(sum, zip(timed, mail.weights(call.count)))]
        # Dask decides by its name whether a task may be stolen.
        kind = "" if all(batch.is_whole for batch in batches) else "_batch"
        name, before = f"{self._label}{kind}-{uuid.uuid4().hex}", submission.count_tasks()
        columns = [
            x.link(submission, f"{name}{at:x}", batches)
            if isinstance(x, _SPREAD)
            else [Shared(x)] * len(batches)
            for at, x in enumerate(call.arguments)
        ]
        self.record = record = Record(call.guesses, submit)
        has_states, client = call.returns in (None, "state"), submission.scheduler.client
        sent = []
        for batch, *inputs in zip(batches, *columns, strict=True):
            key, mine = (name, batch.partitions.start), batch.partitions
            effort = min(sum(efforts[mine.start : mine.stop]) / _THREAD_BYTES, batch.threads)
            work = Work(
                key=key,
                function=call.function,
                returns=call.returns,
                partitions=mine,
                count=call.count,
                arguments=inputs,
                threads=math.ceil(effort) if effort >= 1 else 0,
                threads_each=max(round(batch.threads / len(mine)), 1),
                inbox_at=inbox_at,
                never_idle=never_idle,
                earlier=[],
            )
            states = [Shard(None, i, record, i, batch.worker) for i in mine] if has_states else []
            shards[mine.start : mine.stop] = states
            outcome = Shard(None, None, record, mine.start, batch.worker)
            sent.append(Sent(outcome, mine, [*map(weakref.ref, states)]))
            submission.add_work(work, batch, [*states, outcome])
            self.keys[key] = mine
        self.size = sum(map(len, self.keys.values()))
        self.tasks, self.seconds = submission.count_tasks() - before, time.perf_counter() - started
        return Step(Shards(shards, client), Mail(sent, record), record)

    def take(self, receipts: Receipts) -> dict[int, Facts]:
        """Fill in the step's record, and return the facts of the partitions that were not idle."""
        record = self.record
        fresh: dict[int, Facts] = {}
        for key, partitions in self.keys.items():
            facts, traffic, _ = receipts[key]
            fresh |= {i: each for i, each in zip(partitions, facts) if each is not None}
            record.senders.append(traffic)
        if sent := [traffic for traffic in record.senders if traffic]:
            record.traffic = Traffic.added(sent)
            if record.receivers not in (None, record.traffic.bands.receivers):
                raise RuntimeError(f"{self.phase} wrote to other partitions than read its mail")
        record.known_facts = [fresh.get(i, before) for i, before in enumerate(self._facts)]
        self._facts = []
        return fresh
