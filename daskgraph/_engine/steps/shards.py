"""Values that are spread over the partitions, and how a step's tasks receive them."""

import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, Generic, TypeVar, cast

from dask.delayed import Delayed
from dask.task_spec import DataNode, Task, TaskRef

from daskgraph._engine.backends.current import current_scheduler, scheduler_of
from daskgraph._engine.backends.deferred_pickle import Unhashed, sealed
from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._engine.kernels.arrays import edges_in, nbytes
from daskgraph._engine.steps.record import Record, Shard
from daskgraph._engine.steps.submission import Submission
from daskgraph._engine.tasks.batches import Batch
from daskgraph._engine.tasks.task import Facts, Own, state_of, viewed
from daskgraph._internals import ensure_dict

T = TypeVar("T", covariant=True)
U = TypeVar("U")


class Each(Generic[T]):
    """Small items that the client has, one for each partition.

    ``weights`` are the bytes of work that they stand for, where that is known.
    """

    def __init__(self, items: Iterable[T], weights: list[float] | None = None) -> None:
        self._items, self._weights = list(items), weights

    @property
    def each(self) -> T:
        """As an argument of a step, this gives partition i item i."""
        return cast(T, self)

    def __len__(self) -> int:
        return len(self._items)

    def pending(self) -> list[Record]:
        return []

    def weights(self, count: int) -> list[float] | None:
        return self._weights

    def link(self, submission: Submission, name: str, batches: list[Batch]) -> list[Own]:
        return [Own([self._items[i] for i in batch.partitions]) for batch in batches]


def indices(count: int) -> int:
    """As an argument of a step, this tells each partition which it is."""
    return Each(range(count)).each


class Shards(Generic[T]):
    """One immutable value for each partition."""

    def __init__(
        self,
        shards: Sequence[Shard],
        client: Any = None,
        views: tuple[Callable[[Any], Any], ...] = (),
    ) -> None:
        self._shards = list(shards)
        self._client = client  # whose futures the handles are
        self._views = views
        self._last_use = False
        self._uploaded: list[Any] = []  # futures of the values, once a cluster has needed them

    @staticmethod
    def of(values: Iterable[U]) -> "Shards[U]":
        """Return shards of values that are in this process."""
        values = list(values)
        return Shards(_known(values, [Facts(None, nbytes(x), edges_in(x)) for x in values]))

    @staticmethod
    def of_futures(futures: Sequence[Any], client: Any) -> "Shards[Any]":
        return Shards(_known(futures, [Facts()] * len(futures)), client)

    @staticmethod
    def from_delayed(values: Sequence[Delayed]) -> "Shards[Any]":
        """Return shards for one step, which computes each and frees it as soon as it is read."""
        return _Lazy(_known(values, [Facts()] * len(values)))

    @property
    def shards(self) -> list[Shard]:
        """The shards, once they have been computed."""
        for record in self.pending():
            record.facts()
        return self._shards

    @property
    def each(self) -> T:
        """As an argument of a step, this gives partition i shard i."""
        return cast(T, self)

    @property
    def spent(self) -> T:
        """As ``each``, for the last time: the step frees each shard as soon as it has read it."""
        self._last_use = True
        return self.each

    def release(self) -> None:
        """Free the shards now, whoever still refers to this object."""
        self._shards = []

    @property
    def num_edges(self) -> int:
        return sum(shard.facts.num_edges for shard in self.shards)

    def view(self, function: Callable[[T], U]) -> "Shards[U]":
        """What a function makes of each shard. That takes no step, but is redone at each use."""
        derived: Shards[U] = Shards(self._shards, self._client, (*self._views, function))
        derived._uploaded = self._uploaded
        return derived

    def __len__(self) -> int:
        return len(self._shards)

    def some(self, span: slice) -> "Shards[T]":
        return Shards(self._shards[span], self._client, self._views)

    @staticmethod
    def joined(several: "Sequence[Shards[U]]") -> "Shards[U]":
        ((client, views),) = {(each._client, each._views) for each in several}
        return Shards([shard for each in several for shard in each._shards], client, views)

    def __iter__(self) -> Iterator[T]:
        """Bring the shards to the client, one task's at a time."""
        for _, (first, *rest) in groupby(self.shards, lambda shard: id(shard.handle)):
            value = self.scheduler().client.gather(first.handle) if self._client else first.handle
            for shard in first, *rest:
                yield _opened(value, shard.slot, self._views)

    def gather(self) -> list[T]:
        """Bring all the shards to the client at once."""
        values = [shard.handle for shard in self.shards]
        values = self.scheduler().client.gather(values) if self._client else values
        return [_opened(x, shard.slot, self._views) for x, shard in zip(values, self.shards)]

    def scheduler(self) -> Scheduler:
        """Work goes to the data: to its cluster if it has one."""
        if self._client is None:
            return current_scheduler()
        cluster = scheduler_of(self._client)
        if any(shard.handle is not None and shard.handle.cancelled() for shard in self.shards):
            raise RuntimeError(
                "this data lived on a Dask cluster that has been restarted, or has cancelled its "
                "tasks: read the graph again, or use to_pandas(), write() or save() beforehand"
            )
        return cluster

    def __getstate__(self) -> dict[str, Any]:
        if self._client is not None:
            raise TypeError(
                "a graph or result that lives on a Dask cluster cannot be pickled, so a task can "
                "neither take nor return it: pass its to_pandas(), or save() the graph and read it"
            )
        return self.__dict__ | {"_shards": self.shards, "_uploaded": []}

    def to_delayed(self) -> list[Delayed]:
        if self._client is not None:
            self.scheduler()  # which says so if the cluster has gone
        name, values = f"shard-{uuid.uuid4().hex}", []
        for index, shard in enumerate(self.shards):
            key, handle, slot = (name, index), shard.handle, shard.slot
            if self._client is None:
                graph: Any = {key: _Local(key, viewed(handle, self._views))}
            else:
                graph = {key: Task(key, _opened, handle, slot, self._views)}
            values.append(Delayed(key, graph))
        return values

    def pending(self) -> list[Record]:
        """Return the steps that have yet to make these shards."""
        return [x for x in {shard.record for shard in self._shards} if x.is_pending]

    def weights(self, count: int) -> list[float] | None:
        return [shard.weight for shard in self._shards]

    def link(self, submission: Submission, name: str, batches: list[Batch]) -> list[Own]:
        """Return what each batch receives."""
        shards, client = self._shards, submission.scheduler.client
        if self._client is not None:
            submission.bring_home(name, shards, batches)
        if self._client is None and client and any(shard.weight for shard in shards):
            sources = self._upload(client)
        else:
            sources = [submission.source(shard) for shard in shards]
        if self._last_use:
            self.release()
        return [
            Own(
                [batch.fetch(sources[i], shards[i].slot) for i in batch.partitions],
                self._views,
                is_single_use=not client,
            )
            for batch in batches
        ]

    @property
    def is_on_cluster(self) -> bool:
        return self._client is not None

    @property
    def is_spent(self) -> bool:
        return self._last_use

    def _upload(self, client: Any) -> list[Any]:
        """The values become tasks, not scattered data, so that they outlive any worker."""
        known = self._uploaded
        if not known or known[0].client is not client or any(x.cancelled() for x in known):
            name = f"data-{uuid.uuid4().hex}"
            nodes = {(name, i): sealed(s.handle, (name, i)) for i, s in enumerate(self.shards)}
            known[:] = client.get(Unhashed(nodes), list(nodes), sync=False)
        return known


class _Local(DataNode):
    """A shard in this process, as opposed to the data of a user's collection."""


class _Lazy(Shards[Any]):
    """Shards whose handles are the Delayed objects that compute them."""

    def weights(self, count: int) -> list[float]:
        return [float("inf")] * len(self)

    def link(self, submission: Submission, name: str, batches: list[Batch]) -> list[Own]:
        values, tasks = [shard.handle for shard in self._shards], submission.graph.tasks
        # The partitions of a collection share one graph.
        for graph in {id(value.dask): value.dask for value in values}.values():
            tasks.update(ensure_dict()(graph))
        for key in {value.key for value in values} if submission.scheduler.client else ():
            if isinstance(node := tasks.get(key), _Local):
                tasks[key] = sealed(node(), key)
        return [
            Own([batch.fetch(TaskRef(values[i].key)) for i in batch.partitions])
            for batch in batches
        ]


def _known(handles: Sequence[Any], facts: list[Facts]) -> list[Shard]:
    record = Record.of(facts)
    return [Shard(handle, None, record, index) for index, handle in enumerate(handles)]


def _opened(value: Any, slot: int | None, views: Sequence[Callable[[Any], Any]]) -> Any:
    return viewed(state_of(value, slot), views)
