"""How large partitions and blocks are when the user does not say."""

import math

from dask.utils import parse_bytes

from daskgraph._arguments import integer
from daskgraph._config import setting
from daskgraph._engine.backends.current import current_scheduler
from daskgraph._engine.backends.schedulers import Scheduler

_FEWEST_EDGES = 100_000  # below this a partition's tasks cost more to schedule than to run
_MOST_EDGES = 4_500_000  # above this its arrays fall out of the processor's cache
_BLOCK_BYTES = 2**24  # likewise
_BYTES_AN_EDGE = 500  # a task's working memory, with room for its neighbours' and for spilling
_BYTES_A_BYTE_READ = 32


def default_partitions(num_edges: int, scheduler: Scheduler) -> int:
    threads, memory = scheduler.capacity()
    # On a cluster a task costs ten times more to schedule, which outweighs the cache.
    most = _MOST_EDGES * (1 if scheduler.client is None else 2)
    to_fit = math.ceil(num_edges / max(memory // _BYTES_AN_EDGE, _FEWEST_EDGES))
    in_waves = math.ceil(max(to_fit, num_edges / most) / threads) * threads
    return max(1, min(in_waves, max(to_fit, num_edges // _FEWEST_EDGES), 2**16))


def blocks_of_text_ids(total: int, scheduler: Scheduler) -> int:
    """Each block sorts its own ids, so for text they should be few, as far as memory allows."""
    threads, memory = scheduler.capacity()
    most = min(8 * _BLOCK_BYTES, memory // (4 * _BYTES_A_BYTE_READ))
    return math.ceil(total / max(most, 1) / threads) * threads


def block_bytes(size: object = None, total: int = 0) -> int:
    """Of ``total`` bytes, if known, those of one task: ``size``, or else the setting."""
    size = setting("blocksize") if size is None else size
    if size == "auto":
        scheduler = current_scheduler()
        if scheduler.client is None:
            return _BLOCK_BYTES
        # Larger blocks repeat fewer ids, but all threads should have as many.
        threads, memory = scheduler.capacity()
        most = max(min(3 * _BLOCK_BYTES, memory // _BYTES_A_BYTE_READ), 2**20)
        blocks = math.ceil(total / most / threads) * threads
        return max(total // blocks + 1, min(most, _BLOCK_BYTES)) if total else most
    if isinstance(size, str):
        try:
            size = parse_bytes(size)
        except ValueError:
            raise ValueError(f"blocksize must be a size such as '64 MiB', not {size!r}") from None
    return integer("blocksize", size, 1)
