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
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from daskgraph._algorithms.shared.bisection import DROPPED
from daskgraph._algorithms.triangles.tiles import Tile
from daskgraph._algorithms.truss.cascade import Changes, Scratch, cascade
from daskgraph._algorithms.truss.neighbours import Neighbours, neighbours
from daskgraph._engine import Inbox, Job, Outbox, Output, Shards, Step, only_with_mail
from daskgraph._engine.kernels import (
    AHEAD,
    NONE,
    Counts,
    Flags,
    Indices,
    Ledger,
    Offsets,
    Totals,
    kernel,
    prefetch,
)


class Loss(NamedTuple):
    place: Indices  # of an edge in the bucket
    amount: Indices  # of triangles


class _Values(NamedTuple):
    slack: Counts


class _Slack(NamedTuple):
    ledger: Ledger[_Values, Scratch]
    num_edges: int  # that are left, of the copies that speak for their edges

    def values(self) -> Counts:
        return self.ledger.read().slack


@dataclass(frozen=True)
class EdgePeeling:
    tiles: Shards[Tile]
    near: Shards[Neighbours]
    last: Step[_Slack, Loss]

    @classmethod
    def start(
        cls, job: Job, tiles: Shards[Tile], near: Shards[Neighbours], slack: Shards[Counts]
    ) -> Self:
        """Drop the edges that start with too little slack, whose view must make a copy."""
        job.tidy(tiles.num_edges)
        return cls(tiles, near, job.step("peel", _start, slack.spent, tiles.each, near.each))

    @classmethod
    def of_all(cls, job: Job, tiles: Shards[Tile], slack: Shards[Counts]) -> Self:
        """Start, with all edges in one range."""
        job.tidy(tiles.num_edges)
        return cls.start(job, tiles, job.map("peel", _one_range, tiles.each), slack)

    def advance(self, job: Job) -> Self:
        slack, losses = self.last.state, self.last.mail
        step = job.step("peel", _peel, slack.each, losses.inbox, self.tiles.each, self.near.each)
        return replace(self, last=step)

    def end(self) -> Shards[Counts]:
        """The slack. This frees the neighbours, which are most of the memory."""
        self.near.release()
        return self.slack

    @property
    def slack(self) -> Shards[Counts]:
        return self.last.state.view(_Slack.values)

    @property
    def num_edges(self) -> int:
        return self.last.state.num_edges

    @property
    def is_done(self) -> bool:
        return not self.last.mail


def _one_range(tile: Tile) -> Neighbours:
    return neighbours(tile, np.ones(tile.num_edges, np.bool_))


def _start(slack: Counts, tile: Tile, near: Neighbours) -> Output[_Slack, Loss]:
    dropped = np.flatnonzero(slack == DROPPED).astype(np.uint32)
    changes = cascade(tile, near, slack, dropped, Scratch(tile, near), listed=tile.classes > 1)
    left = int(np.count_nonzero(tile.primary & (slack >= 0)))
    return Output(_Slack(Ledger(_Values(slack)), left), _tell(tile, changes))


@only_with_mail
def _peel(
    before: _Slack, losses: Inbox[Loss], tile: Tile, near: Neighbours
) -> Output[_Slack, Loss]:
    draft = before.ledger.edit(partial(Scratch, tile, near))
    slack, told, size = draft.arrays.slack, losses.rows.place, 0
    dropped = losses.rows.amount  # each is read before its place is used for this
    for peer, message in losses.messages():
        bucket = tile.on_wire[tile.cuts[tile.shared_with()[peer]] :]
        size = _take_off(message, bucket, slack, dropped, size)
    changes = cascade(tile, near, slack, dropped[:size], draft.scratch)
    is_few = len(told) + len(changes.edge) < len(slack) // 16
    ledger = before.ledger.commit(draft, [np.concatenate([told, changes.edge])] if is_few else None)
    left = _Slack(ledger, before.num_edges - _gone(tile, slack, dropped[:size], changes))
    return Output(left, _tell(tile, changes))


def _gone(tile: Tile, slack: Counts, dropped: Indices, changes: Changes) -> int:
    return _count_gone(dropped, tile.primary, slack) + _count_gone(
        changes.edge, tile.primary, slack
    )


def _tell(tile: Tile, changes: Changes) -> Outbox[Loss]:
    cuts = np.zeros(len(tile.cuts), np.int64)
    size = _keep_shared(changes, tile.wire, tile.cuts, cuts[1:]) if len(tile.wire) else 0
    for column in changes:
        column.resize(size, refcheck=False)
    if tile.classes <= 2:  # one bucket is shared, so wire positions are places in it
        return tile.to_peers(Loss(*changes), cuts.cumsum())
    losses = Loss(np.empty(size, np.uint32), np.empty(size, np.uint32))
    _group_by_bucket(changes, tile.cuts, cuts.cumsum(out=cuts).copy(), losses)
    return tile.to_peers(losses, cuts)


@kernel(writes="losses slack dropped")
def _take_off(losses: Loss, bucket: Indices, slack: Counts, dropped: Indices, size: int) -> int:
    """Also turns the places into edges."""
    edges, amounts = losses
    for i in range(len(edges)):
        edges[i] = bucket[edges[i]]
    for i in range(len(edges)):
        prefetch(slack, edges[min(i + AHEAD, len(edges) - 1)])
        e = edges[i]
        if slack[e] >= 0:
            slack[e] = max(slack[e] - np.int32(amounts[i]), DROPPED)
            if slack[e] < 0:
                dropped[size] = e
                size += 1
    return size


@kernel()
def _count_gone(edges: Indices, primary: Flags, slack: Counts) -> int:
    gone = 0
    for e in edges:
        gone += primary[e] & (slack[e] < 0)
    return gone


@kernel(writes="changes counts")
def _keep_shared(changes: Changes, wire: Indices, cuts: Offsets, counts: Totals) -> int:
    """Move the edges that other tiles hold to the front, as wire positions, and count them."""
    (edges, amounts), size = changes, 0
    for i in range(len(edges)):
        position = wire[edges[i]]
        edges[size], amounts[size] = position, amounts[i]
        size += position != NONE
    for position in edges[:size]:
        counts[(position >= cuts[1]) + (position >= cuts[2])] += 1
    return size


@kernel(writes="cursors losses")
def _group_by_bucket(changes: Changes, cuts: Offsets, cursors: Offsets, losses: Loss) -> None:
    (positions, amounts), (places, grouped) = changes, losses
    for i in range(len(places)):
        bucket = (positions[i] >= cuts[1]) + (positions[i] >= cuts[2])
        places[cursors[bucket]], grouped[cursors[bucket]] = positions[i] - cuts[bucket], amounts[i]
        cursors[bucket] += 1
