"""The form of a table: its columns, the order of its rows, and the ids that it shows."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine import Answer, Inbox, Output, Owners, Question, Run
from daskgraph._engine.kernels import Indices, Keys, halves, renumber
from daskgraph._engine.steps.owners import answer
from daskgraph._engine.steps.sorting import sort_keys
from daskgraph._partitioned.ids import as_python, comparable
from daskgraph._partitioned.solution import Solution
from daskgraph._partitioned.table import ID_COLUMNS, Fragment
from daskgraph._verify.faults import Fault, first

_Positions = dict[str, Indices]  # among the vertices asked about, by id column


def form_fault(run: Run, solution: Solution, columns: list[str]) -> Fault | None:
    """None if the columns are these, the rows strictly ascend, and the ids are the graph's."""
    graph, fragments = solution.graph, solution.table.fragments
    if (found := list(solution.table.columns)) != columns:
        return Fault("its columns are {a}, not {b}", {"a": found, "b": columns})
    survey = run.step("form", _survey, fragments.each, graph.owners)
    faults = [fault for fault, _ in survey.reports]
    for before, after in pairwise(ends for _, ends in survey.reports if len(ends)):
        faults.append(_disorder(np.array([before[-1], after[0]]), columns[0]))
    if not any(faults):
        ids = run.send("form", answer, survey.mail.inbox, graph.owners.ranges, graph.ids.each)
        faults = run.collect("form", _check_ids, fragments.each, survey.state.spent, ids.inbox)
    return next(filter(None, faults), None)


def _disorder(keys: Keys, leading: str) -> Fault | None:
    high, low = halves(keys[1:])
    row = "edge ({u}, {v})" if leading == "source" else "vertex {v}"
    twice = first(keys[1:] == keys[:-1], f"{row} is listed twice", u=high, v=low)
    return twice or first(keys[1:] < keys[:-1], f"{row} is out of order", u=high, v=low)


def _survey(
    fragment: Fragment, owners: Owners
) -> Output[_Positions, Question, tuple[Fault | None, Keys]]:
    """Also reports the keys of the first and the last row."""
    rows, keys, fault = fragment.rows, sort_keys(fragment.rows), None
    for name in [name for name in rows if name != "weight"]:
        values = rows[name]
        limit = float(owners.bounds[-1] if name in ID_COLUMNS else 2**63)
        text = f"{name} holds {{value}}, which is out of range"
        fault = fault or first(~((values >= 0) & (values < limit)), text, value=values)
    if "source" in rows:
        u, v = rows["source"], rows["target"]
        fault = fault or first(u >= v, "source {u} is not below its target {v}", u=u, v=v)
    named = [name for name in rows if name in ID_COLUMNS]
    vertices, positions = renumber(*(rows[name].astype(np.uint32, copy=False) for name in named))
    report = fault or _disorder(keys, next(iter(rows))), keys[[0, -1]] if len(keys) else keys
    return Output(dict(zip(named, positions)), owners.address(Question(vertices)), report)


def _check_ids(fragment: Fragment, asked: _Positions, ids: Inbox[Answer[pa.Array]]) -> Fault | None:
    for name, positions in asked.items():
        shown = fragment.ids(name)
        wrong = pc.not_equal(comparable(shown), comparable(ids.rows.value).take(positions))
        if (row := pc.index(wrong, True).as_py()) >= 0:
            fields = {"v": int(fragment.rows[name][row]), "id": as_python(shown.slice(row, 1))[0]}
            return Fault("vertex {v} is shown as {id!r}", fields)
    return None
