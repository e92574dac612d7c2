"""Greedy colouring, with the priorities that its API promises."""

from daskgraph._algorithms.shared import priorities as ranking
from daskgraph._algorithms.shared.greedy_colors import greedy_colors
from daskgraph._algorithms.shared.priorities import Priorities
from daskgraph._engine import Job, Shards
from daskgraph._engine.kernels import Rows
from daskgraph._partitioned.graph import PartitionedGraph


def color_greedily(
    job: Job, graph: PartitionedGraph, seed: int, priorities: Priorities
) -> Shards[Rows]:
    ranks = ranking.owned_ranks(job, graph, priorities, seed, low_degree_first=False)
    return greedy_colors(job, graph, ranks)
