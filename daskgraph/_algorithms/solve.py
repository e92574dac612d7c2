"""What every algorithm does around its own steps: resume, run, save, and make the Result."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from daskgraph._config import local_finish
from daskgraph._engine.checkpoint import Checkpoints
from daskgraph._engine.edges import Edges
from daskgraph._engine.jit import Array, kernel, mix
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Run
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph
from daskgraph._result import Result
from daskgraph._table import tabulate

Folder = str | os.PathLike[str] | None


@dataclass
class Job:
    """What an algorithm's driver works with."""

    run: Run
    graph: Graph
    checkpoints: Checkpoints
    local_finish: int

    def cascade_bounds(self) -> Array:
        """Who owns which vertices, for work that ends in one step if a partition has them all."""
        graph = self.graph
        small = max(graph.num_vertices, graph.num_edges) <= self.local_finish
        return graph._bounds[[0, -1]] if small else graph._bounds


def check_graph(graph: object) -> None:
    if not isinstance(graph, Graph):
        raise TypeError(
            f"expected a daskgraph.Graph, not {type(graph).__name__}; "
            "make one with read, from_edges, from_scipy or from_networkx"
        )


def solve(
    name: str,
    driver: Callable[..., Shards[Rows]],
    graph: Graph,
    checkpoint: Folder,
    *,
    by_owner: bool = False,
    **arguments: Any,
) -> Result:
    """Make a Result of the rows that ``driver(job, **arguments)`` returns.

    ``by_owner`` says that shard i has a row for each vertex of partition i, in order, unless the
    shards have been merged into one.
    """
    check_graph(graph)
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise TypeError(f"checkpoint must be the path of a folder, not {checkpoint!r}")
    if "://" in str(checkpoint):
        raise ValueError(f"checkpoint must be a folder on a shared file system, not {checkpoint}")
    finish = local_finish()
    with graph._run(name) as run:
        checkpoints = Checkpoints(run)
        if checkpoint is not None:
            described = {key: str(value) for key, value in arguments.items()}
            call = {"algorithm": name, **described, "graph": _fingerprint(run, graph)}
            folder = Path(checkpoint).expanduser().absolute()
            checkpoints = Checkpoints(run, folder, call, graph.npartitions)
        if checkpoints.saved and checkpoints.saved.answer:
            rows, by_owner = checkpoints.saved.answer, False
        else:
            rows = driver(Job(run, graph, checkpoints, finish), **arguments)
            checkpoints.save_answer(rows)
        table = tabulate(run, graph, rows, aligned=by_owner and len(rows) == graph.npartitions)
    return Result(name, graph, arguments, table, run.rounds)


def _fingerprint(run: Run, graph: Graph) -> str:
    """Of the numbered edges, whatever their order and partitioning."""
    total = sum(run.step("fingerprint", _fingerprint_part, graph._edges).reports) % 2**64
    return f"{graph.num_vertices} vertices, {graph.num_edges} edges, hash {total:016x}"


def _fingerprint_part(edges: Edges) -> Output:
    return Output(report=int(_hash_sum(edges.ordered_keys())))


@kernel
def _hash_sum(keys: Array) -> Any:
    total = np.uint64(0)
    for key in keys:
        total += mix(key)
    return total
