"""Plan each of a table's files by its format, under one decision on its columns."""

import contextlib
import warnings
from typing import Any

from daskgraph._engine import Run
from daskgraph._errors import InputError
from daskgraph._io.decision.table import Table
from daskgraph._io.files import File
from daskgraph._io.formats import (
    adjlist,
    detect,
    dimacs,
    edgelist,
    gra,
    ligra,
    matrix_market,
    metis,
    parquet,
)
from daskgraph._io.pieces import Options, Plan
from daskgraph._io.text import Remark

_WITNESSES = 4  # files whose rows are evidence for the dialect of the first
_TABLES = ("edgelist", "parquet")
_CHOICES = "source=, target=, where= and weight="
_PLANNERS = {
    "adjlist": adjlist.plan,
    "mtx": matrix_market.plan,
    "metis": metis.plan,
    "dimacs": dimacs.plan,
    "ligra": ligra.plan,
}


def plan_edges(
    run: Run, files: list[File], options: Options
) -> tuple[list[Plan], dict[str, str], list[Any], edgelist.Planner]:
    """The plans, how the files were understood, the id columns' names, and who planned the text."""
    if files and options.stated.needs_columns:
        _rehearse(files[0], options)
    identified = detect.identify(run, files, options)
    texts = [text for text, binary in identified if not binary and text.size][:_WITNESSES]
    heads = {text.name: detect.read_head(text) for text in texts}
    table = Table(options.stated)
    delimited = edgelist.Planner(table, options, list(heads.values()))
    plans = []
    for text, binary in identified:
        if binary == "gra":
            plan = gra.plan(run, text, options)
        elif binary:
            plan = parquet.plan(text.file, table, options)
        else:
            head = heads.get(text.name) or detect.read_head(text)
            kind = options.format or detect.text_format(head, options)
            plan = (
                delimited.plan(head) if kind == "edgelist" else _PLANNERS[kind](run, head, options)
            )
            plan.origin["encoding"] = text.encoding or "utf-8"
        if text.compression:
            plan.origin["compression"] = text.compression
        _check_options_apply(plan, options)
        plans.append(plan)
    table.question_file_names()
    return plans, _describe(plans), table.id_names, delimited


def _rehearse(file: File, options: Options) -> None:
    """Refuse a wrong column before a compressed file is unpacked, which may take long."""
    head = detect.peek(file, options)
    if head and (options.format or detect.text_format(head, options)) == "edgelist":
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(Remark):
            edgelist.Planner(Table(options.stated), options, []).plan(head)


def _check_options_apply(plan: Plan, options: Options) -> None:
    kind = plan.origin["format"]
    if kind not in _TABLES and options.stated.needs_columns:
        grouped = options.stated.has_groups
        raise InputError(
            f"{plan.name} is in the {kind} format, which has no columns to choose; "
            + ("read it with no member=" if grouped else f"leave out {_CHOICES}")
        )
    if options.offsets and kind != "gra":
        raise InputError(f"{plan.name} is in the {kind} format; offsets= is only for .gra files")


def _describe(plans: list[Plan]) -> dict[str, str]:
    """How the files were understood. Where they differ, every reading is listed."""
    readings: dict[str, dict[str, None]] = {}
    for plan in [plan for plan in plans if plan.pieces] or plans:
        for key, value in plan.origin.items():
            readings.setdefault(key, {})[value] = None
    origin = {key: ", ".join(list(values)[:5]) for key, values in readings.items()}
    return origin | ({"files": f"{len(plans):,}"} if len(plans) > 1 else {})
