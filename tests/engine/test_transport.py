"""Every message arrives once, by whichever route, and few bytes and tasks go to waste."""

import logging
from typing import NamedTuple

import dask
import numpy as np
import pyarrow as pa
import pytest
from distributed import get_client
from hypothesis import given
from hypothesis import strategies as st

from daskgraph._engine import Each, Outbox, Output, Run, Shards, indices, only_with_mail
from daskgraph._engine.backends import cluster, routes, schedulers
from daskgraph._engine.kernels import nbytes
from daskgraph._engine.tasks.messages import NOTHING
from daskgraph._internals import SHUFFLE_LOGGER
from tests.benchmarks.rows.cluster import counting, many_workers
from tests.cluster.helpers import eventually
from tests.depth import examples
from tests.engine.greetings import Greeting, greet_again, greet_everyone, read_greetings

WORKERS = 9


@pytest.fixture(scope="module")
def workers():
    with many_workers(WORKERS, threads=3) as client:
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


def check_delivery(senders, receivers, pattern, at_once, scheduler=None):
    with Run("test", scheduler) as run:
        sent = run.send("write", write, Each(range(senders), [99] * senders), receivers, *pattern)
        sent = sent.among(receivers) if at_once else sent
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


@given(counts, counts, patterns, st.booleans())
def test_every_message_arrives_once_on_threads(senders, receivers, pattern, at_once):
    check_delivery(senders, receivers, pattern, at_once, schedulers.Scheduler())


@pytest.mark.slow
@examples(40)
@given(
    counts,
    counts,
    patterns,
    st.booleans(),
    st.sampled_from([2**30, 2**14, 0]),
    st.sampled_from([2**30, 300]),
    st.booleans(),
)
def test_every_message_arrives_once_on_a_cluster(
    workers, senders, receivers, pattern, at_once, light, room, placed
):
    """Mail is light, heavy or both; memory is ample or short; and the user may place the tasks."""
    team = {"workers": [worker.address for worker in workers[:4]]} if placed else {}
    with pytest.MonkeyPatch.context() as patch, dask.annotate(**team):
        patch.setattr(routes, "_BARRIER_BYTES", light)
        patch.setattr(cluster.Cluster, "room", lambda self, reads_input: room)
        check_delivery(senders, receivers, pattern, at_once)


def moved_by(workers, monkeypatch, send, *arguments):
    """The bytes that went from worker to worker for an exchange, its round, and its tasks."""
    shuffled = []

    def counted(receive):
        def shuffle_receive(shuffle_id, run_id, data):
            shuffled.append(nbytes(data))
            return receive(shuffle_id, run_id, data)

        return shuffle_receive

    for handlers in (worker.handlers for worker in workers):
        monkeypatch.setitem(handlers, "shuffle_receive", counted(handlers["shuffle_receive"]))
    before = sum(worker.transfer_outgoing_bytes_total for worker in workers)
    with Run("test") as run:
        run.collect("read", len, run.send("greet", send, *arguments).inbox)
        tasks = run.num_tasks
    after = sum(worker.transfer_outgoing_bytes_total for worker in workers)
    return after - before + sum(shuffled), run.rounds[0], tasks


def everyone(count):
    return Each(range(count), [1] * count)


@pytest.mark.parametrize("count", [WORKERS, 6 * WORKERS])
def test_heavy_mail_crosses_the_network_once_in_three_tasks_a_worker(workers, monkeypatch, count):
    size = 3_000_000 // count**2
    moved, _, tasks = moved_by(workers, monkeypatch, greet_everyone, everyone(count), count, size)
    leaving = 8 * size * count**2 * (WORKERS - 1) / WORKERS
    assert leaving <= moved < 1.05 * leaving
    assert tasks == 3 * WORKERS + 1


def keep_most(sender, count):
    sizes = np.where(np.arange(count) == sender, 100_000, 1)
    return Outbox(Greeting(np.zeros(sizes.sum())), np.cumsum([0, *sizes]))


def test_mail_for_the_same_worker_stays_there(workers, monkeypatch):
    moved, _, _ = moved_by(workers, monkeypatch, keep_most, everyone(WORKERS), WORKERS)
    assert moved < 50_000


def write_to_first(sender, count):
    return Outbox(Greeting(np.full(500_000, sender)), np.array([0] + [500_000] * count))


def test_a_receiver_elsewhere_asks_only_a_worker_that_has_its_mail():
    """A worker that has had no heavy mail yet would not understand the question."""
    with (
        many_workers(4) as client,
        dask.annotate(workers=sorted(client.nthreads())),
        Run("x") as run,
    ):
        mail = run.send("write", write_to_first, everyone(1), 4)
        assert run.collect("read", len, mail.inbox) == [500_000, 0, 0, 0]


def test_a_chain_of_shuffles_is_one_graph_says_nothing_and_leaves_nothing(workers, caplog):
    count, client = 2 * WORKERS, get_client()
    logger = logging.getLogger(SHUFFLE_LOGGER)
    logger.addHandler(caplog.handler)
    with counting(client) as counts, Run("test") as run:
        mail = run.send("greet", greet_everyone, everyone(count), count, 2000)
        for _ in range(3):
            mail = run.send("greet", greet_again, mail.inbox, indices(count), count, 2000)
        heard = run.collect("read", read_greetings, mail.among(count).inbox)
    logger.removeHandler(caplog.handler)
    assert heard == [{s: s * count + r for s in range(count)} for r in range(count)]
    assert (counts.graphs, len(run.rounds)) == (1, 4)
    assert counts.tasks == run.num_tasks == 5 * WORKERS + 4 * (WORKERS + 1)
    assert "Shuffle" not in caplog.text
    runs = [worker.plugins["shuffle"].shuffle_runs for worker in workers]
    assert eventually(lambda: not any(each._runs for each in runs))


def test_mail_for_other_partitions_than_were_said_is_an_error():
    run = Run("test", schedulers.Scheduler())
    mail = run.send("greet", greet_everyone, indices(3), 3, 1)
    with pytest.raises(RuntimeError, match="greet wrote to other partitions"):
        run.collect("read", len, mail.among(2).inbox)


def write_to_last(sender, count):
    choices = np.where(np.arange(count) == count - 1, 0, NOTHING)
    return Outbox(Greeting(np.array([sender])), np.array([0, 1]), choices)


@only_with_mail
def add_up(state, inbox):
    return Output(state + inbox.rows.code.sum(), report="woken")


def test_a_partition_without_mail_keeps_its_state_and_gets_no_task(workers):
    with Run("test") as run:
        states = run.map("make", np.full, 20_000, everyone(WORKERS))
        mail = run.send("write", write_to_last, indices(WORKERS), WORKERS)
        assert mail
        with counting(get_client()) as counts:
            step = run.step("add", add_up, states.each, mail.inbox)
            run.submit()
        assert counts.tasks == 1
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
