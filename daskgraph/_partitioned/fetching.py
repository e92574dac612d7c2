"""Bring some of a table's rows to the client.

These tasks go to their fragments, and enter no run's context. So any thread may ask for them,
such as one of DuckDB's, and need not be the same from one batch to the next.
"""

import uuid
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import dask
import dask.threaded
import pyarrow as pa
from dask.task_spec import Task, TaskRef

from daskgraph._engine.backends.deferred_pickle import Unhashed
from daskgraph._partitioned.ids import as_arrow, detached
from daskgraph._partitioned.table import Fragment, Table

T = TypeVar("T")

_BATCH_ROWS = 2**18
_BATCHES_AT_ONCE = 4


def sending_data() -> dask.config.set:
    """Dask would advise scattering what tasks carry, which a lost worker would take with it."""
    return dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"})


def client_of(table: Table) -> Any:
    """The client whose workers hold the table, or None. It raises if that has been closed."""
    is_remote = isinstance(table.fragments.shards[0].handle, TaskRef)
    return table.fragments.scheduler().client if is_remote else None


def fragment_nodes(table: Table) -> list[Any]:
    """For each fragment, what stands for it among a task's arguments."""
    return [each.dask[each.key] for each in table.fragments.to_delayed()]


def fetch(
    table: Table, function: Callable[[Fragment, Any], T], calls: Sequence[tuple[Any, Any]]
) -> list[T]:
    """The function's value for each of the ``fragment_nodes`` and its second argument."""
    name = f"fetch-{uuid.uuid4().hex}"
    tasks = Unhashed({(name, i): Task((name, i), function, *x) for i, x in enumerate(calls)})
    if client := client_of(table):
        with sending_data():
            futures = client.get(tasks, list(tasks), sync=False)
        return client.gather(futures)
    if len(tasks) <= 1:
        return [task() for task in tasks.values()]
    return list(dask.threaded.get(tasks, list(tasks)))


def head(table: Table, rows: int) -> pa.Table:
    calls = []
    for node, size in zip(fragment_nodes(table), table.sizes):
        if taken := min(size, rows):
            calls.append((node, slice(taken)))
            rows -= taken
    return pa.concat_tables([table.schema.empty_table(), *fetch(table, rows_of, calls)])


def stream(table: Table) -> pa.RecordBatchReader:
    """Nothing is fetched until a batch is read."""
    at_once = _BATCHES_AT_ONCE if client_of(table) else 1
    calls = [
        (node, slice(start, start + _BATCH_ROWS))
        for node, size in zip(fragment_nodes(table), table.sizes)
        for start in range(0, size, _BATCH_ROWS)
    ]

    def batches() -> Iterator[pa.RecordBatch]:
        for first in range(0, len(calls), at_once):
            for rows in fetch(table, rows_of, calls[first : first + at_once]):
                yield from rows.to_batches()

    return pa.RecordBatchReader.from_batches(table.schema, batches())


def rows_of(fragment: Fragment, span: slice) -> pa.Table:
    """Some rows, which do not drag the others along when they are pickled."""
    rows = fragment.cut(span).to_arrow()
    return pa.table([detached(as_arrow(c)) for c in rows.columns], rows.schema.names)
