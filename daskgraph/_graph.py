"""The graph that users hold."""

import os
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from daskgraph._engine.edges import Edges, owned_ranges
from daskgraph._engine.jit import Array
from daskgraph._engine.run import Output, Run
from daskgraph._engine.shards import Each, Shards
from daskgraph._monitor import listeners  # noqa: F401  (attaches the monitors to every run)
from daskgraph._table import Table, edge_rows, tabulate


class Graph:
    """An immutable, simple, undirected graph whose partitions live on the workers.

    Make one with `read`, `from_edges`, `from_scipy`, `from_networkx` or `generate`.
    """

    __module__ = "daskgraph"
    __networkx_backend__ = "daskgraph"

    def __init__(
        self,
        edges: Shards[Edges],
        ids: Shards[pa.Array],
        bounds: Array,
        sizes: list[int],
        id_type: pa.DataType,
        merged: int,
        loops: int,
        origin: dict[str, str] | None,
    ) -> None:
        self._edges = edges  # each edge once, with the owner of its end of lower degree
        self._ids = ids  # of the owned vertices, ascending
        self._bounds = bounds
        self._sizes = sizes  # edges in each partition
        self._id_type = id_type
        self._merged = merged
        self._loops = loops
        self._origin = origin or {}

    @property
    def num_vertices(self) -> int:
        return int(self._bounds[-1])

    @property
    def num_edges(self) -> int:
        return sum(self._sizes)

    @property
    def npartitions(self) -> int:
        return len(self._sizes)

    def is_directed(self) -> bool:
        """False. NetworkX asks before it hands a graph to its backend."""
        return False

    def is_multigraph(self) -> bool:
        """False. NetworkX asks before it hands a graph to its backend."""
        return False

    def to_pandas(self) -> pd.DataFrame:
        """The edges as a sorted frame of ``source`` and ``target``, with ``source < target``."""
        return self._edge_table().to_pandas()

    def to_dask(self) -> Any:
        """The edges as a Dask frame that stays on the workers."""
        return self._edge_table().to_dask()

    def to_scipy(self) -> Any:
        """The symmetric adjacency matrix, as a CSR array. Row i is the i-th smallest id."""
        from scipy import sparse

        ends = [(part.vertices[part.tails()], part.vertices[part.heads]) for part in self._edges]
        tails, heads = (np.concatenate(side) for side in zip(*ends))
        entries = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        shape = self.num_vertices, self.num_vertices
        return sparse.csr_array((np.ones(2 * len(tails), np.int64), entries), shape=shape)

    def to_networkx(self) -> Any:
        """A ``networkx.Graph``, with the isolated vertices too."""
        try:
            import networkx as nx
        except ImportError as error:
            raise ImportError("to_networkx() needs NetworkX: pip install networkx") from error

        graph = nx.Graph()
        for ids in self._ids:
            graph.add_nodes_from(ids.to_pylist())
        edges = self.to_pandas()
        graph.add_edges_from(zip(edges["source"].tolist(), edges["target"].tolist()))
        return graph

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Store the graph in a folder that `read` opens again, completely or not at all."""
        from daskgraph._io.saved import save

        save(self, folder)

    def __repr__(self) -> str:
        return (
            f"<Graph: {self.num_vertices:,} vertices, {self.num_edges:,} edges, "
            f"{self.npartitions:,} partition{'s' * (self.npartitions != 1)}; "
            f"{self._merged:,} repeated edges merged, {self._loops:,} loops dropped>"
        )

    def _repr_html_(self) -> str:
        from daskgraph._monitor.html import graph_html

        return graph_html(self)

    @property
    def _owned(self) -> Each:
        """The argument that tells each task which vertex numbers its partition owns."""
        return Each(owned_ranges(self._bounds))

    def _run(self, name: str, table: Table | None = None) -> Run:
        """A run on the scheduler that holds this graph, or else a table that was made from it."""
        run = Run(name, (table.pieces if table else self._edges).scheduler())
        run.active_vertices, run.active_edges = self.num_vertices, self.num_edges
        return run

    def _edge_table(self) -> Table:
        with self._run("edges") as run:
            return tabulate(run, self, run.step("list", list_edges, self._edges).state)


def list_edges(edges: Edges) -> Output:
    return Output(edge_rows(edges.ordered_keys()))
