from types import SimpleNamespace

import pytest

from daskgraph._partitioned.sizing import default_partitions


@pytest.mark.parametrize(
    ("edges", "threads", "memory", "expected"),
    [
        (0, 8, 10**9, 1),
        (150_000, 8, 10**9, 1),  # too few to share
        (4_000_000, 8, 10**9, 8),  # one for each thread
        (100_000_000, 2, 10**9, 50),  # as many as make each fit
        (100_000_000, 2, 10**11, 12),
        (10**10, 2048, 10**11, 2048),
        (10**8, 2048, 10**11, 1000),  # as many as it can keep busy
    ],
)
def test_partitions_follow_size_threads_and_memory(edges, threads, memory, expected):
    cluster = SimpleNamespace(client=object(), capacity=lambda: (threads, memory))
    assert default_partitions(edges, cluster) == expected
