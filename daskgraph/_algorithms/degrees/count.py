"""Each partition counts its edges at their ends, and the owners add the counts up."""

from daskgraph._engine import Degree, Inbox, Job, Shards, send_degrees, totals
from daskgraph._engine.kernels import Rows
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import vertex_rows


def count_degrees(job: Job, graph: PartitionedGraph) -> Shards[Rows]:
    sent = job.send("degrees", send_degrees, graph.edges.each, graph.owners)
    return job.map("list", _add_up, sent.inbox, graph.owners.ranges)


def _add_up(inbox: Inbox[Degree], owned: range) -> Rows:
    return vertex_rows(owned, degree=totals(inbox, owned))
