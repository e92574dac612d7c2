import contextlib
import json
import subprocess
import sys
import urllib.request

import dask
import numpy as np
import pytest
from bokeh.models import Axis, ColumnDataSource
from distributed import Client, LocalCluster
from prometheus_client.parser import text_string_to_metric_families
from selenium.webdriver.support.wait import WebDriverWait

import daskgraph as dg
from daskgraph._engine.steps.rounds import Listener, listeners
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import indices
from daskgraph._engine.tasks.messages import scatter
from daskgraph._engine.tasks.task import Output
from daskgraph._monitor.installing import page_address
from daskgraph._monitor.page import RoundsPage
from daskgraph._monitor.plugin import RoundsPlugin
from daskgraph._result import headline
from tests.monitor.browser import chromium


@contextlib.contextmanager
def small_cluster(**scheduler):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with (
        LocalCluster(
            n_workers=1, protocol="tcp://", scheduler_kwargs=scheduler, **options
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def address(client, path):
    return f"http://127.0.0.1:{client.scheduler_info()['services']['dashboard']}{path}"


def get(client, path):
    with urllib.request.urlopen(address(client, path), timeout=60) as response:
        return response.read().decode()


def events(client, name):
    return [event for _, event in client.get_events("daskgraph") if event["name"] == name]


def history(client):
    return client.cluster.scheduler.plugins[RoundsPlugin.name].history


def exchange():
    """The smallest run: each of two partitions sends the other some bytes."""

    def send(index):
        receivers = np.full(10 + index, 1 - index, np.uint32)
        return Output(None, scatter(receivers, 2, {"byte": np.zeros(10 + index, np.uint8)}), index)

    with Run("exchange") as run:
        return run.step("send", send, indices(2)).reports


def test_a_run_shows_in_events_metrics_spans_and_task_names(watched):
    def exported(name):
        families = text_string_to_metric_families(get(client, "/metrics"))
        samples = [sample for family in families for sample in family.samples]
        return sum(s.value for s in samples if s.name == name and algorithm in s.labels.values())

    algorithm, metrics = "maximal_independent_set", ["rounds", "messages", "exchanged_bytes"]
    client = watched
    before = [exported(f"daskgraph_{name}_total") for name in metrics]
    result = dg.maximal_independent_set(dg.generate.gnm(30, 60, npartitions=2))
    rounds, heard = result.rounds, events(client, algorithm)
    headline(result)

    logged = [row for event in heard for row in event["rounds"]]
    for column in "round", "phase", "active_edges", "bytes":
        assert [row[column] for row in logged] == rounds[column].tolist()
    assert sum(map(sum, heard[-1]["traffic"]["bytes"])) == rounds["bytes"].sum()
    steps = sum(step["seconds"] for event in heard for step in event["steps"])
    assert steps == pytest.approx(rounds["seconds"].sum())
    assert list(history(client).runs.values())[-1].latest == heard[-1] | {"state": "done"}

    grown = [exported(f"daskgraph_{name}_total") - b for name, b in zip(metrics, before)]
    assert grown == [len(rounds), rounds["messages"].sum(), rounds["bytes"].sum()]
    scheduler = client.cluster.scheduler
    assert (f"daskgraph {algorithm}",) in scheduler.extensions["spans"].spans_search_by_name
    assert any(algorithm in name and "compete" in name for name in scheduler.task_prefixes)


@pytest.mark.parametrize("prefix", ["", "/behind/proxy"])
def test_the_page_is_served_linked_and_listed_once(prefix):
    with small_cluster(http_prefix=prefix or "/") as client:
        exchange()
        with Client(client.cluster):
            exchange()
        assert len(history(client).runs) == 2
        assert page_address(client) == address(client, f"{prefix}/rounds")
        assert get(client, f"{prefix}/rounds").count('href="rounds"') == 1
        assert get(client, f"{prefix}/tasks").count('href="rounds"') == 1
        listed = json.loads(get(client, f"{prefix}/individual-plots.json"))
        assert "Individual Task Stream" in listed
        assert "Dask: Rounds" in get(client, prefix + listed["Individual Rounds"])


def test_failed_and_abandoned_runs_are_marked_so(watched):
    client = watched
    with pytest.raises(ZeroDivisionError), Run("failing"):
        raise ZeroDivisionError
    (failed,) = events(client, "failing")[-1:]
    with Client(client.cluster) as other:
        other.log_event("daskgraph", failed | dict(run="x", state="running", client=other.id))
    states = lambda: [r.latest["state"] for r in history(client).runs.values()]  # noqa: E731
    WebDriverWait(None, 60, 0.05).until(lambda _: states()[-2:] == ["failed", "abandoned"])


def test_the_setting_turns_reporting_off():
    with small_cluster() as client, dask.config.set({"daskgraph.dashboard": False}):
        assert exchange() == [0, 1]
        assert page_address(client) is None
        assert not client.get_events("daskgraph")
        assert RoundsPlugin.name not in client.cluster.scheduler.plugins


def test_a_scheduler_without_a_dashboard_still_logs():
    with small_cluster(dashboard=False) as client:
        exchange()
        assert events(client, "exchange")[-1]["traffic"]["bytes"] == ((0, 10), (11, 0))
        assert page_address(client) is None


def test_the_address_keeps_the_folder_of_a_sites_proxy(watched):
    with dask.config.set({"distributed.dashboard.link": "/user/ann/proxy/{port}/status"}):
        port = watched.scheduler_info()["services"]["dashboard"]
        assert page_address(watched) == f"/user/ann/proxy/{port}/rounds"


@pytest.mark.slow
def test_the_page_answers_once_launched_and_closes_in_silence():
    code = """
import logging, urllib.request, daskgraph as dg
with dg.launch("local", jobs=1, dashboard_address=0) as client:
    # Dask logs a heartbeat that happens to be under way when its worker closes.
    client.run(lambda: logging.getLogger("distributed.worker").setLevel("CRITICAL"))
    page = urllib.request.urlopen(client.dashboard_link.replace("/status", "/rounds")).read()
print(b'href="rounds"' in page)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("True\n", "")


@pytest.mark.slow
def test_the_command_prints_the_address(watched, tmp_path):
    (edges := tmp_path / "edges.txt").write_text("1 2\n")
    command = [sys.executable, "-m", "daskgraph", "info", str(edges)]
    command += ["--scheduler", watched.scheduler.address]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert f"Watch the rounds at {address(watched, '/rounds')}\n" in done.stderr
    assert "rounds" not in done.stdout


def test_the_page_stays_on_the_algorithm_whatever_is_done_with_its_answer(watched, tmp_path):
    result = dg.connected_components(dg.generate.gnm(30, 60, npartitions=2))
    result.verify()
    assert result.summary
    result.sizes().verify()
    result.join(result.to_dask()[["vertex"]], on="vertex").compute()
    result.write(tmp_path / "out.csv")
    result.write(f"{tmp_path}/folder/")
    assert history(watched).followed().latest["name"] == "connected_components"


@pytest.mark.parametrize("partitions", [4, 6])
def test_a_truss_shows_tiles_as_tiles_and_only_what_it_counted(watched, partitions):
    graph = dg.generate.gnm(60, 600, npartitions=partitions)
    rounds = dg.truss_decomposition(graph).rounds
    root, event = RoundsPage(history(watched)).root, history(watched).followed().latest
    labels = {axis.axis_label for axis in root.select({"type": Axis})}
    assert {"tile", "sending tile", "receiving tile"} <= labels
    assert not any("partition" in label for label in labels if label)
    between_tiles = rounds.query("phase in ('support', 'peel')")["bytes"].sum()
    assert sum(map(sum, event["traffic"]["bytes"])) == between_tiles
    drawn = {source.name: source.data for source in root.select({"type": ColumnDataSource})}
    assert drawn["live vertices"]["count"] == []
    assert drawn["live edges"]["count"][0] == 600


@pytest.mark.parametrize("missing", ["daskgraph", "bokeh prometheus_client"])
def test_a_run_goes_on_if_the_scheduler_lacks_a_package(missing, tmp_path, capfd):
    code = f"""
import subprocess
import sys
sys.modules.update(dict.fromkeys({missing.split()}))
from distributed.cli.dask_scheduler import main
main()
"""
    options = ["--host", "127.0.0.1", "--port", "0", "--dashboard-address", "127.0.0.1:0"]
    file = str(tmp_path / "scheduler.json")
    command = [sys.executable, "-c", code, *options, "--scheduler-file", file]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            with Client(scheduler_file=file) as client:
                for _ in range(2):
                    with Run("monitored"):  # no step: Dask could not load one without daskgraph
                        pass
                plugins = client.run_on_scheduler(lambda dask_scheduler: [*dask_scheduler.plugins])
                assert (RoundsPlugin.name in plugins) == (missing != "daskgraph")
                assert [event["state"] for event in events(client, "monitored")].count("done") == 2
        finally:
            process.kill()
    assert capfd.readouterr().err == ""


@pytest.mark.slow
def test_the_page_grows_in_a_browser_during_a_run(tmp_path, caplog):
    """The run pauses after some rounds, until the browser has shown them."""
    model = "return window.Bokeh?.documents[0]?.get_model_by_name(arguments[0])"
    seen = []

    def shown(name, column):
        return browser.execute_script(f"{model}?.data[arguments[1]] ?? []", name, column)

    class Watcher(Listener):
        def exchanged(self, run, row):
            if row.round in (4, 8):
                counts = [r.active_edges for r in run.rounds[::4]]  # one for each iteration
                wait.until(lambda _: shown("live edges", "count") == counts)
                seen.append((len(run.rounds), browser.execute_script(f"{model}.text", "status")))

    with chromium(tmp_path) as browser, small_cluster(http_prefix="/proxy") as client:
        wait = WebDriverWait(browser, 90, 0.1)
        graph = dg.generate.gnm(200, 900, npartitions=2)
        browser.get(address(client, "/proxy/rounds"))
        listeners.append(Watcher)
        try:
            result = dg.maximal_independent_set(graph)
        finally:
            listeners.remove(Watcher)
        assert [(rounds, "running" in status) for rounds, status in seen] == [(5, True), (9, True)]

        result.write(tmp_path / "set.csv")
        wait.until(lambda _: "write: done" in browser.execute_script(f"{model}.text", "status"))
        wait.until(lambda _: shown("bytes", "bytes") == result.rounds["bytes"].tolist())
        wait.until(lambda _: sum(shown("traffic", "bytes")) == result.rounds["bytes"].sum())
        assert "compete" in shown("phases", "phase")
        assert len(shown("busy", "seconds")) == 2
        size = {"width": 800, "height": 600, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        extent = "const e = document.documentElement; return [e.scrollWidth, e.scrollHeight]"
        wait.until(lambda _: browser.execute_script(extent) == [800, 600])
        fetched = browser.execute_script("return performance.getEntriesByType('resource')")
        assert fetched
        assert all(entry["name"].startswith(address(client, "/proxy/")) for entry in fetched)
        assert browser.get_log("browser") == []
        caplog.clear()  # the cluster now closes, with the page still open
    failures = [record.getMessage() for record in caplog.records if record.exc_info]
    assert [text for text in failures if "heartbeat" not in text] == []  # Dask's, by chance
