"""The manifest of a saved graph, which docs/storage.md specifies. Old versions open for good."""

import json
import re
from dataclasses import asdict, dataclass
from typing import Any

import pyarrow as pa

from daskgraph._errors import InputError
from daskgraph._partitioned import id_types

NAME = "daskgraph-manifest.json"
VERSION = 2
DATA_FOLDER = re.compile(r"graph-[0-9a-f]{32}")
DATA_FILE = re.compile(r"(edges|vertices)-[0-9]+-[0-9]+\.parquet")

_FORMAT = "daskgraph"
_WEIGHTS = re.compile("int64|float32|float64")


@dataclass(frozen=True)
class DataFile:
    name: str
    rows: int
    bytes: int
    sha256: str


@dataclass(frozen=True)
class Manifest:
    id_type: pa.DataType
    num_vertices: int
    num_edges: int
    folder: str
    vertices: list[DataFile]
    edges: list[DataFile]
    weight_type: str | None = None

    @property
    def version(self) -> int:
        """The lowest that holds the graph, so that as many releases as possible open it."""
        return 1 if id_types.is_basic(self.id_type) and not self.weight_type else 2

    def to_json(self) -> bytes:
        names = [id_types.name_of(part) for part in id_types.part_types(self.id_type)]
        fields = {"format": _FORMAT, "version": self.version, **vars(self)}
        fields["id_type"] = names if len(names) > 1 else names[0]
        fields = {name: value for name, value in fields.items() if value is not None}
        return f"{json.dumps(fields, indent=1, default=asdict)}\n".encode()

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
            _id_type(fields.get("id_type")),
            _field(fields, "num_vertices", int),
            _field(fields, "num_edges", int),
            _field(fields, "folder", str, DATA_FOLDER),
            [_data_file(entry) for entry in _field(fields, "vertices", list)],
            [_data_file(entry) for entry in _field(fields, "edges", list)],
            _field(fields, "weight_type", str, _WEIGHTS) if "weight_type" in fields else None,
        )
        if manifest.version > fields["version"]:
            raise ValueError(f"what it describes needs version {manifest.version}")
        listed = [sum(file.rows for file in files) for files in (manifest.vertices, manifest.edges)]
        if listed != [manifest.num_vertices, manifest.num_edges]:
            raise ValueError("the rows of its files do not add up to its totals")
        return manifest


def damaged(where: str, cause: str) -> InputError:
    return InputError(f"{where} is damaged: {cause}; restore a copy, or save the graph again")


def _id_type(value: Any) -> pa.DataType:
    names = value if isinstance(value, list) and len(value) > 1 else [value]
    kinds = [id_types.type_named(name) if isinstance(name, str) else None for name in names]
    if any(kind is None for kind in kinds) or not (len(kinds) > 1 or _stands_alone(kinds[0])):
        raise ValueError("'id_type' is missing or not valid")
    return id_types.type_of_parts(kinds)


def _stands_alone(kind: pa.DataType) -> bool:
    return id_types.is_basic(kind) or id_types.family(kind) in ("bytes", "UUIDs")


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
