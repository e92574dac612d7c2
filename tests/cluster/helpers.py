import subprocess
import time

import psutil


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def eventually(condition, patience=180):
    """The first true value of ``condition()``. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.1)
    return value


def listening_hosts(client):
    """The addresses on which the scheduler, the workers and their nannies accept connections."""

    def of_this_process():
        sockets = psutil.Process().net_connections()
        return {socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN}

    workers = client.run(of_this_process).values()
    nannies = client.run(of_this_process, nanny=True).values()
    return of_this_process().union(*workers, *nannies)
