"""The scheduler's memory of recent runs, made from their events. Its size has a bound."""

import threading
from dataclasses import dataclass, field
from typing import Any

from daskgraph._monitor.names import is_algorithm

MAX_RUNS = 20
MAX_POINTS = 400  # for each run


@dataclass
class Point:
    """Consecutive rounds: the last count of what was live, if any, and what all of them sent."""

    first: int
    last: int
    phase: str
    vertices: int | None
    edges: int | None
    bytes: int


@dataclass
class Record:
    latest: dict[str, Any]  # the last event, which has the run's state and its totals by partition
    points: list[Point] = field(default_factory=list)
    stride: int = 1  # rounds in a point
    messages: int = 0
    computing: dict[str, float] = field(default_factory=dict)  # seconds, by phase
    waiting: dict[str, float] = field(default_factory=dict)

    @property
    def num_rounds(self) -> int:
        return self.points[-1].last + 1 if self.points else 0

    @property
    def is_running(self) -> bool:
        return self.latest["state"] == "running"

    def add_round(self, row: dict[str, Any]) -> None:
        number, counted = row["round"], row.get("counted", ())
        vertices, edges = (
            row[f"active_{name}"] if name in counted else None for name in ("vertices", "edges")
        )
        self.messages += row["messages"]
        self._append(Point(number, number, row["phase"], vertices, edges, row["bytes"]))
        if len(self.points) > MAX_POINTS:
            points, self.points, self.stride = self.points, [], 2 * self.stride
            for point in points:
                self._append(point)

    def _append(self, point: Point) -> None:
        if self.points and self.points[-1].first // self.stride == point.first // self.stride:
            before = self.points.pop()
            point.first, point.bytes = before.first, before.bytes + point.bytes
            point.vertices = before.vertices if point.vertices is None else point.vertices
            point.edges = before.edges if point.edges is None else point.edges
        self.points.append(point)

    def add_step(self, step: dict[str, Any], threads: int) -> None:
        """Computing is the least that the step's tasks could have taken on so many threads."""
        least = max(step["task_seconds"] / max(threads, 1), step["slowest_task_seconds"])
        phase, computing = step["phase"], min(least, step["seconds"])
        self.computing[phase] = self.computing.get(phase, 0.0) + computing
        self.waiting[phase] = self.waiting.get(phase, 0.0) + step["seconds"] - computing


class History:
    def __init__(self) -> None:
        self.runs: dict[str, Record] = {}  # oldest first
        self.version = 0  # lets a page skip a redraw
        self.lock = threading.RLock()  # since Bokeh 3.10, pages are drawn in other threads

    def add(self, event: dict[str, Any], threads: int) -> None:
        with self.lock:
            self._add(event, threads)

    def _add(self, event: dict[str, Any], threads: int) -> None:
        record = self.runs.setdefault(event["run"], Record(event))
        record.latest = event
        for row in event["rounds"]:
            record.add_round(row)
        for step in event["steps"]:
            record.add_step(step, threads)
        if len(self.runs) > MAX_RUNS:
            # The oldest that has ended, so that a long run outlasts short ones beside it.
            kept = self._main()
            worth = {run: each.is_running or each is kept for run, each in self.runs.items()}
            del self.runs[min(worth, key=worth.__getitem__)]
        self.version += 1

    def followed(self) -> Record:
        """The run to show: the latest algorithm, unless something later is exchanging messages."""
        latest = next(reversed(self.runs.values()))
        return latest if latest.is_running and latest.points else self._main()

    def _main(self) -> Record:
        def rank(record: Record) -> int:
            return 2 if is_algorithm(record.latest["name"]) else bool(record.points)

        return max(reversed(self.runs.values()), key=rank)

    def unfinished(self, client: str) -> list[dict[str, Any]]:
        """The last event of each run that a client has not ended."""
        events = (record.latest for record in self.runs.values())
        return [e for e in events if e["client"] == client and e["state"] == "running"]
