"""The rules that find a table's two id columns. The first that applies decides.

The columns are sure if they have a conventional pair of names, if no others could hold ids, or in
a plain list of ``u v weight``. Any other choice draws a warning, and so does a rival that fits as
well. A tie is refused, and so is a choice that a rival fits far better.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

from daskgraph._io.decision import rivals
from daskgraph._io.decision.names import Rank, is_property, is_row_number, is_unnamed, listed
from daskgraph._io.decision.preview import Fit, Kind, Preview, is_number, loop_share
from daskgraph._io.decision.rivals import MOST_COLUMNS, WAY_OUT, Choice, Ends, both

_VERBS = {"pp", "pd", "knows", "follows", "cites"}  # The first two are Cytoscape's.
_INDEX_LEVELS = ("__index_level_0__", "__index_level_1__")


class Rule(NamedTuple):
    name: str  # as ``daskgraph info`` shows it
    find: Callable[[Preview], Choice | None]
    is_sure: bool
    example: str  # the lines of a file, parted by slashes, whose first edge is 11 to 22


def _only_two(table: Preview) -> Choice | None:
    return Choice((0, 1)) if len(table.names) == 2 else None


def _words_between(table: Preview) -> Choice | None:
    """A few words that are no ids stand between two columns that share theirs."""
    first, verbs, third = table.columns[:3]
    if table.has_names or verbs.kind != Kind.TEXT or not first.may_be_ids:
        return None
    are_known = verbs.distinct <= _VERBS
    are_few = 2 * len(verbs.distinct) <= table.rows
    are_few &= loop_share(first, third) <= rivals.MOST_LOOPS and table.fit(0, 2) == Fit.SHARED
    are_ids = verbs.distinct & (first.distinct | third.distinct)
    return Choice((0, 2)) if (are_few or are_known) and table.fit(0, 2) and not are_ids else None


def _plain_list(table: Preview) -> Choice | None:
    """By custom the ids come first, and one number after them is a weight or a time."""
    if table.has_names or not table.fit(0, 1):
        return None
    others = table.columns[2:]
    is_weighted = len(others) == 1 and all(is_number(str(x)) for x in others[0].distinct)
    has_choice = any(column.may_be_ids and column.distinct for column in others)
    return _first_two(table) if is_weighted or table.ids_lead or not has_choice else None


def _first_two(table: Preview) -> Choice | None:
    if table.has_names:
        return None
    first, second = table.columns[:2]
    if not (first.may_be_ids and second.may_be_ids) and not table.fit(0, 1):
        every = combinations(range(min(len(table.names), MOST_COLUMNS)), 2)
        better = max(every, key=lambda ends: table.fit(*ends))
        if table.fit(*better) >= (Fit.SHARED if first.kind == second.kind else Fit.APART):
            raise rivals.unlikely(table, (0, 1), better)
    return Choice((0, 1), rivals.of_first_two(table))


def _conventional_names(table: Preview) -> Choice | None:
    paired = rivals.named_pairs(table)
    is_named = any(pair.rank < Rank.PAIRED for pair in paired)
    return rivals.among_id_names(table, paired) if is_named else None


def _index_levels(table: Preview) -> Choice | None:
    """Record-linkage tools keep their pairs in an index of two levels, often without names."""
    names = list(table.names)
    if names[:2] in (["", ""], ["Unnamed: 0", "Unnamed: 1"]):
        return Choice((0, 1))
    if set(_INDEX_LEVELS) <= set(names):
        return Choice((names.index(_INDEX_LEVELS[0]), names.index(_INDEX_LEVELS[1])))
    return None


def _spatial_join(table: Preview) -> Choice | None:
    """GeoPandas pairs a frame's own index, which has no name, with that of the other frame."""
    unnamed = [i for i, name in enumerate(table.names) if is_unnamed(name)]
    other = [i for i, name in enumerate(table.names) if name in ("index_left", "index_right")]
    return Choice((unnamed[0], other[0])) if len(unnamed) == len(other) == 1 else None


def _paired_names(table: Preview) -> Choice | None:
    likely = rivals.likely_columns(table)
    paired = [pair for pair in rivals.named_pairs(table) if table.fit(*pair.ends)]
    return rivals.among_paired_names(table, paired, likely) if paired else None


def _no_others(table: Preview) -> Choice | None:
    likely = rivals.likely_columns(table)
    are_leading = likely == [i for i, name in enumerate(table.names) if not is_unnamed(name)][:2]
    is_sure = len(likely) == 2 and (are_leading or table.fit(*likely) == Fit.SHARED)
    return Choice((likely[0], likely[1])) if is_sure else None


def _first_likely(table: Preview) -> Choice:
    names, likely = table.names, rivals.likely_columns(table)
    if len(likely) > 2 and is_row_number(names[likely[0]]):
        raise table.error(f"cannot tell which of {listed(names)} hold the ids; {WAY_OUT}")
    others = [i for i in likely[2:] if not is_property(names[i])]
    ends = likely[0], likely[1]
    return Choice(ends, rivals.best_other(table, ends, [*ends, *others]))


RULES = [
    Rule("the only two columns", _only_two, True, "11,22"),
    Rule("words between the ids", _words_between, False, "11,knows,22"),
    Rule("a plain list", _plain_list, True, "11,22,0.5"),
    Rule("the first two columns", _first_two, False, "11,22,4,1700000000"),
    Rule("conventional names", _conventional_names, True, "n,src,dst/5,11,22"),
    Rule("an index of two levels", _index_levels, False, ",,agree/11,22,1"),
    Rule("a spatial join", _spatial_join, False, ",zone,index_right/11,north,22"),
    Rule("paired names", _paired_names, True, "id,caller,callee/1,11,22"),
    Rule("no others could hold ids", _no_others, True, "fan,idol,weight/11,22,3"),
    Rule("the first two that could hold ids", _first_likely, False, "fan,idol,gift/11,22,3"),
]


def find_ids(table: Preview) -> tuple[Ends, str]:
    """Return the id columns and the name of the rule that chose them. Warn unless they are sure."""
    rule, choice = next((rule, choice) for rule in RULES if (choice := rule.find(table)))
    if choice.rival or choice.is_doubted or not rule.is_sure:
        _announce(table, choice)
    return choice.ends, rule.name


def _announce(table: Preview, choice: Choice) -> None:
    ends = choice.ends
    if table.has_names:
        taken = f"took columns {ends[0]} and {ends[1]} ({both(table, ends)}) of "
        taken += f"{listed(table.names)} as the ids"
    else:
        which = "the first two" if ends == (0, 1) else "the first and third"
        taken = f"{which} of {len(table.names)} columns were taken as the ids"
    other = f", but {both(table, choice.rival)} fit too" if choice.rival else ""
    table.warn(f"{taken}{other}; to choose, {WAY_OUT}")
