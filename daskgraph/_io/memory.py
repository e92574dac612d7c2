"""Graphs from frames, arrays, lists, SciPy matrices and NetworkX graphs."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import dask
import numpy as np
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed

from daskgraph._arguments import partition_count
from daskgraph._build.block import Block
from daskgraph._build.builder import build_graph
from daskgraph._build.ids import detached
from daskgraph._build.sizing import block_bytes
from daskgraph._build.spans import block_count, spans
from daskgraph._engine.edges import MAX_VERTICES
from daskgraph._engine.run import Output, Run
from daskgraph._engine.schedulers import current_scheduler
from daskgraph._engine.shards import Each, Shards
from daskgraph._errors import InputError
from daskgraph._graph import Graph
from daskgraph._io.column_names import choose_columns, find_column, named_pairs
from daskgraph._io.columns import Ids, block_from_columns, id_column


@dataclass(frozen=True)
class _Part:
    """What becomes one block: the two columns of edges, a column of vertices, or all three."""

    table: Delayed
    where: str
    positions: list[int] | None = None  # of those columns, unless the table is a list of them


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
    table = _as_table(edges, source, target, vertices)
    names = _column_names(table)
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
        parts = _lazy_parts(table, positions, "edges")
    else:
        sources, targets, *listed = _take_columns(table, positions)
        ends = id_column(sources, "source", "edges"), id_column(targets, "target", "edges")
        parts = _parts(ends, "edges")
        vertices = listed[0] if listed else vertices
    parts += _vertex_parts(vertices)
    return _build(parts, npartitions, origin, file)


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
    parts = _parts(ends, "the matrix") + _vertex_parts(range(size))
    return _build(parts, npartitions, {"made by": "from_scipy"})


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
    if not _is_networkx(G):
        raise TypeError(f"G must be a NetworkX graph, not {type(G).__name__}")
    try:
        nodes = id_column(G, "node", "G.nodes")
    except InputError as error:
        raise InputError(
            f"{error}. In NetworkX, use relabel_nodes(G, str) or convert_node_labels_to_integers(G)"
        ) from None
    ends = np.fromiter(chain.from_iterable(G.edges()), object)
    columns = [id_column(ends[side::2], "node", "G.edges") for side in (0, 1)]
    parts = _parts(columns, "G.edges") + _parts([nodes], "G.nodes")
    return _build(parts, npartitions, {"made by": "from_networkx"})


def _is_networkx(value: Any) -> bool:
    return "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph)


def _as_table(edges: Any, source: Any, target: Any, vertices: Any) -> Any:
    """A pandas or Dask frame, an Arrow table, or a NumPy or Dask array of two dimensions."""
    _refuse_other_inputs(edges)
    if isinstance(edges, pd.MultiIndex):
        return edges.to_frame(index=False, allow_duplicates=True)
    if isinstance(edges, pd.Series) and isinstance(edges.index, pd.MultiIndex):
        edges = edges.to_frame()
    if hasattr(edges, "iloc") and edges.ndim == 2:
        return _with_index_columns(edges, [source, target, vertices])
    if hasattr(edges, "__arrow_c_stream__") and not isinstance(edges, pd.Series):
        return pa.table(edges)
    if not isinstance(edges, np.ndarray) and not dask.is_dask_collection(edges):
        edges = _stack_rows(list(edges))
    elif isinstance(edges, np.ndarray):
        if edges.dtype.names:
            return pd.DataFrame(edges)
        if edges.ndim == 1 and (edges.dtype == object or len(edges) == 0):
            edges = _stack_rows(list(edges))
    width = edges.shape[1] if edges.ndim == 2 else 0
    if width < 2 or (width > 2 and (source is None or target is None)):
        raise InputError(
            f"edges must be m rows of 2 ids, not of the shape {edges.shape}; transpose them if "
            "each column is an edge, or choose two of more columns with source=0, target=1"
        )
    return np.asarray(edges) if isinstance(edges, np.matrix) else edges


def _refuse_other_inputs(edges: Any) -> None:
    if isinstance(edges, str | bytes | os.PathLike):
        hint = "for a file, use read"
    elif _is_networkx(edges):
        hint = "use from_networkx"
    elif hasattr(type(edges), "tocoo"):
        hint = "use from_scipy"
    elif isinstance(edges, dict):
        hint = "for a dict of columns, pass pandas.DataFrame(edges)"
    elif dask.is_dask_collection(edges) and not hasattr(type(edges), "ndim"):
        hint = "make a Dask frame of it first"
    elif not isinstance(edges, Iterable) and not hasattr(edges, "__arrow_c_stream__"):
        hint = "for example [(1, 2), (2, 3)]"
    else:
        return
    raise TypeError(f"edges must be a frame, an array or pairs, not {type(edges).__name__}; {hint}")


def _with_index_columns(frame: Any, wanted: list[Any]) -> Any:
    """Bring the index in where it holds ids, as the pairs of record-linkage tools do."""
    is_pandas = isinstance(frame, pd.DataFrame)
    levels = list(frame.index.names) if is_pandas else [frame.index.name]
    asked = any(isinstance(w, str) and w in levels and w not in frame.columns for w in wanted)
    if not asked and not (len(levels) == 2 and wanted[0] is None and wanted[1] is None):
        return frame
    if not is_pandas:
        return frame.reset_index()
    if not asked and len(frame.columns) >= 2 and not named_pairs([*levels, *frame.columns]):
        raise InputError(
            "the ids could be in the frame's index of two levels or in its columns; pass "
            "edges.index, or name the id columns with source= and target="
        )
    unnamed = [f"__index_level_{i}__" if name is None else name for i, name in enumerate(levels)]
    return frame.rename(columns=str).reset_index(names=unnamed, allow_duplicates=True)


def _stack_rows(rows: list[Any]) -> Any:
    if not rows:
        return np.empty((0, 2), np.int64)
    for kind in set(map(type, rows)):
        if issubclass(kind, str | bytes | Mapping) or not hasattr(kind, "__len__"):
            row = list(map(type, rows)).index(kind)
            raise InputError(f"edges, row {row} (counting from 0): {rows[row]!r:.80} is not a pair")
    lengths = np.fromiter(map(len, rows), np.int64, len(rows))
    if (lengths != lengths[0]).any():
        row = int((lengths != (2 if 2 in lengths else lengths[0])).argmax())
        raise InputError(
            f"edges, row {row} (counting from 0): {rows[row]!r:.80} differs in length from "
            "other rows; give each edge as one pair of ids"
        )
    return np.fromiter(chain.from_iterable(rows), object).reshape(len(rows), lengths[0])


def _column_names(table: Any) -> list[Any]:
    if isinstance(table, pa.Table):
        return table.column_names
    return list(table.columns) if hasattr(table, "iloc") else list(range(table.shape[1]))


def _take_columns(table: Any, positions: Iterable[int]) -> list[Any]:
    if isinstance(table, pa.Table):
        columns = [table.column(position) for position in positions]
    else:
        cells = table.iloc if isinstance(table, pd.DataFrame) else table
        columns = [cells[:, position] for position in positions]
    # A column of vertices beside the edges is seldom as long as they are, so it may have gaps.
    return columns[:2] + [_without_gaps(column) for column in columns[2:]]


def _without_gaps(column: Any) -> Any:
    return column.drop_null() if isinstance(column, pa.ChunkedArray) else column.dropna()


def _vertex_parts(vertices: Any) -> list[_Part]:
    if vertices is None:
        return []
    if isinstance(vertices, bytes) or not isinstance(vertices, Iterable | pa.Array):
        raise TypeError(f"vertices must be ids, a column's name or a file, not {vertices!r:.80}")
    if getattr(vertices, "ndim", 1) != 1 or isinstance(vertices, pa.Table):
        if getattr(vertices, "shape", ())[1:] != (1,):
            raise InputError("vertices must be one column of ids, such as nodes['id']")
        if dask.is_dask_collection(vertices):
            return _lazy_parts(vertices, [0], "vertices")
        (vertices,) = _take_columns(vertices, [0])
    if dask.is_dask_collection(vertices):
        table = vertices.to_frame() if hasattr(vertices, "to_frame") else vertices[:, None]
        return _lazy_parts(table, [0], "vertices")
    if isinstance(vertices, range) and max(abs(vertices.start), abs(vertices.stop)) < 2**62:
        return _parts([vertices], "vertices")
    return _parts([id_column(vertices, "vertex", "vertices")], "vertices")


def _parts(columns: Sequence[Ids | range], where: str) -> list[_Part]:
    scheduler = current_scheduler()
    rows = len(columns[0])
    cuts = spans(rows, block_count(rows, scheduler))
    pieces = [[column[cut.start : cut.stop] for column in columns] for cut in cuts]
    if scheduler.client is not None:  # a task may run again, after the user changed the array
        pieces = [list(map(_copied, piece)) for piece in pieces]
    return [_Part(piece, where) for piece in Shards.of(pieces).to_delayed()]


def _copied(ids: Ids | range) -> Ids | range:
    if isinstance(ids, range):
        return ids
    return detached(ids) if isinstance(ids, pa.Array) else ids.copy()


def _lazy_parts(table: Any, positions: list[int], name: str) -> list[_Part]:
    needed = sorted(set(positions))
    if hasattr(table, "iloc"):
        # By name where possible, which lets Dask leave the other columns unread.
        unique = table.columns.is_unique
        table = table[list(table.columns[needed])] if unique else table.iloc[:, needed]
        pieces = table.to_delayed()
    else:
        table = table if len(needed) == table.shape[1] else table[:, needed]
        pieces = table.rechunk({1: -1}).to_delayed().ravel()
    positions = [needed.index(position) for position in positions]
    return [_Part(piece, f"{name}, partition {i}", positions) for i, piece in enumerate(pieces)]


def _build(
    parts: list[_Part], npartitions: int | None, origin: dict[str, str], vertex_file: Any = None
) -> Graph:
    with Run("read") as run:
        tables = Shards.from_delayed([part.table for part in parts])
        where, positions = Each(p.where for p in parts), Each(p.positions for p in parts)
        # Dask would advise scattering the data, which a lost worker would then take with it.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            blocks = run.step("convert", _to_block, tables, positions, where).state
        del tables, parts[:]
        if vertex_file is not None:
            blocks = _with_vertex_file(run, blocks, vertex_file)
        return build_graph(run, blocks, npartitions, origin)


def _to_block(table: Any, positions: list[int] | None, where: str) -> Output:
    columns = table if positions is None else _take_columns(table, positions)
    if isinstance(columns[0], range):
        columns = [np.arange(columns[0].start, columns[0].stop, columns[0].step)]
    if len(columns) == 1:
        columns = [[], [], *columns]
    return Output(block_from_columns(*columns, where=where))


def _with_vertex_file(run: Run, blocks: Shards[Block], path: Any) -> Shards[Block]:
    from daskgraph._io import parsing, pieces, read

    options = pieces.Options(block_bytes(), MAX_VERTICES)
    # One id of the edges goes along: if it is text, the reader takes the file's "7" as text too.
    known = [ids for ids in run.step("peek", _one_id, blocks).reports if len(ids)][:1]
    plans = [plan for ids in known for plan in read._plan_vertices(run, [], ids, options)]
    try:
        plans += read._plan_vertices(run, [], path, options)
        listed, _ = parsing.parse(run, plans, options.blocksize)
    except read.Remark as remark:
        raise InputError(pieces.explain(run, remark, options.blocksize)) from None
    return run.step(
        "join", Output, Shards.from_delayed(blocks.to_delayed() + listed.to_delayed())
    ).state


def _one_id(block: Block) -> Output:
    return Output(report=id_column(detached(block.ids[:1]), "vertex", "edges"))
