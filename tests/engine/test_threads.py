"""One task works through its partitions on all the threads of its worker."""

import signal
import threading

import dask
import pytest

from daskgraph._engine import Each, Run
from daskgraph._engine.kernels.threads import on_threads
from tests.benchmarks.rows.cluster import many_workers
from tests.cluster.helpers import eventually

MEETING = threading.Barrier(4)


def meet(index):
    MEETING.wait(30)
    return threading.get_ident()


def threads_of_a_step():
    with Run("test") as run:
        threads = run.collect("meet", meet, Each(range(8), [10**6] * 8).each)
    return len(set(threads)), run.num_tasks


def test_a_step_is_one_task_on_all_the_threads_of_a_process():
    with dask.config.set(num_workers=4):
        assert threads_of_a_step() == (4, 1)


def test_a_step_is_one_task_on_all_the_threads_of_a_worker():
    with many_workers(1, threads=4):
        assert threads_of_a_step() == (4, 1)


def test_the_first_partitions_error_is_raised_whichever_came_first():
    second_failed = threading.Event()

    def fail(index):
        if index == 0:
            second_failed.wait(30)
        second_failed.set()
        raise ValueError(index)

    with pytest.raises(ValueError, match="0"):
        on_threads(fail, 2, threads=2)


def test_an_interrupt_waits_for_no_partition_and_begins_no_other(request):
    begun, ended, free = [], [], threading.Event()

    def work(index):
        begun.append(index)
        free.wait(30)
        ended.append(index)

    signal.siginterrupt(signal.SIGINT, False)  # as after importing Polars
    request.addfinalizer(lambda: signal.siginterrupt(signal.SIGINT, True))
    main = threading.main_thread().ident
    threading.Timer(0.2, signal.pthread_kill, [main, signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        on_threads(work, 5, threads=1)
    assert ended == []
    free.set()
    assert eventually(lambda: ended)
    assert begun == [0]
