"""The hosts of deploy/local-hosts.sh, and a client on one of them that a test leads step by step.

Links can be changed only from outside the hosts, so the test stays there and talks through a pipe.
"""

import subprocess
import sys
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from pathlib import Path

import dask
from distributed import Client

import daskgraph as dg
from daskgraph._engine.steps import rounds
from tests.algorithms.calls import CALLS
from tests.cluster.helpers import output

ROOT = Path(__file__).parents[2]
SCRIPT = ROOT / "deploy" / "local-hosts.sh"
WORKERS = 6  # enough for mail to go through a barrier


def graph():
    return dg.generate.rmat(7, 700, seed=1, npartitions=WORKERS)


class Hosts:
    def __init__(self, folder):
        self.folder = folder

    def __call__(self, command, *arguments, **options):
        return output(SCRIPT, command, self.folder, *arguments, **options)

    @contextmanager
    def client(self):
        ours, theirs = Pipe()
        command = [sys.executable, "-m", __name__, str(theirs.fileno())]
        with theirs:
            process = subprocess.Popen(
                [SCRIPT, "run", self.folder, "client", *command],
                pass_fds=[theirs.fileno()],
                cwd=ROOT,
            )
        try:
            with ours:
                yield Led(ours)
        finally:
            self("stop")  # which also ends a client that hangs
            process.wait()


class Led:
    """The test's end of the pipe. A run waits before each graph until it is told to go on."""

    def __init__(self, pipe):
        self._pipe = pipe

    def _receive(self):
        if not self._pipe.poll(120):
            self._pipe.close()  # or each later test would wait as long
            raise TimeoutError("the client hangs")
        return self._pipe.recv()

    def workers(self):
        """The address of each, by name. One that has started again has a new address."""
        self._pipe.send("workers")
        return self._receive()

    def begin(self, call):
        self._pipe.send(call)
        self.answer = None

    def step(self, patience=None):
        """Let the next graph start. False if the run has ended, or is silent for that long."""
        if self.answer is not None or (patience and not self._pipe.poll(patience)):
            return False
        self.answer = self._receive()
        if self.answer is None:
            self._pipe.send("go on")
        return self.answer is None

    def finish(self):
        while self.step():
            pass
        return self.answer


def follow(pipe):
    class Leash(rounds.Listener):
        is_new_graph = True

        def stepping(self, run, phase):
            if self.is_new_graph:
                pipe.send(None)
                pipe.recv()
            self.is_new_graph = False

        def stepped(self, run, cost):
            self.is_new_graph = True

    with Client() as client, dask.config.set({"daskgraph.local-finish": 0}):
        while True:
            if (request := pipe.recv()) == "workers":
                workers = client.scheduler_info(n_workers=-1)["workers"]
                pipe.send({worker["name"]: address for address, worker in workers.items()})
                continue
            built = graph()
            rounds.listeners.append(Leash)
            result = CALLS[request](built)
            rounds.listeners.remove(Leash)
            pipe.send(result.to_pandas())


if __name__ == "__main__":
    with suppress(EOFError):
        follow(Connection(int(sys.argv[1])))
