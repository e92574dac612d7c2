"""A block: the edges that one task read or generated, before the graph's vertices are numbered."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._engine.kernels import (
    Array,
    Degrees,
    Flags,
    Indices,
    Sized,
    count,
    if_small,
    join,
    kernel,
    mix,
    pack,
)
from daskgraph._partitioned import ids
from daskgraph._partitioned.id_types import parts_of
from daskgraph._partitioned.strings import buffers_of
from daskgraph._partitioned.weights import hash_weights

FIRST_EDGES = 5  # that a graph remembers as they were read


@dataclass
class Survey:
    id_type: pa.DataType
    rows: int
    num_ids: int
    lone_ids: int  # with no edge in the block
    sample: pa.Array  # spread evenly, and with the least and the greatest of each integer part
    digest: int
    first_edges: tuple[pa.Array, pa.Array]  # sources and targets
    weight_type: Any  # None if there are no weights
    left_out: int


@dataclass(frozen=True)
class Block(Sized):
    ids: pa.Array  # sorted and distinct
    mentions: Degrees  # how often each id occurs in an edge
    sources: Indices  # positions in ids
    targets: Indices
    digest: int  # the same for any order of the rows
    weights: Array | None = None
    left_out: int = 0  # rows that gave their ids, but no edge

    @classmethod
    def of(
        cls,
        sources: Any,
        targets: Any,
        vertices: Any = None,
        weights: Array | None = None,
        keep: Flags | None = None,
    ) -> "Block":
        """From columns of one type that ``ids.encode`` takes, without nulls.

        Loops and repeats are welcome. ``vertices`` are ids that need not have an edge.
        With ``keep``, only those rows are edges, and only those have ``weights``.
        """
        extra = sources[:0] if vertices is None else vertices
        distinct, (sources, targets, _) = ids.encode(sources, targets, extra)
        left_out = 0 if keep is None else len(keep) - int(np.count_nonzero(keep))
        return cls.of_positions(distinct, *kept(keep, sources, targets), weights, left_out)

    @classmethod
    def of_positions(
        cls,
        distinct: pa.Array,
        sources: Indices,
        targets: Indices,
        weights: Array | None,
        left_out: int,
    ) -> "Block":
        mentions = np.zeros(len(distinct), np.uint32)
        count(sources, mentions)
        count(targets, mentions)
        digest = int(_digest(sources, targets)) << 32 | _checksum(distinct)
        if weights is not None:
            digest = digest << 64 | hash_weights(join(sources, targets), weights)
        return cls(distinct, mentions, sources, targets, digest, weights, left_out)

    @property
    def num_edges(self) -> int:
        return len(self.sources)

    def survey(self) -> Survey:
        size = len(self.ids)
        rows = np.linspace(0, size - 1, min(size, 512), dtype=int)
        for part in parts_of(self.ids)[1:] if size else ():
            if pa.types.is_integer(part.type):
                rows = np.union1d(rows, [part.to_numpy().argmin(), part.to_numpy().argmax()])
        lone = size - int(np.count_nonzero(self.mentions))
        first = self.ids.take(self.sources[:FIRST_EDGES]), self.ids.take(self.targets[:FIRST_EDGES])
        sample = self.ids.take(rows)
        weighed = None if self.weights is None else self.weights.dtype, self.left_out
        return Survey(
            self.ids.type, self.num_edges, size, lone, sample, self.digest, first, *weighed
        )


def kept(keep: Flags | None, sources: Indices, targets: Indices) -> tuple[Indices, Indices]:
    if keep is None:
        return sources, targets
    rows = np.flatnonzero(keep)  # several times quicker than indexing by scattered flags
    return sources.take(rows), targets.take(rows)


def _checksum(distinct: pa.Array) -> int:
    if pa.types.is_integer(distinct.type):
        return zlib.crc32(distinct.to_numpy()) if len(distinct) else 0
    ends, data = buffers_of(ids.comparable(distinct))
    return zlib.crc32(data[: ends[-1]].data, zlib.crc32(ends.data))


@if_small(lambda sources, targets: mix.py_func(~join(sources, targets)).sum())
@kernel()
def _digest(sources: Indices, targets: Indices) -> Any:
    total = np.uint64(0)
    for i in range(len(sources)):
        total += mix(~pack(sources[i], targets[i]))
    return total
