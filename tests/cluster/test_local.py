import os
import signal
import subprocess
import sys

import dask
import psutil
import pytest
from distributed import LocalCluster
from distributed.core import Status

import daskgraph as dg
from daskgraph._cluster.check import check_cluster
from tests.cluster.helpers import listening_hosts, output


@pytest.mark.slow
def test_a_local_cluster_is_private_works_and_closes_with_its_client(capsys):
    handler = signal.getsignal(signal.SIGTERM)
    with (
        dask.config.set({"daskgraph.progress": True}),
        dg.launch("local", jobs=2, cores=1, security=True, dashboard_address=0) as client,
    ):
        assert "2 of 2" in capsys.readouterr().err
        assert isinstance(client.cluster, LocalCluster)
        assert list(client.nthreads().values()) == [1, 1]
        assert client.cluster.scheduler.allowed_failures == 25
        assert listening_hosts(client) == {"127.0.0.1"}
        report = "\n".join(check_cluster(client))
        assert ", TLS" in report
        assert "kernels run" in report
        workers = client.run(os.getpid).values()
    assert client.cluster.status == Status.closed
    assert not any(map(psutil.pid_exists, workers))
    assert signal.getsignal(signal.SIGTERM) == handler


@pytest.mark.slow
def test_a_worker_is_replaced_however_long_its_restart_takes():
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "0s"}),
        dg.launch("local", jobs=1, dashboard_address=0) as client,
    ):
        (doomed,) = client.run(os.getpid).values()
        os.kill(doomed, signal.SIGKILL)
        assert client.submit(os.getpid).result(timeout=180) != doomed


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_no_close(tmp_path):
    (tmp_path / "plain.py").write_text(
        "import time, daskgraph as dg\n"
        "def double(x): return 2 * x\n"
        "print('begun')\n"
        "client = dg.launch('local', dashboard_address=0)\n"
        "client.restart()\n"
        "answer, deadline = client.submit(double, 21).result(), time.monotonic() + 60\n"
        # A nanny sometimes starts its worker twice on a restart, and may still be doing so.
        "while (spec := __spec__) and time.monotonic() < deadline: time.sleep(0.1)\n"
        "print(answer, spec)\n"
    )
    done = subprocess.run([sys.executable, tmp_path / "plain.py"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "begun\n42 None\n"), done.stderr
    assert "of 1" not in done.stderr  # no progress bar off a terminal


def test_launch_can_be_imported_in_any_thread_and_leaves_ctrl_c_alone():
    program = (
        "import concurrent.futures, signal, daskgraph as dg\n"
        "before = signal.getsignal(signal.SIGINT)\n"
        "concurrent.futures.ThreadPoolExecutor().submit(getattr, dg, 'launch').result()\n"
        "print(signal.getsignal(signal.SIGINT) is before)\n"
    )
    assert output(sys.executable, "-c", program) == "True"


@pytest.mark.slow
def test_a_scheduler_that_cannot_start_is_an_error_and_restores_the_signals():
    handler = signal.getsignal(signal.SIGTERM)
    with pytest.raises(RuntimeError, match="no_such_module"):
        dg.launch("local", dashboard_address=0, scheduler_options={"preload": "no_such_module"})
    assert signal.getsignal(signal.SIGTERM) == handler
