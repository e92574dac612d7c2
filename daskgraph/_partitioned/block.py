"""A block: the edges that one task read or generated, before the graph's vertices are numbered."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._engine.arrays import Degrees, Indices, Sized
from daskgraph._engine.edges import join
from daskgraph._engine.grouping import count
from daskgraph._engine.jit import kernel, mix, pack
from daskgraph._engine.small import if_small
from daskgraph._partitioned import ids


@dataclass
class Survey:
    id_type: pa.DataType
    rows: int
    num_ids: int
    lone_ids: int  # with no edge in the block
    sample: list[Any]  # from the smallest id to the largest
    digest: int


@dataclass(frozen=True)
class Block(Sized):
    ids: pa.Array  # sorted and distinct
    mentions: Degrees  # how often each id occurs in an edge
    sources: Indices  # positions in ids
    targets: Indices
    digest: int  # the same for any order of the rows

    @classmethod
    def of(cls, sources: Any, targets: Any, vertices: Any = None) -> "Block":
        """From columns of one type that ``ids.encode`` takes, without nulls.

        Loops and repeats are welcome. ``vertices`` are ids that need not have an edge.
        """
        extra = sources[:0] if vertices is None else vertices
        distinct, (sources, targets, _) = ids.encode(sources, targets, extra)
        mentions = np.zeros(len(distinct), np.uint32)
        count(sources, mentions)
        count(targets, mentions)
        digest = int(_digest(sources, targets)) << 32 | _checksum(distinct)
        return cls(distinct, mentions, sources, targets, digest)

    @property
    def num_edges(self) -> int:
        return len(self.sources)

    def survey(self) -> Survey:
        size = len(self.ids)
        sample = self.ids.take(np.linspace(0, size - 1, min(size, 512), dtype=int)).to_pylist()
        lone = size - int(np.count_nonzero(self.mentions))
        return Survey(self.ids.type, self.num_edges, size, lone, sample, self.digest)


def _checksum(distinct: pa.Array) -> int:
    if distinct.type != pa.large_string() or len(distinct) == 0:
        return zlib.crc32(distinct.to_numpy()) if len(distinct) else 0
    ends = np.frombuffer(distinct.buffers()[1], np.int64, len(distinct) + 1)
    return zlib.crc32(distinct.buffers()[2][: int(ends[-1])], zlib.crc32(ends.data))


@if_small(lambda sources, targets: mix.py_func(~join(sources, targets)).sum())
@kernel()
def _digest(sources: Indices, targets: Indices) -> Any:
    total = np.uint64(0)
    for i in range(len(sources)):
        total += mix(~pack(sources[i], targets[i]))
    return total
