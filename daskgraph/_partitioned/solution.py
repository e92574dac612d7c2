"""What an algorithm's job leaves."""

from dataclasses import dataclass, replace
from typing import Any

from daskgraph._engine.steps.rounds import Round
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import Table


@dataclass(frozen=True, eq=False)
class Solution:
    name: str  # of the public function
    graph: PartitionedGraph
    arguments: dict[str, Any]  # as checked
    table: Table
    rounds: list[Round]

    def layers(self) -> list["Solution"]:
        """If an argument had several values, which lead the table, a solution for each."""
        if not self.table.levels:
            return [self]
        name = self.table.schema.names[0]
        return [
            replace(self, table=table, arguments=self.arguments | {name: level})
            for table, level in zip(self.table.layers(), self.table.levels)
        ]
