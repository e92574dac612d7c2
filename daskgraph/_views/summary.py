"""The figures that describe a solution. Workers count, and only the counts reach the client."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from daskgraph._engine import Inbox, Run
from daskgraph._engine.kernels import Array
from daskgraph._monitor.names import UNREPORTED
from daskgraph._partitioned.counting import Occurrences, by_level, pooled, send_occurrences, tally
from daskgraph._partitioned.solution import Solution
from daskgraph._partitioned.table import ID_COLUMNS, LABELS, Fragment, Table

T = TypeVar("T")
Figures = dict[str, Any]  # by their labels: numbers, or with several thresholds a dict of them


@dataclass(frozen=True, kw_only=True)
class Summary:
    """How an algorithm's answer is quoted and drawn. It is pickled with a result, so no lambdas."""

    headline: Callable[[Solution], Figures]
    title: str  # of the plot; it may name the algorithm's arguments, as in "{k}-truss"
    x_label: str = ""
    y_label: str
    draw: Callable[[Solution, Any], None]  # on Matplotlib's axes, if the table has rows


def histogram(solution: Solution, column: str) -> pd.Series:
    """The number of rows with each value, ascending. Fractions are rounded to two decimals."""
    countable = [name for name in solution.table.columns if name not in ID_COLUMNS + LABELS]
    if column not in countable:
        # There can be a label for every row, which is too much for the client.
        raise ValueError(f"the columns of {solution.name} with a histogram are {countable}")
    return _series(_add(_ask(solution, _count_values, column)), column, "rows")


def column_sum(solution: Solution, column: str) -> float:
    return sum(_ask(solution, _sum_values, column))


def group_sizes(solution: Solution) -> pd.DataFrame:
    """The ``count`` of components, groups or communities of each ``size``, for each ``k``.

    With no such column ``k`` is the position of the threshold, or 0.
    """
    return _repeats(solution.table, [solution.table.label])


def degrees(solution: Solution) -> pd.Series:
    """For a table of edges, the number of vertices that meet each number of them."""
    repeats = _repeats(solution.table, ["source", "target"])
    return _series(dict(zip(repeats["size"], repeats["count"])), "degree", "vertices")


def largest(values: Iterable[int]) -> int:
    return int(max(values, default=0))


def group_figures(sizes: pd.DataFrame, *, groups: str, members: str) -> Figures:
    """How many groups ``group_sizes`` found, and the size of the largest."""
    return {groups: int(sizes["count"].sum()), f"{members} in the largest": largest(sizes["size"])}


def subgraph_figures(solution: Solution, *, noun: str) -> Figures:
    return {
        f"edges in the {noun}": solution.table.num_rows,
        f"vertices in the {noun}": int(degrees(solution).sum()),
    }


def top_level_figures(solution: Solution, *, column: str, rows: str) -> Figures:
    """A column's largest value, and how many rows have it."""
    counts = histogram(solution, column)
    top = largest(counts.index)
    return {f"largest {column}": top, f"{rows} at it": int(counts.get(top, 0))}


def _repeats(table: Table, names: list[str]) -> pd.DataFrame:
    """How many values occur how often in these columns."""
    with Run(UNREPORTED, table.fragments.scheduler()) as run:
        if "size" in table.columns:  # they have been counted
            layers = [layer.fragments.each for layer in table.layers()]
            counts = _add(run.collect("count", _count_sizes, *layers))
        else:
            mail = send_occurrences(run, table, names)
            counts = _add(run.collect("count", _count_repeats, mail.inbox))
    rows = [(*key, count) for key, count in sorted(counts.items())]
    return pd.DataFrame(rows, columns=["k", "size", "count"], dtype=np.int64)


def _ask(solution: Solution, function: Callable[[Fragment, str], T], column: str) -> list[T]:
    fragments = solution.table.fragments
    with Run(UNREPORTED, fragments.scheduler()) as run:
        return run.collect("count", function, fragments.each, column)


def _add(parts: list[dict[Any, int]]) -> Counter[Any]:
    total: Counter[Any] = Counter()
    for part in parts:
        total.update(part)
    return total


def _series(counts: dict[Any, int], values: str, name: str) -> pd.Series:
    return pd.Series(dict(sorted(counts.items())), dtype=np.int64, name=name).rename_axis(values)


def _tally(values: Array) -> dict[Any, int]:
    if values.dtype.kind in "iu":
        distinct, counts = tally(values if values.dtype == np.uint32 else values.astype(np.int64))
    else:
        distinct, counts = np.unique(values, return_counts=True)  # type: ignore[assignment]
    return dict(zip(distinct.tolist(), counts.tolist()))


def _count_values(fragment: Fragment, column: str) -> dict[Any, int]:
    values = fragment.rows[column]
    return _tally(values.round(2) if values.dtype.kind == "f" else values)


def _sum_values(fragment: Fragment, column: str) -> float:
    return float(fragment.rows[column].sum())


def _count_repeats(inbox: Inbox[Occurrences]) -> dict[tuple[int, int], int]:
    return {(k, size): n for k, _, sizes in pooled(inbox) for size, n in _tally(sizes).items()}


def _count_sizes(*layers: Fragment) -> dict[tuple[int, int], int]:
    tallies = ((k, _tally(run.rows["size"])) for k, run in by_level(layers))
    return {(k, size): n for k, sizes in tallies for size, n in sizes.items()}
