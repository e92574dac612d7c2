"""The files of a Delta table, and how their rows become the table's, as ``deltalake`` tells.

Of a remote table it is given a copy of the log. So only fsspec talks to the store, with the user's
own options, and any file system will do.
"""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from daskgraph._atomic import is_local, place_name, uncached
from daskgraph._errors import InputError
from daskgraph._internals import strip_protocol

_FEATURES = {
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "typeWidening",
    "v2Checkpoint",
    "vacuumProtocolCheck",
    "variantShredding",
    "variantType",
}
_SCHEME = re.compile(r"([a-z][a-z0-9+]*):(?=/)")
_WAY_OUT = "export the table as plain Parquet to another folder, or load it and use from_edges"


@dataclass(frozen=True)
class DeltaPart:
    """What the log says of one file."""

    schema: pa.Schema  # of the table
    stored_as: dict[str, str | int]  # a column's name or field id in the file
    constants: dict[str, pa.Scalar]  # the partition columns
    deleted: bytes = b""  # a bit for each row, up to the last deleted one at least
    has_file: bool = True  # a table with no files has one part without, to carry its schema

    def kept(self, start: int, count: int) -> np.ndarray:
        """Which of some rows of the file are still in the table."""
        bits = np.frombuffer(self.deleted[start // 8 : (start + count) // 8 + 1], np.uint8)
        gone = np.unpackbits(bits)[start % 8 :][:count]
        return np.pad(gone, (0, count - len(gone))) == 0

    def stored_names(self, stored: pa.Schema, names: list[str]) -> dict[str, str]:
        """The file's names for those of the columns that it has."""
        known: dict[str | int, str] = {}
        for field in stored:
            known[field.name.lower()] = field.name
            if number := (field.metadata or {}).get(b"PARQUET:field_id"):
                known[int(number)] = field.name
        keys = {name: self.stored_as[name] for name in names if name not in self.constants}
        return {name: known[key] for name, key in keys.items() if key in known}

    def as_table(self, rows: pa.Table, names: list[str], stored: dict[str, str]) -> pa.Table:
        columns = []
        for name in names:
            kind = self.schema.field(name).type
            if name not in stored:  # or it was added after the file was written
                columns.append(
                    pa.repeat(self.constants.get(name, pa.scalar(None, kind)), len(rows))
                )
            elif pa.types.is_nested(kind):
                columns.append(rows[stored[name]])
            else:
                columns.append(rows[stored[name]].cast(kind, safe=not pa.types.is_timestamp(kind)))
        return pa.table(columns, names)


def live_files(fs: Any, root: str) -> dict[str, DeltaPart]:
    """The files of the newest version, by path."""
    name = place_name(fs, root)
    try:
        import deltalake
    except ImportError:
        raise InputError(
            f"{name} is a Delta table, whose files may hold deleted rows; to read it as its log "
            'says, run: pip install "daskgraph[delta]"'
        ) from None
    fs = uncached(fs)
    try:
        with tempfile.TemporaryDirectory() as folder:
            copy = None if is_local(fs) and "%" not in root else folder  # deltalake unescapes paths
            if copy:
                _download(fs, root, _needed_log(fs, root), copy)
            table = deltalake.DeltaTable(copy or root)
            return dict(sorted(_parts(fs, root, table, copy), key=lambda part: part[0]))
    except InputError:
        raise
    except Exception as error:  # deltalake raises many kinds, and bare ones too
        raise InputError(
            f"the log of the Delta table {name} cannot be followed ({str(error).strip():.300}); "
            f"restore it if it is damaged, upgrade deltalake, or {_WAY_OUT}"
        ) from None


def _parts(fs: Any, root: str, table: Any, copy: str | None) -> Iterator[tuple[str, DeltaPart]]:
    features = {
        feature.removesuffix("-preview") for feature in table.protocol().reader_features or ()
    }
    if unknown := features - _FEATURES:
        raise InputError(
            f"the Delta table {place_name(fs, root)} uses the feature {min(unknown)}, which is not "
            f"followed here; {_WAY_OUT}"
        )
    schema = pa.schema(field.remove_metadata() for field in pa.schema(table.schema().to_arrow()))
    stored_as = _stored_as(table)
    actions = pa.table(table.get_add_actions())
    if not len(actions):
        yield root, DeltaPart(schema, stored_as, {}, has_file=False)
        return
    keys = {
        key: actions["partition"].combine_chunks().field(key).cast(schema.field(key).type)
        for key in table.metadata().partition_columns
    }
    vectors = actions["deletion_vector"].drop_null() if "deletionVectors" in features else []
    if not is_local(fs) and any(vector["storageType"].as_py() == "p" for vector in vectors):
        raise ValueError("it has deletion vectors outside its folder")
    deleted = _deleted_rows(fs, root, table, copy) if len(vectors) else {}
    for row, uri in enumerate(actions["path"].to_pylist()):
        path = _located(fs, root, uri)
        constants = {key: values[row] for key, values in keys.items()}
        yield path, DeltaPart(schema, stored_as, constants, deleted.pop(path, b""))
    if deleted:
        raise ValueError(f"a deletion vector is for {min(deleted)}, which is not in the table")


def _stored_as(table: Any) -> dict[str, str | int]:
    mode = table.metadata().configuration.get("delta.columnMapping.mode", "none").lower()
    fields = table.schema().fields
    if mode == "id":
        return {field.name: int(field.metadata["delta.columnMapping.id"]) for field in fields}
    if mode == "name":
        return {f.name: f.metadata["delta.columnMapping.physicalName"].lower() for f in fields}
    return {field.name: field.name.lower() for field in fields}


def _located(fs: Any, root: str, uri: str) -> str:
    """A path in the log is relative, unless the table is a shallow clone."""
    if not (scheme := _SCHEME.match(uri)):
        return unquote(uri) if uri.startswith("/") else f"{root}/{unquote(uri)}"
    if scheme[1] not in ([fs.protocol] if isinstance(fs.protocol, str) else fs.protocol):
        raise ValueError(f"its file {uri} is on another file system")
    return strip_protocol(fs)(unquote(uri))


def _deleted_rows(fs: Any, root: str, table: Any, copy: str | None) -> dict[str, bytes]:
    if copy:
        vectors = [path for path in fs.find(root) if re.search(r"/deletion_vector_.*\.bin$", path)]
        _download(fs, root, vectors, copy)
    prefix, deleted = unquote(table.table_uri).rstrip("/") + "/", {}
    for batch in pa.RecordBatchReader.from_stream(table.deletion_vectors()):
        for uri, kept in zip(batch["filepath"].to_pylist(), batch["selection_vector"]):
            inside = unquote(uri).startswith(prefix)
            path = f"{root}/{unquote(uri)[len(prefix) :]}" if inside else _located(fs, root, uri)
            deleted[path] = np.packbits(~kept.values.to_numpy(zero_copy_only=False)).tobytes()
    return deleted


def _needed_log(fs: Any, root: str) -> list[str]:
    """The last checkpoint, and what came after it."""
    log = f"{root}/_delta_log"
    try:
        first = int(json.loads(fs.cat_file(f"{log}/_last_checkpoint"))["version"])
    except (FileNotFoundError, ValueError, KeyError):
        first = 0
    return [
        path
        for path in fs.find(log)
        if (
            found := re.fullmatch(r"/(?:_sidecars/.+|(\d{20})\..*(json|parquet))", path[len(log) :])
        )
        and int(found[1] or first) >= first
    ]


def _download(fs: Any, root: str, paths: list[str], copy: str) -> None:
    def fetch(path: str) -> None:
        target = os.path.normpath(copy + path[len(root) :])
        if target.startswith(copy + os.sep):  # an object's key may hold ".."
            os.makedirs(os.path.dirname(target), exist_ok=True)
            fs.get_file(path, target)

    with ThreadPoolExecutor(8 if fs.async_impl else 1) as pool:
        list(pool.map(fetch, paths))
