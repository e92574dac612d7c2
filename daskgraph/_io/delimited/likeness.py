"""Whether a row is a header: its words, weighed against how much it resembles the rows below."""

import re
from itertools import dropwhile
from typing import NamedTuple

from daskgraph._io.decision.names import (
    Rank,
    is_an_id,
    is_relative,
    is_role,
    is_term,
    name_edges,
    pairs,
)
from daskgraph._io.decision.preview import MISSING, ROWS, form, is_measured, is_number, shape
from daskgraph._io.decision.stated import Stated
from daskgraph._io.delimited.sample import Row

_CODED = re.compile(r"[\d@/]")
NO_WORDS = ("", "inf", "-inf", *MISSING)


class Verdict(NamedTuple):
    is_header: bool
    is_sure: bool


HEADER, _LIKELY_HEADER = Verdict(True, True), Verdict(True, False)
DATA, _LIKELY_DATA = Verdict(False, True), Verdict(False, False)


def judge(top: Row, body: list[Row], stated: Stated) -> Verdict:
    cells = top.cells
    if stated.are_among(cells):
        return HEADER
    if top.cell(0) == "" and top.width > 2:  # the unnamed index of pandas and R
        counted = are_column_numbers(list(dropwhile(lambda cell: not cell, cells)))
        return HEADER if counted or not any(map(is_number, cells)) else DATA
    if any(map(is_number, cells[:2])):
        over_text = body and not any(is_number(cell) for row in body for cell in row.cells[:2])
        return _LIKELY_HEADER if over_text and are_column_numbers(cells) else DATA
    body = [row for row in body if row.cells != cells]
    columns = min(pairs(cells), key=lambda pair: pair.rank).ends if name_edges(cells) else (0, 1)
    ends = list(map(top.cell, columns))
    below = {row.cell(column) for row in body for column in (*columns, 2)} - {""}
    recurs = not below.isdisjoint(ends)
    resembles = not set(map(shape, below)).isdisjoint(map(shape, ends))
    over_numbers = [
        not is_measured(cell) and cell not in NO_WORDS
        for column, cell in enumerate(cells)
        if 2 * sum(is_measured(row.cell(column)) for row in body) > len(body)
    ]
    if over_numbers and all(over_numbers):
        return _LIKELY_DATA if resembles and not is_names(cells) else HEADER
    if ends in (["source", "target"], ["Source", "Target"]) and recurs:
        return _LIKELY_HEADER
    if name_edges(cells) and not resembles:
        return HEADER
    if over_numbers and not any(over_numbers):
        if (is_names(cells) or is_names(ends)) and not resembles:
            return _LIKELY_HEADER
        return _LIKELY_DATA if _is_above_codes(top, body) and len(body) > 2 and not recurs else DATA
    if resembles and not recurs and any(pair.rank <= Rank.FROM for pair in pairs(cells)):
        return _LIKELY_HEADER
    if resembles:
        is_paired = pairs(ends) and not recurs and not re.search("[@/]", ends[0])
        return _LIKELY_DATA if name_edges(cells) or is_paired else DATA
    return _by_words(top, body)


def _by_words(top: Row, body: list[Row]) -> Verdict:
    """For a row of text, none of which comes again below."""
    cells, ends = top.cells, top.cells[:2]
    has_terms = any(map(is_term, cells))
    ids = [cell for row in body for cell in row.cells[:2]]
    if _is_above_codes(top, body):
        is_worded = is_names(cells) or pairs(cells) or any(map(is_term, cells[2:]))
        is_worded = is_worded or any(is_term(cell) and is_role(cell) for cell in ends)
        if is_worded or all(is_term(x) or is_role(x) for x in ends) or len(body) >= ROWS - 1:
            return HEADER
        return _LIKELY_HEADER if len(body) > 2 or has_terms else _LIKELY_DATA
    alike = sum(is_names(row.cells) or any(p.stem for p in pairs(row.cells)) for row in body)
    if 10 * alike > len(body) and (is_names(cells) or pairs(ends)):
        return _LIKELY_DATA
    if is_names(cells):  # but "city" and "town" are words like any others
        is_telling = pairs(cells) or any(is_an_id(x) or is_relative(x) for x in ends)
        return HEADER if is_telling or not blends_in(top, body) else _LIKELY_HEADER
    if any(pair.stem or body for pair in pairs(ends)) or any(map(is_an_id, ends)):
        return _LIKELY_HEADER
    is_like = all(map(_CODED.search, ends + ids)) and not has_terms
    return DATA if is_like else _LIKELY_DATA


def _is_above_codes(top: Row, body: list[Row]) -> bool:
    is_coded = all(_CODED.search(cell) for row in body for cell in row.cells[:2])
    return bool(body) and is_coded and not any(map(_CODED.search, top.cells[:2]))


def blends_in(top: Row, body: list[Row]) -> bool:
    """Whether each cell is written as some below it are: in case, digits and punctuation."""

    def style(cell: str) -> tuple[object, ...]:
        return form(cell), cell.islower(), cell.isupper()

    return all(any(style(x) == style(row.cell(i)) for row in body) for i, x in enumerate(top.cells))


def are_column_numbers(cells: list[str]) -> bool:
    """As pandas heads columns that have no names."""
    return cells == [str(column) for column in range(len(cells))]


def is_names(cells: list[str]) -> bool:
    """Whether these are words that columns are called by."""
    terms = list(map(is_term, cells))
    worded = (len(p.sides) > 3 or (terms[p.first] and terms[p.second]) for p in pairs(cells))
    return name_edges(cells) or any(worded) or (len(cells) > 1 and 2 * sum(terms) > len(cells))
