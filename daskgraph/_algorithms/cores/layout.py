"""A partition's edges in both directions, and the vertices that it shares with others."""

from dataclasses import dataclass
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np

from daskgraph._algorithms.shared.adjacency import Adjacency
from daskgraph._algorithms.shared.bisection import Items
from daskgraph._engine import Degree, Inbox, Job, Outbox, Output, Owners, Shards, indices, totals
from daskgraph._engine.kernels import (
    NO_VERTICES,
    Counts,
    Edges,
    Indices,
    Offsets,
    Rows,
    Vertices,
    narrow,
)
from daskgraph._engine.steps.owners import send_to_owners
from daskgraph._engine.tasks.messages import NOTHING

GHOST = 2**31 - 2**18  # its reach and its slack: only its owner can drop it
MOST_DEGREE = GHOST - 1


class Sharing(NamedTuple):
    """Which of a partition's vertices other partitions have too."""

    here: int
    vertices: Vertices
    cuts: Offsets  # the local index at which each partition's vertices begin
    shared: Indices  # the owned vertices that are ghosts elsewhere, partition by partition
    shared_cuts: Offsets

    @property
    def owned(self) -> slice:
        return slice(*self.cuts[self.here : self.here + 2].tolist())

    def local(self, owned: Vertices) -> Indices:
        return owned - self.vertices[self.owned][:1] + np.uint32(self.owned.start)


class _Floor(NamedTuple):
    floor: Counts  # of each vertex that the sender shares with the receiver


@dataclass(frozen=True)
class Layout:
    owners: Owners
    adjacency: Shards[Adjacency]
    sharing: Shards[Sharing]
    items: Shards[Items]  # whose reach is the degree

    @classmethod
    def of(cls, job: Job, edges: Shards[Edges], owners: Owners) -> Self:
        here = indices(len(owners))
        turned = job.step("degrees", _both_ways, edges.each, here, owners)
        adjacency, remote = turned.state, turned.mail
        both = job.map("degrees", _share, edges.each, adjacency.each, remote.inbox, here, owners)
        return cls(owners, adjacency, both.view(itemgetter(0)), both.view(itemgetter(1)))

    def save(self, job: Job, items: Shards[Items], slack: Shards[Counts]) -> Shards[Rows]:
        return job.map("list", _saved, self.sharing.each, items.each, slack.each)

    def restore(self, job: Job, rows: Shards[Rows]) -> Shards[Items]:
        sent = job.send("restore", send_to_owners, rows.each, self.owners)
        placed = job.step("restore", _place_owned, self.sharing.each, sent.inbox)
        return job.map("restore", _place_ghosts, placed.state.each, placed.mail.inbox)


def _both_ways(edges: Edges, here: int, owners: Owners) -> Output[Adjacency, Degree]:
    """Also tells the ghosts' owners how many edges they have here."""
    adjacency = Adjacency.of(edges.offsets, edges.heads)
    choices = np.arange(len(owners))
    choices[here] = NOTHING
    degrees = Degree(edges.vertices, np.diff(adjacency.offsets).astype(np.uint32))
    outbox = Outbox(degrees, owners.cuts(edges.vertices), choices)
    return Output(adjacency, outbox)


def _share(
    edges: Edges, whole: Adjacency, remote: Inbox[Degree], here: int, owners: Owners
) -> tuple[Sharing, Items]:
    sharing = Sharing(here, edges.vertices, owners.cuts(edges.vertices), NO_VERTICES, remote.cuts)
    sharing = sharing._replace(shared=sharing.local(remote.rows.vertex))
    items, span = _blank_items(sharing), slice(sharing.owned.start, sharing.owned.stop + 1)
    degrees = np.diff(whole.offsets[span])
    degrees += totals(remote, range(*owners.bounds[here : here + 2]))
    items.reach[sharing.owned] = narrow(degrees, MOST_DEGREE, "the neighbours of one vertex")
    return sharing, items


def _blank_items(sharing: Sharing) -> Items:
    size = len(sharing.vertices)
    counted = np.zeros(size, np.bool_)
    counted[sharing.owned] = True
    return Items(np.zeros(size, np.int32), np.full(size, GHOST, np.int32), counted)


def _saved(sharing: Sharing, items: Items, slack: Counts) -> Rows:
    known: Rows = {"vertex": sharing.vertices, "floor": items.floor, "reach": items.reach}
    return {name: values[sharing.owned] for name, values in {**known, "dropped": slack < 0}.items()}


def _place_owned(sharing: Sharing, saved: Inbox[Rows]) -> Output[Items, _Floor]:
    items, dropped = _blank_items(sharing), np.zeros(len(sharing.vertices), np.bool_)
    at = sharing.local(saved.rows["vertex"])
    items.floor[at], items.reach[at] = saved.rows["floor"], saved.rows["reach"]
    dropped[at] = saved.rows["dropped"]
    floors = Outbox(_Floor(items.floor[sharing.shared]), sharing.shared_cuts)
    return Output(items._replace(dropped=dropped), floors)


def _place_ghosts(items: Items, floors: Inbox[_Floor]) -> Items:
    floor = items.floor.copy()
    floor[~items.counted] = floors.rows.floor
    return items._replace(floor=floor)
