"""Time, speed-up and efficiency against the number of workers.

A strong study keeps the graph and adds workers. A weak one grows the graph with them, so that its
ideal time is flat.
"""

import functools
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import dask.config
import pandas as pd
from tqdm import tqdm

import daskgraph as dg
from daskgraph._config import setting
from daskgraph._errors import VerificationError
from daskgraph._graph import Graph
from daskgraph._result import headline, solution_of
from daskgraph._scaling.team import Team, assemble, team_sizes

_FUNCTIONS = {
    "components": "connected_components",
    "mis": "maximal_independent_set",
    "truss": "truss_decomposition",
}


@dataclass(frozen=True)
class Workload:
    study: str
    name: str
    num_edges: Callable[[int], int]  # roughly, for a number of workers
    build: Callable[[int, int], Graph]  # for a number of workers, in a number of partitions


def fixed_graph(name: str, read: Callable[[int | None], Graph]) -> Workload:
    size = functools.cache(lambda: read(None).num_edges)
    return Workload("strong", name, lambda _: size(), lambda _, partitions: read(partitions))


def fixed_rmat(scale: int, edges: int) -> Workload:
    return Workload(
        "strong",
        f"R-MAT {scale}, {edges:,} edges drawn",
        lambda _: edges,
        lambda _, partitions: dg.generate.rmat(scale, edges, npartitions=partitions),
    )


def growing_rmat(scale: int, edges: int) -> Workload:
    def build(workers: int, partitions: int) -> Graph:
        doublings = (workers - 1).bit_length()
        return dg.generate.rmat(scale + doublings, edges * workers, npartitions=partitions)

    return Workload("weak", f"R-MAT, {edges:,} edges drawn a worker", lambda n: edges * n, build)


def run_study(
    client: Any,
    workloads: list[Workload],
    algorithms: list[str],
    *,
    counts: list[int] | None,
    repeats: int,
    npartitions: int | None,
) -> pd.DataFrame:
    """A row for each workload, algorithm and number of workers."""
    runs = [(workload, size) for workload in workloads for size in team_sizes(client, counts)]
    hidden = {True: False, False: True}.get(setting("progress"))
    rows: list[dict[str, Any]] = []
    with dask.config.set({"daskgraph.progress": False}):
        for workload, size in tqdm(runs, "scaling", unit="graph", leave=False, disable=hidden):
            team = assemble(client, size)
            with team.at_work():
                partitions = npartitions or team.partitions(workload.num_edges(team.size))
                rows += _measure(workload, team, partitions, algorithms, repeats)
    series = pd.DataFrame(rows).groupby(["study", "graph", "algorithm"], sort=False)
    return pd.concat([_compared(rows) for _, rows in series], ignore_index=True)


def _measure(
    workload: Workload, team: Team, partitions: int, algorithms: list[str], repeats: int
) -> Iterator[dict[str, Any]]:
    graph = workload.build(team.size, partitions)
    for name in algorithms:
        algorithm = getattr(dg, _FUNCTIONS[name])
        answer = headline(algorithm(graph))  # untimed, so that every worker loads its kernels
        seconds = []
        for _ in range(repeats):
            started = time.perf_counter()
            rounds = solution_of(algorithm(graph)).rounds
            seconds.append(time.perf_counter() - started)
        yield {
            "study": workload.study,
            "graph": workload.name,
            "algorithm": name,
            "workers": team.size,
            "threads": team.threads,
            "partitions": graph.npartitions,
            "vertices": graph.num_vertices,
            "edges": graph.num_edges,
            "rounds": len(rounds),
            "bytes": sum(row.bytes for row in rounds),
            "seconds": statistics.median(seconds),
            "answer": answer,
        }


def _compared(series: pd.DataFrame) -> pd.DataFrame:
    """Add speed-up and efficiency, over the run with the fewest workers."""
    first = series.iloc[0]
    growth = series["workers"] / first["workers"]
    speedup = first["seconds"] / series["seconds"]
    if first["study"] == "weak":
        speedup *= growth
    elif different := [answer for answer in series["answer"] if answer != first["answer"]]:
        raise VerificationError(f"{first['graph']} gave both {first['answer']} and {different[0]}")
    return series.drop(columns="answer").assign(speedup=speedup, efficiency=speedup / growth)
