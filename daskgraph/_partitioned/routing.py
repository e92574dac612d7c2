"""Send users' ids to the partitions that would own them, with no table of all ids."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pyarrow as pa

from daskgraph._engine import Run
from daskgraph._engine.kernels import Offsets
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.ids import as_python, comparable, cut_points


@dataclass(frozen=True)
class IdRanges:
    id_type: pa.DataType
    firsts: list[Any]  # the smallest comparable id of each partition, or None if it has none

    @classmethod
    def of(cls, run: Run, graph: PartitionedGraph) -> Self:
        return cls(graph.id_type, run.collect("first ids", _first, graph.ids.each))

    def cuts(self, sorted_ids: pa.Array) -> Offsets:
        """Where each partition's share begins. Every id goes to one, even if it is no vertex."""
        filled = [i for i, first in enumerate(self.firsts) if first is not None] or [0]
        sizes = np.zeros(len(self.firsts), np.int64)
        sizes[filled] = np.diff(cut_points(sorted_ids, [self.firsts[i] for i in filled[1:]]))
        return np.append(0, np.cumsum(sizes))


def _first(ids: pa.Array) -> Any:
    return as_python(comparable(ids.take([0])))[0] if len(ids) else None
