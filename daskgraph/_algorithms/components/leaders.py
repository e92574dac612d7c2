"""Plain leader contraction, as in the paper: coins choose the leaders, in two exchanges."""

from functools import partial

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.components.labels import label, merges_of, send_merges
from daskgraph._algorithms.shared.contraction import (
    Proposal,
    Verdicts,
    contracted,
    elect,
    propose_leaders,
)
from daskgraph._engine import Job, LiveEdges, Outbox, Owners, Shards, shrink
from daskgraph._engine.kernels import NO_KEYS, Edges, Rows, join


class Links(LiveEdges):
    """Edges between the vertices that are left. What has been found is the merges."""

    saved_as = "merges"

    def rows(self) -> Rows:
        return {"links": self.edges.keys()}


def contract_by_coins(job: Job, edges: Shards[Edges], owners: Owners) -> Shards[Rows]:
    start = partial(edges.view, partial(Links, found=NO_KEYS))
    merges = send_merges(job, shrink(job, Links, start, contract, owners, costs.LEADERS), owners)
    return label(job, merges, owners, roots_are_smallest=False)


def contract(job: Job, links: Shards[Links], owners: Owners, iteration: int) -> Shards[Links]:
    proposals = job.send("choose leaders", _propose, links.each, iteration, owners)
    verdicts = elect(job, proposals, owners)
    return job.map("relink", _relink, links.each, verdicts.inbox, iteration)


def _propose(links: Links, iteration: int, owners: Owners) -> Outbox[Proposal]:
    tails, heads = links.edges.tails(), links.edges.heads
    arcs = [(tails, heads), (heads, tails)]
    return propose_leaders(links.edges.vertices, arcs, iteration, owners)


def _relink(links: Links, verdicts: Verdicts, iteration: int) -> Links:
    edges = links.edges
    became = contracted(edges.vertices, verdicts, iteration)
    tails, heads = became[edges.tails()], became[edges.heads]
    keys = join(np.minimum(tails, heads), np.maximum(tails, heads))[tails != heads]
    merges = np.concatenate([links.found, merges_of(edges.vertices, became)])
    return Links(Edges.from_keys(keys), merges)
