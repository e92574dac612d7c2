"""The vertices that peeling at 2 would drop, in a logarithmic number of exchanges.

Trees and chains fall one vertex after another, so they are contracted instead, by Miller and Reif's
two moves. *Raking* removes a leaf. *Compressing* takes out a vertex of degree 2 and joins its
neighbours; it will drop if either of them does.

Owners hold no edges here. The sum of a vertex's neighbours and the sum of their squares can be kept
up by messages, and give the neighbours themselves once there are at most two.
"""

import itertools
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.cores.layout import Layout, Sharing
from daskgraph._algorithms.shared.adjacency import Adjacency
from daskgraph._algorithms.shared.bisection import Items
from daskgraph._engine import Inbox, Job, Outbox, Output, Owners, Shards, only_with_mail
from daskgraph._engine.kernels import (
    NO_KEYS,
    NO_VERTICES,
    NONE,
    Array,
    Keys,
    Sized,
    Totals,
    Vertices,
    Words,
    halves,
    join,
    kernel,
    renumber,
    shuffled,
)
from daskgraph._engine.tasks.messages import with_columns

_ANCHOR = NONE  # stands for any neighbour that cannot drop


class _Change(NamedTuple):
    """To what a vertex knows of its neighbours. The sums wrap round."""

    vertex: Vertices
    degree: Totals
    total: Words
    squares: Words


class _Move(NamedTuple):
    vertex: Vertices
    old: Vertices  # the neighbour that has gone
    new: Vertices  # the one that takes its place, or the same if it was a leaf


_NO_MOVES = _Move(NO_VERTICES, NO_VERTICES, NO_VERTICES)


class _Doom(NamedTuple):
    vertex: Vertices


@dataclass(frozen=True)
class _Forest(Sized):
    left: _Change  # the owned vertices that are still there, with their sums
    raked: Vertices
    followers: Keys  # (owned vertex, a vertex that was compressed beside it)


class _Census(NamedTuple):
    leaves: int
    links: int  # of degree 2


def find_trees(
    job: Job, layout: Layout, live: Shards[Adjacency], items: Shards[Items], floor: int
) -> Shards[Vertices]:
    """Of the owned vertices in the range at ``floor``, those that are not in the 2-core."""
    owners, sharing = layout.owners, layout.sharing.each
    sums = job.send("rake", _send_sums, sharing, live.each, items.each, floor, owners)
    step = job.step("rake", _plant, sharing, items.each, floor, sums.inbox, owners)
    for iteration in itertools.count():
        leaves, links = np.sum(step.reports, axis=0)
        if not (step.mail or leaves or links):
            break
        rake = bool(3 * leaves >= links)  # a third of the links can be compressed at once
        inputs = step.state.each, step.mail.inbox, owners
        step = job.step("rake" if rake else "compress", _contract, *inputs, rake, iteration)
    falling = job.step("expand", _start_falling, step.state.each, owners)
    while falling.mail:
        falling = job.step("expand", _fall, falling.state.each, falling.mail.inbox, owners)
    return falling.state.view(attrgetter("raked"))


def _send_sums(
    sharing: Sharing, live: Adjacency, items: Items, floor: int, owners: Owners
) -> Outbox[_Change]:
    degree = np.diff(live.offsets)
    mine = np.flatnonzero((items.floor == floor) & (degree > 0))
    sums = _Change(sharing.vertices[mine], degree[mine], *np.zeros((2, len(mine)), np.uint64))
    _sum_neighbours(live, sharing.vertices, mine, sums.total, sums.squares)
    return owners.address(sums)


@kernel(writes="total squares")
def _sum_neighbours(
    live: Adjacency, vertices: Vertices, chosen: Array, total: Words, squares: Words
) -> None:
    for i, vertex in enumerate(chosen):
        for other in live.neighbours[live.offsets[vertex] : live.offsets[vertex + 1]]:
            number = np.uint64(vertices[other])
            total[i] += number
            squares[i] += number * number


def _plant(
    sharing: Sharing, items: Items, floor: int, sums: Inbox[_Change], owners: Owners
) -> Output[_Forest, _Move, _Census]:
    mine = items.counted & (items.floor == floor)
    vertices, size = sharing.vertices[mine], int(mine.sum())
    nothing = _Change(vertices, np.zeros(size, np.int64), *np.zeros((2, size), np.uint64))
    known = _changed(nothing, sums.rows)
    fixed, anchor = (items.reach[mine] - known.degree).astype(np.uint64), np.uint64(_ANCHOR)
    anchors = _Change(vertices, fixed.astype(np.int64), fixed * anchor, fixed * anchor * anchor)
    return _report(_Forest(_changed(known, anchors), NO_VERTICES, NO_KEYS), _NO_MOVES, owners)


def _changed(known: _Change, changes: _Change) -> _Change:
    at = np.searchsorted(known.vertex, changes.vertex)
    is_there = np.append(known.vertex, NONE)[at] == changes.vertex  # two leaves rake each other
    columns: list[Array] = [known.degree.copy(), known.total.copy(), known.squares.copy()]
    for column, change in zip(columns, (changes.degree, changes.total, changes.squares)):
        np.add.at(column, at[is_there], change[is_there])
    return _Change(known.vertex, *columns)


def _contract(
    forest: _Forest, heard: Inbox[_Move], owners: Owners, rake: bool, iteration: int
) -> Output[_Forest, _Move, _Census]:
    vertex, old, new = heard.rows
    replaced = old != new
    gone, come = old.astype(np.uint64), new.astype(np.uint64) * replaced
    changes = _Change(vertex, replaced - np.int64(1), come - gone, come * come - gone * gone)
    left = _changed(forest.left, changes)
    followers = np.concatenate([forest.followers, join(vertex[replaced], old[replaced])])

    few = np.flatnonzero(left.degree <= (1 if rake else 2))
    vertices, degree = left.vertex[few], left.degree[few]
    one, other = _neighbours(degree, left.total[few], left.squares[few])
    if not rake:  # no two neighbours may go at once, so each must win a draw against its own
        mine, *theirs = (_draw(v, iteration) for v in (vertices, one, other))
        wins = (mine > theirs[0]) & (mine > theirs[1])
        few, one, other = few[wins], one[wins], other[wins]
        vertices, degree = vertices[wins], degree[wins]
    is_link, stays = degree == 2, np.ones(len(left.vertex), np.bool_)
    stays[few] = False
    # A cycle that has shrunk to one neighbour holds that for good.
    across = [np.where(one == other, _ANCHOR, end) for end in (other, one)]
    moves = _Move(
        np.concatenate([one, other[is_link]]),
        np.concatenate([vertices, vertices[is_link]]),
        np.concatenate([np.where(is_link, across[0], vertices), across[1][is_link]]),
    )
    raked = np.concatenate([forest.raked, vertices[~is_link]])
    rest = with_columns(left, (column[stays] for column in left))
    return _report(_Forest(rest, raked, followers), moves, owners)


def _neighbours(degree: Totals, total: Words, squares: Words) -> tuple[Vertices, Vertices]:
    """Of vertices that have at most two. ``_ANCHOR`` stands in for a missing one."""
    # (a - b)^2 is below 2^64, so the wrapping cancels, and its root is exact after rounding.
    gap = np.rint(np.sqrt(np.uint64(2) * squares - total * total)).astype(np.uint64)
    larger = np.where(degree == 2, (total + gap) >> np.uint64(1), total)
    one = np.where(degree == 0, _ANCHOR, larger.astype(np.uint32))
    return one, np.where(degree == 2, (total - larger).astype(np.uint32), _ANCHOR)


def _draw(vertices: Vertices, iteration: int) -> Totals:
    return np.where(vertices == _ANCHOR, -1, shuffled(vertices, 0, iteration).astype(np.int64))


def _report(forest: _Forest, moves: _Move, owners: Owners) -> Output[_Forest, _Move, _Census]:
    order = np.argsort(moves.vertex, kind="stable")  # anchors come last, and belong to no owner
    outbox = owners.address(with_columns(moves, (column[order] for column in moves)))
    degree = forest.left.degree
    return Output(forest, outbox, _Census(int((degree <= 1).sum()), int((degree == 2).sum())))


def _start_falling(forest: _Forest, owners: Owners) -> Output[_Forest, _Doom]:
    return _doom_followers(forest, forest.raked, owners)


@only_with_mail
def _fall(forest: _Forest, told: Inbox[_Doom], owners: Owners) -> Output[_Forest, _Doom]:
    named = renumber(told.rows.vertex)[0]
    new = named[~np.isin(named, forest.raked)]
    return _doom_followers(replace(forest, raked=np.concatenate([forest.raked, new])), new, owners)


def _doom_followers(forest: _Forest, fallen: Vertices, owners: Owners) -> Output[_Forest, _Doom]:
    leaders, followers = halves(forest.followers)
    go = np.isin(leaders, fallen)
    rest = replace(forest, followers=forest.followers[~go])
    return Output(rest, owners.address(_Doom(renumber(followers[go])[0])))
