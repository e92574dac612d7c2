"""SIGKILL workers or the client at a seeded point of a run, and compare with an undisturbed run.

``python -m tests.engine.kills 100`` does so 100 times and prints the tally.
"""

import multiprocessing
import os
import random
import signal
import sys
import tempfile
import threading
from collections import Counter
from contextlib import contextmanager
from functools import cache
from itertools import cycle, islice, product
from pathlib import Path

import dask
import numpy as np
from distributed import Client, LocalCluster

import daskgraph as dg
from daskgraph._engine import rounds

ALGORITHMS = {
    "components": dg.connected_components,
    "independent set": dg.maximal_independent_set,
    "truss": lambda graph, **options: dg.k_truss(graph, 5, **options),
}
VICTIMS = ["one worker", "all workers", "client"]
SETTINGS = {"daskgraph.local-finish": 0, "daskgraph.checkpoint-share": 1}


def edges():
    random_ids = np.random.default_rng(0).permutation(3000)
    path = np.column_stack([random_ids[:-1], random_ids[1:]])
    return np.concatenate([path, dg.generate.rmat(8, 1500, npartitions=1).to_pandas().to_numpy()])


@contextmanager
def at_step(number, action):
    """Start ``action`` as the given step of an algorithm is submitted. Yields the steps so far."""
    steps = []

    class Trigger(rounds.Listener):
        def stepping(self, run, phase):
            steps.append(phase)
            if len(steps) == number:
                action()

    rounds.listeners.append(Trigger)
    try:
        yield steps
    finally:
        rounds.listeners.remove(Trigger)


@cache
def undisturbed(algorithm):
    with dask.config.set({**SETTINGS, "scheduler": "threads"}):
        graph = dg.from_edges(edges(), npartitions=4)
        with at_step(0, None) as steps:
            return ALGORITHMS[algorithm](graph).to_pandas(), len(steps)


def doomed_client(address, algorithm, folder, step):
    with Client(address), dask.config.set(SETTINGS):
        graph = dg.from_edges(edges(), npartitions=4)
        with at_step(step, lambda: os.kill(os.getpid(), signal.SIGKILL)):
            ALGORITHMS[algorithm](graph, checkpoint=folder)


def survives(cluster, algorithm, victim, seed, folder):
    rng = random.Random(f"{algorithm} {victim} {seed}")
    expected, steps = undisturbed(algorithm)
    step, checkpoint = rng.randint(2, steps - 1), Path(folder, "checkpoints")
    with Client(cluster) as client, dask.config.set(SETTINGS):
        client.wait_for_workers(2)
        if victim == "client":
            arguments = cluster.scheduler_address, algorithm, checkpoint, step
            child = multiprocessing.get_context("spawn").Process(
                target=doomed_client, args=arguments
            )
            child.start()
            child.join()
            assert child.exitcode == -signal.SIGKILL
            with dask.config.set({"daskgraph.checkpoint-share": 0}):
                result = ALGORITHMS[algorithm](
                    dg.from_edges(edges(), npartitions=3), checkpoint=checkpoint
                )
            return result.to_pandas().equals(expected)

        np.savetxt(Path(folder, "edges.txt"), edges(), "%d")
        from_file = rng.random() < 0.5
        source = Path(folder, "edges.txt") if from_file else edges()
        graph = (dg.read if from_file else dg.from_edges)(source, npartitions=4)
        pids = sorted(client.run(os.getpid).values())
        doomed = pids if victim == "all workers" else [rng.choice(pids)]
        # The delay lands the kill inside the step, and not between two.
        killer = threading.Timer(
            rng.uniform(0, 0.02), lambda: [os.kill(p, signal.SIGKILL) for p in doomed]
        )
        with at_step(step, killer.start):
            result = ALGORITHMS[algorithm](graph, checkpoint=rng.choice([None, checkpoint]))
        killer.join()
        same = result.to_pandas().equals(expected)
        while set(doomed) & set(client.run(os.getpid, on_error="ignore").values()):
            pass
        return same


@contextmanager
def start_cluster():
    """Dask's own cluster, with the one setting that docs/reliability.md asks for."""
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1 day"}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=50,
        ) as cluster,
    ):
        yield cluster


if __name__ == "__main__":
    tally = Counter()
    with start_cluster() as cluster:
        plan = islice(cycle(product(ALGORITHMS, VICTIMS)), int(sys.argv[1]))
        for seed, (algorithm, victim) in enumerate(plan):
            with tempfile.TemporaryDirectory() as folder:
                same = survives(cluster, algorithm, victim, seed, folder)
            tally[algorithm, victim, "same answer" if same else "WRONG"] += 1
    for outcome, times in sorted(tally.items()):
        print(*outcome, times, sep=" | ")
    sys.exit(any("WRONG" in outcome for outcome in tally))
