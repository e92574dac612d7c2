"""A graph as the algorithms see it."""

from dataclasses import dataclass

import pyarrow as pa

from daskgraph._engine.edges import Edges, owned_ranges
from daskgraph._engine.jit import Array
from daskgraph._engine.run import Output, Run
from daskgraph._engine.shards import Each, Shards
from daskgraph._partitioned.table import Table, edge_rows, tabulate


@dataclass(frozen=True, eq=False)
class PartitionedGraph:
    edges: Shards[Edges]  # each edge once, with the owner of its end of lower degree
    ids: Shards[pa.Array]  # of the owned vertices, ascending
    bounds: Array
    sizes: list[int]  # edges in each partition
    id_type: pa.DataType
    merged: int
    loops: int
    origin: dict[str, str]

    @property
    def num_vertices(self) -> int:
        return int(self.bounds[-1])

    @property
    def num_edges(self) -> int:
        return sum(self.sizes)

    @property
    def npartitions(self) -> int:
        return len(self.sizes)

    @property
    def owned(self) -> Each:
        return Each(owned_ranges(self.bounds))

    def run(self, name: str, table: Table | None = None) -> Run:
        """A run on the scheduler that holds this graph, or else a table that was made from it."""
        run = Run(name, (table.fragments if table else self.edges).scheduler())
        run.active_vertices, run.active_edges = self.num_vertices, self.num_edges
        return run

    def edge_table(self) -> Table:
        with self.run("edges") as run:
            return tabulate(run, self, run.step("list", list_edges, self.edges).state)


def list_edges(edges: Edges) -> Output:
    return Output(edge_rows(edges.ordered_keys()))
