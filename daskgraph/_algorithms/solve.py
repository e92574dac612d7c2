"""What happens around every algorithm's driver: resume, run, save, and make the Result."""

import os
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from daskgraph._engine import Job, Shards
from daskgraph._engine.kernels import Rows
from daskgraph._engine.loops.checkpoint import Checkpoints
from daskgraph._graph import Graph, on_all_workers
from daskgraph._partitioned.fingerprint import fingerprint
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.id_types import is_basic
from daskgraph._partitioned.solution import Solution
from daskgraph._partitioned.table import ID_COLUMNS, Table, look_up_ids, with_own_ids
from daskgraph._result import Algorithm, Result

Folder = str | os.PathLike[str] | None


def solve(
    algorithm: Algorithm, graph: Graph | PartitionedGraph, checkpoint: Folder, **arguments: Any
) -> Result:
    """Make a Result of the rows that ``algorithm.driver(job, graph, **arguments)`` returns.

    Pass the partitions, and not the graph, if an argument has been laid out to match them.
    """
    parts = graph if isinstance(graph, PartitionedGraph) else on_all_workers(graph)
    return Result(algorithm, _solution(algorithm, parts, checkpoint, arguments))


def solve_densest(
    algorithm: Algorithm, graph: Graph, checkpoint: Folder, k_of: Callable[[Solution], int]
) -> Result:
    """For a driver that finds its own k. The table shows which, even one from a checkpoint."""
    solution = _solution(algorithm, on_all_workers(graph), checkpoint, {"k": "densest"})
    return Result(algorithm, replace(solution, arguments={"k": k_of(solution), "densest": True}))


def _solution(
    algorithm: Algorithm, parts: PartitionedGraph, checkpoint: Folder, arguments: dict[str, Any]
) -> Solution:
    folder, job = _checked_folder(checkpoint), parts.job(algorithm.name)
    try:
        return _run(job, algorithm, parts, folder, arguments)
    except Exception as error:
        if not (job.finishing.was_chosen and _killed_its_workers(error)):
            raise
    warnings.warn(
        f"workers kept dying while one task finished {algorithm.name}, perhaps for lack of "
        "memory, so it starts again shared out; daskgraph.local-finish=0 does that from the start",
        stacklevel=4,
    )
    job = parts.job(algorithm.name)
    job.finishing.turn_off()
    return _run(job, algorithm, parts, folder, arguments)


def _killed_its_workers(error: Exception) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(error, distributed.KilledWorker)


def _run(
    job: Job,
    algorithm: Algorithm,
    parts: PartitionedGraph,
    folder: Path | None,
    arguments: dict[str, Any],
) -> Solution:
    with job:
        checkpoints = None
        if folder is not None:
            described = {key: str(value) for key, value in arguments.items()}
            call = {"algorithm": algorithm.name, **described, "graph": fingerprint(job, parts)}
            version = 1 if is_basic(parts.id_type) and parts.weights is None else 2
            version = max(version, algorithm.checkpoint_version)
            checkpoints = Checkpoints(job, folder, call, parts.npartitions, version)
            job.checkpoints = checkpoints
        rows = checkpoints.answer if checkpoints else None
        by_owner = algorithm.by_owner and rows is None
        if rows is None:
            rows = algorithm.driver(job, parts, **arguments)
            if checkpoints:
                checkpoints.save_answer(rows)
        if algorithm.tabulate:
            table = algorithm.tabulate(job, parts, rows, by_owner, **arguments)
        else:
            table = _tabulate(job, replace(algorithm, by_owner=by_owner), parts, rows)
    return Solution(algorithm.name, parts, arguments, table, job.rounds)


def _checked_folder(checkpoint: Folder) -> Path | None:
    if checkpoint is None:
        return None
    if not isinstance(checkpoint, str | os.PathLike):
        raise TypeError(f"checkpoint must be the path of a folder, not {checkpoint!r}")
    if "://" in str(checkpoint):
        raise ValueError(f"checkpoint must be a folder on a shared file system, not {checkpoint}")
    folder = Path(checkpoint).expanduser().absolute()
    if folder.is_file():
        raise ValueError(f"checkpoint must be a folder, and {checkpoint} is a file")
    return folder


def _tabulate(job: Job, algorithm: Algorithm, graph: PartitionedGraph, rows: Shards[Rows]) -> Table:
    if algorithm.columns.startswith("source"):
        return graph.tabulate_edges(job, rows)
    if not algorithm.by_owner or len(rows) != graph.npartitions:
        return graph.tabulate(job, rows)
    if set(algorithm.columns.split()[1:]) & set(ID_COLUMNS):
        return look_up_ids(job, rows, graph.ids, graph.owners, by_owner=True)
    return with_own_ids(job, rows, graph.ids)
