"""Values that are spread over the partitions, and how a step's tasks receive them."""

import uuid
from collections.abc import Iterator, Sequence
from typing import Any, Generic, TypeVar

from dask.delayed import Delayed, delayed
from dask.task_spec import DataNode, TaskRef
from dask.typing import Key
from dask.utils import ensure_dict

from daskgraph._engine.outcome import nbytes, state_of
from daskgraph._engine.schedulers import Cluster, Handover, Scheduler, Unhashed, current_scheduler

T = TypeVar("T")
Tasks = dict[Key, Any]


class Each(list[Any]):
    """An argument of a step that is small and known to the client: task i receives item i."""


class Shards(Generic[T]):
    """One immutable value for each partition. As an argument of a step, task i receives shard i."""

    def __init__(self, keys: Sequence[Key], handles: Sequence[Any], client: Any = None) -> None:
        self._keys = list(keys)
        self._handles = list(handles)  # futures if there is a client, or else the values
        self._client = client
        self._last_use = False
        self._uploaded: list[Any] = []  # futures of the values, once a cluster has needed them

    @classmethod
    def of(cls, values: Sequence[T]) -> "Shards[T]":
        """Shards of values that are in this process."""
        name = f"data-{uuid.uuid4().hex}"
        return cls([(name, index) for index in range(len(values))], values)

    @staticmethod
    def from_delayed(values: Sequence[Delayed]) -> "Shards[Any]":
        """Shards for one step, which computes them and frees each as soon as it has read it."""
        return _Lazy([value.key for value in values], [value.dask for value in values])

    def __len__(self) -> int:
        return len(self._keys)

    def __add__(self, other: "Shards[T]") -> "Shards[T]":
        return Shards(self._keys + other._keys, self._handles + other._handles, self._client)

    def __iter__(self) -> Iterator[T]:
        """Bring the shards to the client, one at a time."""
        for handle in self._handles:
            yield (
                handle if self._client is None else state_of(self.scheduler().client.gather(handle))
            )

    def scheduler(self) -> Scheduler:
        """Work goes to the data: to its cluster if it has one."""
        return current_scheduler() if self._client is None else Cluster(self._client)

    def last_use(self) -> "Shards[T]":
        """Let the next step free each shard as soon as it has read it."""
        self._last_use = True
        return self

    def to_delayed(self) -> list[Delayed]:
        if self._client is not None:
            self.scheduler()  # which says so if the cluster has gone
            return [delayed(state_of, pure=True)(future) for future in self._handles]
        return [Delayed(key, {key: DataNode(key, x)}) for key, x in zip(self._keys, self._handles)]

    def link(self, tasks: Tasks, scheduler: Scheduler) -> list[Any]:
        """References to the shards for a graph of ``tasks``, to which their sources are added."""
        handles = self._handles
        if self._last_use:
            self._handles = []
        if self._client is not None:
            return list(handles)
        if scheduler.client is None and not self._last_use:
            return [DataNode(None, value) for value in handles]  # Dask orders each key, at a cost
        node = Handover if scheduler.client is None else DataNode
        nodes = {key: node(key, value) for key, value in zip(self._keys, handles, strict=True)}
        if self._last_use or not nbytes(handles):
            tasks.update(nodes)
            return [TaskRef(key) for key in self._keys]
        # The values become tasks, not scattered data, so that they outlive any worker.
        if not self._uploaded or self._uploaded[0].client is not scheduler.client:
            self._uploaded = scheduler.client.get(Unhashed(nodes), self._keys, sync=False)
        return list(self._uploaded)


class _Lazy(Shards[Any]):
    """Shards whose handles are the graphs that compute them."""

    def link(self, tasks: Tasks, scheduler: Scheduler) -> list[TaskRef]:
        # The partitions of a collection share one graph.
        for graph in {id(graph): graph for graph in self._handles}.values():
            tasks.update(ensure_dict(graph))
        return [TaskRef(key) for key in self._keys]
