"""Graphs from files: check the arguments, plan each file by its format, parse and build."""

import codecs
import os
from dataclasses import replace
from numbers import Integral
from typing import Any

from daskgraph._arguments import choice, integer, partition_count
from daskgraph._engine.edges import MAX_VERTICES
from daskgraph._engine.run import Run
from daskgraph._errors import InputError
from daskgraph._graph import Graph
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.delimited.sniffer import SEPARATORS
from daskgraph._io.files import File, as_paths, find_files
from daskgraph._io.formats import (
    adjlist,
    detect,
    dimacs,
    edgelist,
    gra,
    ligra,
    matrix_market,
    metis,
    parquet,
    vertex_list,
)
from daskgraph._io.parsing import parse
from daskgraph._io.pieces import Options, Plan, explain
from daskgraph._io.storage import saved
from daskgraph._io.text import Remark
from daskgraph._io.warning import warn
from daskgraph._partitioned.build import build_graph
from daskgraph._partitioned.sizing import block_bytes

_BYTES_A_VERTEX = 64  # while the graph is built
_ALWAYS_ALLOWED = 10**8  # vertices, as workers can spill or may not have joined yet
_SEPARATOR_NAMES = {name: sep for sep, name in SEPARATORS.items()} | {
    r"\t": 9,
    r"\s+": BLANKS,
    "space": BLANKS,
}
_TABLES = ("edgelist", "parquet")


def read(
    path: Any,
    *,
    format: str | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    vertices: Any = None,
    npartitions: int | None = None,
    sep: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    offsets: str | os.PathLike[str] | None = None,
    blocksize: int | str | None = None,
    storage_options: dict[str, Any] | None = None,
) -> Graph:
    """Read a graph from files.

    Direction and weights are ignored, repeated edges are merged, and a loop is dropped while its
    vertex stays. Whatever is not given is worked out from the content, with a warning where the
    content allows two readings.

    Parameters
    ----------
    path : str, path or list of them
        A file, glob, folder or fsspec URL, or a folder made by `Graph.save`. Files may be
        compressed with gzip, bzip2, xz or zstd. The workers must be able to see them.
    format : str, optional
        ``"edgelist"`` (CSV and TSV too), ``"adjlist"``, ``"parquet"``, ``"mtx"``, ``"metis"``,
        ``"dimacs"``, ``"ligra"`` or ``"gra"``. Only an adjacency list has to be named.
    source, target : str or int, optional
        The id columns, by name or by position from 0.
    vertices : iterable, str or path, optional
        More vertices, which need not have an edge: the ids themselves, the name of a column, or
        a text or Parquet file of ids.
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
    paths, npartitions = as_paths(path, "path"), partition_count(npartitions)
    if not isinstance(storage_options, dict | None):
        raise TypeError(f"storage_options must be a dict, not {type(storage_options).__name__}")
    if not isinstance(header, bool | None):
        raise TypeError(f"header must be True, False or None, not {header!r}")
    if source is not None and source == target:
        raise ValueError(f"source and target must be different columns, but both are {source!r}")
    if vertices is not None and not isinstance(vertices, str | os.PathLike):
        vertices = vertex_list.checked_ids(vertices)
    run = Run("read")
    threads, memory = run.scheduler.capacity()
    options = Options(
        blocksize=block_bytes(blocksize),
        most_vertices=min(MAX_VERTICES, max(threads * memory // _BYTES_A_VERTEX, _ALWAYS_ALLOWED)),
        format=_format(format),
        source=_column("source", source),
        target=_column("target", target),
        vertices=vertices if isinstance(vertices, str) else None,
        sep=_separator(sep),
        header=header,
        encoding=_encoding(encoding),
        offsets=None if offsets is None else as_paths([offsets], "offsets")[0],
        storage_options=storage_options,
    )
    if len(paths) == 1 and saved.is_saved(paths[0], storage_options):
        if any(value is not None for value in (format, source, target, vertices)):
            raise ValueError("a saved graph takes no format=, source=, target= or vertices=")
        return Graph(saved.load(paths[0], npartitions, storage_options))

    files = find_files(paths, storage_options)
    total = sum(file.size or 0 for file in files)
    options = replace(options, blocksize=block_bytes(blocksize, total))
    with run:
        try:
            plans = _plan_edges(run, files, options)
            origin = _describe(plans)
            plans += vertex_list.plan(run, plans, vertices, options)
            (blocks, surveys), findings = parse(run, plans, options.blocksize)
        except Remark as remark:
            raise InputError(explain(run, remark, options.blocksize)) from None
        del plans  # and with them any decompressed text
        graph = build_graph(run, blocks, npartitions, origin | findings, surveys)
    if graph.num_vertices == 0 and origin.get("header") == "no":
        warn(f"{files[0].name} holds no edges, so the graph is empty")
    return Graph(graph)


def _plan_edges(run: Run, files: list[File], options: Options) -> list[Plan]:
    plans, first_layout = [], None
    for text, binary in detect.identify(run, files, options):
        if binary:
            plan = (
                gra.plan(run, text, options)
                if binary == "gra"
                else parquet.plan(text.file, options)
            )
        else:
            head = detect.read_head(text)
            kind = options.format or detect.text_format(head, options)
            if kind == "edgelist":
                plan, layout = edgelist.plan(head, options, first_layout)
                first_layout = first_layout or (layout if layout.first_row else None)
            else:
                plan = _PLANNERS[kind](run, head, options)
            plan.origin["encoding"] = text.encoding or "utf-8"
        if text.compression:
            plan.origin["compression"] = text.compression
        _check_options_apply(plan, options)
        plans.append(plan)
    return plans


_PLANNERS = {
    "adjlist": adjlist.plan,
    "mtx": matrix_market.plan,
    "metis": metis.plan,
    "dimacs": dimacs.plan,
    "ligra": ligra.plan,
}


def _check_options_apply(plan: Plan, options: Options) -> None:
    kind = plan.origin["format"]
    if kind not in _TABLES and (options.source is not None or options.target is not None):
        raise InputError(
            f"{plan.name} is in the {kind} format, which has no columns to choose; leave out "
            'source= and target=, or pass format="edgelist"'
        )
    if options.offsets and kind != "gra":
        raise InputError(f"{plan.name} is in the {kind} format; offsets= is only for .gra files")


def _describe(plans: list[Plan]) -> dict[str, str]:
    """How the files were understood. Where they differ, every reading is listed."""
    readings: dict[str, dict[str, None]] = {}
    for plan in [plan for plan in plans if plan.pieces] or plans:
        for key, value in plan.origin.items():
            readings.setdefault(key, {})[value] = None
    origin = {key: ", ".join(list(values)[:5]) for key, values in readings.items()}
    return origin | ({"files": f"{len(plans):,}"} if len(plans) > 1 else {})


def _format(name: object) -> str | None:
    if name is None:
        return None
    known = detect.ALIASES.get(name.lower(), name.lower()) if isinstance(name, str) else name
    return choice("format", known, detect.FORMATS)


def _column(argument: str, value: object) -> str | int | None:
    if value is None or isinstance(value, str):
        return value
    if not isinstance(value, Integral):
        raise TypeError(f"{argument} must be a column's name or position, not {value!r}")
    return integer(argument, value, 0)


def _separator(sep: object) -> int | None:
    if sep is None:
        return None
    if not isinstance(sep, str):
        raise TypeError(f"sep must be a character, not {sep!r}")
    if sep in _SEPARATOR_NAMES:
        return _SEPARATOR_NAMES[sep]
    if len(sep) != 1 or not sep.isascii() or sep.isalnum() or sep in '"\r\n\0':
        raise ValueError(f"sep must be one ASCII character such as ',' or '\\t', not {sep!r}")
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
