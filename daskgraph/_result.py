"""The answer that users hold."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from daskgraph._engine.arrays import Rows
from daskgraph._engine.rounds import COLUMNS
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph
from daskgraph._partitioned.block import Block
from daskgraph._partitioned.build import build_graph
from daskgraph._partitioned.solution import Solution
from daskgraph._partitioned.table import Fragment, Table
from daskgraph._verify.audit import verify
from daskgraph._views.html import solution_html
from daskgraph._views.plots import plot_rounds, plot_solution
from daskgraph._views.summary import Figures, Summary


@dataclass(frozen=True)
class Algorithm:
    """All that the package needs to know of one."""

    name: str  # of the public function
    columns: str  # of its table, with spaces between
    driver: Callable[..., Shards[Rows]]  # of (job, graph, **arguments)
    verifier: Callable[..., None]  # of (audit, **arguments)
    summary: Summary
    by_owner: bool = False  # shard i has the `vertex_rows` of partition i, or one shard has all
    reshape: Callable[..., Table] | None = None  # of (job, table of the driver's rows, **arguments)


class Result:
    """An algorithm's answer: a table that stays on the workers, and the rounds that made it."""

    __module__ = "daskgraph"

    def __init__(self, algorithm: Algorithm, solution: Solution) -> None:
        self._algorithm, self._solution = algorithm, solution

    @property
    def rounds(self) -> pd.DataFrame:
        """One row for every exchange of messages, saying what it did and cost."""
        rows = [[getattr(row, name) for name in COLUMNS] for row in self._solution.rounds]
        return pd.DataFrame(rows, columns=list(COLUMNS))

    def to_pandas(self) -> pd.DataFrame:
        """The table, sorted by its id columns. In an edge table ``source < target``."""
        return self._solution.table.to_pandas()

    def to_dask(self) -> Any:
        """The table as a Dask frame that stays on the workers."""
        return self._solution.table.to_dask()

    def to_graph(self) -> Graph:
        """The subgraph made of an edge table's edges and their ends."""
        if "source" not in self._solution.table.columns:
            raise ValueError(
                f"to_graph() needs a table of edges; {self._solution.name} gives vertices"
            )
        graph, table = self._solution.graph, self._solution.table
        with graph.job("subgraph", table) as job:
            blocks = job.map("list", _to_block, table.fragments.each)
            origin = {"made by": self._solution.name}
            return Graph(build_graph(job, blocks, graph.npartitions, origin))

    def write(self, path: str | os.PathLike[str], *, spreadsheet_safe: bool = False) -> None:
        """Write the table as ``.csv``, ``.tsv`` or ``.parquet``, completely or not at all.

        ``spreadsheet_safe`` puts an apostrophe before ids that a spreadsheet would run as formulas.
        """
        from daskgraph._io.writing.tables import write_table

        write_table(self._solution.table, path, spreadsheet_safe=spreadsheet_safe)

    def verify(self) -> None:
        """Check the answer by other means than the algorithm's, or raise `VerificationError`."""
        verify(self._solution, self._algorithm.verifier, self._algorithm.columns.split())

    def plot(self, ax: Any = None) -> Any:
        """Draw what one would look at first, such as component sizes. Returns Matplotlib axes."""
        return plot_solution(self._solution, self._algorithm.summary, ax)

    def plot_rounds(self) -> Any:
        """Draw the convergence and the time by phase. Returns a Matplotlib figure."""
        return plot_rounds(self._solution.name, self.rounds)

    def __repr__(self) -> str:
        table, rounds = self._solution.table, self._solution.rounds
        return (
            f"<Result of {self._solution.name}: {table.num_rows:,} rows of "
            f"{', '.join(table.schema.names)}; {len(rounds):,} rounds>"
        )

    def _repr_html_(self) -> str:
        return solution_html(self._solution)


def solution_of(result: Result) -> Solution:
    """What lies behind a user's result."""
    return result._solution


def headline(result: Result) -> Figures:
    """The few figures that one would quote of a result, by their labels."""
    return result._algorithm.summary.headline(result._solution)


def _to_block(fragment: Fragment) -> Block:
    return Block.of(
        fragment.ids("source"), fragment.ids("target"), weights=fragment.rows.get("weight")
    )
