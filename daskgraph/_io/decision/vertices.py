"""Which column of a table of vertices holds the ids: the one that meets the edges'."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from daskgraph._errors import InputError, shown
from daskgraph._io.decision.names import is_an_id, is_term, is_unnamed, listed, words
from daskgraph._io.decision.preview import MISSING, Preview, form, is_number, shape
from daskgraph._io.decision.stated import by_name, find_columns, has_columns
from daskgraph._io.decision.table import numbered_parts
from daskgraph._io.warning import warn

_WAY_OUT = "name it with vertex_column="


@dataclass(frozen=True)
class Edges:
    """What is known of the edges by the time that the vertices are read."""

    count: Callable[[list[set[Any]]], list[int]]  # how many of each set of values are their ids
    names: Sequence[Any] = ()  # of the source's columns, then of the target's
    parts: int = 1


def has_header(place: str, rows: list[list[str]], edges: Edges, stated: Any) -> bool:
    if not rows:
        return False
    top, body = rows[0], rows[1:]
    if by_name(stated) or top[0] == "":
        return True
    below = [[row[i] for row in body if i < len(row)] for i in range(len(top))]
    is_counted = top == list(map(str, range(len(top)))) and not any(map(is_number, below[0]))
    if (any(map(is_number, top)) and not (body and is_counted)) or any(edges.count([set(top)])):
        return False
    if is_counted:  # as pandas heads columns that have no names
        return True
    if any(
        cells and all(map(is_number, cells)) and name not in MISSING
        for name, cells in zip(top, below)
    ):
        return True
    is_named = any(map(is_term, top)) or has_columns(edges.names, top[:1])
    numbered = any(shape(name) in map(shape, cells) for name, cells in zip(top, below))
    if is_named and not numbered and (stated is None or len(top) > 1 or is_an_id(top[0])):
        return True
    is_word = all(name.replace("_", "").isalpha() for name in top)
    is_unlike = all(form(name) not in map(form, cells) for name, cells in zip(top, below))
    is_odd = (is_word or is_unlike or any(map(is_term, top[0].split()))) and not numbered
    # A position has nothing else to say of a single column than that it has no name.
    if is_named or (is_odd and body and (stated is None or len(top) > 1)):
        warn(
            f"{place}: {shown(top[0])} was read as a vertex, but may be a header; say which with "
            f"vertex_column={shown(top[0], 200)} or vertex_column=0"
            if len(top) == 1
            else f"{place}: the first row, {listed(top)}, was read as a vertex; if it is a header, "
            "give the id column's name as vertex_column="
        )
    return False


def choose(table: Preview, edges: Edges, stated: Any) -> tuple[int, ...]:
    names = list(table.names)
    if stated is None and edges.parts > 1:
        return _parts(table, edges)
    if stated is None:
        return (0,) if len(names) == 1 else (_guess(table, edges),)
    try:
        found = find_columns(names, stated, "vertex_column")
    except InputError as error:
        raise table.error(str(error)) from None
    if len(found) != edges.parts:
        raise table.error(
            f"the edges' ids have {edges.parts} parts, and vertex_column= has {len(found)}; "
            "give a column for each"
        )
    return found


def _guess(table: Preview, edges: Edges) -> int:
    names, columns = table.names, table.columns
    named = [i for i, name in enumerate(names) if not is_unnamed(name)] or list(range(len(names)))
    stems = _stems(edges)
    exact = [i for i in named if words(names[i]) in (["id"], ["vertex"]) or ":ID" in str(names[i])]
    ids = [i for i in named if is_an_id(names[i])]
    alike = [i for i in named if [words(names[i])] == stems]
    first = [] if table.has_names else [0]
    expected = next(
        (found[0] for found in (named, alike, exact, ids, first) if len(found) == 1), None
    )

    met = edges.count([column.distinct for column in columns])
    # Ages and the like meet integer ids by chance, but they repeat, as a table's ids do not.
    meeting = [i for i in range(len(names)) if met[i] and (columns[i].is_key or i == expected)]
    meeting = [i for i in meeting if i in named] or meeting
    if not meeting and expected is not None and not met[expected]:
        meeting = [i for i in named if met[i] and isinstance(columns[i].values[0], str)]
    most = max((met[i] for i in meeting), default=0)
    if expected is not None and (expected in meeting or not meeting):
        values = list(columns[expected].values)
        numbers_rows = any(values == [*range(i, i + table.rows)] for i in (0, 1))
        is_plain = [expected] in (named, alike, exact)
        is_plain &= not (numbers_rows and met[expected] < most)
        is_one_line = table.rows == 1 and not table.has_names and sum(map(bool, met)) > 1
        if not is_plain and (met[expected] < most or (not most and table.rows) or is_one_line):
            table.warn(f"{_spelled(table, expected)} was taken as the ids; to choose, {_WAY_OUT}")
        return expected
    best = [i for i in meeting if 10 * met[i] > most]
    if len(best) != 1:
        raise table.error(f"cannot tell which of {listed(names)} holds the ids; {_WAY_OUT}")
    by_chance = not isinstance(columns[best[0]].values[0], str)
    if expected is not None and (by_chance or [expected] in (alike, exact)):
        cause = f"{_spelled(table, expected)} shares no id with the edges"
        if by_chance and [expected] in (named, alike, exact, first):
            other = _spelled(table, best[0])
            table.warn(f"{cause} and {other} does, but it was taken; to choose, {_WAY_OUT}")
            return expected
        table.warn(f"{cause}, so {_spelled(table, best[0])} was taken; to choose, {_WAY_OUT}")
    return best[0]


def _stems(edges: Edges) -> list[list[str]]:
    """For each part of an id, what its names at both ends have in common."""
    sources, targets = edges.names[: edges.parts], edges.names[edges.parts :]
    return [[w for w in words(a) if w in words(b)] or ["?"] for a, b in zip(sources, targets)]


def _parts(table: Preview, edges: Edges) -> tuple[int, ...]:
    split = list(map(words, table.names))
    alike = tuple(split.index(stem) for stem in _stems(edges) if stem in split)
    in_order = () if table.has_names else tuple(range(len(split)))
    for found in (alike, numbered_parts(table.names, "vertex"), in_order):
        if len(found) == edges.parts:
            return found
    raise table.error(
        f"the edges' ids have {edges.parts} parts; list those of {listed(table.names)} that hold "
        "them as vertex_column="
    )


def _spelled(table: Preview, column: int) -> str:
    return shown(table.names[column]) if table.has_names else f"column {column}"
