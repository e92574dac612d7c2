"""Write a file so that it is complete or not there, with any earlier one intact until then."""

import contextlib
import glob
import os
import shutil
import uuid
from collections.abc import Iterator
from typing import Any, BinaryIO

import fsspec
from fsspec.implementations.cached import CachingFileSystem
from fsspec.implementations.local import LocalFileSystem


def locate(path: str | os.PathLike[str], storage_options: Any = None) -> tuple[Any, str]:
    """The file system of a path or URL, and the absolute path in it."""
    name = os.fsdecode(path)
    if "://" in name:
        return fsspec.url_to_fs(name, **(storage_options or {}))
    return LocalFileSystem(), os.path.abspath(os.path.expanduser(name)).replace(os.sep, "/")


def is_local(fs: Any) -> bool:
    return isinstance(fs, LocalFileSystem)


def uncached(fs: Any) -> Any:
    """The file system behind ``filecache::`` and its like."""
    return uncached(fs.fs) if isinstance(fs, CachingFileSystem) else fs


def place_name(fs: Any, path: str) -> str:
    """A path as messages give it."""
    return path if is_local(fs) else uncached(fs).unstrip_protocol(path)


def replacing(fs: Any, path: str) -> contextlib.AbstractContextManager[BinaryIO]:
    """A stream that takes the place of ``path`` if its ``with`` block ends without an error."""
    fs = uncached(fs)
    check_place(fs, path)
    if not is_local(fs):
        return _replacing_remote(fs, path)
    if os.path.exists(path) and not os.path.isfile(path):
        return open(path, "wb")  # a pipe or a device, which must stay what it is
    return _replacing_local(os.path.realpath(path))


def check_place(fs: Any, path: str) -> None:
    """Refuse a place, on any file system, where a file cannot be put."""
    fs = uncached(fs)
    if is_local(fs):
        return check_writable(path)
    # An object store would let a file and a folder share a name, and then show only one of them.
    folder = os.path.dirname(path)
    fs.invalidate_cache(path)
    try:
        is_folder, in_file = fs.isdir(path), fs.isfile(folder) and fs.size(folder)
    except PermissionError:  # to list, which writing does not need
        return
    if is_folder:
        raise IsADirectoryError(f"cannot write {place_name(fs, path)}: it is a folder")
    if in_file:
        raise NotADirectoryError(
            f"cannot write {place_name(fs, path)}: {place_name(fs, folder)} is a file"
        )


def check_writable(path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(folder):
        raise FileNotFoundError(f"cannot write {path}: the folder {folder} does not exist")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise PermissionError(f"cannot write {path}: permission denied")


def draft_of(path: str) -> str:
    # Hidden and with an ending of its own, so that no glob for the finished files matches it.
    return f"{os.path.dirname(path)}/.daskgraph-{uuid.uuid4().hex}.partial"


@contextlib.contextmanager
def _replacing_local(path: str) -> Iterator[BinaryIO]:
    draft = draft_of(path)
    try:
        with open(draft, "xb") as stream:
            with contextlib.suppress(OSError):  # no earlier file, or a disk without modes
                shutil.copymode(path, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, path)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)
    sync_folder(os.path.dirname(path))


@contextlib.contextmanager
def _replacing_remote(fs: Any, path: str) -> Iterator[BinaryIO]:
    draft = draft_of(path)
    try:
        with fs.open(draft, "wb") as stream:
            yield stream
        move(fs, draft, path)
    except BaseException:
        with contextlib.suppress(OSError):
            fs.rm_file(draft)
        raise


def move(fs: Any, draft: str, path: str) -> None:
    if glob.has_magic(path):  # which fsspec's own mv would expand
        with contextlib.suppress(NotImplementedError):  # then the file system has a real rename
            fs.cp_file(draft, path)
            fs.rm_file(draft)
            return
    fs.mv(draft, path)


def sync_folder(folder: str) -> None:
    """Make a local folder's entries survive a power cut, where the system allows it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
