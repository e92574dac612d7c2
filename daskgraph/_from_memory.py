"""Graphs from frames, arrays, lists, SciPy matrices and NetworkX graphs."""

import warnings
from itertools import chain
from typing import Any

import numpy as np

from daskgraph._arguments import partition_count
from daskgraph._engine.kernels import MAX_VERTICES
from daskgraph._errors import InputError, shown
from daskgraph._graph import Graph
from daskgraph._io.columns import id_column
from daskgraph._io.decision.stated import Stated
from daskgraph._io.decision.table import select
from daskgraph._io.intake import taking_in
from daskgraph._io.memory.parts import Part, add_parts, edge_parts, table_parts, vertex_parts
from daskgraph._io.memory.tables import as_member_table, as_table, is_networkx, preview
from daskgraph._io.more_vertices import MoreVertices
from daskgraph._io.pieces import Options
from daskgraph._partitioned.sizing import block_bytes
from daskgraph._result import Result


def from_edges(
    edges: Any,
    *,
    source: Any = None,
    target: Any = None,
    where: str | None = None,
    weight: Any = None,
    vertices: Any = None,
    vertex_column: Any = None,
    npartitions: int | None = None,
) -> Graph:
    """Make a graph from a table of edges.

    Direction is ignored, repeated edges are merged, and a loop is dropped while its vertex stays.

    Parameters
    ----------
    edges : frame, array or iterable
        A pandas, Dask or Polars frame, anything that offers Arrow's stream interface, an (m, 2)
        NumPy or Dask array, or pairs. Ids are 64-bit integers, strings, UUIDs or bytes. A Dask
        collection is computed once, on the workers. A stream or a LazyFrame is handed to them
        a chunk at a time.
    source, target : str, int or list, optional
        The id columns, by name or by position from 0; a list for an id of several columns. By
        default they are found from the names and the first rows.
    where : str, optional
        Which rows are edges, such as ``"p >= 0.9 and kind == 'same'"``. The ids of the other rows
        stay vertices.
    weight : str or int, optional
        A column of numbers for the edges to keep. Of repeats, an edge keeps the largest.
    vertices : iterable, Series, frame, str or path, optional
        More vertices, which need not have an edge: the ids themselves (a Dask Series or array
        too), the name of a column of ``edges``, or a frame or file of them.
    vertex_column : str, int or list, optional
        The id column of that frame or file.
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
    stated = Stated(source, target, vertices if isinstance(vertices, str) else None, weight, where)
    return graph_of_table(edges, stated, vertices, vertex_column, npartitions)


def graph_of_table(
    data: Any, stated: Stated, vertices: Any, vertex_column: Any, npartitions: int | None
) -> Graph:
    npartitions = partition_count(npartitions)
    name, maker = ("data", "from_groups") if stated.has_groups else ("edges", "from_edges")
    data = data.to_dask() if isinstance(data, Result) else data
    table = as_member_table(data, stated) if stated.has_groups else as_table(data, stated)
    seen = preview(table)
    chosen = select(seen, stated)
    parts = table_parts(table, chosen, name)
    # Only now, as a database may cut one stream short when it is asked for another.
    more = MoreVertices(None if chosen.vertex else vertices, vertex_column)
    origin = {"made by": maker}
    origin |= chosen.describe(seen.names) if seen.has_names or stated.has_groups else {}
    origin |= {} if stated.where is None else {"where": shown(stated.where, 200)}
    options = Options(block_bytes(), MAX_VERTICES)
    with taking_in(options.blocksize) as intake:
        add_parts(intake, name, parts)
        id_names = stated.end_names([seen.names[i] for i in chosen.ends], intake.parts)
        origin |= more.add(intake, id_names, options, adapts=False)
        return Graph(intake.build(npartitions, origin))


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
    parts = edge_parts(ends[0], ends[1], "the matrix") + vertex_parts(range(size), "the matrix")
    return _build(parts, npartitions, "from_scipy")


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
    parts = edge_parts(columns[0], columns[1], "G.edges") + vertex_parts(nodes, "G.nodes")
    return _build(parts, npartitions, "from_networkx")


def _build(parts: list[Part], npartitions: int | None, maker: str) -> Graph:
    with taking_in(block_bytes()) as intake:
        add_parts(intake, "edges", parts)
        intake.marks.clear()  # the caller has made these ids vertices already
        return Graph(intake.build(npartitions, {"made by": maker}))
