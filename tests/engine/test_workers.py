"""What happens around a step's tasks on a cluster: receipts, and the memory allocator."""

import platform
import resource

import numpy as np
import pytest
from distributed import Client, LocalCluster

import daskgraph as dg
from daskgraph._engine import Output
from daskgraph._engine.backends import allocator, receipts
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Each
from tests.cluster.helpers import eventually
from tests.strategies import rows


def report_zeros(size):
    return np.zeros(size)


def zeros_and_their_number(size):
    return Output(np.zeros(size), report=size)


def test_receipts_too_large_to_post_are_fetched_in_order(client):
    with Run("test") as run:
        reports = run.collect("report", report_zeros, Each([1, 100_000, 2, 50_000]))
    assert list(map(len, reports)) == [1, 100_000, 2, 50_000]
    assert run.open_round.tasks == 2


def test_a_step_returns_only_when_the_scheduler_has_its_results(client):
    with Run("test") as run:
        for _ in range(30):
            kept = run.map("keep", abs, Each([1, 2]))
            assert [shard.handle.status for shard in kept.shards] == ["finished"] * 2


def test_spent_states_are_freed_though_their_step_is_still_held(client):
    with Run("test") as run:
        made = run.step("make", zeros_and_their_number, Each([5, 6], [1, 1]))
        assert made.reports == [5, 6]
        assert run.collect("read", len, made.state.spent) == [5, 6]
        assert eventually(lambda: not any(client.has_what().values()), patience=20)


def test_a_run_goes_on_if_no_receipt_comes(client):
    graph = dg.generate.path(4, npartitions=2)
    client.unsubscribe_topic("daskgraph-receipts")
    assert rows(dg.connected_components(graph)) == [(vertex, 0) for vertex in range(4)]


def test_a_failed_task_raises_its_own_error(client):
    with pytest.raises(ValueError, match="negative dimensions"), Run("test") as run:
        run.collect("report", report_zeros, Each([1, -1]))


@pytest.mark.slow
def test_a_run_with_no_workers_says_so_once_and_goes_on_when_one_joins(monkeypatch):
    warnings = []

    def add_worker(message):
        warnings.append(message)
        cluster.scale(1)

    monkeypatch.setattr(receipts, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(receipts.logger, "warning", add_worker)
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster),
        Run("test") as run,
    ):
        assert len(run.collect("report", report_zeros, Each([3]))[0]) == 3
    assert warnings == ["the cluster has no workers; the run waits until one joins"]


def fresh_share(size):
    """Of the pages of fifty arrays, each freed before the next, the share that faulted."""
    before = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt
    for _ in range(50):
        np.ones(size, np.uint8)
    faults = resource.getrusage(resource.RUSAGE_THREAD).ru_minflt - before
    return faults * resource.getpagesize() / (50 * size)


def fresh_share_on_a_small_worker(size):
    allocator.keep_freed_memory(2**30)
    return fresh_share(size)


@pytest.mark.slow
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's allocator is tuned")
def test_a_worker_reuses_freed_memory_only_while_it_is_busy_and_has_plenty():
    with dg.launch("local", memory="4 GiB", dashboard_address=0) as client:
        assert client.submit(fresh_share_on_a_small_worker, 2**19).result() > 0.5
        with Run("test") as run:
            (share,) = run.collect("fault", fresh_share, Each([2**19]))
        assert share < 0.1
        larger = 3 * 2**19  # than any gap that the step left
        assert eventually(
            lambda: client.submit(fresh_share, larger, pure=False).result() > 0.5, patience=20
        )
