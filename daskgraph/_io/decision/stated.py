"""The columns that the user asked for, and where a table has them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from daskgraph._errors import InputError, shown
from daskgraph._io.decision.condition import Condition, column_names, comparisons
from daskgraph._io.decision.names import listed

PLACED = re.compile(r"column(\d{1,9})")


@dataclass(frozen=True)
class Stated:
    """Each is None, a name, a position from 0, or a list of them for an id of several columns."""

    source: Any = None
    target: Any = None
    vertices: str | None = None  # perhaps the name of a column
    weight: Any = None
    where: str | None = None
    member: Any = None  # in place of the source and the target
    group: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.where, str | None):
            raise TypeError(f"where must be text such as 'p >= 0.9', not {shown(self.where)}")

    @property
    def has_groups(self) -> bool:
        return self.member is not None

    @property
    def chooses_ids(self) -> bool:
        return self.source is not None or self.target is not None or self.has_groups

    @property
    def id_names(self) -> list[str]:
        return [x for y in (self.source, self.target, self.member, self.group) for x in by_name(y)]

    def end_names(self, names: list[Any], parts: int) -> list[Any]:
        """From the names of a selection's ``ends``: a member is at both ends of an edge."""
        return names[:parts] * 2 if self.has_groups else names

    @property
    def names(self) -> list[str]:
        """The columns that only a header can show."""
        scores = by_name(self.weight) + column_names(self.where or "")
        return self.id_names + [name for name in scores if not PLACED.fullmatch(name)]

    @property
    def needs_columns(self) -> bool:
        return self.chooses_ids or self.weight is not None or self.where is not None

    def are_among(self, cells: Sequence[str]) -> bool:
        wanted = self.id_names or self.names
        return bool(wanted) and has_columns(cells, wanted)


@dataclass(frozen=True)
class Selection:
    """The positions of the columns to read. An id may have several."""

    source: tuple[int, ...] = ()
    target: tuple[int, ...] = ()
    vertex: tuple[int, ...] = ()
    weight: int | None = None
    where: Condition | None = None
    has_commas: bool = False  # as the decimal mark of their numbers
    unused_score: str | None = None
    group: tuple[int, ...] | None = None  # the source is then the member; with no keys, a list
    group_names: tuple[str, ...] = ()  # for messages
    rule: str | None = None  # that chose the source and the target

    @property
    def ends(self) -> tuple[int, ...]:
        return self.source + self.target + (self.group or ())

    @property
    def required(self) -> tuple[int, ...]:
        """Those that no row may lack. Vertices beside the edges may have gaps."""
        return self.source + self.target or self.vertex

    @property
    def columns(self) -> list[int]:
        tested = [each.column for each in comparisons(self.where)] if self.where else []
        scores = [column for column in (self.weight, *tested) if isinstance(column, int)]
        return sorted({*self.ends, *self.vertex, *scores})

    def describe(self, names: Sequence[Any]) -> dict[str, str]:
        first = "source" if self.group is None else "member"
        roles = {first: self.source, "target": self.target, "vertex": self.vertex}
        roles["weight"] = () if self.weight is None else (self.weight,)
        facts = {
            role: " + ".join(spelled(names, position) for position in positions)
            for role, positions in roles.items()
            if positions
        }
        if self.rule:
            facts["rule for ids"] = self.rule
        if self.group is not None:
            facts["group"] = ", ".join(self.group_names) or "each list"
        if self.unused_score:
            facts["note"] = (
                f"every row became an edge, whatever its {shown(self.unused_score)}; "
                "choose rows with where=, or keep the scores with weight="
            )
        return facts


def spelled(names: Sequence[Any], position: int) -> str:
    name = names[position] if names else position
    return f"column {name}" if isinstance(name, Integral) else shown(name)


def checked_columns(argument: str, value: Any) -> Any:
    """For a file, whose columns have no labels but text."""
    is_list = isinstance(value, list | tuple)
    for item in value if is_list else [] if value is None else [value]:
        if isinstance(item, bool) or not isinstance(item, str | Integral):
            raise TypeError(f"{argument} must be a column's name or position, not {shown(item)}")
        if not isinstance(item, str) and item < 0:
            raise ValueError(f"{argument} must be at least 0, not {item}")
    return list(value) if is_list else value


def by_name(wanted: Any) -> list[str]:
    items = wanted if isinstance(wanted, list | tuple) else [wanted]
    return [item for item in items if isinstance(item, str) and not item.isdigit()]


def has_columns(names: Sequence[Any], wanted: Sequence[str]) -> bool:
    return all(all(_matches(names, part) for part in _parts(names, name)) for name in wanted)


def find_columns(names: Sequence[Any], wanted: Any, argument: str) -> tuple[int, ...]:
    found = tuple(find_column(names, part, argument) for part in _parts(names, wanted))
    if not found:
        raise ValueError(f"{argument} is an empty list; name at least one column")
    return found


def find_column(names: Sequence[Any], wanted: Any, argument: str) -> int:
    """A name goes before a position."""
    if isinstance(wanted, bool) or not isinstance(wanted, str | Integral | tuple):
        raise TypeError(f"{argument} must be a column's name or position, not {shown(wanted)}")
    found = _matches(names, wanted)
    if len(found) > 1:
        raise InputError(
            f"{len(found)} columns are called {shown(wanted)}; give {argument}= a position"
        )
    if found:
        return found[0]
    if str(wanted).isdecimal() and int(str(wanted)) < len(names):
        return int(str(wanted))
    raise InputError(
        f"{argument}={shown(wanted)} is neither a column's name nor its position (from 0); "
        f"the columns are: {listed(names, 200)}"
    )


def _parts(names: Sequence[Any], wanted: Any) -> list[Any]:
    """A tuple or "a,b" means several columns, unless one is called so."""
    if isinstance(wanted, list) or (isinstance(wanted, tuple) and wanted not in list(names)):
        return list(wanted)
    if isinstance(wanted, str) and "," in wanted and not _matches(names, wanted):
        return wanted.split(",")
    return [wanted]


def _matches(names: Sequence[Any], wanted: Any) -> list[int]:
    found = [i for i, name in enumerate(names) if name == wanted]
    if found or not isinstance(wanted, str):
        return found
    return [i for i, name in enumerate(names) if folded(name) == folded(wanted)]


def folded(name: Any) -> str:
    return str(name).strip().casefold()
