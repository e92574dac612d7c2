"""One verification: steps that can find a fault, and sums by vertex."""

from collections.abc import Callable
from typing import Generic, NamedTuple

import numpy as np
import pyarrow as pa

from daskgraph._engine import Job, Outbox, Output, Owners, Shards, Step, totals
from daskgraph._engine.kernels import Array, Edges, Totals, Vertices
from daskgraph._engine.steps.owners import V
from daskgraph._engine.steps.run import P, T
from daskgraph._engine.tasks.messages import M, N
from daskgraph._engine.tasks.task import S
from daskgraph._errors import VerificationError
from daskgraph._partitioned.ids import as_python
from daskgraph._partitioned.solution import Solution
from daskgraph._verify.faults import Fault
from daskgraph._verify.form import form_fault
from daskgraph._verify.weights import weight_fault

Checked = Output[S, M, Fault | None]  # give both: Python 3.13.0 cannot fill in an alias's default


def verify(solution: Solution, verifier: Callable[..., None], columns: list[str]) -> None:
    """Raise ``VerificationError`` unless the table has these columns and is a right answer."""
    has_weights = columns[0] == "source" and solution.graph.weights is not None
    with solution.graph.job(f"verify {solution.name}", solution.table) as job:
        for layer in solution.layers():
            audit = Audit(job, layer)
            audit.reject(form_fault(job, layer, columns + ["weight"] * has_weights))
            verifier(audit, **layer.arguments)
            audit.reject(weight_fault(job, layer) if has_weights else None)


class VertexValue(NamedTuple, Generic[V]):
    vertex: Vertices
    value: V


class Audit:
    def __init__(self, job: Job, solution: Solution) -> None:
        self.job, self.name, self.graph = job, solution.name, solution.graph
        self.fragments, self.owners = solution.table.fragments, solution.graph.owners
        self.owned, self.num_rows = self.owners.ranges, solution.table.num_rows
        # Peeling ends in one step if one cell has the whole graph.
        self.num_cells = 1 if job.fits_one_task(self.graph.num_edges) else len(self.owners)

    def reject(self, *faults: Fault | None) -> None:
        """Raise the first of the faults, if there is one."""
        if fault := next(filter(None, faults), None):
            found = self.job.collect("name", _name, self.graph.ids.each, self.owned, fault)
            fields = fault.fields | {name: shown for ids in found for name, shown in ids.items()}
            raise VerificationError(f"{self.name} is wrong: {fault.text.format(**fields)}")

    def check(
        self, phase: str, function: Callable[P, Fault | None], *args: P.args, **shared: P.kwargs
    ) -> None:
        """A step whose function only looks for a fault."""
        self.reject(*self.job.collect(phase, function, *args, **shared))

    def step(
        self, phase: str, function: Callable[P, Checked[T, N]], *args: P.args, **shared: P.kwargs
    ) -> Step[T, N, Fault | None]:
        """As ``Run.step``, but raises a fault that is reported."""
        step = self.job.step(phase, function, *args, **shared)
        self.reject(*step.reports)
        return step

    def sum_at_ends(self, edges: Shards[Edges], weights: Shards[Array] | None) -> Shards[Totals]:
        """For each owned vertex, the total weight of its edges, or else their number."""
        each = weights.each if weights else None
        sent = self.job.send("sum", _sum, edges.each, each, self.owners)
        return self.job.map("sum", totals, sent.inbox, self.owned)


def _name(ids: pa.Array, owned: range, fault: Fault) -> dict[str, str]:
    numbers = {name: x for name in "uvw" if isinstance(x := fault.fields.get(name), int)}
    mine = {name: ids.slice(x - owned.start, 1) for name, x in numbers.items() if x in owned}
    return {name: repr(as_python(one)[0]) for name, one in mine.items()}


def _sum(edges: Edges, weights: Array | None, owners: Owners) -> Outbox[VertexValue[Totals]]:
    size = len(edges.vertices)
    sums = np.bincount(edges.tails(), weights, size) + np.bincount(edges.heads, weights, size)
    return owners.address(VertexValue(edges.vertices, sums.astype(np.int64)))
