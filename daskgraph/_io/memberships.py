"""Make a block of members and their groups, and judge the keys once all of them are read."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._errors import InputError, shown
from daskgraph._io.columns import concatenated
from daskgraph._io.keys import Finding
from daskgraph._io.pieces import Columns
from daskgraph._io.warning import warn
from daskgraph._partitioned.block import Block
from daskgraph._partitioned.groups import block_of_keys, block_of_lists
from daskgraph._partitioned.ids import as_arrow


def block_of_groups(pieces: Sequence[Columns], where: str) -> Block:
    groups = [piece.groups for piece in pieces if piece.groups]
    listed = [piece.sources for piece in pieces] + [piece.vertices for piece in pieces]
    vertices = as_arrow(concatenated(listed, where))
    left_out = sum(each.left_out for each in groups)
    if lists := [each.opens for each in groups if each.opens is not None]:
        return block_of_lists(vertices, np.concatenate(lists), left_out)
    columns = [as_arrow(pa.chunked_array(some)) for some in zip(*(each.keys for each in groups))]
    return block_of_keys(vertices, columns, total(each.findings for each in groups), left_out)


def total(findings: Iterable[Counter[Finding]]) -> Counter[Finding]:
    together: Counter[Finding] = Counter()
    for some in findings:
        together.update(some)
    return together


def question_keys(findings: Counter[Finding]) -> None:
    """Refuse keys that could never match, and warn of those that may match by mistake."""
    seen: dict[tuple[int, str], list[Any]] = defaultdict(list)
    for column, topic, detail in findings:
        seen[column, topic].append(detail)
    for column in sorted({finding.column for finding in findings}):
        name = seen[column, "name"][0]
        if kinds := _disagreeing(seen[column, "kind"]):
            raise InputError(
                f"some keys in {name} are {kinds[0]} and others are {kinds[1]}, which would never "
                "match; convert them to one kind (the keys of a text file are text)"
            )
        marks = {mark: findings[Finding(column, "mark", mark)] for mark in seen[column, "mark"]}
        if max(marks.values(), default=0) > 1:
            mark = max(sorted(marks), key=marks.__getitem__)
            warn(
                f"{shown(mark)} in {name} was read as a key, so the {marks[mark]:,} rows that have "
                "it are connected; if it means a missing value, make it null"
            )
        if seen[column, "rounded"]:
            warn(
                f"{name} holds whole numbers that are too large for its floats to hold exactly, so "
                "keys may have been rounded; load them as nullable integers (Int64) or as text"
            )
        if len(seen[column, "written"]) > 1:
            warn(
                f"some keys in {name} are written like 7 and others like 7.0, and those do not "
                "match; write them all alike"
            )
        if _disagreeing(seen[column, "length"]):
            warn(
                f"each list in {name} is one key, and matches only the same list; if each item is "
                "a key, give it a row of its own, as explode() does"
            )


def _disagreeing(details: list[tuple[Any, Any]]) -> list[Any]:
    """The values for the first place inside a key that has several."""
    by_place = defaultdict(list)
    for place, value in details:
        by_place[place].append(value)
    return next((sorted(values) for values in by_place.values() if len(values) > 1), [])
