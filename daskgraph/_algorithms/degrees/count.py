"""Each partition counts its edges at their ends, and the owners add the counts up."""

from daskgraph._engine.arrays import Rows
from daskgraph._engine.iterate import Job
from daskgraph._engine.messages import Inbox
from daskgraph._engine.owners import Degree, send_degrees, totals
from daskgraph._engine.shards import Shards
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.table import vertex_rows


def count_degrees(job: Job, graph: PartitionedGraph) -> Shards[Rows]:
    sent = job.send("degrees", send_degrees, graph.edges.each, graph.owners)
    return job.map("list", _add_up, sent.inbox, graph.owners.ranges)


def _add_up(inbox: Inbox[Degree], owned: range) -> Rows:
    return vertex_rows(owned, degree=totals(inbox, owned))
