"""What an algorithm's job leaves."""

from dataclasses import dataclass
from typing import Any

from daskgraph._engine.rounds import Round
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import Table


@dataclass(frozen=True, eq=False)
class Solution:
    name: str  # of the public function
    graph: PartitionedGraph
    arguments: dict[str, Any]  # as checked
    table: Table
    rounds: list[Round]
