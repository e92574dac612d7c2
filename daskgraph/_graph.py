"""The graph that users hold."""

import inspect
import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from daskgraph._monitor import listeners  # noqa: F401  (attaches the monitors to every run)
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.ids import as_python
from daskgraph._partitioned.repartition import for_all_workers
from daskgraph._views.html import graph_html


class Graph:
    """An immutable, simple, undirected graph whose partitions live on the workers.

    Make one with `read`, `from_edges`, `from_scipy`, `from_networkx` or `generate`.
    """

    __module__ = "daskgraph"
    __networkx_backend__ = "daskgraph"

    def __init__(self, partitions: PartitionedGraph) -> None:
        self._partitions = partitions

    @property
    def num_vertices(self) -> int:
        return self._partitions.num_vertices

    @property
    def num_edges(self) -> int:
        return self._partitions.num_edges

    @property
    def npartitions(self) -> int:
        return self._partitions.npartitions

    def is_directed(self) -> bool:
        """False. NetworkX asks before it hands a graph to its backend."""
        return False

    def is_multigraph(self) -> bool:
        """False. NetworkX asks before it hands a graph to its backend."""
        return False

    def subgraph(self, vertices: Any) -> "Graph":
        """The graph among these ids, with its weights. Those left with no edge stay vertices.

        Parameters
        ----------
        vertices : iterable, array or column
            A Dask Series is computed once, on the workers. Ids of several parts are tuples, a
            MultiIndex, or a frame with a column for each. Unknown ids and nulls are ignored.

        Raises
        ------
        InputError
            For a boolean mask, or ids of another kind than the graph's.

        Examples
        --------
        >>> import daskgraph as dg
        >>> part = dg.from_edges([(1, 2), (2, 3), (3, 4)]).subgraph([1, 2, 4, 99])
        >>> part.num_vertices, part.num_edges
        (3, 1)
        """
        from daskgraph._io.chosen_vertices import among_listed

        return Graph(among_listed(self._partitions, vertices))

    def to_pandas(self) -> pd.DataFrame:
        """The edges as a sorted frame of ``source`` and ``target``, with ``source < target``.

        A graph with weights has a ``weight`` column too.
        """
        return self._partitions.edge_table().to_pandas()

    def to_dask(self) -> Any:
        """The edges as a Dask frame that stays on the workers."""
        return self._partitions.edge_table().to_dask()

    def to_scipy(self) -> Any:
        """The symmetric adjacency matrix, as a CSR array. Row i is the i-th smallest id.

        Its entries are the weights, or else ones.
        """
        from scipy import sparse

        ends = [
            (part.vertices[part.tails()], part.vertices[part.heads])
            for part in self._partitions.edges
        ]
        tails, heads = (np.concatenate(side) for side in zip(*ends))
        entries = np.concatenate([tails, heads]), np.concatenate([heads, tails])
        shape = self.num_vertices, self.num_vertices
        weights = self._partitions.weights
        values = np.ones(len(tails), np.int64) if weights is None else np.concatenate([*weights])
        return sparse.csr_array((np.tile(values, 2), entries), shape=shape)

    def to_networkx(self) -> Any:
        """A ``networkx.Graph``, with the isolated vertices too. Ids of several parts are tuples."""
        try:
            import networkx as nx
        except ImportError as error:
            raise ImportError("to_networkx() needs NetworkX: pip install networkx") from error

        graph = nx.Graph()
        for ids in self._partitions.ids:
            graph.add_nodes_from(as_python(ids))
        edges = self._partitions.edge_table().to_pandas(tuples=True)
        add = graph.add_weighted_edges_from if "weight" in edges else graph.add_edges_from
        add(zip(*(edges[name].tolist() for name in edges)))
        return graph

    def write(self, path: str | os.PathLike[str], *, spreadsheet_safe: bool = False) -> None:
        """Write the table of edges as `Result.write` would. Only `save` keeps isolated vertices."""
        from daskgraph._io.writing.tables import check_destination, write_table

        check_destination(path, spreadsheet_safe, folders=True)
        write_table(self._partitions.edge_table(), path, spreadsheet_safe=spreadsheet_safe)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Store the graph in a folder that `read` opens again, completely or not at all."""
        from daskgraph._io.storage.saved import save

        save(self._partitions, folder)

    if not TYPE_CHECKING:  # or any misspelt attribute would pass

        def __getattr__(self, name: str) -> Any:
            """Some of NetworkX's functions, such as ``density``, ask the graph and no backend."""
            caller = inspect.currentframe().f_back
            if caller and caller.f_globals.get("__name__", "").startswith("networkx."):
                import networkx as nx

                if not name.startswith("__") and hasattr(nx.Graph(), name):
                    return getattr(self._for_networkx(name), name)
            return object.__getattribute__(self, name)

    def _for_networkx(self, name: str) -> Any:
        import networkx as nx

        if not nx.config.fallback_to_nx:
            raise NotImplementedError(
                f"this NetworkX function needs G.{name}, which a daskgraph.Graph lacks. To copy "
                "the graph to the client, pass graph.to_networkx() or set "
                "nx.config.fallback_to_nx = True. Its size is in num_vertices and num_edges"
            )
        return self._networkx_copy

    @cached_property
    def _networkx_copy(self) -> Any:
        import networkx as nx

        return nx.freeze(self.to_networkx())  # a change would be lost in silence

    def __repr__(self) -> str:
        note = f"; {origin['note']}" if "note" in (origin := self._partitions.origin) else ""
        return (
            f"<Graph: {self.num_vertices:,} vertices, {self.num_edges:,} edges, "
            f"{self.npartitions:,} partition{'s' * (self.npartitions != 1)}; "
            f"{self._partitions.merged:,} repeated edges merged, "
            f"{self._partitions.loops:,} loops dropped{note}>"
        )

    def _repr_html_(self) -> str:
        return graph_html(self._partitions)


def partitioned(graph: object) -> PartitionedGraph:
    """What lies behind a user's graph."""
    if not isinstance(graph, Graph):
        raise TypeError(
            f"expected a daskgraph.Graph, not {type(graph).__name__}; "
            "make one with read, from_edges, from_scipy or from_networkx"
        )
    return graph._partitions


def on_all_workers(graph: Graph) -> PartitionedGraph:
    """As ``partitioned``, after cutting the graph again if new workers would have no partition."""
    graph._partitions = for_all_workers(partitioned(graph))
    return graph._partitions
