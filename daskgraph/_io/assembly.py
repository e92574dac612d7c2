"""Make one block of the columns that a task has parsed from its pieces."""

from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._engine.kernels import NO_VERTICES, Array
from daskgraph._io.columns import block_from_columns, concatenated
from daskgraph._io.memberships import block_of_groups
from daskgraph._io.pieces import NO_IDS, Columns, Notes
from daskgraph._partitioned import weights
from daskgraph._partitioned.block import Block, kept
from daskgraph._partitioned.id_types import TEXT
from daskgraph._partitioned.strings import Numbering


class Coded:
    """Puts codes in the place of text ids, so that each piece's text is freed at once."""

    def __init__(self, pieces: int) -> None:
        self._numbering, self._left = Numbering(), pieces
        self._is_coded: list[bool] = []

    def take(self, columns: Columns) -> Columns:
        kinds = {getattr(ids, "type", None) for ids in columns[:3] if len(ids)}
        self._is_coded.append(kinds == {TEXT} and not columns.groups)
        self._left -= 1
        if not self._is_coded[-1]:
            return columns
        sources, targets, vertices = self._numbering.add(columns[:3], self._left + 1)
        return columns._replace(sources=sources, targets=targets, vertices=vertices)

    def block(self, parsed: list[Columns], notes: list[Notes]) -> Block:
        if not any(self._is_coded):
            return block_of(parsed, notes)
        distinct, rank = self._numbering.finish(TEXT)
        if all(is_coded or not any(map(len, x[:3])) for is_coded, x in zip(self._is_coded, parsed)):
            ends = (filter(len, side) for side in zip(*(kept(x.keep, *x[:2]) for x in parsed)))
            sources, targets = (rank.take(np.concatenate([NO_VERTICES, *side])) for side in ends)
            left_out = sum(len(x.sources) for x in parsed) - len(sources)
            return Block.of_positions(distinct, sources, targets, _weights(parsed), left_out)
        for index in np.flatnonzero(self._is_coded):  # beside bytes, say, they are needed again
            sources, targets, vertices = (distinct.take(rank[codes]) for codes in parsed[index][:3])
            parsed[index] = parsed[index]._replace(
                sources=sources, targets=targets, vertices=vertices
            )
        return block_of(parsed, notes)


def block_of(parsed: list[Columns], notes: list[Notes]) -> Block:
    if parsed and parsed[0].groups:
        return block_of_groups(parsed, "the files")
    sides: list[list[Any]] = [[columns[i] for columns in parsed] for i in range(3)]
    flags = [columns.keep for columns in parsed if columns.keep is not None]
    scores = _weights(parsed), np.concatenate(flags) if flags else None
    ends = [end for note in notes for end in note.id_ranges.get(0, ())]
    if not ends or any(isinstance(ids, pa.Array) and len(ids) for side in sides for ids in side):
        joined = [concatenated(side or [NO_IDS], "the files") for side in sides]
        return block_from_columns(*joined, *scores, where="the files")
    # The narrowest type is the fastest to number, and needs no other kernels compiled.
    dtype = np.uint64 if max(ends) >= 2**63 else np.int64
    narrowest = np.uint32 if min(ends) >= 0 and max(ends) < 2**32 else dtype
    sources, targets, vertices = (
        np.ascontiguousarray(side[0], narrowest)
        if len(side) == 1
        else np.concatenate([NO_IDS, *side], dtype=narrowest, casting="unsafe")
        for side in (list(filter(len, side)) for side in sides)
    )
    return Block.of(sources, targets, vertices, *scores)


def _weights(parsed: list[Columns]) -> Array | None:
    """Either all of a table's edges have them or none, but a list of vertices never has."""
    weighed = [columns.weights for columns in parsed if columns.weights is not None]
    if not weighed:
        return None
    weighed = list(filter(len, weighed)) or weighed
    dtype = weights.common_type([each.dtype for each in weighed])
    return np.concatenate([weights.exactly(each, dtype) for each in weighed])
