"""Write a file so that it is complete or not there, with any earlier one intact until then."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator
from typing import Any, BinaryIO

import fsspec
from fsspec.implementations.local import LocalFileSystem


def locate(path: str | os.PathLike[str], storage_options: Any = None) -> tuple[Any, str]:
    """The file system of a path or URL, and the absolute path in it."""
    name = os.fsdecode(path)
    if "://" in name:
        return fsspec.url_to_fs(name, **(storage_options or {}))
    return LocalFileSystem(), os.path.abspath(os.path.expanduser(name))


def replacing(fs: Any, path: str) -> contextlib.AbstractContextManager[BinaryIO]:
    """A stream that takes the place of ``path`` if its ``with`` block ends without an error."""
    if not isinstance(fs, LocalFileSystem):
        return _replacing_remote(fs, path)
    check_writable(path)
    if os.path.exists(path) and not os.path.isfile(path):
        return open(path, "wb")  # a pipe or a device, which must stay what it is
    return _replacing_local(os.path.realpath(path))


def check_writable(path: str) -> None:
    folder = os.path.dirname(os.path.realpath(path))
    if os.path.isdir(path):
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    if not os.path.isdir(folder):
        raise FileNotFoundError(f"cannot write {path}: the folder {folder} does not exist")
    if not os.access(path if os.path.exists(path) else folder, os.W_OK):
        raise PermissionError(f"cannot write {path}: permission denied")


def _draft_of(path: str) -> str:
    # Hidden and with an ending of its own, so that no glob for the finished files matches it.
    return f"{os.path.dirname(path)}/.daskgraph-{uuid.uuid4().hex}.partial"


@contextlib.contextmanager
def _replacing_local(path: str) -> Iterator[BinaryIO]:
    draft = _draft_of(path)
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
    draft = _draft_of(path)
    try:
        with fs.open(draft, "wb") as stream:
            yield stream
        fs.mv(draft, path)
    except BaseException:
        with contextlib.suppress(OSError):
            fs.rm_file(draft)
        raise


def sync_folder(folder: str) -> None:
    """Make a local folder's entries survive a power cut, where the system allows it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
