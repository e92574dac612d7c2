"""Lose workers or the client at a seeded point of a run, and compare with an undisturbed run.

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
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from itertools import cycle, islice, product
from pathlib import Path
from unittest import mock

import dask
import numpy as np
from distributed import Client, LocalCluster, WorkerPlugin

import daskgraph as dg
from daskgraph._engine.backends import routes
from daskgraph._engine.backends.shuffle import _Arrivals
from daskgraph._engine.steps import rounds
from daskgraph._engine.tasks.parcels import Parcel
from tests.cluster.helpers import eventually

ALGORITHMS = {
    "components": dg.connected_components,
    "independent set": dg.maximal_independent_set,
    "truss": lambda graph, **options: dg.k_truss(graph, 5, **options),
}
# These die on a cluster of four workers with three threads each, where all mail is shuffled.
IN_AN_EXCHANGE = ["shuffle sender", "shuffle receiver", "barrier", "one of many"]
VICTIMS = ["one worker", "all workers", "client", "sender", "retiree", *IN_AN_EXCHANGE]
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
def undisturbed(algorithm, partitions):
    with dask.config.set({**SETTINGS, "scheduler": "threads"}):
        graph = dg.from_edges(edges(), npartitions=partitions)
        with at_step(0, None) as steps:
            return ALGORITHMS[algorithm](graph).to_pandas(), len(steps)


def doomed_client(address, algorithm, folder, step):
    with Client(address), dask.config.set(SETTINGS):
        graph = dg.from_edges(edges(), npartitions=4)
        with at_step(step, lambda: os.kill(os.getpid(), signal.SIGKILL)):
            ALGORITHMS[algorithm](graph, checkpoint=folder)


class Trap(WorkerPlugin):
    """Kills the first worker to spring it, which leaves its process id in a file."""

    name = "trap"

    def __init__(self, record):
        self.record = record

    def spring(self, last_act=lambda: None):
        with suppress(FileExistsError):
            with self.record.open("x") as file:
                last_act()
                file.write(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)


class SenderTrap(Trap):
    """Springs when half of a transfer of mail to another worker is on the wire."""

    def setup(self, worker):
        async def get_data(comm, keys, who=None, **options):
            values = [worker.data[key] for key in keys if key in worker.data]
            if who and any(isinstance(getattr(x, "parcel", x), Parcel) for x in values):
                write = comm.stream.write_to_fd

                def write_half(data):
                    del comm.stream.write_to_fd
                    self.spring(lambda: write(data[: len(data) // 2]))
                    return write(data)

                comm.stream.write_to_fd = write_half
            return await worker.get_data(comm, keys, who, **options)

        worker.handlers["get_data"] = get_data

    def teardown(self, worker):
        worker.handlers["get_data"] = worker.get_data


class ShuffleSenderTrap(Trap):
    """Springs when one worker has had a sender's heavy mail, and the sender has not finished."""

    def setup(self, worker):
        self.send = send = _Arrivals.send

        async def send_once(run, address, shards):
            reply = await send(run, address, shards)
            self.spring()
            return reply

        _Arrivals.send = send_once

    def teardown(self, worker):
        _Arrivals.send = self.send


class ShuffleReceiverTrap(Trap):
    """Springs when heavy mail arrives, before its sender hears that it has."""

    def setup(self, worker):
        self.receive = receive = worker.handlers["shuffle_receive"]

        async def receive_once(**message):
            reply = await receive(**message)
            self.spring()
            return reply

        worker.handlers["shuffle_receive"] = receive_once

    def teardown(self, worker):
        worker.handlers["shuffle_receive"] = self.receive


class BarrierTrap(Trap):
    """Springs when all the mail of an exchange has arrived, and no receiver has begun."""

    def transition(self, key, start, finish, **details):
        if (start, finish) == ("executing", "memory") and "barrier" in key:
            self.spring()


TRAPS = {
    "sender": SenderTrap,
    "shuffle sender": ShuffleSenderTrap,
    "shuffle receiver": ShuffleReceiverTrap,
    "barrier": BarrierTrap,
}


def wait_until_gone(client, pids):
    eventually(lambda: not set(pids) & set(client.run(os.getpid, on_error="ignore").values()))


@contextmanager
def killing(client, doomed, step, delay):
    killer = threading.Timer(delay, lambda: [os.kill(pid, signal.SIGKILL) for pid in doomed])
    with at_step(step, killer.start):
        yield
    killer.join()
    wait_until_gone(client, doomed)


@contextmanager
def trapping(client, trap, step):
    with at_step(step, lambda: client.register_plugin(trap)):
        yield
    assert trap.record.exists(), "the run ended before the trap was sprung"
    wait_until_gone(client, [int(trap.record.read_text())])
    client.wait_for_workers(len(client.cluster.worker_spec))
    client.unregister_worker_plugin(trap.name)


@contextmanager
def retiring(client, name, step, gone_by):
    """A worker retires while the run goes on, as far as the step that waits for it to be gone."""
    workers, asked, retired = client.scheduler_info(n_workers=-1)["workers"], [], {}
    (address,) = (address for address in workers if workers[address]["name"] == name)
    with (
        ThreadPoolExecutor() as pool,
        at_step(step, lambda: asked.append(pool.submit(client.retire_workers, [address]))),
        at_step(gone_by, lambda: retired.update(asked[0].result())),
    ):
        yield
    assert list(retired) == [address], "the worker did not retire in mid-run"


def survives(cluster, algorithm, victim, seed, folder):
    if victim != "retiree":
        return _survives(cluster, algorithm, victim, seed, folder)
    with start_cluster() as own:  # no nanny replaces a worker that left in good order
        return _survives(own, algorithm, victim, seed, folder)


def _survives(cluster, algorithm, victim, seed, folder):
    rng = random.Random(f"{algorithm} {victim} {seed}")
    workers = len(cluster.worker_spec)
    expected, steps = undisturbed(algorithm, 2 * workers)
    step, checkpoint = rng.randint(2, steps - 1), Path(folder, "checkpoints")
    with Client(cluster) as client, dask.config.set(SETTINGS):
        client.wait_for_workers(workers)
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
        graph = (dg.read if from_file else dg.from_edges)(source, npartitions=2 * workers)
        if victim == "retiree":
            name = rng.choice(sorted(cluster.worker_spec))
            fault = retiring(client, name, step, rng.randint(step + 1, steps))
        elif victim in TRAPS:
            trap = TRAPS[victim](Path(folder, "victim"))
            fault = trapping(client, trap, step // 2)  # early, as the last steps may send little
        else:
            pids = sorted(client.run(os.getpid).values())
            doomed = pids if victim == "all workers" else [rng.choice(pids)]
            # The delay lands the kill inside the step, and not between two.
            fault = killing(client, doomed, step, rng.uniform(0, 0.02))
        with fault, mock.patch.object(routes, "_BARRIER_BYTES", 0):
            result = ALGORITHMS[algorithm](graph, checkpoint=rng.choice([None, checkpoint]))
            return result.to_pandas().equals(expected)


@contextmanager
def start_cluster(workers=2, threads=1):
    """Dask's own cluster, with the one setting that docs/reliability.md asks for."""
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1 day"}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=50,
        ) as cluster,
    ):
        yield cluster


if __name__ == "__main__":
    tally = Counter()
    with start_cluster() as small, start_cluster(4, threads=3) as large:
        plan = islice(cycle(product(ALGORITHMS, VICTIMS)), int(sys.argv[1]))
        for seed, (algorithm, victim) in enumerate(plan):
            cluster = large if victim in IN_AN_EXCHANGE else small
            with tempfile.TemporaryDirectory() as folder:
                same = survives(cluster, algorithm, victim, seed, folder)
            outcome = algorithm, victim, "same answer" if same else "WRONG"
            tally[outcome] += 1
            print(f"run {seed + 1}:", *outcome, file=sys.stderr)
    for outcome, times in sorted(tally.items()):
        print(*outcome, times, sep=" | ")
    sys.exit(any("WRONG" in outcome for outcome in tally))
