"""A cluster of separate hosts gives the answers that threads give, whatever befalls a link."""

import json
import os
import shutil
import subprocess
import sys
from functools import cache

import dask
import psutil
import pytest
from pandas.testing import assert_frame_equal

from tests.algorithms.calls import CALLS
from tests.cluster.helpers import eventually
from tests.engine.hosts import SCRIPT, WORKERS, Hosts, graph

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("_namespaces")]

SETTINGS = {
    "PYTHON": sys.executable,
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",  # the least that Dask allows
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "10s",
}


@pytest.fixture(scope="module")
def _namespaces():
    """Asks the kernel and not the script, so that a broken script fails and does not skip."""
    if not shutil.which("unshare"):
        pytest.skip("namespaces need Linux and its unshare")
    probe = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "true"]
    if (tried := subprocess.run(probe, capture_output=True, text=True)).returncode:
        pytest.skip(f"namespaces cannot be made: {tried.stderr.strip()}")
    if not shutil.which("tc", path=f"{os.environ['PATH']}:/usr/sbin") and os.getenv("CI") != "true":
        pytest.skip("iproute2 is not installed")


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    hosts = Hosts(tmp_path_factory.mktemp("the hosts"))
    try:
        hosts("start", env=os.environ | SETTINGS)
        yield hosts
    finally:
        hosts("stop")


@pytest.fixture(scope="module")
def led(hosts):
    with hosts.client() as led:
        yield led


@pytest.fixture
def workers(led):
    """All of them, once any that an earlier test lost is back."""
    eventually(lambda: len(led.workers()) == WORKERS)
    return led.workers()


@cache
def on_threads(call):
    with dask.config.set(scheduler="threads"):
        return CALLS[call](graph()).to_pandas()


def run_into(led, call):
    """Leaves the first graph under way. The next waits for the test, so no fault can be late."""
    expected = on_threads(call)  # first, so that the kernels are compiled once and not six times
    led.begin(call)
    assert led.step()
    return expected


@pytest.mark.parametrize("call", CALLS)
def test_hosts_give_the_answer_that_threads_give(led, workers, call):
    expected = on_threads(call)
    led.begin(call)
    assert_frame_equal(led.finish(), expected)
    assert led.workers() == workers


def test_a_slow_link_does_not_change_the_answer(hosts, led, workers):
    expected = run_into(led, "luby")
    hosts("slow", "worker1", "500kbit")
    try:
        answer = led.finish()
        shown = hosts("run", "switch", "tc", "-s", "-j", "qdisc", "show", "dev", "worker1")
    finally:
        hosts("restore", "worker1")
    (inward,) = json.loads(shown)
    assert inward["overlimits"] > 0  # packets were held back, which heartbeats alone do not cause
    assert_frame_equal(answer, expected)
    assert led.workers() == workers


def test_a_short_cut_holds_the_run_up_and_loses_no_worker(hosts, led, workers):
    expected = run_into(led, "decomposition")
    hosts("cut", "worker3")
    try:
        while led.step(patience=2):
            pass
        held_up = led.answer is None
    finally:
        hosts("restore", "worker3")
    assert_frame_equal(led.finish(), expected)
    assert held_up
    assert led.workers() == workers


# The first worker answers all the light mail.
@pytest.mark.parametrize(("call", "host"), [("luby", "worker1"), ("k_truss", "worker4")])
def test_a_run_goes_on_without_a_worker_that_is_cut_off(hosts, led, workers, call, host):
    expected = run_into(led, call)
    hosts("cut", host)
    try:
        answer, left = led.finish(), led.workers()
    finally:
        hosts("restore", host)
    assert workers.keys() - left.keys() == {host}  # so the run did wait for the loss
    assert_frame_equal(answer, expected)


def test_a_host_sees_only_its_own_disk(hosts, workers):
    def found_by(host):
        return hosts("run", host, "find", hosts.folder, "-name", "mine", "-o", "-name", "storage")

    hosts("run", "worker2", "sh", "-c", 'touch "$TMPDIR/mine"')
    second, third = (set(found_by(host).splitlines()) for host in ("worker2", "worker3"))
    assert str(hosts.folder / "scratch" / "mine") in second
    assert (len(second), len(third)) == (2, 1)  # each has its folder for spills
    assert not second & third


def refusal(*arguments, **settings):
    done = subprocess.run(
        [SCRIPT, *arguments], capture_output=True, text=True, env=os.environ | settings
    )
    assert done.returncode == 1
    return done.stderr


def test_a_second_start_is_refused_and_harms_nothing(hosts, led, workers):
    assert "already running" in refusal("start", hosts.folder)
    assert led.workers() == workers


def test_a_failed_start_leaves_only_logs_and_spares_another_cluster(led, workers, tmp_path):
    def leftovers():
        everyone = psutil.process_iter(["environ"])
        return [p for p in everyone if (p.info["environ"] or {}).get("MARK") == str(tmp_path)]

    assert "did not start" in refusal("start", tmp_path, "1", PYTHON="false", MARK=str(tmp_path))
    eventually(lambda: not leftovers(), patience=10)
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"scheduler.log", "worker1.log"}
    assert led.workers() == workers


@pytest.mark.parametrize("command", ["start", "stop"])
def test_a_folder_with_other_files_is_left_alone(command, tmp_path):
    (tmp_path / "scratch").mkdir()
    assert "other files" in refusal(command, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["scratch"]
