"""The steps that wait to be submitted as one delayed graph, and the results that outlive it."""

import weakref
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from dask.delayed import Delayed
from dask.task_spec import Task

from daskgraph._engine.backends.schedulers import Scheduler
from daskgraph._engine.steps.record import Shard
from daskgraph._engine.tasks.batches import Batch
from daskgraph._engine.tasks.graph import DelayedGraph
from daskgraph._engine.tasks.task import Receipts, Work, only_states, state_of


class _Place(NamedTuple):
    task: Delayed
    worker: str
    is_the_runs: bool = True  # A user's graph that has moved must survive a run that fails.


class Submission:
    """A result is kept only if its Shard is still referred to when the graph is submitted."""

    def __init__(self, scheduler: Scheduler) -> None:
        self.scheduler, self.graph = scheduler, DelayedGraph()
        self._places: weakref.WeakKeyDictionary[Shard, _Place] = weakref.WeakKeyDictionary()
        self._beside_mail: list[tuple[str, list[weakref.ref[Shard]]]] = []

    def source(self, shard: Shard) -> Any:
        """Return the task that will make a shard, or else its future or its value."""
        return place.task if (place := self._places.get(shard)) else shard.handle

    def add_work(self, work: Work, batch: Batch, results: Iterable[Shard]) -> None:
        graph = self.graph
        for position, need in enumerate(batch.needs):
            if graph.last.pop(need.key, None) is not None:
                work.earlier.append(position)
        task = graph.add_task(self.scheduler.task(graph, work, batch.needs), batch.worker)
        batch.needs.clear()
        graph.works[work.key], graph.last[work.key] = work, task
        if not batch.is_whole:
            graph.stealable.add(work.key)
        self._places.update(dict.fromkeys(results, _Place(task, batch.worker)))

    def bring_home(self, name: str, shards: list[Shard], batches: list[Batch]) -> None:
        """Move shards to the workers that now serve them, after workers have come or gone."""
        wanted = [(batch, shards[i]) for batch in batches for i in batch.partitions]
        settled = [(batch, x) for batch, x in wanted if x.worker and x not in self._places]
        strays = {shard.handle.key for batch, shard in settled if shard.worker != batch.worker}
        moves = defaultdict(list)
        for batch, shard in settled if strays else ():
            if shard.handle.key in strays:
                moves[batch.worker, shard.handle.key].append(shard)
        for (worker, _), some in moves.items():
            # The first task cuts them out where they are, so that only they cross the network.
            number, slots = len(self.graph.tasks), [shard.slot for shard in some]
            origin, handle = some[0].worker, some[0].handle
            task = self.graph.add(
                (f"cut_{name}", number), only_states, handle, slots, worker=origin
            )
            if origin != worker:
                task = self.graph.add((f"move_{name}", number), only_states, task, worker=worker)
            self._places.update(dict.fromkeys(some, _Place(task, worker, is_the_runs=False)))

    def part_from_mail(self, name: str, states: list[weakref.ref[Shard]]) -> None:
        """Note the states of a task whose heavy mail this graph reads, and should then free."""
        self._beside_mail.append((name, states))

    def count_tasks(self) -> int:
        return sum(isinstance(task, Task) for task in self.graph.tasks.values())

    def submit(self) -> tuple[Receipts, int]:
        """Run the graph. Return the receipts of its steps, and the number of its tasks."""
        graph, scheduler = self.graph, self.scheduler
        self._part_states()
        for key in graph.last:
            graph.works[key].is_last = True
        places = dict(self._places)
        tasks = self.count_tasks()
        try:
            receipts, results = scheduler.compute(graph, [place.task for place in places.values()])
        finally:
            graph.forget_inputs()
        for shard, (task, worker, _) in places.items():
            if shard.slot is None and receipts[task.key].traffic is None:
                continue  # There is no mail, and holding the outcome would keep its states alive.
            shard.handle, shard.worker = results[task.key], worker
            if scheduler.client is None and shard.slot is not None:
                # Here each state can be freed by itself.
                shard.handle, shard.slot = state_of(shard.handle, shard.slot), None
        if scheduler.client is None:
            for outcome in results.values():
                outcome.states = {}
        scheduler.release_on_error([results[x.task.key] for x in places.values() if x.is_the_runs])
        return receipts, tasks

    def _part_states(self) -> None:
        for number, (name, references) in enumerate(self._beside_mail):
            states = [shard for reference in references if (shard := reference())]
            states = [x for x in states if x not in self._places or self._places[x].is_the_runs]
            if states and len({self.source(shard).key for shard in states}) == 1:
                source, worker = self.source(states[0]), states[0].worker
                task = self.graph.add((f"keep_{name}", number), only_states, source, worker=worker)
                self._places.update(dict.fromkeys(states, _Place(task, worker)))
