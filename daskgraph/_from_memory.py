"""Graphs from frames, arrays, lists, SciPy matrices and NetworkX graphs."""

import os
import warnings
from itertools import chain
from typing import Any

import dask
import numpy as np

from daskgraph._arguments import partition_count
from daskgraph._engine.edges import MAX_VERTICES
from daskgraph._errors import InputError
from daskgraph._graph import Graph
from daskgraph._io.column_names import choose_columns, find_column
from daskgraph._io.columns import id_column
from daskgraph._io.memory.parts import build, column_parts, lazy_parts, vertex_parts
from daskgraph._io.memory.tables import as_table, column_labels, is_networkx, take_columns


def from_edges(
    edges: Any,
    *,
    source: str | int | None = None,
    target: str | int | None = None,
    vertices: Any = None,
    npartitions: int | None = None,
) -> Graph:
    """Make a graph from a table of edges.

    Direction is ignored, repeated edges are merged, and a loop is dropped while its vertex stays.

    Parameters
    ----------
    edges : frame, array or iterable
        A pandas or Dask frame, an Arrow table, an (m, 2) NumPy or Dask array, or pairs. Ids are
        64-bit integers or strings. A Dask collection is computed once, on the workers.
    source, target : str or int, optional
        The id columns, by name or by position from 0. By default they are found by their names,
        or else are the first two.
    vertices : iterable, Series, str or path, optional
        More vertices, which need not have an edge: the ids themselves (a Dask Series or array
        too), the name of a column of ``edges``, or a file with an id on each line.
    npartitions : int, optional
        By default it follows the graph's size and the workers.

    Raises
    ------
    InputError
        If an id is missing or not exact, or the ids are of mixed kinds.

    Examples
    --------
    >>> import daskgraph as dg
    >>> graph = dg.from_edges([("ann", "bo"), ("bo", "ann")], vertices=["cy"])
    >>> graph.num_vertices, graph.num_edges
    (3, 1)
    """
    npartitions = partition_count(npartitions)
    table = as_table(edges, source, target, vertices)
    names = column_labels(table)
    positions = list(choose_columns(names, source, target))
    origin = {"made by": "from_edges"}
    if not all(isinstance(name, int) for name in names):
        origin |= {"source": str(names[positions[0]]), "target": str(names[positions[1]])}
    file = None
    if isinstance(vertices, str) and vertices in names:
        positions.append(find_column(names, vertices, "vertices"))
        vertices = None
    elif isinstance(vertices, str | os.PathLike):
        file, vertices = vertices, None
    if dask.is_dask_collection(table):
        parts = lazy_parts(table, positions, "edges")
    else:
        sources, targets, *listed = take_columns(table, positions)
        ends = id_column(sources, "source", "edges"), id_column(targets, "target", "edges")
        parts = column_parts(ends, "edges")
        vertices = listed[0] if listed else vertices
    parts += vertex_parts(vertices)
    return Graph(build(parts, npartitions, origin, file))


def from_scipy(matrix: Any, *, npartitions: int | None = None) -> Graph:
    """Make a graph from a square adjacency matrix.

    Parameters
    ----------
    matrix : SciPy sparse array or matrix, or NumPy array
        Row i is the vertex i, whether or not it has an edge. Every stored entry off the diagonal
        is an edge, in either triangle. As in ``scipy.sparse.csgraph``, that includes a stored zero.
    npartitions : int, optional

    Examples
    --------
    >>> import daskgraph as dg
    >>> from scipy import sparse
    >>> graph = dg.from_scipy(sparse.coo_array(([1.5], ([0], [2])), shape=(4, 4)))
    >>> graph.num_vertices, graph.num_edges
    (4, 1)
    """
    from scipy import sparse

    npartitions = partition_count(npartitions)
    if not sparse.issparse(matrix) and not isinstance(matrix, np.ndarray):
        raise TypeError(f"matrix must be a SciPy sparse array, not {type(matrix).__name__}")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"the matrix has the shape {matrix.shape}, not a square one, so its two sides have "
            "separate ids; for a bipartite graph pass block_array([[None, A], [A.T, None]])"
        )
    size = matrix.shape[0]
    if size > MAX_VERTICES:
        raise InputError(f"the matrix has {size:,} rows; the limit is {MAX_VERTICES:,} vertices")
    if isinstance(matrix, np.ndarray) or matrix.format == "bsr":  # whose zeros are only padding
        ends = matrix.nonzero()
    else:
        entries = matrix.tocoo(copy=False)
        ends = entries.row, entries.col
        if (ends[0] != ends[1])[entries.data == 0].any():
            warnings.warn(
                "zeros stored in the matrix count as edges; eliminate_zeros() removes them",
                stacklevel=2,
            )
    parts = column_parts(ends, "the matrix") + vertex_parts(range(size))
    return Graph(build(parts, npartitions, {"made by": "from_scipy"}))


def from_networkx(G: Any, *, npartitions: int | None = None) -> Graph:
    """Make a graph from a NetworkX graph, isolated nodes included.

    Parameters
    ----------
    G : networkx.Graph
        Its nodes are all integers or all strings. Directions, parallel edges, loops and
        attributes are dropped.
    npartitions : int, optional

    Examples
    --------
    >>> import daskgraph as dg
    >>> import networkx as nx
    >>> dg.from_networkx(nx.petersen_graph()).num_edges
    15
    """
    npartitions = partition_count(npartitions)
    if not is_networkx(G):
        raise TypeError(f"G must be a NetworkX graph, not {type(G).__name__}")
    try:
        nodes = id_column(G, "node", "G.nodes")
    except InputError as error:
        raise InputError(
            f"{error}. In NetworkX, use relabel_nodes(G, str) or convert_node_labels_to_integers(G)"
        ) from None
    ends = np.fromiter(chain.from_iterable(G.edges()), object)
    columns = [id_column(ends[side::2], "node", "G.edges") for side in (0, 1)]
    parts = column_parts(columns, "G.edges") + column_parts([nodes], "G.nodes")
    return Graph(build(parts, npartitions, {"made by": "from_networkx"}))
