import numpy as np
import pytest

from daskgraph._engine.steps.rounds import Listener
from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Each
from daskgraph._engine.tasks.messages import scatter
from daskgraph._monitor.history import MAX_POINTS, MAX_RUNS, History
from daskgraph._monitor.loads import MAX_BARS, MAX_CELLS, Loads, TrafficGrid, busy_report
from daskgraph._monitor.page import RoundsPage
from daskgraph._monitor.style import largest_phases


def event(run="a", **changes):
    start = {"run": run, "name": run, "client": "c", "state": "done", "phase": "", "started": 0}
    loads = Loads().report()
    return start | {"seconds": 1, "rounds": [], "steps": []} | loads | changes


def row(number):
    live = {"active_vertices": number, "active_edges": 2 * number, "counted": ["edges"]}
    return {"round": number, "phase": "peel", "messages": 2, "bytes": 10} | live


def test_a_long_run_keeps_its_whole_curve_and_its_totals_in_few_points():
    history = History()
    history.add(event(rounds=[row(number) for number in range(5000)]), threads=1)
    record = history.runs["a"]
    assert MAX_POINTS / 2 <= len(record.points) <= MAX_POINTS
    assert [n for p in record.points for n in range(p.first, p.last + 1)] == list(range(5000))
    assert all(point.edges == 2 * point.last for point in record.points)
    assert (sum(point.bytes for point in record.points), record.messages) == (50_000, 10_000)


def test_old_runs_are_forgotten_before_one_that_is_running():
    history = History()
    history.add(event("long", state="running"), threads=1)
    for number in range(50):
        history.add(event(str(number)), threads=1)
    assert list(history.runs) == ["long", *map(str, range(51 - MAX_RUNS, 50))]


def test_an_algorithm_is_followed_through_any_number_of_chores():
    history = History()
    history.add(event("read", rounds=[row(0)]), threads=1)
    history.add(event("save"), threads=1)
    assert history.followed().latest["name"] == "read"
    history.add(event("k_truss"), threads=1)
    for number in range(2 * MAX_RUNS):
        history.add(event(str(number), name="write"), threads=1)
    history.add(event("verify k_truss", state="running", rounds=[row(0)]), threads=1)
    assert history.followed().latest["name"] == "verify k_truss"
    history.add(event("verify k_truss"), threads=1)
    assert history.followed().latest["name"] == "k_truss"


@pytest.mark.parametrize(("threads", "computing"), [(1, 8), (2, 4), (100, 3)])
def test_computing_is_the_least_that_the_tasks_could_take(threads, computing):
    history = History()
    step = {"phase": "peel", "seconds": 10, "task_seconds": 8, "slowest_task_seconds": 3}
    history.add(event(steps=[step]), threads)
    record = history.runs["a"]
    assert (record.computing, record.waiting) == ({"peel": computing}, {"peel": 10 - computing})


def send_bytes(sizes):
    receivers = np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes)
    return scatter(receivers, len(sizes), {"byte": np.zeros(len(receivers), np.uint8)})


@pytest.mark.parametrize(("partitions", "width"), [(32, 1), (33, 2), (64, 2), (65, 4), (256, 8)])
def test_traffic_of_many_partitions_is_summed_in_squares(partitions, width, monkeypatch):
    class Adder(Listener):
        def exchanged(self, run, row):
            grid.add(row.traffic)

    monkeypatch.setattr("daskgraph._engine.steps.run.listeners", [Adder])
    grid, random = TrafficGrid(), np.random.default_rng(0)
    expected = np.zeros((MAX_CELLS, MAX_CELLS), np.int64)
    with Run("exchanges") as run:
        # The first comes before the cells grow, and the last after.
        for shape in (9, 20), (partitions, partitions), (3, 30):
            sizes = random.integers(1, 100, shape)
            run.send("send", send_bytes, Each(sizes).each)
            for (sender, receiver), size in np.ndenumerate(sizes):
                expected[sender // width, receiver // width] += size * (sender != receiver)
    used = -(-partitions // width)
    squares = expected[:used, :used].tolist()
    sizes = {"partitions": partitions, "shape": [partitions, partitions], "width": width}
    assert grid.report() == sizes | {"bytes": squares}


def test_a_straggler_among_many_partitions_stays_visible():
    report = busy_report(dict.fromkeys(range(257), 1.0) | {100: 9.0})
    assert len(report["seconds"]) <= MAX_BARS
    assert report["seconds"][100 // report["width"]] == 9


def test_the_quickest_phases_share_a_bar():
    bars = largest_phases({"a": 1, "b": 4, "c": 2, "d": 3}, most=3)
    assert bars == {"b": ["b"], "d": ["d"], "2 others": ["c", "a"]}


def test_the_page_follows_the_latest_run_until_one_is_chosen():
    history = History()
    page = RoundsPage(history)
    status, choice = (page.root.select_one({"name": name}) for name in ("status", "choice"))
    assert "No run yet" in status.text
    history.add(event("first", rounds=[row(0), row(1)]), threads=1)
    history.add(event("<i>second</i>"), threads=1)
    page.update()
    assert "&lt;i&gt;second" in status.text
    choice.value = "first"
    assert page.root.select_one({"name": "live edges"}).data["count"] == [0, 2]
    for number in range(MAX_RUNS):
        history.add(event(f"later {number}"), threads=1)
    page.update()
    assert f"later {MAX_RUNS - 1}" in status.text
