"""The columns that Hive, Spark and their like keep in the names of folders, as in ``day=3/``."""

import posixpath
import re
from urllib.parse import unquote

import pyarrow as pa

# A key may begin with an underscore, but Hive's ``_tmp.day=3`` is work in progress.
KEY_FOLDER = re.compile(r"(?!\.|_\w*tmp\.)[^=]+=.*", re.DOTALL)

_NULL = "__HIVE_DEFAULT_PARTITION__"
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


def keys_of(path: str, base: str) -> dict[str, str | None]:
    """Of the folders below ``base``, and of those that ``base`` ends with."""
    while KEY_FOLDER.fullmatch(posixpath.basename(base)):
        base = posixpath.dirname(base)
    folders = filter(KEY_FOLDER.fullmatch, path[len(base) :].split("/")[:-1])
    pairs = (folder.split("=", 1) for folder in folders)
    return {unquote(key): None if value == _NULL else unquote(value) for key, value in pairs}


def typed(rows: list[dict[str, str | None]]) -> list[dict[str, pa.Scalar]]:
    """Every key for every file, with one type, and null where a file's folders lack it."""
    columns = {}
    for key in dict.fromkeys(key for row in rows for key in row):
        text = pa.array([row.get(key) for row in rows], pa.string())
        whole = all(map(_is_integer, text.unique().drop_null().to_pylist()))
        columns[key] = text.cast(pa.int64()) if whole else text
    return [{key: column[i] for key, column in columns.items()} for i in range(len(rows))]


def _is_integer(value: str) -> bool:
    return bool(_INTEGER.fullmatch(value)) and -(2**63) <= int(value) < 2**63
