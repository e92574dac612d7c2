"""When one task should finish what is left: the setting ``local-finish``."""

from functools import cached_property
from typing import NamedTuple

from daskgraph._config import local_finish
from daskgraph._engine.backends.schedulers import InTask, Scheduler

_SMALL = 1_000_000  # edges, which one task finishes sooner than a few exchanges would
_GATHER_SECONDS = 2e-8  # for each edge that crosses a network
_MEMORY_SHARE = 0.5  # of a thread's


class Alone(NamedTuple):
    """What an algorithm costs in one task, for each edge."""

    seconds: float
    bytes: int
    worth_threads: int = 0  # on up to so many, sharing the work out adds more than it saves


class Finishing:
    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._limit = 0 if isinstance(scheduler, InTask) else local_finish()

    def pays(self, size: int, alone: Alone | None, wasted: float = 0, least: float = 0) -> bool:
        """Whether to finish so many edges in one task, which will take at least ``least`` seconds.

        Nobody knows how many exchanges are to come. Finishing once they have ``wasted`` as many
        seconds as it costs takes about twice the best choice at worst, if the cost is right.
        """
        if self._limit is not None:
            return size <= self._limit
        if size <= _SMALL or alone is None:
            return size <= _SMALL
        threads, memory = self.capacity
        if size * alone.bytes > _MEMORY_SHARE * memory:
            return False
        seconds = alone.seconds + _GATHER_SECONDS * bool(self._scheduler.client)
        return threads <= alone.worth_threads or wasted >= max(size * seconds, least)

    @property
    def is_off(self) -> bool:
        return self._limit == 0

    @cached_property
    def capacity(self) -> tuple[int, int]:
        return self._scheduler.capacity()
