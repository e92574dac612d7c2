"""Cut rows that are in memory, or yet to be generated, into the spans that become blocks."""

import math

from daskgraph._engine.backends.schedulers import Scheduler

_MOST_ROWS = 2**21  # a block's task then fits a small worker
_FEWEST_ROWS = 100_000  # below this a task costs more to schedule than to run


def block_count(rows: int, scheduler: Scheduler) -> int:
    threads, _ = scheduler.capacity()
    needed = math.ceil(rows / _MOST_ROWS)
    return max(1, needed, min(math.ceil(needed / threads) * threads, rows // _FEWEST_ROWS))


def spans(rows: int, count: int) -> list[range]:
    return [range(rows * i // count, rows * (i + 1) // count) for i in range(count)]
