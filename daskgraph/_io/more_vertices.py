"""What ``vertices=`` and ``vertex_column=`` add to a graph."""

import os
from collections.abc import Iterable
from typing import Any

import dask
import pyarrow as pa

from daskgraph._errors import InputError, shown
from daskgraph._io.columns import id_column
from daskgraph._io.decision import vertices as decision
from daskgraph._io.decision.stated import Selection
from daskgraph._io.decision.vertices import Edges
from daskgraph._io.formats import vertex_list
from daskgraph._io.intake import Intake
from daskgraph._io.memory.parts import Part, add_parts, table_parts, vertex_parts
from daskgraph._io.memory.tables import as_vertex_table, is_table, preview
from daskgraph._io.pieces import Options


class MoreVertices:
    """Made before any work, so that a wrong argument costs nothing."""

    def __init__(self, vertices: Any, column: Any) -> None:
        self._vertices, self._column = vertices, column
        self._parts: list[Part] = []
        if column is not None and not (self._is_path or is_table(vertices)):
            raise ValueError("vertex_column= needs a file or a frame as vertices=")
        if is_table(vertices):
            self._vertices = as_vertex_table(vertices, column)
        elif vertices is not None and not self._is_path:
            self._parts = _id_parts(vertices)

    @property
    def _is_path(self) -> bool:
        return isinstance(self._vertices, str | os.PathLike)

    def add(
        self, intake: Intake, id_names: list[Any], options: Options, adapts: bool
    ) -> dict[str, str]:
        """Returns what was decided. ``adapts`` lets integers in memory join a file's text ids."""
        if self._vertices is None:
            return {}
        edges = Edges(intake.count_ids, id_names, intake.parts)
        if self._is_path:
            plans = vertex_list.plan_files(intake.run, self._vertices, self._column, edges, options)
            intake.add_plans(plans)
            columns = [plan.origin["vertex"] for plan in plans if "vertex" in plan.origin]
            return {"vertices from": " of ".join([*columns[:1], plans[0].name])}
        if not self._parts:
            table = preview(self._vertices)
            if self._column is None and len(table.names) != edges.parts:
                raise InputError(
                    "vertices must be one column of ids, such as nodes['id'], or else name that "
                    "column with vertex_column="
                )
            chosen = Selection(vertex=decision.choose(table, edges, self._column))
            self._parts = table_parts(self._vertices, chosen, "vertices")
        add_parts(intake, "vertices", self._parts, adapts)
        return {}


def _id_parts(vertices: Any) -> list[Part]:
    if isinstance(vertices, bytes) or not isinstance(vertices, Iterable | pa.Array):
        raise TypeError(f"vertices must be ids, a column's name or a file, not {shown(vertices)}")
    if dask.is_dask_collection(vertices):
        lazy: Any = vertices
        table = lazy.to_frame() if hasattr(lazy, "to_frame") else lazy[:, None]
        return table_parts(table, Selection(vertex=(0,)), "vertices")
    if isinstance(vertices, range) and max(abs(vertices.start), abs(vertices.stop)) < 2**62:
        return vertex_parts(vertices, "vertices")
    return vertex_parts(id_column(vertices, "vertex", "vertices"), "vertices")
