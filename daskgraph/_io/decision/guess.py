"""Find the two id columns of a table. Names propose a reading, and values test it and its rivals.

The columns are sure if they have a conventional pair of names, if no others could hold ids, or in
a plain list of ``u v weight``. Any other choice draws a warning. A tie is refused, and so is a
choice that a rival fits far better.
"""

from itertools import combinations
from typing import Any

from daskgraph._errors import InputError, shown
from daskgraph._io.decision.names import (
    Pair,
    Rank,
    is_measure,
    is_property,
    is_row_number,
    is_unnamed,
    listed,
    pairs,
)
from daskgraph._io.decision.preview import Fit, Kind, Preview, is_number, loop_share

Ends = tuple[int, int]

WAY_OUT = "name the id columns with source= and target="
_MOST_COLUMNS = 30  # that are tried in pairs
_MOST_LOOPS = 0.2
_FAR_APART = 1.5  # in powers of ten
_VERBS = {"pp", "pd", "knows", "follows", "cites"}  # The first two are Cytoscape's.
_INDEX_LEVELS = ("__index_level_0__", "__index_level_1__")


def guess(table: Preview) -> Ends:
    names = list(table.names)
    if len(names) == 2:
        return 0, 1
    if not table.has_names:
        return _by_place(table)
    paired = [pair for pair in pairs(names) if not pair.is_measure]
    # A column that cannot hold ids speaks against a pair only if the table has others that can.
    usable = [i for i, column in enumerate(table.columns) if column.may_be_ids]
    if len([i for i in usable if not is_measure(names[i])]) > 1:
        paired = [pair for pair in paired if pair.rank < Rank.FROM or {*pair.ends} <= {*usable}]
    if any(pair.rank < Rank.PAIRED for pair in paired):
        return _by_names(table, paired)
    # Record-linkage tools keep their pairs in an index of two levels, often without names.
    if names[:2] in (["", ""], ["Unnamed: 0", "Unnamed: 1"]):
        return _announced(table, (0, 1))
    if set(_INDEX_LEVELS) <= set(names):
        return _announced(table, (names.index(_INDEX_LEVELS[0]), names.index(_INDEX_LEVELS[1])))
    if ends := _spatial_join(names):
        return _announced(table, ends)

    likely = [i for i, name in enumerate(names) if not is_unnamed(name) and not is_measure(name)]
    if len(likely) < 2:
        raise table.error(f"no two of {listed(names)} look like id columns; {WAY_OUT}")
    if len(fitting := [i for i in likely if i in usable]) > 1 and any(
        table.fit(*ends) for ends in combinations(fitting[:_MOST_COLUMNS], 2)
    ):
        likely = fitting
    paired = [pair for pair in paired if table.fit(*pair.ends)]
    return _by_pairing(table, paired, likely) or _by_order(table, likely)


def _spatial_join(names: list[Any]) -> Ends | None:
    """GeoPandas pairs a frame's own index, which has no name, with that of the other frame."""
    unnamed = [i for i, name in enumerate(names) if is_unnamed(name)]
    other = [i for i, name in enumerate(names) if name in ("index_left", "index_right")]
    return (unnamed[0], other[0]) if len(unnamed) == len(other) == 1 else None


def _by_names(table: Preview, paired: list[Pair]) -> Ends:
    """Some names speak of ids."""
    rank = min(pair.rank for pair in paired)
    best, *equals = [pair for pair in paired if pair.rank == rank]
    if equals := [p for p in equals if _holds_ends(table, p) or not _holds_ends(table, best)]:
        raise _undecided(table, [best.ends, *(pair.ends for pair in equals)])
    rivals = [p for p in paired if p != best and _holds_ends(table, p)]
    earlier = [pair for pair in rivals if min(pair.ends) < min(best.ends)]
    if rank == Rank.ID_OF_SOMETHING:  # of the record, or only of something that it has
        if rivals and (_unexplained(earlier) or not _holds_ends(table, best)):
            raise _undecided(table, [pair.ends for pair in paired if pair in (best, *rivals)])
        rivals = _unexplained(rivals)
    elif table.rows > 2 and _variety(table, best.ends) <= 2:  # one edge over and over is a label
        rivals = [pair for pair in rivals if _variety(table, pair.ends) > 2]
    elif all(table.columns[i].may_be_ids for i in best.ends):
        earlier = [p for p in earlier if p.rank < Rank.ID or (not table.rows and _unexplained([p]))]
        rivals = [p for p in rivals if p.rank == Rank.ID or p in earlier]
        rivals = [p for p in rivals if p.sides != best.sides]
    if rivals:
        return _announced(table, best.ends, rivals[0].ends)
    if rank == Rank.FROM and (before := _before_a_period(table, best)):
        return _announced(table, best.ends, before)
    return best.ends


def _unexplained(rivals: list[Pair]) -> list[Pair]:
    return [pair for pair in rivals if pair.stem and not pair.is_property]


def _before_a_period(table: Preview, pair: Pair) -> Ends | None:
    """In "person, company, from, to" the last two are years, unless their values say otherwise."""
    before = [i for i in range(min(pair.ends)) if not is_measure(table.names[i])]
    spans = list(zip(table.columns[pair.first].values, table.columns[pair.second].values))
    ordered = all(type(a) is int and (b is None or (type(b) is int and a <= b)) for a, b in spans)
    return (before[0], before[1]) if len(before) > 1 and ordered else None


def _by_pairing(table: Preview, paired: list[Pair], likely: list[int]) -> Ends | None:
    """Names like gene1 and gene2 say which columns belong together, but not which pair is ids."""
    if not paired:
        return None
    candidates = [pair for pair in paired if _holds_ends(table, pair)] or paired
    best, *rivals = candidates
    rivals = [p for p in rivals if p.stem and (best.is_property or not p.is_property)]
    if sorted(best.ends) == likely[:2]:
        rivals = [p for p in rivals if 2 * _variety(table, p.ends) >= _variety(table, best.ends)]
        return _announced(table, best.ends, rivals[0].ends) if rivals else best.ends
    in_pairs = {i for pair in paired for i in pair.ends}
    loose = [i for i in likely if i < max(best.ends) and i not in in_pairs]
    loose = [i for i in loose if not _is_flag(table, i)]
    if (
        len(loose) > 1
        and loose[1] < min(best.ends)
        and table.fit(*loose[:2]) >= min(table.fit(*best.ends), Fit.ALIKE)
    ):
        return _announced(table, (loose[0], loose[1]), best.ends)
    if rivals:
        raise _undecided(table, [pair.ends for pair in (best, *rivals)])
    if best != paired[0] or any(not is_row_number(table.names[i]) for i in loose):
        return _announced(table, best.ends)
    return best.ends


def _is_flag(table: Preview, column: int) -> bool:
    return table.rows > 2 and table.columns[column].distinct <= {0, 1}


def _variety(table: Preview, ends: Ends) -> int:
    return len(table.columns[ends[0]].distinct | table.columns[ends[1]].distinct)


def _holds_ends(table: Preview, pair: Pair) -> bool:
    one, other = table.columns[pair.first], table.columns[pair.second]
    is_filled = None not in one.values and None not in other.values
    return bool(table.fit(*pair.ends)) and is_filled and loop_share(one, other) <= _MOST_LOOPS


def _by_order(table: Preview, likely: list[int]) -> Ends:
    """The names say nothing, so the first two that may be ids are taken."""
    names, ends = table.names, (likely[0], likely[1])
    if len(likely) > 2 and is_row_number(names[likely[0]]):
        raise table.error(f"cannot tell which of {listed(names)} hold the ids; {WAY_OUT}")
    rival = _rival(table, ends, [i for i in likely if i in ends or not is_property(names[i])])
    leading = [i for i, name in enumerate(names) if not is_unnamed(name)][:2] == likely[:2]
    is_sure = len(likely) == 2 and (leading or table.fit(*ends) == Fit.SHARED)
    return ends if is_sure else _announced(table, ends, rival)


def _by_place(table: Preview) -> Ends:
    """With no header it is the custom that ids come first, and that integers after them are not."""
    first, second, third = table.columns[:3]
    if not (first.may_be_ids and second.may_be_ids) and table.fit(0, 1) == Fit.NOT:
        every = combinations(range(min(len(table.names), _MOST_COLUMNS)), 2)
        better = max(every, key=lambda ends: table.fit(*ends))
        if table.fit(*better) >= (Fit.SHARED if first.kind == second.kind else Fit.APART):
            raise _unlikely(table, (0, 1), better)
    if _has_verbs_between(table):
        return _announced(table, (0, 2))
    texts = [i for i, column in enumerate(table.columns) if i < 2 or column.kind == Kind.TEXT]
    if rival := _rival(table, (0, 1), texts):
        return _announced(table, (0, 1), rival)
    if table.fit(0, 1) == Fit.NOT:
        return _announced(table, (0, 1), next((x for x in [(1, 2), (0, 2)] if table.fit(*x)), None))
    if first.kind == third.kind == Kind.INTEGER and _numbers_rows(table):
        return _announced(table, (0, 1), (1, 2))
    if first.kind == Kind.INTEGER and (rival := _closer_in_size(table)):
        return _announced(table, (0, 1), rival)
    is_weighted = len(table.names) == 3 and all(is_number(str(x)) for x in third.distinct)
    has_choice = any(column.may_be_ids and column.distinct for column in table.columns[2:])
    return (
        _announced(table, (0, 1)) if has_choice and not (is_weighted or table.ids_lead) else (0, 1)
    )


def _has_verbs_between(table: Preview) -> bool:
    """As in "Ann,knows,Bo": a few words that are no ids, between columns that share theirs."""
    first, verbs, third = table.columns[:3]
    if verbs.kind != Kind.TEXT or verbs.distinct & (first.distinct | third.distinct):
        return False
    are_few = 2 * len(verbs.distinct) <= table.rows and loop_share(first, third) <= _MOST_LOOPS
    are_known = verbs.distinct <= _VERBS
    return table.fit(0, 2) >= (Fit.APART if are_known else Fit.SHARED) and (are_few or are_known)


def _closer_in_size(table: Preview) -> Ends | None:
    """Two columns of like integers, if the first two are as unlike as times and counts are."""
    columns = table.columns[:_MOST_COLUMNS]
    sizes = {i: column.magnitude for i, column in enumerate(columns) if column.kind == Kind.INTEGER}
    if 1 not in sizes or abs(sizes[0] - sizes[1]) < _FAR_APART:
        return None
    if columns[sizes[1] < sizes[0]].is_grouped:  # a sorted list begins with its smallest ids
        return None
    near = [(i, j) for i, j in combinations(sizes, 2) if abs(sizes[i] - sizes[j]) < _FAR_APART]
    return max(near, key=lambda ends: table.fit(*ends), default=None)


def _numbers_rows(table: Preview) -> bool:
    """Whether the first column is more like an index or a time than the next two are."""
    first, second, third = table.columns[:3]
    if not first.is_key or table.rows < 3:
        return False
    if table.rows > 9 and list(first.values) == list(range(table.rows)):
        return True
    shared = 2 * len(second.distinct & third.distinct) >= len(third.distinct) > 2
    return table.fit(0, 1) == Fit.APART and (shared or table.fit(1, 2) > table.fit(0, 2) + 1)


def _rival(table: Preview, ends: Ends, columns: list[int]) -> Ends | None:
    """The best other pair, if it fits better than these, or as well and is next to them."""
    ours, columns = table.fit(*ends), columns[:_MOST_COLUMNS]
    rivals = [
        pair
        for pair in combinations(columns, 2)
        if pair != ends
        and table.fit(*pair) >= max(ours, Fit.APART if pair[1] <= ends[1] + 2 else Fit.SHARED)
        and loop_share(*(table.columns[i] for i in pair)) <= _MOST_LOOPS
    ]
    best = max(rivals, key=lambda pair: table.fit(*pair), default=None)
    # Small integers meet by chance, but text does not.
    is_sure = best and table.fit(*best) == Fit.SHARED and table.columns[best[0]].kind == Kind.TEXT
    # Typed columns of two kinds could not be read anyway.
    if best and ours == Fit.NOT and ((is_sure and table.rows > 1) or _clash(table, ends)):
        raise _unlikely(table, ends, best)
    return best


def _clash(table: Preview, ends: Ends) -> bool:
    return table.is_typed and {table.columns[i].kind for i in ends} == {Kind.INTEGER, Kind.TEXT}


def both(table: Preview, ends: Ends) -> str:
    first, second = (shown(table.names[i]) for i in ends)
    return f"{first} and {second}" if table.has_names else f"columns {first} and {second}"


def naming(table: Preview, ends: Ends) -> str:
    """The options that choose these columns."""
    names = list(table.names)
    first, second = (
        shown(names[i], 200) if names.count(names[i]) == 1 and names[i] != "" else i for i in ends
    )
    return f"source={first} and target={second}"


def _announced(table: Preview, ends: Ends, rival: Ends | None = None) -> Ends:
    if table.has_names:
        taken = f"took columns {ends[0]} and {ends[1]} ({both(table, ends)}) of "
        taken += f"{listed(table.names)} as the ids"
    else:
        which = "the first two" if ends == (0, 1) else "the first and third"
        taken = f"{which} of {len(table.names)} columns were taken as the ids"
    other = f", but {both(table, rival)} fit too" if rival else ""
    table.warn(f"{taken}{other}; to choose, {WAY_OUT}")
    return ends


def _undecided(table: Preview, candidates: list[Ends]) -> InputError:
    options = " or ".join(both(table, ends) for ends in candidates[:8])
    return table.error(f"the ids could be in {options}; {WAY_OUT}")


def _unlikely(table: Preview, ends: Ends, better: Ends) -> InputError:
    first, second = (table.columns[i].kind.value for i in ends)
    return table.error(
        f"{both(table, ends)} hold {first} and {second}, and so hardly the ids; if those are in "
        f"{both(table, better)}, pass {naming(table, better)}"
    )
