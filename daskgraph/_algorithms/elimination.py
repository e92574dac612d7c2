"""The loop of Luby's algorithm and its kin: each round deletes vertices, until no edge is live.

A partition's live edges shrink every round, and it writes only to the owners of their ends.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from daskgraph._algorithms.solve import Job
from daskgraph._engine.checkpoint import Checkpoints, Saved
from daskgraph._engine.edges import Edges
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, Mail, column
from daskgraph._engine.owners import send_all
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Run, in_task
from daskgraph._engine.shards import Shards


@dataclass
class Live:
    run: Run
    bounds: Array
    edges: Shards[Edges]
    found: Shards[Array]  # what the rounds have added to the answer
    num_edges: int
    number: int = 0  # of the round

    def tell_owners(self, phase: str, step: Callable[..., Output], *arguments: Any) -> Any:
        """An exchange of ``step(edges, *arguments, bounds)``."""
        count = len(self.bounds) - 1
        return self.run.step(phase, step, self.edges, *arguments, self.bounds, to=count)

    def delete(self, found: Shards[Array], deleted: Mail | Shards[Array]) -> None:
        """End the round. ``deleted`` has a flag for each of a partition's vertices."""
        step = self.run.step("delete", _delete, self.edges, deleted)
        self.edges, self.found, self.num_edges = step.state, found, sum(step.reports)
        self.number += 1


Round = Callable[[Live], None]


def eliminate(job: Job, play: Round, dtype: type) -> Shards[Array]:
    """Play rounds to the end, and return what they found."""
    run, graph = job.run, job.graph

    def restore(saved: Saved) -> Live:
        edges = run.step("restore", _restore_edges, saved.tables["graph"])
        found = run.step("restore", _restore_found, saved.tables["graph"]).state
        return Live(
            run, graph.bounds, edges.state, found, sum(edges.reports), saved.values["round"]
        )

    if job.checkpoints.saved:
        live = restore(job.checkpoints.saved)
    else:
        nothing: Shards[Array] = Shards.of([np.empty(0, dtype)] * graph.npartitions)
        live = Live(run, graph.bounds, graph.edges, nothing, graph.num_edges)
    local_finish = job.local_finish if graph.npartitions > 1 else 0
    live = _play(live, play, local_finish, job.checkpoints, restore)
    found = live.found
    if live.num_edges:
        count, everyone = graph.npartitions, graph.bounds[[0, -1]]
        remainder = run.step("gather", send_all, live.edges, to=count).mail
        found = run.step(
            "finish", _finish, remainder, found, play, live.number, everyone, to=count
        ).state
    run.active_vertices = run.active_edges = 0
    return found


def _play(live: Live, play: Round, until: int, checkpoints: Checkpoints, restore: Any) -> Live:
    while live.num_edges > until:
        play(live)
        if live.num_edges and checkpoints.due():
            snapshot = _snapshot, live.edges, live.found
            live = checkpoints.save(restore, {"graph": snapshot}, round=live.number)
    return live


def _delete(edges: Edges, deleted: Inbox | Array) -> Output:
    flags = column(deleted, 0, np.bool_) if isinstance(deleted, dict) else deleted
    return _counted(edges.among(~flags))


def _counted(edges: Edges) -> Output:
    return Output(edges, report=edges.num_edges, edges=edges.num_edges)


def _finish(remainder: Inbox, found: Array, play: Round, number: int, bounds: Array) -> Output:
    edges, run = Edges.from_keys(column(remainder, 0, np.uint64)), in_task()
    live = Live(run, bounds, Shards.of([edges]), Shards.of([found]), edges.num_edges, number)
    (found,) = _play(live, play, 0, Checkpoints(run), None).found
    return Output(found, held=edges.num_edges)


def _snapshot(edges: Edges, found: Array) -> Rows:
    return {"edges": edges.keys(), "found": found}


def _restore_edges(saved: Rows) -> Output:
    return _counted(Edges.from_keys(saved["edges"].copy()))


def _restore_found(saved: Rows) -> Output:
    return Output(saved["found"])
