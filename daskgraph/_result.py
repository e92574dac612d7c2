"""The answer that users hold."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from daskgraph._arguments import integer
from daskgraph._engine import Shards
from daskgraph._engine.kernels import Rows
from daskgraph._engine.steps.rounds import COLUMNS
from daskgraph._graph import Graph
from daskgraph._partitioned import fetching
from daskgraph._partitioned.block import Block
from daskgraph._partitioned.build import build_graph
from daskgraph._partitioned.sizes import size_table
from daskgraph._partitioned.solution import Solution
from daskgraph._partitioned.table import Fragment, Table, as_frame
from daskgraph._verify.audit import verify
from daskgraph._verify.sizes import verify_sizes
from daskgraph._views.html import solution_html
from daskgraph._views.patience import attempt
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
    tabulate: Callable[..., Table] | None = None  # of (job, graph, rows, by_owner, **arguments)
    checkpoint_version: int = 1  # in which its tables last changed


class Result:
    """An algorithm's answer: a table that stays on the workers, and the rounds that made it."""

    __module__ = "daskgraph"

    def __init__(
        self, algorithm: Algorithm, solution: Solution, members: "Result | None" = None
    ) -> None:
        self._algorithm, self._solution = algorithm, solution
        self._members = members  # of which these are the sizes

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What the command prints, such as ``"components"``. The workers count it once.

        With several thresholds, a figure is a dict with an entry for each.
        """
        graph = self._solution.graph
        size = {"vertices": graph.num_vertices, "edges": graph.num_edges}
        note = {"note": graph.origin["note"]} if "note" in graph.origin else {}
        figures = headline(self)
        return figures | {label: x for label, x in size.items() if label not in figures} | note

    @property
    def num_rows(self) -> int:
        """The number of rows in the table."""
        return self._solution.table.num_rows

    def head(self, n: int = 5) -> pd.DataFrame:
        """The first ``n`` rows. No others leave the workers."""
        return as_frame(fetching.head(self._solution.table, integer("n", n, 0)))

    def sizes(self) -> "Result":
        """Each component, group or community with its ``size``, after any ``k`` or ``min_weight``.

        The size of a community is its number of edges.

        Examples
        --------
        >>> graph = dg.from_edges([(1, 2), (2, 3), (7, 8)])
        >>> dg.connected_components(graph).sizes().to_pandas().values.tolist()
        [[1, 3], [7, 2]]
        """
        solution, table = self._solution, self._solution.table
        if not table.label or self._members:
            raise ValueError(
                "sizes() is for the results of connected_components, truss_groups and "
                f"truss_communities, not of {solution.name}"
            )
        with solution.graph.job("sizes", table) as job:
            sizes = size_table(job, solution.graph, table, table.label)
        counted = replace(solution, name=f"{solution.name}.sizes", table=sizes, rounds=job.rounds)
        return Result(self._algorithm, counted, self)

    def join(self, frame: Any, on: Any = None, how: str = "left") -> Any:
        """The frame, with the result's other columns added.

        Parameters
        ----------
        frame : pandas, Dask or Polars DataFrame, or Arrow table
            What comes back is of the same kind, in the same order and with the same index. A Dask
            frame is joined lazily, on the workers.
        on : name or list of names, optional
            The columns or index levels that hold the ids; by default those named as the result's.
            For a table of edges it names both ends, which match in either direction. It may also
            name ``k`` or ``min_weight``, if the frame has that column too.
        how : {"left", "inner"}
            A row with no match gets nulls, or is dropped. A row with a match for each of several
            ``k`` or ``min_weight`` is repeated.

        Examples
        --------
        >>> import pandas as pd
        >>> groups = dg.connected_components(dg.from_edges([(1, 2), (7, 8)]))
        >>> groups.join(pd.DataFrame({"id": [8, 5, 2]}), on="id")["component"].tolist()
        [7, <NA>, 1]
        """
        from daskgraph._join.api import join_table

        return join_table(self._solution.table, frame, on, how)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The table a batch at a time, so that Polars, DuckDB and pyarrow take it as it is."""
        return fetching.stream(self._solution.table).__arrow_c_stream__(requested_schema)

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
            built = build_graph(job, blocks, graph.npartitions, origin)
        return Graph(replace(built, keeps_npartitions=graph.keeps_npartitions))

    def write(self, path: str | os.PathLike[str], *, spreadsheet_safe: bool = False) -> None:
        """Write the table as a file or a folder, completely or not at all.

        A file ends in ``.csv``, ``.tsv``, ``.csv.gz``, ``.tsv.gz`` or ``.parquet``. A name that
        ends in ``/`` is a folder of Parquet files, which the workers write in parallel.
        ``spreadsheet_safe`` puts an apostrophe before ids that a spreadsheet would run as formulas.
        """
        from daskgraph._io.writing.tables import write_table

        write_table(self._solution.table, path, spreadsheet_safe=spreadsheet_safe)

    def verify(self) -> None:
        """Check the answer by other means than the algorithm's, or raise `VerificationError`."""
        if self._members:
            self._members.verify()
            verify_sizes(self._solution, self._members._solution, self._solution.table.label)
        else:
            verify(self._solution, self._algorithm.verifier, self._algorithm.columns.split())

    def plot(self, ax: Any = None) -> Any:
        """Draw what one would look at first, such as component sizes. Returns Matplotlib axes."""
        return plot_solution(self._solution, self._algorithm.summary, ax)

    def plot_rounds(self) -> Any:
        """Draw the convergence and the time by phase. Returns a Matplotlib figure."""
        return plot_rounds(self._solution, self.rounds)

    def __repr__(self) -> str:
        table, rounds = self._solution.table, self._solution.rounds
        return (
            f"<Result of {self._solution.name}: {table.num_rows:,} rows of "
            f"{', '.join(table.schema.names)}; {len(rounds):,} rounds>"
        )

    def _repr_html_(self) -> str:
        table = self._solution.table
        found, trouble = attempt(table, lambda: (self.summary, fetching.head(table, 5)))
        summary, head = found or (vars(self).get("summary", {}), None)
        return solution_html(self._solution, summary, head, trouble)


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
