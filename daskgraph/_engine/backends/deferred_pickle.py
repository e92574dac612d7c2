"""Values that a worker unpickles inside their task, where a failure is that task's error.

Dask unpickles a task as it arrives. A worker that cannot, for lack of a package, shuts down, and
so does each that is then given the task.
"""

import operator
import pickle
import uuid
from functools import partial
from typing import Any

from dask.task_spec import Task
from dask.tokenize import normalize_token
from dask.typing import Key

from daskgraph._internals import dumps


class Unhashed(dict[Key, Any]):
    """A graph for ``Client.get``, which pickles each task of a plain dict twice to name it."""


normalize_token.register(Unhashed, lambda graph: uuid.uuid4().hex)


def sealed(value: Any, key: Key | None = None) -> Task:
    """A task that gives the value. It needs only the standard library until it runs."""
    return Task(key, operator.call, _ToScheduler(value))


class _ToScheduler:
    """This travels open, so that what the tasks of a step share is sent only once."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return _ToWorker, (self._value,)


class _ToWorker(_ToScheduler):
    def __reduce__(self) -> tuple[Any, ...]:
        buffers: list[pickle.PickleBuffer] = []  # arrays are not copied
        pickled = dumps()(self._value, buffer_callback=buffers.append)
        return partial(pickle.loads, pickled, buffers=buffers).__reduce__()  # type: ignore[return-value]
