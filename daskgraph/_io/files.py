"""Find the files that a path, glob, folder, list or URL stands for, and open them safely."""

import contextlib
import os
import posixpath
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from email.utils import parsedate_to_datetime
from typing import Any

import pyarrow as pa
from fsspec.implementations.cached import WholeFileCacheFileSystem

from daskgraph._atomic import is_local, locate, place_name, uncached
from daskgraph._errors import InputError, shown
from daskgraph._io.places import delta, folder_keys, logs, search
from daskgraph._io.places.delta import DeltaPart
from daskgraph._io.remote import Reader, ask
from daskgraph._io.warning import warn

_TAG_KEYS = ("ETag", "etag", "generation")
_TIME_KEYS = ("mtime", "LastModified", "last_modified", "Last-Modified")
_FILLING_CACHE = threading.Lock()  # fsspec would hand a second thread half a copy


@dataclass(frozen=True)
class File:
    """A file as it was when the read was planned."""

    fs: Any
    path: str
    name: str  # for messages
    size: int | None  # some servers do not tell
    version: tuple[str, ...]
    # The columns in its folders' names. A Delta table's are among its own columns instead.
    folder_keys: dict[str, pa.Scalar] = field(default_factory=dict, compare=False)
    delta: DeltaPart | None = field(default=None, compare=False, repr=False)

    @classmethod
    def at(cls, fs: Any, path: str) -> "File":
        name = place_name(fs, path)
        info = ask(fs, name, uncached(fs).info, path)  # A cache would look for a listing.
        if info["type"] == "other":
            raise InputError(f"{name} is a pipe or a device; save the data to a file first")
        return cls(fs, path, name, info.get("size"), _version(info))

    @contextlib.contextmanager
    def open(self, **options: Any) -> Iterator[Any]:
        """Open the file. Whatever was read counts only if it is still the same file afterwards."""
        try:
            with self._opened(options) as raw:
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
        if not _same_version(File.at(self.fs, self.path).version, self.version):
            raise InputError(
                f"{self.name} has changed since the read began, or a worker sees another copy "
                "of it; read the graph again from a file that stays the same"
            )

    def _opened(self, options: dict[str, Any]) -> Any:
        if isinstance(self.fs, WholeFileCacheFileSystem) and not self.fs.compression:
            with _FILLING_CACHE:
                return ask(self.fs, self.name, self._local_copy)
        raw = ask(self.fs, self.name, self.fs.open, self.path, "rb", **options)
        return raw if is_local(self.fs) else Reader(self.fs, self.name, raw)

    def _local_copy(self) -> Any:
        raw = self.fs.open(self.path, "rb")
        copy, modified = os.fstat(raw.fileno()), self.version[2]
        if self.size in (None, copy.st_size) and copy.st_mtime >= float(modified or 0):
            return raw
        raw.close()
        os.remove(raw.name)  # a copy of an earlier version, which the cache does not notice
        return self.fs.open(self.path, "rb")


def as_paths(value: Any, argument: str) -> list[str]:
    items = list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        raise TypeError(
            f"{argument} must be a path, a glob, a URL or a list of them, not {shown(value)}; "
            "for data in memory use from_edges"
        )
    paths = [os.fsdecode(item) for item in items]
    if not paths or not all(paths):
        raise ValueError(f"{argument} is empty")
    return paths


def find_files(paths: list[str], storage_options: dict[str, Any] | None) -> list[File]:
    """The files in order, each once."""
    found: dict[str, File] = {}
    keys: dict[str, dict[str, str | None]] = {}
    named: list[File] = []
    for path in paths:
        try:
            fs, pattern = locate(path, storage_options)  # absolute, for the workers' sake
            fs.invalidate_cache()
            if ask(fs, path, search.is_named_file, uncached(fs), pattern):
                base, files = posixpath.dirname(pattern), [File.at(fs, pattern)]
                named += files
            else:
                base, files = ask(fs, path, _search, fs, pattern)
        except FileNotFoundError:
            files = []
        except InputError:
            raise
        except (OSError, ImportError, ValueError) as error:
            raise InputError(f"{path} cannot be opened: {error}") from None
        if not files:
            raise InputError(f"{path}: no such file, or no data file there; check the path")
        found |= {file.name: file for file in files}
        keys |= {f.name: folder_keys.keys_of(f.path, base) for f in files if not f.delta}
    _warn_of_bypassed_log(named)
    for name, typed in zip(keys, folder_keys.typed(list(keys.values()))):
        found[name] = replace(found[name], folder_keys=typed)
    return list(found.values())


def _search(fs: Any, pattern: str) -> tuple[str, list[File]]:
    base, parts = search.split(fs, pattern)
    walk = search.Search(fs, base)
    files = [_file(fs, match) for match in walk.matches(parts)]
    if unsure := list(dict.fromkeys(walk.unsure)):
        others = f" and {len(unsure) - 1:,} more like it" if len(unsure) > 1 else ""
        warn(
            f"passed over {unsure[0]}{others}: the name is that of a note, a backup or an "
            "unfinished file; if it holds data, name it too, in a list"
        )
    return base, files


def _file(fs: Any, match: search.Match) -> File:
    if match.delta and not match.delta.has_file:
        return File(fs, match.path, place_name(fs, match.path), 0, (), delta=match.delta)
    try:
        return replace(File.at(fs, match.path), delta=match.delta)
    except FileNotFoundError:
        lister = "the log of its Delta table" if match.delta else "its folder"
        raise InputError(
            f"{place_name(fs, match.path)} is listed in {lister}, but is not there; restore it"
        ) from None


def _warn_of_bypassed_log(named: list[File]) -> None:
    """A shell turns ``table/*.parquet`` into names, which are read whatever the log says."""
    files = [file for file in named if file.path.endswith(".parquet")]
    if len(files) < 2 or "http" in uncached(files[0].fs).protocol:
        return
    tables: dict[tuple[Any, str], tuple[str, str] | None] = {}
    live: dict[str, dict[str, DeltaPart]] = {}
    for file in files:
        if (folder := (file.fs, posixpath.dirname(file.path))) not in tables:
            tables[folder] = logs.table_around(*folder)
        kind, root = tables[folder] or (logs.kind_of_file(file.path), "")
        if kind == logs.DELTA:
            with contextlib.suppress(InputError):
                live[root] = live.get(root) or delta.live_files(file.fs, root)
                if (part := live[root].get(file.path)) and not any(part.deleted):
                    continue
        if kind:
            followed = kind in (logs.DELTA, logs.STREAM)
            warn(
                f"{file.name} is read as it is, but may hold rows that its {kind} table lacks; "
                + (
                    f"read {place_name(file.fs, root)} instead"
                    if followed
                    else "export the table first"
                )
            )
            return


def _version(info: dict[str, Any]) -> tuple[str, ...]:
    """Size, tag and time, each empty if it is not told."""
    tag = next((str(info[key]) for key in _TAG_KEYS if info.get(key)), "")
    time = next((info[key] for key in _TIME_KEYS if info.get(key)), None)
    if isinstance(time, str):
        with contextlib.suppress(ValueError):
            time = parsedate_to_datetime(time)  # as a web server writes it
    if isinstance(time, datetime):
        time = int(time.timestamp())  # a listing may tell milliseconds where HEAD does not
    seconds = str(time) if isinstance(time, int | float) else ""
    return str(info.get("size")), tag.removeprefix("W/").strip('"'), seconds


def _same_version(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    evidence = 1 if one[1] and other[1] else 2
    return one[0] == other[0] and one[evidence] == other[evidence]
