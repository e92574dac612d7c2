"""A graph as the algorithms see it."""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from daskgraph._engine import Job, Owners, Run, Shards
from daskgraph._engine.kernels import Array, Edges, Rows
from daskgraph._engine.steps.sorting import sort_rows
from daskgraph._partitioned.table import Table, edge_rows, look_up_ids
from daskgraph._partitioned.weights import with_weights


@dataclass(frozen=True, eq=False)
class PartitionedGraph:
    edges: Shards[Edges]  # each edge once, with the owner of its end of lower degree
    ids: Shards[pa.Array]  # of the owned vertices, ascending
    owners: Owners
    sizes: list[int]  # edges in each partition
    id_type: pa.DataType
    merged: int  # repeated edges in the input
    loops: int
    origin: dict[str, str]  # how the input was understood
    first_edges: list[tuple[Any, Any]]  # a few rows of the input, as they were read
    weights: Shards[Array] | None = None  # in the order of each partition's edges
    weight_type: Any = None
    keeps_npartitions: bool = False  # if the user chose the number, however the cluster grows

    @property
    def num_vertices(self) -> int:
        return int(self.owners.bounds[-1])

    @property
    def num_edges(self) -> int:
        return sum(self.sizes)

    @property
    def size(self) -> int:
        """What a task that had the whole graph would have to deal with."""
        return max(self.num_vertices, self.num_edges)

    @property
    def npartitions(self) -> int:
        return len(self.sizes)

    def most_tiles(self) -> int:
        """Return how many tiles to aim for: one for each worker, whose threads share it.

        A lone worker gets two, so that ``local-finish`` 0 runs every exchange there too.
        """
        if self.keeps_npartitions:
            return self.npartitions
        workers = len(self.edges.scheduler().homes(self.npartitions))
        return min(self.npartitions, max(workers, 2))

    def job(self, name: str, table: Table | None = None) -> Job:
        """A job on the scheduler that holds this graph, or else a table that was made from it."""
        job = Job(name, (table.fragments if table else self.edges).scheduler(), self.num_vertices)
        job.active_vertices, job.active_edges = self.num_vertices, self.num_edges
        return job

    def tabulate(self, run: Run, rows: Shards[Rows]) -> Table:
        """A table of rows in any order."""
        return look_up_ids(run, sort_rows(run, rows, self.npartitions).state, self.ids, self.owners)

    def tabulate_edges(self, run: Run, rows: Shards[Rows]) -> Table:
        """For rows of this graph's edges, which get their weights."""
        rows = sort_rows(run, rows, self.npartitions).state
        run.tidy(rows.num_edges)
        if self.weights is not None:
            rows = with_weights(run, rows, self.edges, self.weights, self.owners)
        return look_up_ids(run, rows, self.ids, self.owners)

    def edge_table(self) -> Table:
        with self.job("edges") as job:
            return self.tabulate_edges(job, job.map("list", list_edges, self.edges.each))


def list_edges(edges: Edges) -> Rows:
    return edge_rows(edges.ordered_keys())
