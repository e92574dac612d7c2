"""The manifest of a saved graph, which docs/storage.md specifies. Version 1 must open for good."""

import json
import re
from dataclasses import asdict, dataclass
from typing import Any

import pyarrow as pa

from daskgraph._errors import InputError

NAME = "daskgraph-manifest.json"
VERSION = 1
ID_TYPES = {"int64": pa.int64(), "uint64": pa.uint64(), "string": pa.large_string()}
DATA_FOLDER = re.compile(r"graph-[0-9a-f]{32}")
DATA_FILE = re.compile(r"(edges|vertices)-[0-9]+-[0-9]+\.parquet")

_FORMAT = "daskgraph"


@dataclass(frozen=True)
class DataFile:
    name: str
    rows: int
    bytes: int
    sha256: str


@dataclass(frozen=True)
class Manifest:
    id_type: str
    num_vertices: int
    num_edges: int
    folder: str
    vertices: list[DataFile]
    edges: list[DataFile]

    def to_json(self) -> bytes:
        fields = {"format": _FORMAT, "version": VERSION, **asdict(self)}
        return f"{json.dumps(fields, indent=1)}\n".encode()

    @classmethod
    def from_json(cls, text: bytes, where: str) -> "Manifest":
        try:
            fields = json.loads(text)
            version = _field(fields, "version", int)
            if fields.get("format") != _FORMAT or version < 1:
                raise ValueError("it is not a manifest of daskgraph")
            if version <= VERSION:
                return cls._from_fields(fields)
        except (ValueError, RecursionError) as error:
            raise damaged(where, str(error)) from None
        raise InputError(
            f"{where} has format version {version}, and this release reads up to version "
            f"{VERSION}; upgrade daskgraph"
        )

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> "Manifest":
        manifest = cls(
            _field(fields, "id_type", str, re.compile("|".join(ID_TYPES))),
            _field(fields, "num_vertices", int),
            _field(fields, "num_edges", int),
            _field(fields, "folder", str, DATA_FOLDER),
            [_data_file(entry) for entry in _field(fields, "vertices", list)],
            [_data_file(entry) for entry in _field(fields, "edges", list)],
        )
        listed = [sum(file.rows for file in files) for files in (manifest.vertices, manifest.edges)]
        if listed != [manifest.num_vertices, manifest.num_edges]:
            raise ValueError("the rows of its files do not add up to its totals")
        return manifest


def damaged(where: str, cause: str) -> InputError:
    return InputError(f"{where} is damaged: {cause}; restore a copy, or save the graph again")


def _data_file(entry: Any) -> DataFile:
    return DataFile(
        _field(entry, "name", str, DATA_FILE),
        _field(entry, "rows", int),
        _field(entry, "bytes", int),
        _field(entry, "sha256", str),
    )


def _field(fields: Any, name: str, kind: type, pattern: re.Pattern[str] | None = None) -> Any:
    value: Any = fields.get(name) if isinstance(fields, dict) else None
    if type(value) is not kind or (pattern and not pattern.fullmatch(str(value))):
        raise ValueError(f"{name!r} is missing or not valid")
    return value
