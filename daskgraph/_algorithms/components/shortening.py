"""Pointer jumping on a ``Hierarchy`` that is spread over the partitions."""

from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.components.hierarchy import (
    Hierarchy,
    distinct_pairs,
    ends_of_chains,
    shorten,
)
from daskgraph._engine import Inbox, Job, Outbox, Output, Owners, Shards, only_with_mail
from daskgraph._engine.kernels import Array, Flags, Indices, Vertices


class _Question(NamedTuple):
    vertex: Vertices
    level: Indices


class _End(NamedTuple):
    vertex: Vertices
    is_label: Flags


class _Jumping(NamedTuple):
    hierarchy: Hierarchy
    asking: Array  # the places of the links whose parents may not be labels yet
    asked: Indices  # for each, where its answer will be


def shortened(job: Job, hierarchy: Shards[Hierarchy], owners: Owners) -> Shards[Hierarchy]:
    """Make every parent the label at its link's level."""
    jump = job.step("label", _start_jumping, hierarchy.each, owners)
    while jump.mail:
        told = job.send("label", _tell_ends, jump.mail.inbox, jump.state.each)
        jump = job.step("label", _jump, jump.state.each, told.inbox, owners)
    return job.map("label", _hierarchy_of, jump.state.each)


def _start_jumping(hierarchy: Hierarchy, owners: Owners) -> Output[_Jumping, _Question]:
    shorten(hierarchy := hierarchy.copy())
    return _ask(hierarchy, np.flatnonzero(hierarchy.parent < hierarchy.first), owners)


def _ask(hierarchy: Hierarchy, asking: Array, owners: Owners) -> Output[_Jumping, _Question]:
    *questions, asked = distinct_pairs(hierarchy.parent[asking], hierarchy.level[asking])
    return Output(_Jumping(hierarchy, asking, asked), owners.address(_Question(*questions)))


@only_with_mail
def _tell_ends(questions: Inbox[_Question], jumping: _Jumping) -> Outbox[_End]:
    ends = ends_of_chains(jumping.hierarchy, *questions.rows)
    return questions.reply(_End(ends, ends >= jumping.hierarchy.first))


@only_with_mail
def _jump(jumping: _Jumping, told: Inbox[_End], owners: Owners) -> Output[_Jumping, _Question]:
    hierarchy, asking, asked = jumping
    hierarchy = hierarchy._replace(parent=hierarchy.parent.copy())
    hierarchy.parent[asking] = told.rows.vertex.take(asked)
    return _ask(hierarchy, asking[~told.rows.is_label.take(asked)], owners)


def _hierarchy_of(jumping: _Jumping) -> Hierarchy:
    return jumping.hierarchy
