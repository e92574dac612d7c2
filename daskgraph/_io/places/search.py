"""Walk a folder or a glob, and keep the files that belong to the table.

A folder is a glob with no parts left, so one set of rules holds for both, at every depth.
"""

import glob
import os
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from daskgraph._atomic import is_local, place_name, uncached
from daskgraph._errors import InputError
from daskgraph._io.places import delta, logs, side_files
from daskgraph._io.places.delta import DeltaPart

# A saved graph's names, as docs/storage.md fixes them.
_SAVED_MANIFEST, _SAVED_DATA = "daskgraph-manifest.json", re.compile(r"graph-[0-9a-f]{32}")

Parts = tuple[str, ...]


class Match(NamedTuple):
    path: str
    delta: DeltaPart | None = None


class _Entry(NamedTuple):
    name: str
    is_folder: bool
    path: str


def is_named_file(fs: Any, pattern: str) -> bool:
    """Whether this is one file, or else nothing at all, so that opening it tells what is wrong."""
    if fs.isfile(pattern):
        # Some stores mark a folder with an empty object of its name.
        return is_local(fs) or _on_web(fs) or fs.size(pattern) != 0 or not fs.isdir(pattern)
    return not glob.has_magic(pattern) and not fs.isdir(pattern)


def split(fs: Any, pattern: str) -> tuple[str, Parts]:
    """The folder that the user wrote out, and the rest. ``run[1]`` is itself if it exists."""
    parts = pattern.rstrip("/").split("/")
    for count, part in enumerate(parts):
        if glob.has_magic(part) and (part == "**" or not fs.isdir("/".join(parts[: count + 1]))):
            return "/".join(parts[:count]), tuple(parts[count:])
    return "/".join(parts), ()


@dataclass
class Search:
    fs: Any
    base: str
    unsure: list[str] = field(default_factory=list)  # passed over, though they may be data
    _inside: set[str] = field(default_factory=set)  # against links that lead in a circle

    def matches(self, parts: Parts) -> list[Match]:
        if any("**" in part and part != "**" for part in parts):
            raise ValueError("** must stand alone between slashes, as in **/*.csv")
        around = None if _on_web(self.fs) else logs.table_around(self.fs, self.base)
        if around:
            found = self._in_table(*around, self.base, parts)
        else:
            found = self._in_folder(self.base, parts)
        matches = {match.path: match for match in found}
        for path in matches:
            if kind := logs.kind_of_file(path):
                raise logs.refusal(kind, place_name(self.fs, path))
        return sorted(matches.values(), key=lambda match: match.path.split("/"))

    def _in_folder(self, folder: str, parts: Parts) -> Iterator[Match]:
        entries = self._entries(folder)
        names = {entry.name for entry in entries}
        if kind := logs.kind_of_folder(self.fs, folder, names):
            yield from self._in_table(kind, folder, folder, parts)
            return
        saves = sum(bool(_SAVED_DATA.fullmatch(name)) for name in names)
        if not saves and _SAVED_MANIFEST not in names:
            yield from self._among(folder, entries, parts)
            return
        found = list(self._among(folder, entries, parts))
        ours = [m for m in found if _SAVED_DATA.match(m.path[len(folder) + 1 :])]
        if (ours or not parts) and (folder != self.base or (parts and saves > 1)):
            raise InputError(
                f"{place_name(self.fs, folder)} is a saved graph, which is not read as part of "
                "a folder or glob; name it itself, in a list with any other files"
            )
        yield from found
        if not parts and _SAVED_MANIFEST in names:  # lest its files pass for a plain table
            yield Match(f"{folder}/{_SAVED_MANIFEST}")

    def _in_table(self, kind: str, root: str, folder: str, parts: Parts) -> Iterator[Match]:
        """What ``parts`` select in ``folder``, which is at or below the ``root`` of a table."""
        if parts or kind == logs.STREAM:
            found = list(self._among(folder, self._entries(folder), parts))
            if not any(logs.TABLE_FILE.fullmatch(match.path) for match in found):
                yield from found
                return
        if kind == logs.STREAM:
            names = logs.committed_names(uncached(self.fs), root)
            yield from (match for match in found if posixpath.basename(match.path) in names)
        elif kind == logs.DELTA:
            for path, part in delta.live_files(self.fs, root).items():
                everything = not part.has_file or (folder == root and not parts)
                below = path.startswith(f"{folder}/")
                if everything or (below and _fits(path[len(folder) + 1 :].split("/"), parts)):
                    yield Match(path, part)
        else:
            raise logs.refusal(kind, place_name(self.fs, folder))

    def _among(self, folder: str, entries: list[_Entry], parts: Parts) -> Iterator[Match]:
        real = os.path.realpath(folder or "/") if is_local(self.fs) else folder
        if real in self._inside:
            return
        self._inside.add(real)
        for entry in entries:
            for part, rest in _steps(parts):
                if not fnmatchcase(entry.name, part) and entry.name != part:
                    continue
                if side_files.is_hidden(entry.name, entry.is_folder) and part[0] not in "._":
                    continue
                if entry.is_folder:
                    yield from self._in_folder(entry.path, rest)
                elif not rest and self._is_data(entry.path, part):
                    yield Match(entry.path)
        self._inside.remove(real)

    def _is_data(self, path: str, part: str) -> bool:
        if not glob.has_magic(part):
            return True
        verdict = side_files.judge(self.fs, path)
        if verdict == "unsure" and side_files.is_suspect(part):  # as with *.tmp
            return True
        if verdict == "unsure":
            self.unsure.append(place_name(self.fs, path))
        return verdict == "data"

    def _entries(self, folder: str) -> list[_Entry]:
        listed = self.fs.ls(folder or "/", detail=True)
        folders = {info["name"].rstrip("/") for info in listed if info["type"] == "directory"}
        entries = set[_Entry]()
        for info in listed:
            path = info["name"].rstrip("/")
            if len(path) <= len(folder):  # object stores list the folder's own marker
                entries.update(self._nameless(folder) if info["type"] == "directory" else ())
                continue
            is_folder = info["type"] == "directory" or (path in folders and not info.get("size"))
            if info["type"] != "directory" and (info["type"] != "file" or _on_web(self.fs)):
                is_folder = not self.fs.isfile(path) and self.fs.isdir(path)  # a link
            entries.add(_Entry(posixpath.basename(path), is_folder, path))
        return sorted(entries)

    def _nameless(self, folder: str) -> Iterator[_Entry]:
        """Keys such as ``table//part`` are in a folder with no name, which cannot be listed."""
        for path in () if _on_web(self.fs) else self.fs.find(folder, prefix="/"):
            *above, name = path[len(folder) :].split("/")
            is_hidden = any(side_files.is_hidden(each, True) for each in above if each)
            if path.startswith(f"{folder}//") and name and not is_hidden:
                yield _Entry(name, False, path)


def _steps(parts: Parts) -> list[tuple[str, Parts]]:
    """Each pattern that the next name may match, with the parts that are then left."""
    if parts in ((), ("**",)):
        return [("*", ())]
    if parts[0] == "**":
        return [*_steps(parts[1:]), ("*", parts)]
    return [(parts[0], parts[1:])]


def _fits(names: list[str], parts: Parts) -> bool:
    if not names or not parts:
        return not parts
    return any(
        (fnmatchcase(names[0], part) or names[0] == part) and _fits(names[1:], rest)
        for part, rest in _steps(parts)
    )


def _on_web(fs: Any) -> bool:
    return "http" in uncached(fs).protocol
