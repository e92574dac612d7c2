import os
import signal
from itertools import product

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import daskgraph as dg
from tests.engine import kills
from tests.strategies import rows

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster():
    with kills.start_cluster() as cluster:
        yield cluster


@pytest.fixture(scope="module")
def large_cluster():
    with kills.start_cluster(4, threads=3) as cluster:
        yield cluster


def lose_all_data(client):
    client.wait_for_workers(2)
    for pid in client.run(os.getpid).values():
        os.kill(pid, signal.SIGKILL)


@pytest.mark.parametrize(("algorithm", "victim"), list(product(kills.ALGORITHMS, kills.VICTIMS)))
def test_a_kill_does_not_change_the_answer(request, algorithm, victim, tmp_path):
    cluster = request.getfixturevalue(
        "large_cluster" if victim in kills.IN_AN_EXCHANGE else "cluster"
    )
    assert kills.survives(cluster, algorithm, victim, 0, tmp_path)


def test_a_file_that_changed_is_an_error(cluster, tmp_path):
    path = tmp_path / "edges.txt"
    path.write_text("0 1\n2 3\n")
    with Client(cluster) as client:
        graph = dg.read(path, npartitions=2)
        before = path.stat()
        path.write_text("0 2\n1 3\n")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))  # only the content tells
        lose_all_data(client)
        with pytest.raises(dg.InputError, match="changed"):
            dg.connected_components(graph)


def test_a_frame_may_be_recomputed_in_another_order(cluster):
    ends = np.random.default_rng(0).integers(0, 300, (400, 2)).astype(str)
    frame = pd.DataFrame(ends, columns=["source", "target"])
    lazy = dd.from_delayed([dask.delayed(frame.sample)(frac=1)], meta=frame[:0])
    with Client(cluster) as client:
        graph = dg.from_edges(lazy, npartitions=2)
        expected = rows(dg.maximal_independent_set(graph))
        lose_all_data(client)
        assert rows(dg.maximal_independent_set(graph)) == expected
