"""Between NetworkX's nodes, which are any hashable objects, and daskgraph's ids."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from daskgraph._from_memory import from_edges
from daskgraph._graph import Graph, partitioned
from daskgraph._partitioned.ids import as_python
from daskgraph._result import Result


class Converted:
    """A NetworkX graph whose ids are the positions of its nodes.

    NetworkX caches this on the graph, where it may be pickled or outlive a cluster. So it holds a
    plain array of edges, and each call spreads them over the workers anew.
    """

    __networkx_backend__ = "daskgraph"

    def __init__(self, original: nx.Graph) -> None:
        self.original = original
        self._nodes = np.fromiter(original, object, len(original))
        position = self.ids()
        # In a view of a multigraph, a row's length also counts the neighbours that are hidden.
        rows = [row if isinstance(row, dict) else [*iter(row)] for _, row in original.adjacency()]
        heads = np.fromiter(map(position.__getitem__, chain.from_iterable(rows)), np.int64)
        tails = np.repeat(np.arange(len(rows)), np.fromiter(map(len, rows), np.int64))
        self._edges = np.column_stack([tails, heads])[tails < heads]
        self.looped = set(self.nodes(tails[tails == heads]))

    def graph(self) -> Graph:
        return from_edges(self._edges, vertices=np.arange(len(self._nodes)))

    def nodes(self, ids: Any) -> list[Any]:
        return self._nodes[np.asarray(ids)].tolist()

    def ids(self) -> dict[Any, Any]:
        """The id of each node."""
        return {node: index for index, node in enumerate(self._nodes)}

    def subgraph(self, result: Result) -> nx.Graph:
        """The result's edges and their ends, with copies of their attributes."""
        original, frame = self.original, result.to_pandas()
        sources, targets = frame["source"].to_numpy(), frame["target"].to_numpy()
        subgraph = original.__class__()
        subgraph.graph.update(original.graph)
        nodes, adjacency = self.nodes(np.union1d(sources, targets)), dict(original.adjacency())
        subgraph.add_nodes_from((node, original.nodes[node]) for node in nodes)
        edges = zip(self.nodes(sources), self.nodes(targets))
        subgraph.add_edges_from((u, v, adjacency[u][v]) for u, v in edges)
        return subgraph

    def induced(self, nodes: Iterable[Any]) -> nx.Graph:
        return self.original.subgraph(nodes).copy()

    def whole(self) -> nx.Graph:
        return self.original.copy()

    def is_multigraph(self) -> bool:
        return bool(self.original.is_multigraph())


class View:
    """Stands in NetworkX's cache for a view, which is not cleared when the graph behind changes."""

    __networkx_backend__ = "daskgraph"

    def __init__(self, original: nx.Graph) -> None:
        self.original = original


class Native:
    """A daskgraph graph with the methods of ``Converted``. Its subgraphs stay on the workers."""

    looped: frozenset[Any] = frozenset()

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def graph(self) -> Graph:
        return self._graph

    def nodes(self, ids: Any) -> list[Any]:
        return ids.tolist()

    def ids(self) -> dict[Any, Any]:
        return {node: node for part in partitioned(self._graph).ids for node in as_python(part)}

    def subgraph(self, result: Result) -> Graph:
        return result.to_graph()

    def induced(self, nodes: Iterable[Any]) -> Graph:
        raise NotImplementedError("a daskgraph.Graph finds its own core numbers")

    def whole(self) -> Graph:
        return self._graph

    def is_multigraph(self) -> bool:
        return False


Input = Graph | Converted | View


def adapted(graph: Input) -> Native | Converted:
    if isinstance(graph, View):
        return Converted(graph.original)
    return Native(graph) if isinstance(graph, Graph) else graph


def convert_from_nx(graph: nx.Graph, **_: Any) -> Converted | View:
    """Attributes stay on the original, so NetworkX's options for copying them do not matter."""
    if graph.is_directed():
        raise NotImplementedError("daskgraph has only undirected graphs")
    return View(graph) if nx.is_frozen(graph) else Converted(graph)


def convert_to_nx(value: Any, *, name: str | None = None) -> Any:
    if isinstance(value, Converted | View):
        return value.original
    return value.to_networkx() if isinstance(value, Graph) else value
