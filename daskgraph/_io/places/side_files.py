"""Tell data from what exporters, publishers and editors leave beside it.

A name that data could have too only raises the question, and the content settles it.
"""

import contextlib
import json
import re
from collections.abc import Callable
from typing import Any, Literal

from daskgraph._errors import InputError
from daskgraph._io import decoding
from daskgraph._io.places.folder_keys import KEY_FOLDER

Verdict = Literal["data", "side", "unsure"]

_HEAD = 2**16
_ROWS = 20


def _names(*patterns: str) -> Callable[[str], Any]:
    return re.compile("|".join(patterns), re.IGNORECASE | re.DOTALL).fullmatch


_never_data = _names(
    r".*(\.crc|_\$folder\$|\.(csv|txt)\.metadata|\.avsc)",
    r".*\.(_COPYING_|inprogress|crdownload)",
    r"~\$.*|#.*#|thumbs\.db|desktop\.ini",
)
_leftover = _names(r".*(~|\.(tmp|bak|orig|partial))")
_doubtful = _names(
    r"(readme|licen[cs]e|copying|notice|citation|changelog|meta|metadata|schema)([-. ].*)?",
    r"readme_.*|.*manifest(\.\w+)*|manifest-\w+\.txt|.*(checksums?|(md5|sha\d+)(sums?)?)(\.txt)?",
    r".*\.(md|rst|metadata|schema|ya?ml)",
)
_data_ending = _names(
    r".*\.(csv|tsv|psv|parquet|parq|pq|edges|edgelist|el|adjlist|mtx|graph|metis|gr|gra|col|clq"
    r"|jsonl|ndjson|orc|avro|xlsx?|zip|graphml|gml|npy|arrow)(\.\w{1,7})?"
)
_ABOUT_FILES = re.compile(
    r"(s3[an]?|gs|hdfs|abfss?|wasbs?|dbfs|file):/[^\s,]+"  # a manifest
    r"|[0-9a-f]{32,128}( [ *](?![0-9a-f]{32,}$)\S.*)?|(MD5|SHA\d+) ?\(.*\) ?= \w+"  # a checksum
)
_DESCRIBING_KEYS = {"$schema", "fields", "columns", "entries", "resources", "tableSchema"}
_NUMBERS = re.compile(r"-?\d+([\s,;|\x01]+-?[\d.]+(e[-+]?\d+)?)*")
_PROSE = re.compile(r"[\w -]+:(\s.*)?|[|*=>-].*|.*[.:!?]")


def is_hidden(name: str, is_folder: bool) -> bool:
    return name.startswith((".", "_")) and not (is_folder and KEY_FOLDER.fullmatch(name))


def is_suspect(name: str) -> bool:
    return bool(_never_data(name) or _leftover(name) or _doubtful(name) or name.endswith(".json"))


def judge(fs: Any, path: str) -> Verdict:
    name = path.rpartition("/")[2]
    if not is_suspect(name):
        return "data"
    if _never_data(name):
        return "side"
    if _leftover(name):
        return "unsure"
    try:
        head = _head(fs, path)
    except InputError:  # damaged, which reading it will say
        return "data"
    if head.startswith(b"PAR1"):
        return "data"
    text = head.decode(decoding.encoding_of(head) or "utf-8", "replace").lstrip("\ufeff")
    lines = text.splitlines()[: -1 if len(head) >= _HEAD else None]
    rows = [row for line in lines if (row := line.strip()) and row[0] not in "#%"][:_ROWS]
    if _describes_a_table(text):
        return "side"
    if not _doubtful(name):
        return "data"  # JSON, which may hold rows
    if rows and all(map(_ABOUT_FILES.fullmatch, rows)):
        return "side"
    return "data" if _data_ending(name) else _judge_rows(rows)


def _head(fs: Any, path: str) -> bytes:
    with fs.open(path, "rb") as raw:
        head = raw.read(_HEAD)
    if compression := decoding.compression_of(head):
        with fs.open(path, "rb") as raw:
            return next(filter(None, decoding.decompressed(raw, compression, path)), b"")
    return head


def _describes_a_table(text: str) -> bool:
    """Whether this is one JSON value in the shape of a schema or a manifest."""
    with contextlib.suppress(ValueError, RecursionError):
        value = json.loads(text)
        if isinstance(value, dict):
            return "data" not in value and not _DESCRIBING_KEYS.isdisjoint(value)
        if isinstance(value, list):
            keys = {"name", "type", "mode", "description", "fields", "nullable"}
            return all(isinstance(v, dict) and {"name", "type"} <= set(v) <= keys for v in value)
    return False


def _judge_rows(rows: list[str]) -> Verdict:
    if not rows or rows[0][0] in "{[<":
        return "side"
    if all(map(_NUMBERS.fullmatch, rows[1:] if len(rows) > 2 else rows)):
        return "data"
    if 2 * sum(bool(_PROSE.fullmatch(row)) for row in rows) > len(rows):
        return "side"
    for separator in "\t,;|\x01":
        table = [row.split(separator) for row in rows]
        if len({len(fields) for fields in table}) == 1 and len(table[0]) > 1:
            ids = table[-1][:2]
            alike = ids[0].isdigit() == ids[1].isdigit() and " " not in "".join(ids)
            return "data" if alike else "unsure" if len(rows) > 1 else "side"
    even = len(rows) > 1 and len({len(row.split()) for row in rows}) == 1
    return "unsure" if even else "side"
