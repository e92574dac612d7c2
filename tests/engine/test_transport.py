"""Every message arrives once, by whichever route, and few bytes and tasks go to waste."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daskgraph._engine.backends import schedulers
from daskgraph._engine.kernels.arrays import nbytes
from daskgraph._engine.steps import mail as routing
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Each, Shards, indices
from daskgraph._engine.tasks.messages import NOTHING, Outbox
from daskgraph._engine.tasks.task import Output, only_with_mail
from tests.benchmarks.rows.cluster import many_workers
from tests.depth import examples
from tests.engine.greetings import Greeting, greet_again, greet_everyone

WORKERS = 9


@pytest.fixture(scope="module")
def workers():
    with many_workers(WORKERS) as client:
        yield list(client.cluster.workers.values())


class Letter(NamedTuple):
    code: np.ndarray
    text: pa.Array
    pair: np.ndarray


def lengths(sender, receivers, seed, density, own):
    rng = np.random.default_rng([seed, sender])
    sizes = rng.integers(1, 4, receivers) * (rng.random(receivers) < density)
    sizes[sender : sender + 1] = own
    return sizes


def write(sender, receivers, *pattern):
    sizes = lengths(sender, receivers, *pattern)
    code = (sender * receivers + np.arange(receivers)).repeat(sizes)
    letter = Letter(code, pa.array(code).cast(pa.large_string()), np.c_[code, -code])
    return Outbox(letter, np.cumsum([0, *sizes]))


def read(inbox):
    code, text, pair = inbox.rows
    assert text.to_pylist() == code.astype(str).tolist()
    assert pair.tolist() == np.c_[code, -code].tolist()
    return inbox.senders().tolist(), code.tolist()


def check_delivery(senders, receivers, pattern, scheduler=None):
    with Run("test", scheduler) as run:
        sent = run.send("write", write, Each(range(senders), [1] * senders), receivers, *pattern)
        inboxes = run.collect("read", read, sent.inbox)
    sizes = np.array([lengths(sender, receivers, *pattern) for sender in range(senders)])
    for receiver, heard in enumerate(inboxes):
        expected = np.arange(senders).repeat(sizes[:, receiver])
        assert heard == (expected.tolist(), (expected * receivers + receiver).tolist())
    np.fill_diagonal(sizes, 0)
    assert run.rounds[0].messages == np.count_nonzero(sizes)
    codes = np.arange(senders * receivers).repeat(sizes.ravel())
    assert run.rounds[0].bytes == 32 * len(codes) + sum(len(str(code)) for code in codes)


counts = st.sampled_from([1, 2, 9, 20, 70, 135])
patterns = st.tuples(
    st.integers(0, 9), st.sampled_from([1, 0.3, 0.01, 0]), st.sampled_from([0, 400])
)


@given(counts, counts, patterns)
def test_every_message_arrives_once_on_threads(senders, receivers, pattern):
    check_delivery(senders, receivers, pattern, schedulers.Scheduler())


@pytest.mark.slow
@examples(30)
@given(counts, counts, patterns, st.sampled_from([2**22, 2**11]), st.sampled_from([2**30, 2**15]))
def test_every_message_arrives_once_on_a_cluster(workers, senders, receivers, pattern, relay, most):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(routing, "_RELAY_BYTES", relay)
        patch.setattr(routing, "_WASTE_BYTES", relay // 8)
        patch.setattr(schedulers.Cluster, "parcel_bytes", lambda self: most)
        check_delivery(senders, receivers, pattern)


def moved_by(workers, send, *arguments):
    """The bytes that workers fetched to deliver an exchange, its round, and the tasks."""
    before = sum(worker.transfer_outgoing_bytes_total for worker in workers)
    with Run("test") as run:
        run.collect("read", len, run.send("greet", send, *arguments).inbox)
        tasks = run.open_round.tasks
    after = sum(worker.transfer_outgoing_bytes_total for worker in workers)
    return after - before, run.rounds[0], tasks


def test_heavy_mail_crosses_the_network_once(workers):
    moved, sent, _ = moved_by(workers, greet_everyone, indices(WORKERS), WORKERS, 30_000)
    assert sent.bytes <= moved < 1.05 * sent.bytes


def test_lighter_mail_crosses_at_most_twice_in_few_tasks(workers):
    moved, sent, tasks = moved_by(workers, greet_everyone, indices(WORKERS), WORKERS, 2000)
    assert moved < 2.1 * sent.bytes
    assert tasks <= 3 * WORKERS + 1


def keep_most(sender, count):
    sizes = np.where(np.arange(count) == sender, 100_000, 1)
    return Outbox(Greeting(np.zeros(sizes.sum())), np.cumsum([0, *sizes]))


def test_mail_for_the_same_worker_stays_there(workers):
    moved, _, _ = moved_by(workers, keep_most, indices(WORKERS), WORKERS)
    assert moved < 50_000


def test_a_light_exchange_costs_the_client_no_more_for_more_partitions(workers):
    def cost(count):
        with Run("test") as run:
            first = run.send("greet", greet_everyone, Each(range(count), [1] * count), count, 1)
            second = run.send("greet", greet_again, first.inbox, indices(count), count, 1)
        return run.rounds[1].tasks, sum(len(posted.loads) for posted in second._parcels)

    (_, numbers), (tasks, as_many) = cost(64), cost(512)
    assert tasks <= 3 * WORKERS + 1
    assert as_many == numbers


def write_to_last(sender, count):
    choices = np.where(np.arange(count) == count - 1, 0, NOTHING)
    return Outbox(Greeting(np.array([sender])), np.array([0, 1]), choices)


@only_with_mail
def add_up(state, inbox):
    return Output(state + inbox.rows.code.sum(), report="woken")


def test_a_partition_without_mail_keeps_its_state_and_gets_no_task(workers):
    with Run("test") as run:
        states = run.map("make", np.full, 20_000, indices(WORKERS))
        mail = run.send("write", write_to_last, indices(WORKERS), WORKERS)
        step = run.step("add", add_up, states.each, mail.inbox)
        assert run.open_round.tasks == 1
    assert [state[0] for state in step.state] == [*range(8), 8 + 36]
    assert step.reports == [None] * 8 + ["woken"]


def test_mail_is_read_once_and_columns_keep_one_type():
    def mixed(sender):
        return Outbox(Greeting(np.zeros(1, [np.int64, np.uint64][sender])), np.array([0, 1]))

    with Run("test", schedulers.Scheduler()) as run:
        mail = run.send("greet", greet_everyone, indices(2), 2, 1)
        assert run.collect("read", nbytes, mail.inbox) == [16 + 24] * 2
        with pytest.raises(RuntimeError, match="only once"):
            run.collect("read", len, mail.inbox)
        with pytest.raises(TypeError, match="Cannot cast"):
            run.collect("read", len, run.send("mix", mixed, indices(2)).inbox)


def test_a_view_takes_no_step():
    with Run("test", schedulers.Scheduler()) as run:
        assert run.collect("read", abs, Shards.of([1, 2]).view(float).each) == [1.0, 2.0]
        assert run.open_round.tasks == 1
