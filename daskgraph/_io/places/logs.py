"""Recognise the tables whose rows are decided by a log, and not by the files in their folder."""

import contextlib
import json
import posixpath
import re
from collections.abc import Collection, Iterator
from typing import Any
from urllib.parse import unquote

from daskgraph._errors import InputError
from daskgraph._io.places.folder_keys import KEY_FOLDER

DELTA, STREAM = "Delta", "Spark streaming"
# Any other file in such a table's folder is not of its making.
TABLE_FILE = re.compile(r".*(\.(parquet|orc|avro|lance)|/part-[^/]*)", re.DOTALL)

_MARKERS = {"_delta_log": DELTA, "_spark_metadata": STREAM, ".hoodie": "Hudi"}
_UUID = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
_PATHS = {
    "Hudi": rf"/{_UUID}-\d+_\d+-\d+-\d+_\d{{14,17}}\.\w+$",
    "Paimon": rf"/bucket-\d+/(data|changelog)-{_UUID}-\d+\.\w+$",
    "Hive ACID": r"/(base_\d{7}|(delete_)?delta_\d{7}_\d{7}(_\d{4})?)(_v\d+)?/[^/]+$",
    "DuckLake": rf"/ducklake-{_UUID}(-delete)?\.parquet$",
    "Lance": r"\.lance$",
}
_ANY_PATH = re.compile("|".join(_PATHS.values()))
_RANDOM_PREFIX = re.compile(r"[0-9A-Za-z]{2}")  # which Delta can use in place of key=value


def kind_of_folder(fs: Any, folder: str, names: Collection[str]) -> str | None:
    """The format of the table at ``folder``, which holds ``names``."""
    if marker := next((marker for marker in _MARKERS if marker in names), None):
        return _MARKERS[marker]
    if any(name.startswith(".hoodie_partition_metadata") for name in names):
        return "Hudi"
    if "metadata" in names and _is_iceberg(fs, folder):
        return "Iceberg"
    if "schema" in names and "snapshot" in names and fs.exists(f"{folder}/schema/schema-0"):
        return "Paimon"
    return "Lance" if "_versions" in names and "data" in names else None


def kind_of_file(path: str) -> str | None:
    if not _ANY_PATH.search(path):
        return None
    return next(kind for kind, pattern in _PATHS.items() if re.search(pattern, path))


def table_around(fs: Any, folder: str) -> tuple[str, str] | None:
    """The format and the folder of a table of which ``folder`` is the whole or a part.

    The folders above are not listed, as they may be huge or forbidden.
    """
    for root in _possible_roots(folder):
        for marker, kind in _MARKERS.items():
            with contextlib.suppress(OSError):
                if fs.isdir(f"{root}/{marker}"):
                    return kind, root
    root, data, _ = f"{folder}/".rpartition("/data/")
    return ("Iceberg", root) if data and _is_iceberg(fs, root) else None


def refusal(kind: str, where: str) -> InputError:
    return InputError(
        f"{where} belongs to a table in the {kind} format, whose log is not followed here, so its "
        "files may hold deleted rows; export the table as plain Parquet to another folder, or "
        "load it with a library for that format and use from_edges"
    )


def committed_names(fs: Any, root: str) -> set[str]:
    """The files that a Spark stream has finished. Their names are unique, and outlast a move."""
    paths = fs.ls(f"{root}/_spark_metadata", detail=False)
    batches = sorted(
        (int(found[1]), path)
        for path in paths
        if (found := re.search(r"/(\d+)(\.compact)?$", path))
    )
    first = max((number for number, path in batches if path.endswith(".compact")), default=0)
    names = set()
    for path in (path for number, path in batches if number >= first):
        try:
            for line in fs.cat_file(path).splitlines()[1:]:
                names.add(unquote(posixpath.basename(json.loads(line)["path"])))
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{path}, of the log of a Spark stream, is damaged; restore it, or name the data "
                "files in a list"
            ) from None
    return names


def _possible_roots(folder: str) -> Iterator[str]:
    yield folder
    if _RANDOM_PREFIX.fullmatch(posixpath.basename(folder)) and "/" in folder:
        yield posixpath.dirname(folder)
    while KEY_FOLDER.fullmatch(posixpath.basename(folder)):
        folder = posixpath.dirname(folder)
        yield folder


def _is_iceberg(fs: Any, root: str) -> bool:
    try:
        paths = fs.ls(f"{root}/metadata", detail=False)
    except OSError:
        return False
    return any(re.search(r"(\.metadata\.json(\.gz)?|/version-hint\.text)$", path) for path in paths)
