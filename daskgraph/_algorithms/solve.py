"""What every algorithm does around its own steps: resume, run, save, and make the Result."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._config import local_finish
from daskgraph._engine.checkpoint import Checkpoints
from daskgraph._engine.edges import Edges
from daskgraph._engine.jit import Array, kernel, mix, pack
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Run
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph, partitioned
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import tabulate
from daskgraph._result import Result

Folder = str | os.PathLike[str] | None


@dataclass
class Job:
    """What an algorithm's driver works with."""

    run: Run
    graph: PartitionedGraph
    checkpoints: Checkpoints
    local_finish: int

    def cascade_bounds(self) -> Array:
        """Who owns which vertices, for work that ends in one step if a partition has them all."""
        graph = self.graph
        small = max(graph.num_vertices, graph.num_edges) <= self.local_finish
        return graph.bounds[[0, -1]] if small else graph.bounds


def check_graph(graph: object) -> None:
    if not isinstance(graph, Graph):
        raise TypeError(
            f"expected a daskgraph.Graph, not {type(graph).__name__}; "
            "make one with read, from_edges, from_scipy or from_networkx"
        )


def solve(
    name: str,
    driver: Callable[..., Shards[Rows]],
    users_graph: Graph,
    checkpoint: Folder,
    *,
    by_owner: bool = False,
    **arguments: Any,
) -> Result:
    """Make a Result of the rows that ``driver(job, **arguments)`` returns.

    ``by_owner`` says that shard i has a row for each vertex of partition i, in order, unless the
    shards have been merged into one.
    """
    graph = partitioned(users_graph)
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise TypeError(f"checkpoint must be the path of a folder, not {checkpoint!r}")
    if "://" in str(checkpoint):
        raise ValueError(f"checkpoint must be a folder on a shared file system, not {checkpoint}")
    if checkpoint is not None and Path(checkpoint).expanduser().is_file():
        raise ValueError(f"checkpoint must be a folder, and {checkpoint} is a file")
    finish = local_finish()
    with graph.run(name) as run:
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


def _fingerprint(run: Run, graph: PartitionedGraph) -> str:
    """Of the ids and the edges, whatever their order and partitioning."""
    parts = run.step("fingerprint", _fingerprint_part, graph.edges, graph.ids, graph.owned)
    total = sum(parts.reports) % 2**64
    return f"{graph.num_vertices} vertices, {graph.num_edges} edges, hash {total:016x}"


def _fingerprint_part(edges: Edges, ids: pa.Array, owned: range) -> Output:
    total = int(_hash_edges(edges.vertices, edges.offsets, edges.heads))
    if len(ids) and ids.type == pa.large_string():
        starts = np.frombuffer(ids.buffers()[1], np.int64)[ids.offset : ids.offset + len(ids) + 1]
        total += int(_hash_ids(starts, np.frombuffer(ids.buffers()[2], np.uint8), owned.start))
    elif len(ids):
        digits = ids.to_numpy().astype("<u8").view(np.uint8)
        total += int(_hash_ids(8 * np.arange(len(ids) + 1), digits, owned.start))
    return Output(report=total)


@kernel
def _hash_edges(vertices: Array, offsets: Array, heads: Array) -> Any:
    total = np.uint64(0)
    for tail in range(len(vertices)):
        for head in heads[offsets[tail] : offsets[tail + 1]]:
            u, v = vertices[tail], vertices[head]
            total += mix(pack(min(u, v), max(u, v)))
    return total


@kernel
def _hash_ids(starts: Array, data: Array, first: int) -> Any:
    total = np.uint64(0)
    for i in range(len(starts) - 1):
        state = mix(~(first + i))
        for byte in data[starts[i] : starts[i + 1]]:
            state = (state ^ np.uint64(byte)) * np.uint64(0x100000001B3)
        total += mix(state)
    return total
