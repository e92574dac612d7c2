"""Make room on a worker before a heavy task begins.

Dask spills only once memory has been taken, which a kernel does faster than a disk can write.
"""

import asyncio
from functools import partial
from typing import Any

import psutil

from daskgraph._internals import evictor, run_on_loop, unspilled_bytes, worker_memory

_WORKING_BYTES = 4  # for each byte that a task reads
_MOST_WORKING, _LEAST_WORKING, _FULL = 0.4, 0.02, 0.8  # of the worker's limit; Dask pauses at 0.8


def make_room(worker: Any, input_bytes: int) -> None:
    """Call this in the task's thread."""
    limit = worker_memory(worker)
    if not limit or not evictor(worker):  # spilling is turned off
        return
    working = min(_WORKING_BYTES * input_bytes, _MOST_WORKING * limit)
    most = _FULL * limit - working
    if working > _LEAST_WORKING * limit and _resident() > most:
        run_on_loop(worker, partial(_spill, worker, most, input_bytes))


async def _spill(worker: Any, most: float, input_bytes: int) -> None:
    """The task's inputs were used last, so they would go last."""
    while _resident() > most and unspilled_bytes(worker) > 1.01 * input_bytes:
        if evictor(worker)() < 0:
            return
        await asyncio.sleep(0)


def _resident() -> int:
    return int(psutil.Process().memory_info().rss)
