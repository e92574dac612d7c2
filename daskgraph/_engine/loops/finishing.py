"""When one task should finish what is left: the setting ``local-finish``."""

from functools import cached_property
from typing import NamedTuple

from daskgraph._config import local_finish
from daskgraph._engine.backends.schedulers import InTask, Scheduler

_SMALL = 1_000_000  # One task finishes this many edges sooner than a few exchanges would.
_LARGEST = 2**31 - 2  # One task's tables have 32-bit positions for both ends of each edge.
_GATHER_SECONDS = 2e-8  # for each edge that crosses a network


class OneTaskCost(NamedTuple):
    """What an algorithm costs in one task."""

    seconds_an_edge: float
    bytes_an_edge: int
    bytes_a_vertex: int
    overhead: int = 0  # Shared out among partitions, the work is so many times greater.
    uses_threads: bool = False  # whether the task has work for all of its worker's threads

    def bytes(self, size: int, num_vertices: int) -> int:
        """Return the peak for ``size`` edges, in a graph of so many vertices."""
        return size * self.bytes_an_edge + min(2 * size, num_vertices) * self.bytes_a_vertex


_UNKNOWN = OneTaskCost(float("inf"), 80, 130)  # as much memory as any algorithm takes


class Finishing:
    def __init__(self, scheduler: Scheduler, num_vertices: int) -> None:
        self._scheduler, self._num_vertices = scheduler, num_vertices
        self._limit = 0 if isinstance(scheduler, InTask) else local_finish()
        self.was_chosen = False

    def pays(
        self, size: int, cost: OneTaskCost | None, wasted: float = 0, least: float = 0
    ) -> bool:
        """Say whether to finish so many edges in one task, which takes at least ``least`` seconds.

        Nobody knows how many exchanges are to come. Finishing once they have ``wasted`` as many
        seconds as it costs takes about twice the best choice at worst, if the cost is right.
        """
        if self._limit is not None:
            pays = size <= self._limit
        else:
            cost = cost or _UNKNOWN
            on_cluster = self._scheduler.client is not None
            threads = self._worker_threads if cost.uses_threads else 1
            seconds = cost.seconds_an_edge / threads + _GATHER_SECONDS * on_cluster
            is_quicker = self.threads <= cost.overhead * threads or wasted >= max(
                size * seconds, least
            )
            # A small task leaves Dask the time to spill for it. A large one may outrun the disk.
            fits = (
                cost.bytes(size, self._num_vertices) <= threads * self._free_memory[size <= _SMALL]
            )
            # In this process nothing spills, so threads that copied the graph would need more.
            fits |= cost.uses_threads and not on_cluster
            pays = (size <= _SMALL or is_quicker) and fits and size <= _LARGEST
        self.was_chosen |= pays and size > 0
        return pays

    def turn_off(self) -> None:
        self._limit = 0

    @property
    def is_off(self) -> bool:
        return self._limit == 0

    @cached_property
    def threads(self) -> int:
        return self._scheduler.capacity()[0]

    @cached_property
    def _worker_threads(self) -> int:
        return self._scheduler.homes(1)[0].threads

    @cached_property
    def _free_memory(self) -> tuple[float, float]:
        return self._scheduler.free_memory()
