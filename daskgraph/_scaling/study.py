"""Time, speed-up and efficiency against the number of workers.

A strong study keeps the graph and adds workers. A weak one grows the graph with them, so that its
ideal time is flat.
"""

import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import dask.config
import pandas as pd
from tqdm import tqdm

import daskgraph as dg
from daskgraph._config import setting
from daskgraph._errors import VerificationError
from daskgraph._graph import Graph
from daskgraph._result import Result, headline, solution_of
from daskgraph._scaling.team import Team, assemble, team_sizes
from daskgraph._scaling.workloads import Workload

Calls = dict[str, Callable[[Graph], Result]]  # by their names in the table


def calls_of(
    algorithm: str, methods: Sequence[str], trials: Sequence[int], ks: Sequence[int | range]
) -> Calls:
    """One for each of an algorithm's chosen variants, or else for its default."""
    if algorithm == "truss":
        return dict(map(_truss_call, ks)) or {algorithm: dg.truss_decomposition}
    function: Callable[..., Result]
    function = dg.maximal_independent_set if algorithm == "mis" else dg.connected_components
    calls: Calls = {}
    for method in methods:
        name, call = f"{algorithm} {method}", partial(function, method=method)
        if method == "pairwise" and trials:
            calls |= {f"{name} trials={count}": partial(call, trials=count) for count in trials}
        else:
            calls[name] = call
    return calls or {algorithm: function}


def _truss_call(k: int | range) -> tuple[str, Callable[[Graph], Result]]:
    if isinstance(k, range):
        return f"truss groups k={k.start}:{k.stop - 1}", partial(dg.truss_groups, k=k)
    return f"truss k={k}", partial(dg.k_truss, k=k)


def run_study(
    client: Any,
    workloads: list[Workload],
    algorithms: Calls,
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
    workload: Workload, team: Team, partitions: int, algorithms: Calls, repeats: int
) -> Iterator[dict[str, Any]]:
    graph = workload.build(team.size, partitions)
    for name, algorithm in algorithms.items():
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
