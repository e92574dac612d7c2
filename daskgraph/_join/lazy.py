"""The graph of tasks that joins a Dask frame, whose partitions keep their order and index."""

import math
import uuid
from collections.abc import Callable
from typing import Any

import dask
import pandas as pd
import pyarrow as pa
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef

from daskgraph._engine.kernels import Sized
from daskgraph._join.matching import Bounds, Join
from daskgraph._partitioned.fetching import fragment_nodes
from daskgraph._partitioned.table import Fragment, Table

_FAN_OUT = 16  # more receivers are reached in stages, or there would be a task for every pair


class _Letters(Sized):
    def __init__(self, by_receiver: dict[int, dict[int, Any]]) -> None:
        self.by_receiver = by_receiver  # and then by sender

    def in_order(self) -> dict[int, Any]:
        """Those for the only receiver, by sender."""
        return dict(sorted(next(iter(self.by_receiver.values()), {}).items()))


class _Tasks:
    def __init__(self) -> None:
        self.token, self.graph = uuid.uuid4().hex, dict[Any, Task]()

    def add(self, function: Callable[..., Any], *arguments: Any) -> TaskRef:
        key = f"join{function.__name__}-{self.token}", len(self.graph)
        self.graph[key] = Task(key, function, *arguments)
        return TaskRef(key)

    def route(self, sent: list[TaskRef], receivers: range) -> list[TaskRef]:
        """For each receiver, a task that has all its letters."""
        if len(receivers) == 1:
            return sent if len(sent) == 1 else [self.add(_pool, *sent)]
        arrivals, width = [], math.ceil(len(receivers) / _FAN_OUT)
        for start in range(0, len(receivers), width):
            some = receivers[start : start + width]
            picked = [self.add(_pick, letters, some) for letters in sent]
            pools = math.ceil(len(sent) * len(some) / len(receivers)) if len(some) > 1 else 1
            if pools < len(picked):
                picked = [self.add(_pool, *picked[first::pools]) for first in range(pools)]
            arrivals += self.route(picked, some)
        return arrivals


def join_lazily(table: Table, join: Join, frame: Any, example: pd.DataFrame) -> Any:
    """``example`` is the frame with no rows."""
    import dask.dataframe as dd

    frame, tasks = frame.optimize(), _Tasks()  # which can change the number of partitions
    parts = frame.to_delayed(optimize_graph=False)
    # A task of its own opens each fragment, so that one in the client is sent only once.
    nodes = [node for node, size in zip(fragment_nodes(table), table.sizes) if size]
    fragments = [tasks.add(_open, node) for node in nodes or fragment_nodes(table)[:1]]
    bounds = tasks.add(_list, *(tasks.add(_bound, join, each) for each in fragments))
    asked = [tasks.add(_ask, join, i, TaskRef(part.key), bounds) for i, part in enumerate(parts)]
    inboxes = tasks.route(asked, range(len(fragments)))
    told = [tasks.add(_tell, join, i, *pair) for i, pair in enumerate(zip(fragments, inboxes))]
    inboxes = tasks.route(told, range(len(parts)))
    joined = [tasks.add(_attach, join, TaskRef(x.key), mail) for x, mail in zip(parts, inboxes)]

    name = f"join-{tasks.token}"
    graph = HighLevelGraph.from_collections(name, dict(parts[0].dask) | tasks.graph)
    meta = _attach(join, example, _Letters({}))
    with dask.config.set({"dataframe.convert-string": False}):  # objects stay as they are
        return dd.from_delayed(
            [Delayed(each.key, graph, layer=name) for each in joined],
            meta=meta,
            divisions=frame.divisions if frame.known_divisions else None,
            verify_meta=False,
        )


def _open(fragment: Fragment) -> Fragment:
    return fragment


def _bound(join: Join, fragment: Fragment) -> Bounds:
    return join.bounds(fragment)


def _list(*bounds: Bounds) -> list[Bounds]:
    return list(bounds)


def _ask(join: Join, sender: int, part: pd.DataFrame, bounds: list[Bounds]) -> _Letters:
    questions = join.questions(join.keys_of_frame(part), bounds)
    return _Letters({fragment: {sender: keys} for fragment, keys in questions.items()})


def _tell(join: Join, sender: int, fragment: Fragment, inbox: _Letters) -> _Letters:
    questions: dict[int, pa.Array] = inbox.in_order()
    answers = join.answers(fragment, list(questions.values())) if questions else []
    return _Letters({part: {sender: rows} for part, rows in zip(questions, answers) if len(rows)})


def _attach(join: Join, part: pd.DataFrame, inbox: _Letters) -> pd.DataFrame:
    # By key and not by position, as a partition that is computed again may come in another order.
    return join.attach(part, join.keys_of_frame(part), list(inbox.in_order().values()), True)


def _pick(letters: _Letters, receivers: range) -> _Letters:
    return _Letters({to: some for to, some in letters.by_receiver.items() if to in receivers})


def _pool(*several: _Letters) -> _Letters:
    pooled: dict[int, dict[int, Any]] = {}
    for letters in several:
        for receiver, some in letters.by_receiver.items():
            pooled.setdefault(receiver, {}).update(some)
    return _Letters(pooled)
