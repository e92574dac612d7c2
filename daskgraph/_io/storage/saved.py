"""Save a graph as Parquet files of its ids, and open it again.

Every save fills a data folder of its own. Replacing the manifest then switches to it in one step.
"""

import contextlib
import hashlib
import os
import posixpath
import re
import uuid
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from daskgraph._arguments import partition_count
from daskgraph._atomic import locate, replacing
from daskgraph._engine import Each, Run, Shards, indices
from daskgraph._errors import InputError
from daskgraph._io.columns import Parts, id_column
from daskgraph._io.storage import manifest
from daskgraph._io.storage.manifest import DataFile, Manifest, damaged
from daskgraph._io.writing.tables import parquet_writer
from daskgraph._partitioned.block import Block
from daskgraph._partitioned.build import build_graph
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.id_types import BYTES, TEXT, UUID, cast, empty
from daskgraph._partitioned.ids import as_arrow
from daskgraph._partitioned.table import Fragment, spread

_FILE_ROWS = 2**21  # so that small workers can open what large ones saved
_MARKER = ".daskgraph"  # shows the workers that they see the client's folder
_OTHER_ROWS = "its rows are not those that the manifest describes"
_DRAFT = re.compile(r"\.daskgraph(-[0-9a-f]{32}\.partial)?")


@dataclass(frozen=True)
class _Folder:
    fs: Any
    path: str

    def __truediv__(self, name: str) -> str:
        return posixpath.join(self.path, name)

    def child(self, name: str) -> "_Folder":
        return _Folder(self.fs, self / name)

    def names(self) -> list[str]:
        self.fs.invalidate_cache(self.path)
        try:
            return [posixpath.basename(p.rstrip("/")) for p in self.fs.ls(self.path, detail=False)]
        except FileNotFoundError:
            return []


def is_saved(path: Any, storage_options: Any = None) -> bool:
    """Whether this is a folder that ``save`` wrote, or began to write."""
    if not isinstance(path, str | os.PathLike) or os.fsdecode(path).startswith(("http:", "https:")):
        return False
    try:
        folder = _Folder(*locate(path, storage_options))
        return bool(folder.fs.isdir(folder.path)) and any(map(_is_ours, folder.names()))
    except (OSError, ImportError, ValueError):  # whoever reads the path says what is wrong with it
        return False


def save(graph: PartitionedGraph, folder: str | os.PathLike[str]) -> None:
    """Store a graph in a new or empty folder, or in place of an earlier save."""
    root = _Folder(*locate(folder))
    earlier = _earlier_data(root)
    name = f"graph-{uuid.uuid4().hex}"
    data = root.child(name)
    root.fs.makedirs(data.path, exist_ok=True)
    contents = None
    try:
        root.fs.pipe_file(data / _MARKER, b"")
        contents = _write_data(graph, data, name).to_json()
        with replacing(root.fs, root / manifest.NAME) as stream:
            stream.write(contents)
    except BaseException:
        if not _manifest_is(root, contents):  # Ctrl-C can come just after the switch
            _remove(data)
        raise
    for old in earlier:
        _remove(old)
    with contextlib.suppress(OSError):
        root.fs.rm_file(data / _MARKER)


def load(
    path: str | os.PathLike[str], npartitions: int | None = None, storage_options: Any = None
) -> PartitionedGraph:
    """Open a saved graph, checking every file against its checksum."""
    npartitions = partition_count(npartitions)
    root = _Folder(*locate(path, storage_options))
    saved = _open(root)
    with Run("read") as run:
        graph = build_graph(run, _blocks(run, root, saved), npartitions, {"format": "saved graph"})
    if (graph.num_vertices, graph.num_edges) != (saved.num_vertices, saved.num_edges):
        raise damaged(root.path, "its files hold another graph than its manifest describes")
    return graph


def load_blocks(
    run: Run, path: str | os.PathLike[str], storage_options: Any = None
) -> Shards[Block]:
    """A block for each file of a saved graph, checked against the manifest."""
    root = _Folder(*locate(path, storage_options))
    return _blocks(run, root, _open(root))


def _open(root: _Folder) -> Manifest:
    where = root / manifest.NAME
    try:
        saved = Manifest.from_json(root.fs.cat_file(where), where)
    except FileNotFoundError:
        raise InputError(
            f"{where} is missing, so the folder holds no finished save; save the graph again"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {where}: {error}") from None
    if missing := _missing(root.child(saved.folder), saved):
        raise damaged(root.path, f"{saved.folder}/{missing} is missing")
    return saved


def _blocks(run: Run, root: _Folder, saved: Manifest) -> Shards[Block]:
    listed = [*saved.vertices, *saved.edges]
    sizes: list[float] = [max(16 * file.rows, 4 * file.bytes) for file in listed]  # unpacked
    files: Each[DataFile | None] = Each(listed, sizes) or Each([None])
    types = saved.id_type, saved.weight_type
    return run.map("load", _read_file, root.child(saved.folder), files.each, *types)


def _is_ours(name: str) -> bool:
    return name == manifest.NAME or bool(manifest.DATA_FOLDER.fullmatch(name))


def _earlier_data(root: _Folder) -> list[_Folder]:
    """The data folders of earlier saves, finished or not, if ``root`` may be saved to."""
    if root.fs.isfile(root.path):
        raise FileExistsError(f"cannot save to {root.path}: it is a file; name a folder")
    names = [name for name in root.names() if not name.startswith(".")]
    if names and not any(map(_is_ours, names)):
        raise FileExistsError(
            f"cannot save to {root.path}: it holds other files, such as {min(names)}; "
            "name a new or empty folder"
        )
    return [root.child(name) for name in names if manifest.DATA_FOLDER.fullmatch(name)]


def _write_data(graph: PartitionedGraph, data: _Folder, name: str) -> Manifest:
    fragments, index = graph.edge_table().fragments, indices(graph.npartitions)
    with graph.job("save") as job:
        reports = job.collect(
            "write", _write_partition, data, index, graph.ids.each, fragments.each
        )
    vertices, edges = ([file for files in side for file in files] for side in zip(*reports))
    counts = graph.num_vertices, graph.num_edges
    weight_type = None if graph.weights is None else str(graph.weight_type)
    saved = Manifest(graph.id_type, *counts, name, vertices, edges, weight_type)
    if missing := _missing(data, saved):
        raise OSError(f"{data / missing} was written but is not there; is another save running?")
    return saved


def _missing(data: _Folder, saved: Manifest) -> str | None:
    listed = {file.name for file in (*saved.vertices, *saved.edges)}
    return min(listed.difference(data.names()), default=None)


def _manifest_is(root: _Folder, contents: bytes | None) -> bool:
    try:
        return contents is not None and root.fs.cat_file(root / manifest.NAME) == contents
    except FileNotFoundError:
        return False


def _remove(data: _Folder) -> None:
    """Delete the files that a save made, and their folder unless the user put others there."""
    with contextlib.suppress(OSError):
        for name in sorted(data.names()):  # the marker first, which stops tasks yet to start
            if manifest.DATA_FILE.fullmatch(name) or _DRAFT.fullmatch(name):
                data.fs.rm_file(data / name)
        data.fs.rmdir(data.path)


def _write_partition(
    data: _Folder, index: int, ids: pa.Array, edges: Fragment
) -> tuple[list[DataFile], list[DataFile]]:
    if not data.fs.exists(data / _MARKER):
        raise OSError(
            f"a worker cannot see {data.path}; save to a shared file system or an object store"
        )
    vertices = pa.table(spread("vertex", ids))
    vertex_files = [
        _write_file(data, f"vertices-{index:05}-{i:03}.parquet", vertices[span])
        for i, span in enumerate(_file_spans(len(ids)))
    ]
    edge_files = [
        _write_file(data, f"edges-{index:05}-{i:03}.parquet", edges.cut(span).to_arrow())
        for i, span in enumerate(_file_spans(edges.num_rows))
    ]
    return vertex_files, edge_files


def _file_spans(rows: int) -> list[slice]:
    return [slice(start, start + _FILE_ROWS) for start in range(0, rows, _FILE_ROWS)]


def _write_file(data: _Folder, name: str, rows: pa.Table) -> DataFile:
    sink = pa.BufferOutputStream()
    with parquet_writer(sink, rows.schema) as writer:
        writer.write_table(rows)
    contents = sink.getvalue()
    with replacing(data.fs, data / name) as stream:  # Dask may run a task twice, even at once
        stream.write(contents)
    return DataFile(name, len(rows), len(contents), hashlib.sha256(contents).hexdigest())


def _read_file(
    data: _Folder, file: DataFile | None, id_type: pa.DataType, weight_type: str | None
) -> Block:
    none, weights = empty(id_type), None if weight_type is None else np.empty(0, weight_type)
    if file is None:  # a graph without vertices still has its types
        return Block.of(none, none, weights=weights)
    rows, where = _read_rows(data, file), data / file.name
    if file.name.startswith("vertices"):
        return Block.of(none, none, _ids(rows, "vertex", id_type, where), weights)
    if weight_type is not None:
        if rows.column_names.count("weight") != 1:
            raise damaged(where, _OTHER_ROWS)
        weights = rows["weight"].to_numpy()
        if weights.dtype != weight_type or (weights != weights).any():
            raise damaged(where, _OTHER_ROWS)
    sources, targets = (_ids(rows, role, id_type, where) for role in ("source", "target"))
    return Block.of(sources, targets, weights=weights)


def _read_rows(data: _Folder, file: DataFile) -> pa.Table:
    where = data / file.name
    try:
        contents = data.fs.cat_file(where)
    except OSError as error:
        raise InputError(
            f"a worker cannot read {where} ({error}); a saved graph must stay in place, on a "
            "shared file system or an object store"
        ) from None
    if len(contents) != file.bytes or hashlib.sha256(contents).hexdigest() != file.sha256:
        raise damaged(where, "it does not match its checksum")
    try:
        rows = pq.ParquetFile(pa.BufferReader(contents)).read(use_threads=False)
        rows.validate(full=True)
    except (pa.ArrowException, OSError) as error:
        raise damaged(where, str(error)) from None
    if len(rows) != file.rows:
        raise damaged(where, _OTHER_ROWS)
    return rows


def _ids(rows: pa.Table, role: str, id_type: pa.DataType, where: str) -> pa.Array:
    parts = []
    for name, like in spread(role, empty(id_type)).items():
        if rows.column_names.count(name) != 1 or _stored(rows[name].type) != _stored(like.type):
            raise damaged(where, _OTHER_ROWS)
        part = as_arrow(rows[name])
        if like.type == UUID and part.type != UUID:
            part = pa.ExtensionArray.from_storage(UUID, part)
        parts.append(part)
    # The saved type holds, even for bytes that are all valid text.
    return cast(as_arrow(id_column(Parts(parts), role, where)), id_type)


def _stored(kind: pa.DataType) -> pa.DataType:
    """What Parquet keeps of a type, whichever release of Arrow writes or reads it."""
    if pa.types.is_timestamp(kind):
        return pa.timestamp("ms" if kind.unit == "s" else kind.unit, kind.tz and "UTC")
    if kind == UUID:
        return pa.binary(16)
    return TEXT if kind == pa.string() else BYTES if kind == pa.binary() else kind
