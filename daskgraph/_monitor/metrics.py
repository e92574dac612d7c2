"""Prometheus metrics, which the scheduler serves with its own at ``/metrics``.

They belong to the module, because a process has one registry however many schedulers it starts.
"""

from typing import Any

from prometheus_client import Counter, Gauge

_BY_PHASE = ["algorithm", "phase"]
_RUNS = Counter("daskgraph_runs", "Runs that have ended", ["algorithm", "state"])
_ROUNDS = Counter("daskgraph_rounds", "Exchanges of messages", _BY_PHASE)
_MESSAGES = Counter("daskgraph_messages", "Messages between partitions", _BY_PHASE)
_BYTES = Counter("daskgraph_exchanged_bytes", "Bytes sent between partitions", _BY_PHASE)
_SECONDS = Counter("daskgraph_step_seconds", "Time that steps took, waiting included", _BY_PHASE)
_VERTICES = Gauge("daskgraph_active_vertices", "Vertices live in the last round", ["algorithm"])
_EDGES = Gauge("daskgraph_active_edges", "Edges live in the last round", ["algorithm"])


def export(event: dict[str, Any]) -> None:
    name = event["name"]
    for row in event["rounds"]:
        _ROUNDS.labels(name, row["phase"]).inc()
        _MESSAGES.labels(name, row["phase"]).inc(row["messages"])
        _BYTES.labels(name, row["phase"]).inc(row["bytes"])
        _VERTICES.labels(name).set(row["active_vertices"])
        _EDGES.labels(name).set(row["active_edges"])
    for step in event["steps"]:
        _SECONDS.labels(name, step["phase"]).inc(step["seconds"])
    if event["state"] != "running":
        _RUNS.labels(name, event["state"]).inc()
        _VERTICES.labels(name).set(0)
        _EDGES.labels(name).set(0)
