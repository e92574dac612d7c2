"""Calls to file systems other than the local one, which may be busy or unsafe for threads."""

import contextlib
import io
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from fsspec.asyn import AsyncFileSystem
from fsspec.implementations.arrow import ArrowFSWrapper
from fsspec.implementations.dirfs import DirFileSystem
from fsspec.implementations.local import LocalFileSystem

from daskgraph._errors import InputError

T = TypeVar("T")

_PAUSES = (0.5, 2.0, 5.0)  # seconds before each further try
_BUSY = (500, 502, 503, 504)
_WAYS_OUT = {
    401: "give the credentials as storage_options=",
    403: "check the address, and the credentials in storage_options=",
    429: "it wants fewer requests, so download the file first",
}
_locks: dict[int, Any] = {}


def ask(fs: Any, name: str, call: Callable[..., T], *arguments: Any, **options: Any) -> T:
    """Return what a call to the file system gives. A busy web server is asked again."""
    pauses = iter(_PAUSES)
    while True:
        try:
            with _lock_of(fs):
                return call(*arguments, **options)
        except Exception as error:
            # Whatever the status of its answer, fsspec may report that the file is missing.
            status = getattr(error, "status", None) or getattr(error.__cause__, "status", None)
            if not isinstance(status, int) or status in (404, 410):
                raise
            if status not in _BUSY or (pause := next(pauses, None)) is None:
                way_out = _WAYS_OUT.get(status, "try again later, or download the file first")
                raise InputError(f"{name}: the server answered {status}; {way_out}") from None
        time.sleep(pause)


def _lock_of(fs: Any) -> contextlib.AbstractContextManager[Any]:
    """The files of a tar archive or an FTP server share one handle, so calls must take turns."""
    is_safe = isinstance(fs, LocalFileSystem | AsyncFileSystem | ArrowFSWrapper)
    if is_safe and not isinstance(fs, DirFileSystem):
        return contextlib.nullcontext()
    return _locks.setdefault(hash(fs), threading.RLock())


class Reader(io.RawIOBase):
    """An open file with a position of its own, as two opened files may be one object."""

    def __init__(self, fs: Any, name: str, raw: Any) -> None:
        self._fs, self._name, self._raw, self._position = fs, name, raw, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at_position(self._raw.seek, offset, whence)
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        return bytes(self._at_position(self._raw.read, size))

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        super().close()
        with _lock_of(self._fs):
            self._raw.close()

    def _at_position(self, method: Callable[..., T], *arguments: Any) -> T:
        def call() -> T:
            if self._raw.tell() != self._position:
                self._raw.seek(self._position)
            value, self._position = method(*arguments), self._raw.tell()
            return value

        return ask(self._fs, self._name, call)
