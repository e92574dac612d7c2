"""A public graph goes from its file to verified answers, while SLURM adds and ends jobs."""

import os
from collections import Counter

import pytest

import daskgraph as dg
from daskgraph._engine.steps import run
from daskgraph._graph import partitioned
from tests.cluster.test_batch_runs import losing_a_job
from tests.shared import DATA, EXPECTED, needs_shared_data

pytestmark = [pytest.mark.slurm, needs_shared_data]

NAME = "graphs/soc-Slashdot0902.txt.gz"


def test_one_worker_joins_late_and_one_is_cancelled(site, monkeypatch, local_finish):
    expected, lost = EXPECTED[NAME], []
    # The third job to start waits for a file, as if it were still in the queue.
    wait = "mkdir first || mkdir second || until [ -e go ]; do sleep 0.2; done"
    profile = site.profile("slurm", cores=2, memory="4 GiB", job_script_prologue=[wait])
    with dg.launch(profile, jobs=3, min_jobs=2) as client:
        graph, early = dg.read(DATA / NAME), set(client.nthreads())
        assert list(client.nthreads().values()) == [2, 2]
        (site.folder / "go").touch()
        client.wait_for_workers(3, timeout=180)

        components = dg.connected_components(graph)
        shares = Counter(shard.worker for shard in partitioned(graph).edges.shards)
        (late,) = set(client.nthreads()) - early
        assert shares[late] == 2
        assert any(key[0].startswith("move_") for key in client.has_what()[late])

        with monkeypatch.context() as patch:
            patch.setattr(run, "listeners", [losing_a_job(client, "scancel", lost)])
            independent = dg.maximal_independent_set(graph)
        assert lost[0] not in client.run(os.getenv, "SLURM_JOB_ID").values()

        truss = dg.k_truss(graph, expected["max_trussness"])
        for result in components, independent, truss:
            result.verify()
        assert components.summary["components"] == expected["components"]
        assert len(truss.to_pandas()) == expected["edges_at_max_trussness"]
    assert site.jobs() == []
