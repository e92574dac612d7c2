"""Fill a folder with Parquet files so that no reader takes some of them for the whole.

The files go to a hidden draft, which then takes the folder's name. Where that cannot be, as on an
object store, they are moved in one by one, behind a broken Parquet file that stops every reader.
"""

import contextlib
import os
import posixpath
import re
import shutil
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, BinaryIO

from daskgraph._atomic import (
    draft_of,
    is_local,
    locate,
    move,
    place_name,
    replacing,
    sync_folder,
    uncached,
)

_MARKER = ".daskgraph"  # shows the workers that they see the client's folder
_GUARD = "0-unfinished.daskgraph.parquet"
_GUARD_TEXT = b"PAR1\0 This folder is being written, or that was cut short. Write it again.\n"
_PART = re.compile(rf"part-[0-9]+-[0-9a-f]{{8}}\.daskgraph\.parquet|{re.escape(_GUARD)}")
_DRAFT = re.compile(r"\.daskgraph(-[0-9a-f]{32}\.partial)?")
_MOVES_AT_ONCE = 16


@dataclass(frozen=True)
class Draft:
    fs: Any
    path: str
    destination: str
    count: int
    token: str  # so that a reader who listed the earlier files cannot mix them with these

    def name(self, number: int) -> str:
        return f"part-{number:0{max(5, len(str(self.count)))}}-{self.token}.daskgraph.parquet"

    def part(self, number: int) -> contextlib.AbstractContextManager[BinaryIO]:
        """Any process may write a part, and more than once."""
        self.fs.invalidate_cache(self.path)
        if not self.fs.exists(f"{self.path}/{_MARKER}"):
            raise OSError(
                f"a worker cannot see {place_name(self.fs, self.destination)}; write to a shared "
                "file system or an object store, or to one .parquet file, which the client writes"
            )
        return replacing(self.fs, f"{self.path}/{self.name(number)}")


def is_dataset(path: str | os.PathLike[str], looks_like_a_file: bool) -> bool:
    """Whether the path is meant as a folder."""
    name = os.fsdecode(path)
    if not name or name.endswith(("/", os.sep)):
        return bool(name)
    fs, place = locate(name)
    fs = uncached(fs)
    fs.invalidate_cache(place)
    with contextlib.suppress(PermissionError):  # to list, which writing a file does not need
        return bool(fs.isdir(place)) and not (looks_like_a_file and _in_the_way(fs, place))
    return False


def check_folder(fs: Any, path: str) -> None:
    fs, path = uncached(fs), path.rstrip("/") or "/"
    refusal = f"cannot write {place_name(fs, path)}"
    fs.invalidate_cache(path)
    nearest = path
    while is_local(fs) and not os.path.exists(nearest):
        nearest = os.path.dirname(nearest)
    if not os.path.isdir(nearest) if is_local(fs) else fs.isfile(path) and fs.size(path):
        raise NotADirectoryError(f"{refusal}: {place_name(fs, nearest)} is a file, not a folder")
    if is_local(fs) and not os.access(nearest, os.W_OK | os.X_OK):
        raise PermissionError(f"{refusal}: permission denied")
    if other := _in_the_way(fs, path):
        raise FileExistsError(
            f"{refusal}: it holds other files, such as {other!r}; name a new or empty folder"
        )


@contextlib.contextmanager
def replacing_folder(fs: Any, path: str, count: int) -> Iterator[Draft]:
    """A draft of ``count`` parts, which fills the folder if the ``with`` block ends well."""
    check_folder(fs, path)
    fs = uncached(fs)
    root = os.path.realpath(path) if is_local(fs) else path.rstrip("/")
    is_new = is_local(fs) and not os.path.exists(root)
    place = draft_of(root if is_new else f"{root}/")
    draft = Draft(fs, place, root, count, uuid.uuid4().hex[:8])
    try:
        if "s3" not in fs.protocol:  # which has no folders, and would make a mistyped bucket
            fs.makedirs(place, exist_ok=True)
        fs.pipe_file(f"{place}/{_MARKER}", b"")
        yield draft
        if missing := set(map(draft.name, range(count))).difference(_names(fs, place)):
            raise OSError(
                f"{min(missing)} was written for {place_name(fs, root)} but is not there; "
                "is another write to it running?"
            )
        fs.rm_file(f"{place}/{_MARKER}")
        check_folder(fs, root)
        if not (is_local(fs) and _swap(fs, place, root)):
            _move_in(draft)
    finally:
        _remove(fs, place)


def _names(fs: Any, folder: str) -> list[str]:
    fs.invalidate_cache(folder)
    try:
        paths = [path.rstrip("/") for path in fs.ls(folder, detail=False)]
    except FileNotFoundError:
        return []
    # Object stores list the folder's own marker.
    return sorted(posixpath.basename(path) for path in paths if len(path) > len(folder))


def _is_ours(name: str) -> bool:
    return bool(_PART.fullmatch(name) or _DRAFT.fullmatch(name))


def _in_the_way(fs: Any, folder: str) -> str | None:
    """Beside an earlier write, only what readers would take for a part of the table is."""
    names = _names(fs, folder)
    others = [name for name in names if not _is_ours(name) and not name.startswith(".")]
    if any(map(_PART.fullmatch, names)):
        others = [name for name in others if name.lower().endswith((".parquet", ".parq", ".pq"))]
    return next(iter(others), None)


def _swap(fs: Any, draft: str, root: str) -> bool:
    """False if the folder has to stay, as for the user's other files or a mount point."""
    if not os.path.exists(root):
        os.rename(draft, root)
    else:
        new, old = draft_of(root), draft_of(root)
        try:
            if os.path.samefile(root, ".") or not all(map(_is_ours, _names(fs, root))):
                return False
            os.chown(draft, os.stat(root).st_uid, os.stat(root).st_gid)
            shutil.copystat(root, draft)
            os.utime(draft)
            os.rename(draft, new)
        except (OSError, AttributeError):  # Windows has no chown
            return False
        try:
            os.rename(root, old)
            os.rename(new, root)
        except BaseException as error:
            if not os.path.exists(root):
                os.rename(old, root)
            if os.path.exists(new):
                os.rename(new, draft)
            if isinstance(error, OSError):
                return False
            raise
        finally:
            if os.path.exists(root):
                _remove(fs, old)
    sync_folder(os.path.dirname(root))
    return True


def _move_in(draft: Draft) -> None:
    fs, root = draft.fs, draft.destination
    earlier = [name for name in _names(fs, root) if _is_ours(name) and name != _GUARD]
    fs.pipe_file(f"{root}/{_GUARD}", _GUARD_TEXT)

    def bring(name: str) -> None:
        move(fs, f"{draft.path}/{name}", f"{root}/{name}")

    with ThreadPoolExecutor(_MOVES_AT_ONCE if fs.async_impl else 1) as pool:
        list(pool.map(bring, map(draft.name, range(draft.count))))
        list(pool.map(fs.rm_file, [f"{root}/{x}" for x in earlier if _PART.fullmatch(x)]))
    if is_local(fs):
        sync_folder(root)
    fs.rm_file(f"{root}/{_GUARD}")
    for name in filter(_DRAFT.fullmatch, earlier):
        _remove(fs, f"{root}/{name}")


def _remove(fs: Any, folder: str) -> None:
    """Delete what writes left in a draft, and then the draft unless it holds something else."""
    with contextlib.suppress(OSError):
        for name in filter(_is_ours, _names(fs, folder)):  # the marker first, which stops tasks
            path = f"{folder}/{name}"
            if _DRAFT.fullmatch(name) and fs.isdir(path):
                _remove(fs, path)
            else:
                fs.rm_file(path)
        fs.rmdir(folder)
