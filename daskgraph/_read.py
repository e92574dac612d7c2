"""Graphs from files: check the arguments, plan each file by its format, parse and build."""

import codecs
import os
import re
from dataclasses import replace
from typing import Any

from daskgraph._arguments import choice, partition_count
from daskgraph._config import setting
from daskgraph._engine import Run
from daskgraph._engine.kernels import MAX_VERTICES
from daskgraph._errors import InputError, shown
from daskgraph._graph import Graph
from daskgraph._io.decision.stated import Stated, checked_columns
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.separator import SEPARATORS
from daskgraph._io.files import File, as_paths, find_files
from daskgraph._io.formats import detect, vertex_list
from daskgraph._io.formats.planning import plan_edges
from daskgraph._io.intake import taking_in
from daskgraph._io.more_vertices import MoreVertices
from daskgraph._io.pieces import Options
from daskgraph._io.storage import saved
from daskgraph._io.warning import warn
from daskgraph._partitioned.sizing import block_bytes

_BYTES_A_VERTEX = 64  # while the graph is built
_ALWAYS_ALLOWED = 10**8  # vertices, as workers can spill or may not have joined yet
_SEPARATOR_NAMES = {name: sep for sep, name in SEPARATORS.items()} | {
    r"\t": 9,
    r"\s+": BLANKS,
    "space": BLANKS,
    "^A": 1,
}
_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|[0-7]{1,3}|[abfv])")


def read(
    path: Any,
    *,
    format: str | None = None,
    source: Any = None,
    target: Any = None,
    where: str | None = None,
    weight: Any = None,
    vertices: Any = None,
    vertex_column: Any = None,
    npartitions: int | None = None,
    sep: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    offsets: str | os.PathLike[str] | None = None,
    blocksize: int | str | None = None,
    storage_options: dict[str, Any] | None = None,
) -> Graph:
    """Read a graph from files.

    Direction is ignored, repeated edges are merged, and a loop is dropped while its vertex stays.
    Whatever is not given is worked out from the content, with a warning where the content allows
    two readings.

    Parameters
    ----------
    path : str, path or list of them
        A file, glob, folder, Delta table or fsspec URL, or a folder from `Graph.save`. Files may be
        compressed with gzip, bzip2, xz, zstd or lz4. The workers must be able to see them.
    format : str, optional
        ``"edgelist"`` (CSV and TSV too), ``"adjlist"``, ``"parquet"``, ``"mtx"``, ``"metis"``,
        ``"dimacs"``, ``"ligra"`` or ``"gra"``. Only an adjacency list has to be named.
    source, target : str, int or list, optional
        The id columns, by name or by position from 0; a list for an id of several columns.
    where : str, optional
        Which rows are edges, such as ``"p >= 0.9 and kind == 'same'"``. The ids of the other rows
        stay vertices.
    weight : str or int, optional
        A column of numbers for the edges to keep. Of repeats, an edge keeps the largest.
    vertices : iterable, frame, str or path, optional
        More vertices, which need not have an edge: the ids themselves, the name of a column, or
        a frame or a text or Parquet file of them.
    vertex_column : str, int or list, optional
        The id column of that frame or file. A name says that the file has a header.
    npartitions : int, optional
        By default it follows the graph's size and the workers.
    sep : str, optional
        The character between fields. ``" "`` stands for any run of spaces and tabs.
    header : bool, optional
        Whether the first row names the columns.
    encoding : str, optional
        Any that Python knows. UTF-8, UTF-16 and Windows-1252 are recognised without it.
    offsets : str or path, optional
        The offset file of a ``.gra`` file, unless it lies beside it.
    blocksize : int or str, optional
        The bytes that one task reads, such as ``"64 MiB"``; by default ``daskgraph.blocksize``.
    storage_options : dict, optional
        Passed to fsspec for URLs.

    Raises
    ------
    InputError
        If the data cannot be read exactly. The message names the file, the line and the way out.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import daskgraph as dg
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "follows.csv")
    ...     _ = file.write_text("since,from,to\\n2019,ann,bo\\n2021,bo,cy\\n")
    ...     graph = dg.read(file)
    >>> graph.num_vertices, graph.num_edges
    (3, 2)
    """
    if source is not None and source == target:
        raise ValueError(f"source and target must be different columns, but both are {source!r}")
    source, target = checked_columns("source", source), checked_columns("target", target)
    stated = Stated(source, target, vertices if isinstance(vertices, str) else None, weight, where)
    return graph_of_files(
        path,
        stated,
        vertices,
        vertex_column,
        npartitions,
        format=format,
        sep=sep,
        header=header,
        encoding=encoding,
        offsets=offsets,
        blocksize=blocksize,
        storage_options=storage_options,
    )


def graph_of_files(
    path: Any,
    stated: Stated,
    vertices: Any,
    vertex_column: Any,
    npartitions: int | None,
    *,
    format: str | None,
    sep: str | None,
    header: bool | None,
    encoding: str | None,
    blocksize: int | str | None,
    storage_options: dict[str, Any] | None,
    offsets: str | os.PathLike[str] | None = None,
) -> Graph:
    paths, npartitions = as_paths(path, "path"), partition_count(npartitions)
    if not isinstance(storage_options, dict | None):
        raise TypeError(f"storage_options must be a dict, not {type(storage_options).__name__}")
    if not isinstance(header, bool | None):
        raise TypeError(f"header must be True, False or None, not {header!r}")
    more = MoreVertices(vertices, checked_columns("vertex_column", vertex_column))
    run = Run("read")
    threads, memory = run.scheduler.capacity()
    options = Options(
        blocksize=block_bytes(blocksize),
        most_vertices=min(MAX_VERTICES, max(threads * memory // _BYTES_A_VERTEX, _ALWAYS_ALLOWED)),
        format=_format(format),
        stated=stated,
        sep=_separator(sep),
        header=header,
        encoding=_encoding(encoding),
        offsets=None if offsets is None else as_paths([offsets], "offsets")[0],
        storage_options=storage_options,
    )
    folders = [path for path in dict.fromkeys(paths) if saved.is_saved(path, storage_options)]
    paths = [path for path in paths if path not in folders]
    if folders and stated.has_groups:
        raise InputError(
            f"{folders[0]} is a saved graph, which has edges but no groups; read it with no "
            "member=, or give the table that it was made from"
        )
    if not paths and (format is not None or stated.needs_columns):
        raise ValueError(
            "a saved graph takes no format=, source=, target=, where= or weight=; it has the "
            "weights that it was saved with"
        )
    if not paths and len(folders) == 1 and vertices is None:
        return Graph(saved.load(folders[0], npartitions, storage_options))

    files = find_files(paths, storage_options)
    total = sum(file.size or 0 for file in files)
    options = replace(options, blocksize=block_bytes(blocksize, total))
    may_grow = (setting("blocksize") if blocksize is None else blocksize) == "auto"
    graph = _build(run, folders, files, options, more, npartitions, may_grow)
    if graph is None:
        options = replace(options, header=False)
        graph = _build(Run("read"), folders, files, options, more, npartitions, may_grow)
    assert graph is not None
    return graph


def _build(
    run: Run,
    folders: list[str],
    files: list[File],
    options: Options,
    more: MoreVertices,
    npartitions: int | None,
    may_grow: bool,
) -> Graph | None:
    """The graph, or None if what was taken for a header has proved to be an edge."""
    stated = options.stated
    with taking_in(options.blocksize, run) as intake:
        intake.may_grow = may_grow
        for folder in folders:
            intake.add_blocks(folder, saved.load_blocks(run, folder, options.storage_options), None)
        plans, origin, id_names, text = plan_edges(run, files, options)
        intake.add_plans(plans + vertex_list.plan_declared(plans, options))
        if text.header_is_an_edge(intake.count_ids):
            return None
        del plans, text
        if "vertex" not in origin:
            origin |= more.add(intake, stated.end_names(id_names, intake.parts), options, True)
        if stated.where is not None:
            origin["where"] = shown(stated.where, 200)
        if folders:
            origin["format"] = ", ".join(filter(None, ["saved graph", origin.get("format")]))
        graph = intake.build(npartitions, origin)
    if graph.num_vertices == 0 and origin.get("header") == "no":
        warn(f"{files[0].name} holds no edges, so the graph is empty")
    return Graph(graph)


def _format(name: object) -> str | None:
    if name is None:
        return None
    known = detect.ALIASES.get(name.lower(), name.lower()) if isinstance(name, str) else name
    return choice("format", known, detect.FORMATS)


def _separator(sep: object) -> int | None:
    if sep is None:
        return None
    if not isinstance(sep, str):
        raise TypeError(f"sep must be a character, not {sep!r}")
    if sep in _SEPARATOR_NAMES:
        return _SEPARATOR_NAMES[sep]
    if _ESCAPE.fullmatch(sep):  # as a shell passes it
        sep = sep.encode().decode("unicode_escape")
    if len(sep) != 1 or not sep.isascii() or sep.isalnum() or sep in '"\r\n\0':
        raise ValueError(f"sep must be one ASCII character such as ',' or '\\t', not {shown(sep)}")
    return ord(sep)


def _encoding(name: object) -> str | None:
    if name is None:
        return None
    if not isinstance(name, str):
        raise TypeError(f"encoding must be a name such as 'utf-8', not {name!r}")
    try:
        "".encode(name)
        known = codecs.lookup(name).name
    except LookupError:
        raise ValueError(f"encoding must be a name such as 'utf-8', not {name!r}") from None
    return "utf-8" if known == "utf-8-sig" else known
