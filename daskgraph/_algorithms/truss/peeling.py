"""Peeling: drop the edges with too little support, and take their triangles from the others.

After Mittal and Sharma's MPI report: support is counted once and then maintained, and no triangle
is stored. Every tile that holds an edge keeps its whole *slack*, the support that it can spare, and
sends what it takes off to the others. A tile's figure is never too low, so drops cascade in it
without waiting, and a step takes one exchange.

Several ranges of trussness are peeled at once. An edge's *floor* is the least trussness of its
range. A triangle supports its edges of lowest floor only, so each range is a problem of its own, in
which the edges of higher ranges are held fixed.
"""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple, Self

import numpy as np

from daskgraph._algorithms.shared.bisection import DROPPED
from daskgraph._algorithms.triangles.tiles import Tile
from daskgraph._algorithms.truss.cascade import GONE, Neighbours, cascade, neighbours
from daskgraph._engine.arrays import Counts, Indices, Keys
from daskgraph._engine.edges import join
from daskgraph._engine.grouping import group
from daskgraph._engine.iterate import Job
from daskgraph._engine.jit import kernel
from daskgraph._engine.messages import Inbox
from daskgraph._engine.run import Step
from daskgraph._engine.shards import Shards
from daskgraph._engine.task import Output, only_with_mail


class Loss(NamedTuple):
    key: Keys  # (the edge's place in the bucket, the triangles that it has lost)


class _Slack(NamedTuple):
    values: Counts
    num_edges: int  # that are left, of the copies that speak for their edges


@dataclass(frozen=True)
class EdgePeeling:
    tiles: Shards[Tile]
    near: Shards[Neighbours]
    last: Step[_Slack, Loss]

    @classmethod
    def start(
        cls, job: Job, tiles: Shards[Tile], near: Shards[Neighbours], slack: Shards[Counts]
    ) -> Self:
        """The edges that start with too little slack drop."""
        return cls(tiles, near, job.step("peel", _start, slack.each, tiles.each, near.each))

    @classmethod
    def of_all(cls, job: Job, tiles: Shards[Tile], slack: Shards[Counts]) -> Self:
        """Start, with all edges in one range."""
        return cls.start(job, tiles, job.map("peel", _one_range, tiles.each, slack.each), slack)

    def advance(self, job: Job) -> Self:
        slack, losses = self.last.state, self.last.mail
        step = job.step("peel", _peel, slack.each, losses.inbox, self.tiles.each, self.near.each)
        return replace(self, last=step)

    @property
    def slack(self) -> Shards[Counts]:
        return self.last.state.view(attrgetter("values"))

    @property
    def num_edges(self) -> int:
        return self.last.state.num_edges

    @property
    def is_done(self) -> bool:
        return not self.last.mail


def _one_range(tile: Tile, slack: Counts) -> Neighbours:
    present = slack != GONE
    return neighbours(tile, present.astype(np.int32), present)


def _start(slack: Counts, tile: Tile, near: Neighbours) -> Output[_Slack, Loss]:
    present = _Slack(slack.copy(), int(np.count_nonzero(tile.primary & (slack != GONE))))
    return _drop(tile, near, present, np.flatnonzero(slack == DROPPED).astype(np.uint32))


@only_with_mail
def _peel(
    before: _Slack, losses: Inbox[Loss], tile: Tile, near: Neighbours
) -> Output[_Slack, Loss]:
    slack, dropped, size = before.values.copy(), np.empty(len(losses), np.uint32), 0
    for peer, message in losses.messages():
        bucket = tile.on_wire[tile.starts[tile.shared_with()[peer]] :]
        size += _take_off(message.key, bucket, slack, dropped[size:])
    return _drop(tile, near, _Slack(slack, before.num_edges), dropped[:size])


def _drop(tile: Tile, near: Neighbours, now: _Slack, dropped: Indices) -> Output[_Slack, Loss]:
    slack = now.values
    changed, amounts = cascade(tile, near, slack, dropped) if len(dropped) else (dropped, dropped)
    gone = int(tile.primary[dropped].sum() + tile.primary[changed[slack[changed] < 0]].sum())
    wire = tile.wire[changed]
    bucket = np.zeros(len(wire), np.uint32)
    for start in tile.starts[1:-1]:
        bucket += wire >= start
    losses = join(wire - tile.starts.astype(np.uint32)[bucket], amounts)
    cuts, losses = group(bucket, len(tile.starts) - 1, losses)
    return Output(_Slack(slack, now.num_edges - gone), tile.to_peers(Loss(losses), cuts))


@kernel(writes="slack dropped")
def _take_off(losses: Keys, on_wire: Indices, slack: Counts, dropped: Indices) -> int:
    size = 0
    for loss in losses:
        e = on_wire[loss >> np.uint64(32)]
        if slack[e] >= 0:
            slack[e] = max(slack[e] - np.int32(loss), DROPPED)
            if slack[e] < 0:
                dropped[size] = e
                size += 1
    return size
