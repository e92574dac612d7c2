"""What a step sent, as the client knows it."""

import weakref
from typing import Any, Generic, NamedTuple, cast

from daskgraph._engine.steps.record import Record, Shard
from daskgraph._engine.steps.submission import Submission
from daskgraph._engine.tasks.batches import Batch
from daskgraph._engine.tasks.messages import Inbox, M
from daskgraph._engine.tasks.task import Incoming
from daskgraph._engine.tasks.traffic import Traffic

_HEAVY_BYTES = 2**20  # Freeing this much mail is worth a task that parts the states from it.


class Sent(NamedTuple):
    """The outcome of one task that sent mail."""

    outcome: Shard
    partitions: range
    states: list[weakref.ref[Shard]]  # that lie in the same outcome


class Sender(NamedTuple):
    """The same, as a scheduler routes it."""

    source: Any
    worker: str
    nbytes: float  # of its states and its mail, or a guess


class Mail(Generic[M]):
    """The messages of one exchange. They are read once."""

    def __init__(self, sent: list[Sent], record: Record) -> None:
        self._sent, self._record = sent, record

    @property
    def inbox(self) -> Inbox[M]:
        """As an argument of a step, this gives each partition its inbox."""
        return cast(Inbox[M], self)

    def among(self, receivers: int) -> "Mail[M]":
        """Say how many inboxes there are, so that a step can read them in the same graph."""
        self._record.receivers = receivers
        return self

    @property
    def is_counted(self) -> bool:
        return not self._record.is_pending or self._record.receivers is not None

    def __len__(self) -> int:
        said = self._record.receivers if self._record.is_pending else None
        return said or self._traffic().bands.receivers

    def __bool__(self) -> bool:
        """Say whether anything was sent."""
        return bool(self._traffic().loads.any())

    def _traffic(self) -> Traffic:
        self._record.facts()
        assert self._record.traffic is not None, "the step returned no outbox"
        return self._record.traffic

    @property
    def nbytes(self) -> int:
        """The bytes of all the inboxes."""
        return int(self._traffic().loads.sum())

    def pending(self) -> list[Record]:
        return [self._record] if self._record.is_pending else []

    def reaches(self, receivers: range) -> bool:
        """Return False only if it is known that none of them has mail."""
        traffic = self._record.traffic
        return traffic is None or bool(traffic.loads[traffic.bands.covering(receivers)].any())

    def weights(self, count: int) -> list[float]:
        if (traffic := self._record.traffic) is None:
            return [sum(self._record.guesses) / count] * count
        width = traffic.bands.width
        return (traffic.loads / width).repeat(width)[:count].tolist()

    def link(self, submission: Submission, name: str, batches: list[Batch]) -> list[Incoming]:
        """Add the mail's route to the graph, and return what each batch receives."""
        record, sent, self._sent = self._record, self._sent, []
        if not sent:
            raise RuntimeError("mail can be read only once")
        if record.is_pending:
            record.receivers = batches[-1].partitions.stop
        senders = []
        for each, (mail_bytes, state_bytes) in self._sizes(sent):
            source = submission.source(each.outcome)
            senders.append(Sender(source, each.outcome.worker, mail_bytes + state_bytes))
            if submission.scheduler.client and state_bytes and mail_bytes > _HEAVY_BYTES:
                submission.part_from_mail(name, each.states)
        routes = submission.scheduler.route(submission.graph, name, senders, batches)
        is_single_use = submission.scheduler.client is None and len(batches) == 1
        return [
            Incoming(
                [batch.fetch(source) for source in sources], len(record.guesses), is_single_use
            )
            for batch, sources in zip(batches, routes)
        ]

    def _sizes(self, sent: list[Sent]) -> list[tuple[Sent, tuple[float, float]]]:
        """Return the tasks that may have sent something, with their bytes of mail and of states."""
        record = self._record
        if record.known_facts is None:
            guesses = [sum(record.guesses[i] for i in each.partitions) for each in sent]
            return [(x, (guess, guess * bool(x.states))) for x, guess in zip(sent, guesses)]
        sizes: list[tuple[Sent, tuple[float, float]]] = [
            (
                each,
                (traffic.loads.sum(), sum(record.known_facts[i].nbytes for i in each.partitions)),
            )
            for each, traffic in zip(sent, record.senders)
            if traffic is not None
        ]
        # Even if nothing was sent, one task must show the receivers the types of the columns.
        return [(each, size) for each, size in sizes if size[0]] or sizes[:1]
