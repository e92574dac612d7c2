"""One decision for a whole table, to which each of its files is held."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

from daskgraph._errors import InputError, shown
from daskgraph._io.decision import doubts
from daskgraph._io.decision.groups import select_groups
from daskgraph._io.decision.names import (
    Rank,
    is_an_id,
    is_measure,
    is_unnamed,
    listed,
    name_edges,
    pairs,
)
from daskgraph._io.decision.preview import Preview
from daskgraph._io.decision.rivals import WAY_OUT
from daskgraph._io.decision.rules import find_ids
from daskgraph._io.decision.scores import scoring, unused_score
from daskgraph._io.decision.stated import Selection, Stated, find_column, find_columns, folded
from daskgraph._io.warning import warn

_OF_VERTICES = re.compile(
    r"(^|[\W_])(nodes?|vert(ex|ices)|labels?|feat(ure)?s?)([\W_]|$)|\.v$", re.I
)
_NOT_EDGES = "leave out the files that hold no edges, and give a table of vertices as vertices="


def select(table: Preview, stated: Stated) -> Selection:
    """The columns to read, with a warning or an error if the table leaves doubt."""
    if stated.has_groups:
        return replace(select_groups(table, stated), vertex=_vertex_column(table, stated))
    try:
        source, target = _stated_ends(table, stated)
        vertex = _vertex_column(table, stated)
    except InputError as error:
        raise table.error(str(error)) from None
    rule = "you named them"
    if not source:
        (source, target), rule = _own_parts(table.names), "conventional names"
    chosen = scoring(table, stated)
    if not source:
        source, target, rule = _guessed_ends(table, chosen.weight)
    if chosen.weight in source + target:
        raise table.error("weight= names one of the id columns; give another")
    if len(source) == 1:
        doubts.question_id_spaces(table, (source[0], target[0]), stated.chooses_ids)
        doubts.question_scope(table, (source[0], target[0]))
    chosen = replace(chosen, source=source, target=target, vertex=vertex, rule=rule)
    return replace(chosen, unused_score=unused_score(table, chosen))


def _guessed_ends(table: Preview, weight: int | None) -> tuple[tuple[int], tuple[int], str]:
    left = [i for i in range(len(table.names)) if i != weight]
    if len(left) < 2:
        raise table.error(f"edges need two id columns beside the weight: {listed(table.names)}")
    names, columns = [table.names[i] for i in left], [table.columns[i] for i in left]
    table = replace(table, names=names, columns=columns)
    doubts.question_shape(table)
    ends, rule = find_ids(replace(table, ids_lead=doubts.question_width(table) or table.ids_lead))
    doubts.question_meaning(table, ends)
    return (left[ends[0]],), (left[ends[1]],), rule


class Table:
    """The first file decides. The others must have the same id columns."""

    def __init__(self, stated: Stated) -> None:
        self.stated = stated
        self._first: tuple[Preview, Selection] | None = None
        self._by_names: dict[tuple[Any, ...], Selection] = {}
        self._places: list[str] = []  # of the files with no header

    def known(self, names: Sequence[Any]) -> Selection | None:
        """For a file whose columns have been seen before, and which then needs no preview."""
        return self._by_names.get(tuple(names))

    def select(self, file: Preview) -> Selection:
        if not file.has_names:
            self._places.append(file.place)
        if (selection := self.known(file.names)) is None:
            selection = self._held(file, *self._first) if self._first else select(file, self.stated)
            self._first = self._first or (file, selection)
            self._by_names[tuple(file.names)] = selection
        return selection

    @property
    def id_names(self) -> list[Any]:
        return [self._first[0].names[i] for i in self._first[1].ends] if self._first else []

    def question_file_names(self) -> None:
        """With no header, only its name may tell a list of vertices from those of edges."""
        odd = [place for place in self._places if _OF_VERTICES.search(place.rpartition("/")[2])]
        if odd and (len(odd) < len(self._places) or len(self._by_names) > 1):
            warn(f"{odd[0]} was read as edges, though its name suggests vertices; {_NOT_EDGES}")

    def _held(self, file: Preview, first: Preview, decided: Selection) -> Selection:
        wanted = [folded(first.names[i]) for i in decided.ends]
        have = list(map(folded, file.names))
        are_named = file.has_names and first.has_names
        if are_named and not self.stated.chooses_ids:
            if all(have.count(name) == 1 for name in wanted):
                found, parts = tuple(map(have.index, wanted)), len(decided.source)
                vertex = _vertex_column(file, self.stated)
                return replace(
                    scoring(file, self.stated),
                    source=found[:parts],
                    target=found[parts:],
                    vertex=vertex,
                )
            if not (_are_ends(file.names) and _are_ends([first.names[i] for i in decided.ends])):
                raise file.error(
                    f"its columns are {listed(file.names)}, but the id columns of {first.place} "
                    f"are {listed([first.names[i] for i in decided.ends])}; {_NOT_EDGES}"
                )
        selection = select(file, self.stated)
        names = [file.names[i] for i in selection.ends]
        if are_named and sorted(map(folded, names)) != sorted(wanted):
            if not (_are_ends(names) and _are_ends([first.names[i] for i in decided.ends])):
                file.warn(
                    f"the ids were read from {listed(names)}, but from other columns in "
                    f"{first.place}; {_NOT_EDGES}"
                )
        elif not are_named and not self.stated.chooses_ids:
            agree = sorted(selection.ends) == sorted(decided.ends)
            same_width = len(file.names) == len(first.names)
            named = file if file.has_names else first
            if agree != same_width or (named.has_names and not pairs(named.names)):
                file.warn(
                    f"its columns are not like those of {first.place}, and each file was read by "
                    f"itself; {_NOT_EDGES}, or {WAY_OUT}"
                )
        return selection


def _are_ends(names: Sequence[Any]) -> bool:
    """Whether the names leave no doubt, so that it does not matter how other files spell them."""
    sided = [pair for pair in pairs(names) if not pair.is_role]
    return any(pair.rank <= Rank.ID or not pair.stem or len(names) == 2 for pair in sided)


def _vertex_column(table: Preview, stated: Stated) -> tuple[int, ...]:
    if stated.vertices is None or stated.vertices not in table.names:
        return ()
    return (find_column(table.names, stated.vertices, "vertices"),)


def _stated_ends(table: Preview, stated: Stated) -> tuple[tuple[int, ...], tuple[int, ...]]:
    names = list(table.names)
    if len(names) < 2:
        raise InputError(f"edges need two id columns, but the columns are: {listed(names)}")
    source = () if stated.source is None else find_columns(names, stated.source, "source")
    target = () if stated.target is None else find_columns(names, stated.target, "target")
    source = source or tuple(_partner(names, i, "source") for i in target)
    target = target or tuple(_partner(names, i, "target") for i in source)
    if len(source) != len(target):
        raise InputError(
            f"source= has {len(source)} columns and target= has {len(target)}; give both the same "
            "parts of the id, in the same order"
        )
    if source and source == target:
        raise InputError(f"source= and target= both mean the column {shown(names[source[0]])}")
    return source, target


def _partner(names: list[Any], given: int, argument: str) -> int:
    others = [i for i in range(len(names)) if i != given]
    paired = [sum(pair.ends) - given for pair in pairs(names) if given in pair.ends]
    likely = [i for i in others if not is_unnamed(names[i]) and not is_measure(names[i])]
    for found in (others, paired, likely):
        if len(found) == 1:
            return found[0]
    raise InputError(f"give {argument}= too; the columns are: {listed(names)}")


def _own_parts(names: Sequence[Any]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Ids of several columns, as results have them: source_0, source_1, target_0, target_1."""
    for roles in ("source", "target"), ("vertex", "component"), ("vertex", "group"):
        source, target = (numbered_parts(names, role) for role in roles)
        if len(source) == len(target) > 1:
            return source, target
    return (), ()


def numbered_parts(names: Sequence[Any], role: str) -> tuple[int, ...]:
    parts = takewhile(names.__contains__, (f"{role}_{i}" for i in range(len(names))))
    return tuple(map(list(names).index, parts))


def check_folder_keys(path: str, names: Sequence[str], stated: Stated) -> None:
    """Refuse a table partitioned by an id column, which is then only in folders like ``src=7``."""
    folders = takewhile(lambda folder: "=" in folder, reversed(path.split("/")[:-1]))
    keys = [key for folder in folders if (key := folder.partition("=")[0]) not in names]
    if stated.chooses_ids:
        ids = [key for key in keys if key in stated.id_names]
    elif not keys or name_edges(names):
        ids = []
    else:
        every = [*names, *keys]
        ids = [every[i] for pair in pairs(every) if (i := max(pair.ends)) >= len(names)]
        ids = ids or [key for key in keys if is_an_id(key) and not pairs(names[:2])]
    if ids:
        raise InputError(
            f"{path}: the column {shown(ids[0])} is only in the folders' names, which are not read "
            "as ids; if it holds them, load the table with dask.dataframe and use from_edges, or "
            f"else name two of {listed(names)} with source= and target="
        )
