"""How well the pairs of a table's columns would do as its ids, by their names and their values."""

from itertools import combinations
from typing import NamedTuple

from daskgraph._errors import InputError, shown
from daskgraph._io.decision.names import (
    Pair,
    Rank,
    is_measure,
    is_row_number,
    is_unnamed,
    listed,
    pairs,
)
from daskgraph._io.decision.preview import Fit, Kind, Preview, loop_share

Ends = tuple[int, int]

WAY_OUT = "name the id columns with source= and target="
MOST_COLUMNS = 30  # that are tried in pairs
MOST_LOOPS = 0.2
_FAR_APART = 1.5  # in powers of ten


class Choice(NamedTuple):
    ends: Ends
    rival: Ends | None = None  # that fits about as well
    is_doubted: bool = False  # for another reason


def named_pairs(table: Preview) -> list[Pair]:
    """A column that cannot hold ids speaks against a pair only if the table has others that can."""
    paired = [pair for pair in pairs(table.names) if not pair.is_measure]
    usable = {i for i, column in enumerate(table.columns) if column.may_be_ids}
    if sum(not is_measure(table.names[i]) for i in usable) < 2:
        return paired
    return [pair for pair in paired if pair.rank < Rank.FROM or {*pair.ends} <= usable]


def likely_columns(table: Preview) -> list[int]:
    """Return the two or more columns whose names, and if possible values, could be those of ids."""
    names = table.names
    likely = [i for i, name in enumerate(names) if not is_unnamed(name) and not is_measure(name)]
    if len(likely) < 2:
        raise table.error(f"no two of {listed(names)} look like id columns; {WAY_OUT}")
    usable = [i for i in likely if table.columns[i].may_be_ids]
    fits = any(table.fit(*ends) for ends in combinations(usable[:MOST_COLUMNS], 2))
    return usable if fits else likely


def among_id_names(table: Preview, paired: list[Pair]) -> Choice:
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
        return Choice(best.ends, rivals[0].ends)
    return Choice(best.ends, _before_a_period(table, best) if rank == Rank.FROM else None)


def _unexplained(rivals: list[Pair]) -> list[Pair]:
    return [pair for pair in rivals if pair.stem and not pair.is_property]


def _before_a_period(table: Preview, pair: Pair) -> Ends | None:
    """In "person, company, from, to" the last two are years, unless their values say otherwise."""
    before = [i for i in range(min(pair.ends)) if not is_measure(table.names[i])]
    spans = list(zip(table.columns[pair.first].values, table.columns[pair.second].values))
    ordered = all(type(a) is int and (b is None or (type(b) is int and a <= b)) for a, b in spans)
    return (before[0], before[1]) if len(before) > 1 and ordered else None


def among_paired_names(table: Preview, paired: list[Pair], likely: list[int]) -> Choice:
    """Names like gene1 and gene2 say which columns belong together, but not which pair is ids."""
    candidates = [pair for pair in paired if _holds_ends(table, pair)] or paired
    best, *rivals = candidates
    rivals = [p for p in rivals if p.stem and (best.is_property or not p.is_property)]
    if sorted(best.ends) == likely[:2]:
        rivals = [p for p in rivals if 2 * _variety(table, p.ends) >= _variety(table, best.ends)]
        return Choice(best.ends, rivals[0].ends if rivals else None)
    in_pairs = {i for pair in paired for i in pair.ends}
    loose = [i for i in likely if i < max(best.ends) and i not in in_pairs]
    loose = [i for i in loose if not _is_flag(table, i)]
    earlier = [i for i in loose if i < min(best.ends)][:2]
    if len(earlier) == 2 and table.fit(*earlier) >= min(table.fit(*best.ends), Fit.ALIKE):
        return Choice((loose[0], loose[1]), best.ends)
    if rivals:
        raise _undecided(table, [pair.ends for pair in (best, *rivals)])
    has_others = any(not is_row_number(table.names[i]) for i in loose)
    return Choice(best.ends, is_doubted=best != paired[0] or has_others)


def _is_flag(table: Preview, column: int) -> bool:
    return table.rows > 2 and table.columns[column].distinct <= {0, 1}


def _variety(table: Preview, ends: Ends) -> int:
    return len(table.columns[ends[0]].distinct | table.columns[ends[1]].distinct)


def _holds_ends(table: Preview, pair: Pair) -> bool:
    one, other = table.columns[pair.first], table.columns[pair.second]
    is_filled = None not in one.values and None not in other.values
    return bool(table.fit(*pair.ends)) and is_filled and loop_share(one, other) <= MOST_LOOPS


def of_first_two(table: Preview) -> Ends | None:
    """Return a rival to the first two columns of a table with no header."""
    first, _, third = table.columns[:3]
    texts = [i for i, column in enumerate(table.columns) if i < 2 or column.kind == Kind.TEXT]
    if rival := best_other(table, (0, 1), texts):
        return rival
    if table.fit(0, 1) == Fit.NOT:
        return next((ends for ends in [(1, 2), (0, 2)] if table.fit(*ends)), None)
    if first.kind == third.kind == Kind.INTEGER and _numbers_rows(table):
        return 1, 2
    return _closer_in_size(table) if first.kind == Kind.INTEGER else None


def _closer_in_size(table: Preview) -> Ends | None:
    """Two columns of like integers, if the first two are as unlike as times and counts are."""
    columns = table.columns[:MOST_COLUMNS]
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


def best_other(table: Preview, ends: Ends, columns: list[int]) -> Ends | None:
    """The best other pair, if it fits better than these, or as well and is next to them."""
    ours, columns = table.fit(*ends), columns[:MOST_COLUMNS]
    rivals = [
        pair
        for pair in combinations(columns, 2)
        if pair != ends
        and table.fit(*pair) >= max(ours, Fit.APART if pair[1] <= ends[1] + 2 else Fit.SHARED)
        and loop_share(*(table.columns[i] for i in pair)) <= MOST_LOOPS
    ]
    best = max(rivals, key=lambda pair: table.fit(*pair), default=None)
    # Small integers meet by chance, but text does not.
    is_sure = best and table.fit(*best) == Fit.SHARED and table.columns[best[0]].kind == Kind.TEXT
    # Typed columns of two kinds could not be read anyway.
    if best and ours == Fit.NOT and ((is_sure and table.rows > 1) or _clash(table, ends)):
        raise unlikely(table, ends, best)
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


def _undecided(table: Preview, candidates: list[Ends]) -> InputError:
    options = " or ".join(both(table, ends) for ends in candidates[:8])
    return table.error(f"the ids could be in {options}; {WAY_OUT}")


def unlikely(table: Preview, ends: Ends, better: Ends) -> InputError:
    first, second = (table.columns[i].kind.value for i in ends)
    return table.error(
        f"{both(table, ends)} hold {first} and {second}, and so hardly the ids; if those are in "
        f"{both(table, better)}, pass {naming(table, better)}"
    )
