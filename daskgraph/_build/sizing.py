"""How many partitions a graph gets when the user does not say."""

import math

from daskgraph._engine.schedulers import Scheduler

_FEWEST_EDGES = 100_000  # below this a partition's tasks cost more to schedule than to run
_MOST_EDGES = 4_500_000  # above this its arrays fall out of the processor's cache
_BYTES_AN_EDGE = 400  # a task's working memory, with room for its neighbours' and for spilling


def default_partitions(num_edges: int, scheduler: Scheduler) -> int:
    threads, memory = scheduler.capacity()
    needed = math.ceil(num_edges / min(_MOST_EDGES, max(memory // _BYTES_AN_EDGE, _FEWEST_EDGES)))
    in_waves = math.ceil(needed / threads) * threads
    return max(1, min(in_waves, max(needed, num_edges // _FEWEST_EDGES), 2**16))
