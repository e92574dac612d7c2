"""From the merges of a contraction to each vertex's label, by pointer jumping.

A *merge* is the key (vertex, leader that it was contracted into). Merges form trees.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daskgraph._engine import (
    Answer,
    Combine,
    Inbox,
    Job,
    Outbox,
    Output,
    Owners,
    Question,
    Shards,
    agree,
    local,
    only_with_mail,
)
from daskgraph._engine.kernels import (
    NONE,
    Flags,
    Indices,
    Keys,
    Rows,
    Sized,
    Vertices,
    halves,
    if_small,
    join,
    kernel,
    lower,
    numbers,
    renumber,
)
from daskgraph._partitioned.table import vertex_rows


class _Merge(NamedTuple):
    vertex: Vertices
    leader: Vertices


class _Ancestor(NamedTuple):
    vertex: Vertices
    is_root: Flags


class _Smallest(NamedTuple):
    root: Vertices
    member: Vertices


@dataclass(frozen=True)
class _Pointers(Sized):
    owned: range
    ancestors: _Ancestor  # of each owned vertex
    asked: Indices  # for each that is not known to be a root, where its answer will be


def merges_of(vertices: Vertices, became: Vertices) -> Keys:
    moved = became != vertices
    return join(vertices[moved], became[moved])


def send_merges(job: Job, merges: Shards[Keys], owners: Owners) -> Shards[Keys]:
    """Return the merges at the owners of their vertices."""
    sent = job.send("label", _send_merges, merges.each, owners)
    return job.map("label", _keep_merges, sent.among(len(owners)).inbox)


def label(job: Job, merges: Shards[Keys], owners: Owners, roots_are_smallest: bool) -> Shards[Rows]:
    """Return each owned ``vertex`` and its ``component``, the smallest vertex of its tree.

    Each merge must lie with the owner of its vertex.
    """
    jump = job.step("label", _start_jumping, merges.each, owners.ranges, owners)
    while jump.mail:
        told = job.send("label", _tell_ancestors, jump.mail.inbox, jump.state.each)
        jump = job.step("label", _jump, jump.state.each, told.inbox, owners)
    if roots_are_smallest:
        return jump.state.view(_roots)
    offered = job.step("label", _offer_smallest, jump.state.each, owners)
    smallest = agree(job, "label", offered.mail, owners, Combine.MIN, everyone=False)
    return job.map("label", _take_smallest, offered.state.each, smallest.inbox, owners.ranges)


def _send_merges(merges: Keys, owners: Owners) -> Outbox[_Merge]:
    return owners.address(_Merge(*halves(np.sort(merges, kind="stable"))))


def _keep_merges(inbox: Inbox[_Merge]) -> Keys:
    return join(*inbox.rows)


def _start_jumping(merges: Keys, owned: range, owners: Owners) -> Output[_Pointers, Question]:
    ancestors = _Ancestor(numbers(owned), np.ones(len(owned), np.bool_))
    vertices, leaders = halves(merges)
    merged = local(vertices, owned).astype(np.intp)
    ancestors.vertex[merged], ancestors.is_root[merged] = leaders, False
    _jump_locally(owned.start, ancestors.vertex, ancestors.is_root)
    return _ask_ancestors(owned, ancestors, owners)


def _ask_ancestors(
    owned: range, ancestors: _Ancestor, owners: Owners
) -> Output[_Pointers, Question]:
    wanted, (asked,) = renumber(ancestors.vertex[~ancestors.is_root])
    return Output(_Pointers(owned, ancestors, asked), owners.address(Question(wanted)))


@only_with_mail
def _tell_ancestors(questions: Inbox[Question], pointers: _Pointers) -> Outbox[_Ancestor]:
    at, known = local(questions.rows.vertex, pointers.owned), pointers.ancestors
    return questions.reply(_Ancestor(known.vertex.take(at), known.is_root.take(at)))


@only_with_mail
def _jump(
    pointers: _Pointers, told: Inbox[_Ancestor], owners: Owners
) -> Output[_Pointers, Question]:
    vertex, is_root = pointers.ancestors.vertex.copy(), pointers.ancestors.is_root.copy()
    asking = ~is_root
    vertex[asking] = told.rows.vertex[pointers.asked]
    is_root[asking] = told.rows.is_root[pointers.asked]
    return _ask_ancestors(pointers.owned, _Ancestor(vertex, is_root), owners)


def _roots(pointers: _Pointers) -> Rows:
    return vertex_rows(pointers.owned, component=pointers.ancestors.vertex)


def _offer_smallest(pointers: _Pointers, owners: Owners) -> Output[Indices, _Smallest]:
    roots, (position,) = renumber(pointers.ancestors.vertex)
    smallest = np.full(len(roots), NONE)
    lower(position, numbers(pointers.owned), smallest)
    return Output(position, owners.address(_Smallest(roots, smallest)))


def _take_smallest(position: Indices, smallest: Inbox[Answer[Vertices]], owned: range) -> Rows:
    return vertex_rows(owned, component=smallest.rows.value[position])


def _jump_small(first: int, parent: Vertices, rooted: Flags) -> None:
    while (moving := ~rooted & (parent >= first) & (parent < first + len(parent))).any():
        above = parent[moving] - first
        parent[moving], rooted[moving] = parent[above], rooted[above]


@if_small(_jump_small)
@kernel(writes="parent rooted")
def _jump_locally(first: int, parent: Vertices, rooted: Flags) -> None:
    for vertex in range(len(parent)):
        while not rooted[vertex] and 0 <= parent[vertex] - first < len(parent):
            above = parent[vertex] - first
            parent[vertex], rooted[vertex] = parent[above], rooted[above]
