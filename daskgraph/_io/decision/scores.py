"""Find the columns that ``where=`` and ``weight=`` name, and refuse what cannot work on them."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

from daskgraph._errors import InputError, MarkedError, shown
from daskgraph._io.decision import condition
from daskgraph._io.decision.condition import Comparison, Condition, Malformed
from daskgraph._io.decision.names import SCORES, listed, words
from daskgraph._io.decision.preview import Column, Kind, Preview, is_number
from daskgraph._io.decision.stated import PLACED, Selection, Stated, find_column, folded

THOUSANDS = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
_SCORES = SCORES | {
    "jaccard",
    "cosine",
    "kinship",
    "pident",
    "identity",
    "evalue",
    "bitscore",
    "sim",
}
FLAGS = dict.fromkeys(["true", "t", "yes", "1"], True)
FLAGS |= dict.fromkeys(["false", "f", "no", "0"], False)
_NUMBERS = (Kind.INTEGER, Kind.FRACTION)


def scoring(table: Preview, stated: Stated) -> Selection:
    """A selection with no ids yet."""
    weight = None
    if stated.weight is not None:
        try:
            weight = find_column(table.names, _placed(table, stated.weight), "weight")
        except InputError as error:
            raise table.error(str(error)) from None
        if cause := _no_numbers(table, weight):
            raise table.error(f"weight= needs a column of numbers, but {cause}")
    if stated.where is None:
        return Selection(weight=weight, has_commas=_has_commas(table, [weight]))
    try:
        parsed = condition.parse(stated.where, _has_commas(table, range(len(table.names))))
        where: Condition = condition.mapped(parsed, partial(_bound, table))
    except Malformed as error:
        raise _marked(table, stated.where, error) from None
    used = [each.column for each in condition.comparisons(where)]
    return Selection(weight=weight, where=where, has_commas=_has_commas(table, [weight, *used]))


def unused_score(table: Preview, chosen: Selection) -> str | None:
    """The name of a column that plainly says how good each row is."""
    if chosen.where or chosen.weight is not None:
        return None
    scores = [
        str(name)
        for i, name in enumerate(table.names)
        if i not in chosen.columns
        if _SCORES.intersection(words(name)) or _is_verdict(name, table.columns[i])
        if table.columns[i].kind in (*_NUMBERS, Kind.UNKNOWN)
    ]
    return min(scores, key=lambda name: "prob" not in name.lower(), default=None)


def _is_verdict(name: Any, column: Column) -> bool:
    return words(name) in (["label"], ["match"], ["is", "match"]) and column.distinct == {0, 1}


def _placed(table: Preview, name: Any) -> Any:
    """With no header, the columns are column0, column1 and so on."""
    match = PLACED.fullmatch(str(name))
    return int(match[1]) if match and not table.has_names else name


def _bound(table: Preview, test: Comparison) -> Comparison:
    name = _placed(table, test.column)
    if isinstance(name, int):
        is_known = name < len(table.names)
    else:
        is_known = folded(name) in map(folded, table.names)
    if not is_known and name in table.folder_keys:
        return test
    if not is_known:
        raise Malformed(test.at, f"names {shown(test.column)}, which is no column")
    try:
        position = name if isinstance(name, int) else find_column(table.names, name, "where")
    except InputError:
        raise Malformed(test.at, f"names {shown(name)}, which several columns are called") from None
    column, literal = table.columns[position], next(iter(test.literals), None)
    if isinstance(literal, Decimal) and (cause := _no_numbers(table, position)):
        raise Malformed(test.at, f"compares a number with a column, but {cause}")
    if isinstance(literal, str) and table.is_typed and column.kind in _NUMBERS:
        raise Malformed(test.at, "compares text with a column of numbers; leave out the quotes")
    if isinstance(literal, bool) and any(str(x).lower() not in FLAGS for x in column.distinct):
        raise Malformed(test.at, "needs a comparison here, as the column is not true and false")
    return replace(test, column=position)


def _no_numbers(table: Preview, position: int) -> str | None:
    column = table.columns[position]
    name = shown(table.names[position]) if table.has_names else f"column {position}"
    if column.kind == Kind.TIME:
        return f"{name} holds dates, which go in quotes"
    if column.kind != Kind.TEXT or not column.distinct:
        return None
    if any(is_number(str(value).lstrip("+-")) or "inf" in str(value) for value in column.distinct):
        return None  # the row that is none will be named
    return f"{name} holds text, such as {shown(min(map(str, column.distinct)))}"


def _has_commas(table: Preview, positions: Any) -> bool:
    """Whether decimal commas are plain to see, which settles what 1,234 and 1.234 mean."""
    cells = (x for i in positions if isinstance(i, int) for x in table.columns[i].distinct)
    decimals = (x for x in cells if isinstance(x, str) and "," in x and is_number(x))
    return any(table.sep == ord(";") or not re.fullmatch(THOUSANDS, cell) for cell in decimals)


def _marked(table: Preview, text: str, error: Malformed) -> InputError:
    names = table.names if table.has_names else [f"column{i}" for i in range(len(table.names))]
    start = max(error.at - 60, 0)
    line = "".join(c if c.isprintable() else " " for c in text[start : start + 120])
    columns = listed([*names, *table.folder_keys], 200)
    return MarkedError(
        f"{table.error('where=')} {error.cause}; the columns are: {columns}\n"
        f"  {line}\n  {' ' * (error.at - start)}^"
    )
