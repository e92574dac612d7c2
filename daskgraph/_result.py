"""The answer that users hold."""

import os
from typing import Any

import pandas as pd
import pyarrow as pa

from daskgraph._engine.rounds import COLUMNS, Round
from daskgraph._engine.run import Output
from daskgraph._graph import Graph
from daskgraph._partitioned.block import Block
from daskgraph._partitioned.build import build_graph
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import Fragment, Table


class Result:
    """An algorithm's answer: a table that stays on the workers, and the rounds that made it."""

    __module__ = "daskgraph"

    def __init__(
        self,
        name: str,
        graph: PartitionedGraph,
        arguments: dict[str, Any],
        table: Table,
        rounds: list[Round],
    ) -> None:
        self._name = name  # of the public function
        self._graph = graph
        self._arguments = arguments
        self._table = table
        self._rounds = rounds

    @property
    def rounds(self) -> pd.DataFrame:
        """One row for every exchange of messages, saying what it did and cost."""
        rows = [[getattr(row, name) for name in COLUMNS] for row in self._rounds]
        return pd.DataFrame(rows, columns=list(COLUMNS))

    def to_pandas(self) -> pd.DataFrame:
        """The table, sorted by its id columns. In an edge table ``source < target``."""
        return self._table.to_pandas()

    def to_dask(self) -> Any:
        """The table as a Dask frame that stays on the workers."""
        return self._table.to_dask()

    def to_graph(self) -> Graph:
        """The subgraph made of an edge table's edges and their ends."""
        if "source" not in self._table.schema.names:
            raise ValueError(f"to_graph() needs a table of edges; {self._name} gives vertices")
        with self._graph.run("subgraph", self._table) as run:
            blocks = run.step("list", _to_block, self._table.fragments).state
            return Graph(build_graph(run, blocks, self._graph.npartitions, {"made by": self._name}))

    def write(self, path: str | os.PathLike[str], *, spreadsheet_safe: bool = False) -> None:
        """Write the table as ``.csv``, ``.tsv`` or ``.parquet``, completely or not at all.

        ``spreadsheet_safe`` puts an apostrophe before ids that a spreadsheet would run as formulas.
        """
        from daskgraph._io.write import write_table

        write_table(self._table, path, spreadsheet_safe=spreadsheet_safe)

    def verify(self) -> None:
        """Check the answer by other means than the algorithm's, or raise `VerificationError`."""
        from daskgraph._verify import verify

        verify(self._name, self._graph, self._table, self._arguments)

    def plot(self, ax: Any = None) -> Any:
        """Draw what one would look at first, such as component sizes. Returns Matplotlib axes."""
        from daskgraph._monitor.plots import plot_result

        return plot_result(self, ax)

    def plot_rounds(self) -> Any:
        """Draw the convergence and the time by phase. Returns a Matplotlib figure."""
        from daskgraph._monitor.plots import plot_rounds

        return plot_rounds(self)

    def __repr__(self) -> str:
        return (
            f"<Result of {self._name}: {self._table.num_rows:,} rows of "
            f"{', '.join(self._table.schema.names)}; {len(self._rounds):,} rounds>"
        )

    def _repr_html_(self) -> str:
        from daskgraph._monitor.html import result_html

        return result_html(self)


def _to_block(fragment: Fragment) -> Output:
    table = fragment.to_arrow()
    ends = [table[name].combine_chunks() for name in ("source", "target")]
    if ends[0].type != pa.large_string():
        ends = [ids.to_numpy() for ids in ends]
    return Output(Block.of(*ends))
