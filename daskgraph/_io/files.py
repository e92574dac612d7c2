"""Find the files that a path, glob, folder, list or URL stands for, and open them safely."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import fsspec

from daskgraph._errors import InputError

_VERSION_KEYS = ("size", "mtime", "ETag", "etag", "LastModified", "last_modified", "generation")
# What Spark, Hadoop, editors and publishers leave beside the data.
_NOT_DATA = re.compile(r"[._].*|~\$.*|(readme|licen[cs]e)\b.*|meta\..*|.*\.(crc|md)", re.IGNORECASE)


@dataclass(frozen=True)
class File:
    """A file as it was when the read was planned."""

    fs: Any
    path: str
    name: str  # for messages
    size: int | None  # some servers do not tell
    version: tuple[str, ...]

    @classmethod
    def at(cls, fs: Any, path: str) -> "File":
        info = fs.info(path)
        name = path if "file" in fs.protocol else fs.unstrip_protocol(path)
        if info["type"] == "other":
            raise InputError(f"{name} is a pipe or a device; save the data to a file first")
        return cls(fs, path, name, info.get("size"), _version(info))

    @contextlib.contextmanager
    def open(self, **options: Any) -> Iterator[Any]:
        """Open the file. Whatever was read counts only if it is still the same file afterwards."""
        try:
            with self.fs.open(self.path, "rb", **options) as raw:
                try:
                    yield raw
                except Exception:
                    self.check_unchanged()  # the better explanation, if it applies
                    raise
            self.check_unchanged()
        except FileNotFoundError:
            raise InputError(
                f"{self.name} was there when the read began, but a worker cannot see it; put it "
                "on a file system that all workers share, or at a URL, and leave it there"
            ) from None
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error}") from None

    def check_unchanged(self) -> None:
        self.fs.invalidate_cache(self.path)
        if _version(self.fs.info(self.path)) != self.version:
            raise InputError(
                f"{self.name} has changed since the read began, or a worker sees another copy "
                "of it; read the graph again from a file that stays the same"
            )


def as_paths(value: Any, argument: str) -> list[str]:
    items = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        raise TypeError(
            f"{argument} must be a path, a glob, a URL or a list of them, not {value!r:.80}; "
            "for data in memory use from_edges"
        )
    paths = [os.fsdecode(item) for item in items]
    if not paths or not all(paths):
        raise ValueError(f"{argument} is empty")
    return paths


def find_files(paths: list[str], storage_options: dict[str, Any] | None) -> list[File]:
    """The files in order, each once."""
    found: dict[str, File] = {}
    for path in paths:
        try:
            fs, pattern = _file_system(path, storage_options or {})
            files = [File.at(fs, match) for match in _matches(fs, pattern)]
        except FileNotFoundError:
            files = []
        except InputError:
            raise
        except (OSError, ImportError, ValueError) as error:
            raise InputError(f"{path} cannot be opened: {error}") from None
        if not files:
            raise InputError(f"{path}: no such file, or no data file there; check the path")
        found |= {file.name: file for file in files}
    return list(found.values())


def _file_system(path: str, options: dict[str, Any]) -> tuple[Any, str]:
    if "://" in path:
        fs, inner = fsspec.core.url_to_fs(path, **options)
        fs.invalidate_cache()
        return fs, inner
    # Absolute, because workers may have another working directory.
    return fsspec.filesystem("file"), os.path.abspath(os.path.expanduser(path))


def _matches(fs: Any, pattern: str) -> list[str]:
    if fs.isfile(pattern):
        return [pattern]
    if fs.isdir(pattern):
        return _data_files(fs, pattern)
    if not re.search(r"[*?\[]", pattern):
        return [pattern]  # so that opening it tells what is wrong
    asked_for = _NOT_DATA.fullmatch(pattern.rsplit("/", 1)[-1])
    return [
        file
        for match in sorted(fs.glob(pattern))
        if asked_for or not _NOT_DATA.fullmatch(match.rsplit("/", 1)[-1])
        for file in (_data_files(fs, match) if fs.isdir(match) else [match])
    ]


def _data_files(fs: Any, folder: str) -> list[str]:
    children = sorted(child.rstrip("/") for child in fs.ls(folder, detail=False))
    return [
        file
        for child in children
        if len(child) > len(folder.rstrip("/"))  # object stores list the folder's own marker
        and not _NOT_DATA.fullmatch(child.rsplit("/", 1)[-1])
        for file in (_data_files(fs, child) if fs.isdir(child) else [child])
    ]


def _version(info: dict[str, Any]) -> tuple[str, ...]:
    return tuple(str(info.get(key)) for key in _VERSION_KEYS)
