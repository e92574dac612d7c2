"""The delayed graph of the steps that are submitted together, such as one round of Luby's."""

from collections.abc import Callable
from typing import Any

from dask.delayed import Delayed
from dask.task_spec import Task, TaskRef
from dask.typing import Key

from daskgraph._engine.tasks.task import Work


class DelayedGraph:
    def __init__(self) -> None:
        self.tasks: dict[Key, Any] = {}
        self.workers: dict[Key, str] = {}  # the worker that a task prefers
        self.stealable: set[Key] = set()  # the tasks that an idle worker may take over
        self.last: dict[Key, Delayed] = {}  # the tasks that answer the client, for all before them
        self.works: dict[Key, Work] = {}  # of the tasks that call a step's function
        self.done: dict[Key, int] = {}  # the partitions that those are known to have finished

    def add(
        self, key: Key, function: Callable[..., Any], *arguments: Any, worker: str = ""
    ) -> Delayed:
        """Return the call as a Delayed object. Its arguments may be others, or futures."""
        return self.add_task(Task(key, function, *map(reference, arguments)), worker)

    def add_task(self, task: Task, worker: str = "") -> Delayed:
        # All share one dict. ``dask.delayed`` would merge the graph so far anew for each task.
        self.tasks[task.key] = task
        if worker:
            self.workers[task.key] = worker
        return Delayed(task.key, self.tasks)

    def outputs(self, kept: list[Delayed]) -> list[Key]:
        """Return the keys to compute, once each: those of the last tasks and of the kept ones."""
        return list(dict.fromkeys([*self.last, *(each.key for each in kept)]))

    def forget_inputs(self) -> None:
        """Let go of the tasks, so that Dask can free each input after its last use."""
        self.tasks.clear()
        self.works.clear()


def reference(argument: Any) -> Any:
    return TaskRef(argument.key) if isinstance(argument, Delayed) else argument
