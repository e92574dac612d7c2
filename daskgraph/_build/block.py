"""A block: the edges that one task read or generated, before the graph's vertices are numbered."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._build import ids
from daskgraph._engine.grouping import count
from daskgraph._engine.jit import Array, kernel, mix
from daskgraph._engine.outcome import Sized


@dataclass(frozen=True)
class Block(Sized):
    ids: pa.Array  # sorted and distinct
    mentions: Array  # how often each id occurs in an edge
    sources: Array  # uint32 positions in ids
    targets: Array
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
        digest = _digest(sources, targets, _id_bytes(distinct))
        return cls(distinct, mentions, sources, targets, int(digest))

    @property
    def num_edges(self) -> int:
        return len(self.sources)


def _id_bytes(distinct: pa.Array) -> Array:
    if len(distinct) == 0 or distinct.buffers()[-1] is None:
        return np.empty(0, np.uint32)
    if distinct.type != pa.large_string():
        return distinct.to_numpy().view(np.uint32)
    size = int(np.frombuffer(distinct.buffers()[1], np.int64)[len(distinct)])
    return np.frombuffer(distinct.buffers()[2], np.uint32, size // 4)


@kernel
def _digest(sources: Array, targets: Array, id_words: Array) -> Any:
    total = np.uint64(0)
    for i in range(len(sources)):
        total += np.uint64(sources[i] ^ np.uint32(0x9E3779B9)) * np.uint64(targets[i])
    total = mix(total)
    for i in range(len(id_words)):
        total += np.uint64(id_words[i]) * np.uint64(np.uint32(i) ^ np.uint32(0x85EBCA6B))
    return total
