"""What every verifier works with: steps that can find a fault, and look-ups of vertices' values."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._config import local_finish
from daskgraph._engine.edges import Edges, owned_ranges
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, Mail, split
from daskgraph._engine.owners import answer, ask, totals
from daskgraph._engine.run import Output, Run, Step
from daskgraph._engine.shards import Each, Shards
from daskgraph._errors import VerificationError
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import Table

_VERTEX_FIELDS = ("u", "v", "w")


@dataclass(frozen=True)
class Fault:
    """A counter-example. The fields u, v and w of its text are vertex numbers, shown as ids."""

    text: str
    fields: dict[str, Any]


def first(wrong: Array, text: str, **columns: Any) -> Fault | None:
    """The fault at the first flagged position, if there is one."""
    if not wrong.any():
        return None
    at = int(wrong.argmax())
    return Fault(text, {name: _plain(values[at]) for name, values in columns.items()})


def _plain(value: Any) -> Any:
    return value.as_py() if isinstance(value, pa.Scalar) else np.asarray(value).item()


class Audit:
    """One verification of one table."""

    def __init__(self, name: str, run: Run, graph: PartitionedGraph, table: Table) -> None:
        self.name, self.run, self.graph, self.table = name, run, graph, table
        self.local_finish = local_finish()
        self.count, self.bounds, self.owned = graph.npartitions, graph.bounds, graph.owned

    @property
    def fits_one_task(self) -> bool:
        return self.count == 1 or 0 < self.graph.num_edges <= self.local_finish

    def step(
        self, phase: str, function: Callable[..., Output], *arguments: Any, to: int = 0
    ) -> Step:
        """As ``Run.step``, but raises if a task reports a ``Fault``."""
        step = self.run.step(phase, function, *arguments, to=to)
        for report in step.reports:
            if isinstance(report, Fault):
                raise self.error(report)
        return step

    def error(self, fault: Fault) -> VerificationError:
        numbers = {name: fault.fields[name] for name in _VERTEX_FIELDS if name in fault.fields}
        found = self.run.step("name", _name, self.graph.ids, self.owned, numbers).reports
        ids = {name: shown for report in found for name, shown in report.items()}
        return VerificationError(f"{self.name} is wrong: {fault.text.format(**fault.fields | ids)}")

    def look_up(self, holders: Shards[Any], *tables: Shards[Any], bounds: Any = None) -> Mail:
        """Mail whose columns line up with each holder's ``vertices``, from owners' tables."""
        bounds = self.bounds if bounds is None else bounds
        asked = self.step("ask", ask, holders, bounds, to=len(bounds) - 1).mail
        owned = Each(owned_ranges(bounds))
        return self.step("tell", answer, asked, owned, *tables, to=len(holders)).mail

    def sum_at_ends(self, edges: Shards[Edges], weights: Any = None) -> Shards[Array]:
        """For each owned vertex, the total weight of its edges, or else their number."""
        sent = self.step("sum", _send_sums, edges, weights, self.bounds, to=self.count)
        return self.totals(sent.mail)

    def totals(self, mail: Mail) -> Shards[Array]:
        return self.step("sum", _totals, mail, self.owned).state

    def map(self, function: Callable[..., Any], *arguments: Any) -> Shards[Any]:
        return self.step("derive", _apply, function, *arguments).state


def _name(ids: pa.Array, owned: range, numbers: dict[str, int]) -> Output:
    mine = {name: number - owned.start for name, number in numbers.items() if number in owned}
    return Output(report={name: repr(ids[index].as_py()) for name, index in mine.items()})


def _send_sums(edges: Edges, weights: Array | None, bounds: Array) -> Output:
    size = len(edges.vertices)
    sums = np.bincount(edges.tails(), weights, size) + np.bincount(edges.heads, weights, size)
    return Output(outbox=split(bounds, edges.vertices, sums.astype(np.int64)))


def _totals(inbox: Inbox, owned: range) -> Output:
    return Output(totals(inbox, owned, np.int64))


def _apply(function: Callable[..., Any], *arguments: Any) -> Output:
    return Output(function(*arguments))
