"""Let a worker reuse the memory of freed arrays while steps are running on it.

Dask starts workers with MALLOC_TRIM_THRESHOLD_, so that they look no larger than they are. glibc
then maps every array afresh, and the page faults take as long as the kernels. So the thresholds
are raised to about those of an ordinary process, until the worker is idle or short of memory.
"""

import ctypes
import os
import platform
import threading
import time
from functools import cache

import psutil

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3  # parameters of mallopt(3)
_USUAL_MMAP, _RAISED_MMAP = 2**17, 2**25
_USUAL_PAD, _RAISED_PAD = 2**17, 2**26  # the latter keeps a thread's emptied heaps
_AMPLE_BYTES = 2**31  # a smaller worker has none to spare
_SHORT = 0.4  # of the worker's limit; Dask begins to spill at 0.6
_IDLE_SECONDS, _LOOK_SECONDS = 2.0, 0.1

_raised = threading.Lock()
_last_task = 0.0


def keep_freed_memory(memory_limit: int | None) -> None:
    """Call this as a task begins."""
    global _last_task
    _last_task = time.monotonic()
    limit = memory_limit or psutil.virtual_memory().total
    wanted = _usual_trim() is not None and limit >= _AMPLE_BYTES and not _raised.locked()
    if wanted and not _is_short(limit) and _raised.acquire(blocking=False):
        _set_thresholds(_RAISED_MMAP, 4 * _RAISED_MMAP, _RAISED_PAD)
        threading.Thread(target=_restore_later, args=[limit], daemon=True).start()


def return_freed_memory() -> None:
    """glibc keeps the gaps between arrays of up to 32 MiB, which can double a job's memory."""
    if "CS_GNU_LIBC_VERSION" in getattr(os, "confstr_names", {}):
        getattr(ctypes.CDLL(None), "malloc_trim", int)(0)


def _restore_later(limit: int) -> None:
    while time.monotonic() < _last_task + _IDLE_SECONDS and not _is_short(limit):
        time.sleep(_LOOK_SECONDS)
    _set_thresholds(_USUAL_MMAP, _usual_trim(), _USUAL_PAD)
    ctypes.CDLL(None).malloc_trim(0)
    _raised.release()


def _is_short(limit: int) -> bool:
    return bool(psutil.Process().memory_info().rss > _SHORT * limit)


@cache
def _usual_trim() -> int | None:
    """The threshold that the process began with, unless there is nothing to gain or to restore."""
    trim = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    pinned = trim.isdecimal() and int(trim) < _RAISED_MMAP
    is_tuned = {"MALLOC_MMAP_THRESHOLD_", "MALLOC_TOP_PAD_"} & os.environ.keys()
    return int(trim) if pinned and not is_tuned and platform.libc_ver()[0] == "glibc" else None


def _set_thresholds(mmap: int, trim: int | None, pad: int) -> None:
    libc = ctypes.CDLL(None)
    libc.mallopt(_M_MMAP_THRESHOLD, mmap)
    libc.mallopt(_M_TRIM_THRESHOLD, trim)
    libc.mallopt(_M_TOP_PAD, pad)
