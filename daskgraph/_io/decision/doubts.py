"""What may be wrong with a reading even though its two columns are the best that a table has."""

import re

from daskgraph._errors import shown
from daskgraph._io.decision.names import (
    GROUPS,
    KINDS,
    SCOPES,
    TWO_TABLES,
    is_an_id,
    is_measure,
    is_property,
    kind_of_thing,
    pairs,
    words,
)
from daskgraph._io.decision.preview import ROWS, Fit, Kind, Preview
from daskgraph._io.decision.rivals import WAY_OUT, Ends, both, naming

_MOST_ATTRIBUTES = 12
_ARROWS = {"->", "--", "=>", "<->", "<-", None}  # "-" counts as missing


def question_shape(table: Preview) -> None:
    """Refuse a table that is plainly no list of edges. Stated columns settle this."""
    names, columns, width = list(table.names), table.columns, len(table.names)
    is_unseen = not (table.rows or table.is_whole or table.place)  # a Dask collection
    if is_unseen and width > _MOST_ATTRIBUTES and _is_of_one_kind(table):
        raise table.error(
            f"there are {width:,} unnamed columns; transpose them if each is an edge, or if each "
            "row is, select the two that hold its ids"
        )
    if width < 3 or not table.rows:
        return
    between, *others = set(columns[1].values) or {""}
    if between in _ARROWS and not others and table.fit(0, 2) and not table.has_names:
        cause = f"{shown(between)} is not an id" if between else f"column {names[1]} holds no ids"
        raise table.error(f"{cause}; if they are beside it, pass {naming(table, (0, 2))}")
    labels = [str(value) for value in columns[0].values]
    is_labelled = width > 3 and table.rows > 2 and labels == list(map(str, names[1:][: table.rows]))
    is_square = table.rows == width or ROWS <= table.rows < width
    is_binary = all(c.kind == Kind.INTEGER and set(c.values) <= {0, 1} for c in columns)
    if (is_labelled and table.has_names) or (is_square and is_binary):
        raise table.error(
            "this looks like an adjacency matrix, not a list of edges; load it and use "
            f"from_scipy, or if it is a list after all, {WAY_OUT}"
        )
    is_wide = width > (_MOST_ATTRIBUTES if table.place or table.rows > 2 else 4)
    if is_wide and _is_ids_alone(table) and table.rows in (2, 3):  # with weights, or numbered
        raise table.error(
            f"there are {table.rows} rows of {width:,} values, so each column seems to be an "
            "edge; transpose them"
        )


def question_width(table: Preview) -> bool:
    """With no header, rows of nothing but ids may be no edges. Return whether that was said."""
    width = len(table.names)
    if table.has_names or width < 3 or len({column.kind for column in table.columns}) > 1:
        return False
    taken = f"the first two of {width:,} columns were taken as the ids"
    if _is_ids_alone(table) and table.rows == 2 and (width > 4 or not table.place):
        table.warn(f"{taken}; transpose the table if each column is an edge, or else {WAY_OUT}")
    elif width > 4 or _lists_neighbours(table):
        other = 'pass format="adjlist" if each line is a vertex and its neighbours, or else '
        table.warn(f"{taken}; {other * (not table.is_typed)}{WAY_OUT}")
    else:
        return False
    return True


def _is_ids_alone(table: Preview) -> bool:
    return table.is_whole and _is_of_one_kind(table)


def _is_of_one_kind(table: Preview) -> bool:
    kinds = {column.kind for column in table.columns}
    return kinds in ({Kind.INTEGER}, {Kind.TEXT}) and not table.has_names


def _lists_neighbours(table: Preview) -> bool:
    """As a regular graph's adjacency list does: a row a vertex, and each edge at both ends."""
    rows = list(zip(*(column.values for column in table.columns)))
    listed = {row[0]: row[1:] for row in rows}
    if len(listed) < max(len(rows), 3) or any(len(set(row)) < len(row) for row in rows):
        return False
    arcs = [(u, v, i) for u, others in listed.items() for i, v in enumerate(others) if v in listed]
    return any(i for _, _, i in arcs) and all(u in listed[v] for u, v, _ in arcs)


def question_meaning(table: Preview, ends: Ends) -> None:
    """A table of vertices has two columns too. Stated columns settle this."""
    first, second = (table.names[i] for i in ends)
    one, other = (table.columns[i] for i in ends)
    if other.kind == Kind.LIST != one.kind:
        table.warn(
            f"each list such as {shown(min(other.distinct))} was read as one id; if it lists "
            f"neighbours, write a row for each, or else {WAY_OUT}"
        )
        return
    is_mixed = any(isinstance(value, str) and value.isdigit() for value in other.values)
    is_telling = table.has_names or (len(table.names) == 2 <= table.rows and not is_mixed)
    if pairs([first, second]) or not is_telling:
        return
    describes = is_measure(second) or is_property(second)
    is_bare = words(first) in (["id"], ["node"], ["vertex"], ["node", "id"], ["vertex", "id"])
    is_bare |= words(first) == ["name"] != words(second)[-1:] and table.fit(*ends) < Fit.SHARED
    differ = table.fit(*ends) == Fit.NOT and one.kind != other.kind
    if differ or (describes and (is_bare or is_an_id(first)) and one.is_key):
        cause = f"hold {one.kind.value} and {other.kind.value}" if differ else "are named unalike"
        table.warn(
            f"{both(table, ends)} were read as an edge's ends, but {cause}, as in a table of "
            "vertices; use from_groups if rows that agree in the second belong together, or if "
            f"they are edges, {WAY_OUT}"
        )


def question_id_spaces(table: Preview, ends: Ends, is_stated: bool) -> None:
    """User 7 is not item 7. To name the columns does not say that it is."""
    names = [str(table.names[i]) for i in ends]
    spaces = [re.search(r":(?:START|END)_ID(\(.*\))?", name) for name in names]
    if spaces[0] and spaces[1]:
        are_separate = spaces[0][1] != spaces[1][1]
        is_sure = not _are_disjoint(table, ends)
    else:
        is_of_two_tables = any(pair.sides in TWO_TABLES for pair in pairs(names))
        things = list(map(kind_of_thing, names))
        stems = [thing.split() for thing in things if thing]
        are_separate = len(stems) == 2 and stems[0][-1] != stems[1][-1]
        are_separate = are_separate and not KINDS.intersection(*stems)
        are_groups = [bool(GROUPS & {*(thing or "").split()[-1:]}) for thing in things]
        ends = (ends[1], ends[0]) if are_groups == [True, False] else ends
        is_sure = all(map(KINDS.intersection, stems)) and not _are_disjoint(table, ends)
        is_sure &= not is_of_two_tables  # which may also be one table twice
        are_numbers = all(table.columns[i].kind == Kind.INTEGER for i in ends)
        are_separate |= are_numbers and sum(are_groups) == 1
        are_separate |= is_of_two_tables
        are_separate &= are_numbers or table.fit(*ends) == Fit.SHARED
    if are_separate and (is_sure or not is_stated):
        member, group = (shown(table.names[i], 200) for i in ends)
        table.warn(
            f"{both(table, ends)} seem to be separate id spaces, but an id that is in both becomes "
            f"one vertex; to link the first through the second, use from_groups with "
            f"member={member} and group={group}, or else give each side's ids a prefix"
            + ("" if is_sure else f"; if they are one space, {WAY_OUT}")
        )


def _are_disjoint(table: Preview, ends: Ends) -> bool:
    return table.is_whole and table.fit(*ends) < Fit.SHARED


def question_scope(table: Preview, ends: Ends) -> None:
    """Record 2 of one dataset is not record 2 of another."""
    paired = pairs(table.names)
    ids = next((pair for pair in paired if {*pair.ends} == {*ends}), None)
    for scope in paired if ids else ():
        assert ids
        if scope.sides != ids.sides or {*scope.ends} & {*ids.ends} or not table.fit(*scope.ends):
            continue
        if not SCOPES.intersection(scope.stem):
            continue
        known = {
            item
            for side in (0, 1)
            for item in zip(
                table.columns[ids.ends[side]].values, table.columns[scope.ends[side]].values
            )
        }
        repeats = len(known) > len({vertex for vertex, _ in known})
        # Rows that were not seen may repeat them, if a few sources each number their own.
        count = len({within for _, within in known})
        are_numbered = table.columns[ends[0]].kind == Kind.INTEGER and 10 * count <= len(known)
        may_repeat = are_numbered or "dataset" in scope.stem or not table.rows
        if repeats or (may_repeat and count != 1 and not table.is_whole):
            source, target = (
                [table.names[pair.ends[side]] for pair in (scope, ids)] for side in (0, 1)
            )
            table.warn(
                f"records that share an id become one vertex even if they differ in "
                f"{both(table, scope.ends)}; to keep them apart, give both parts of the id: "
                f"source={source} and target={target}"
            )
            return
