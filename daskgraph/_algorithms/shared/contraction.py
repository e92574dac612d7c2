"""Contraction by coin flips: choose leaders, and contract the other vertices into them.

After Kumar and Kumar, "Scaling Graph Connectivity", with no all-gather: a coin flip is a hash that
any partition can work out, and a vertex's fate is settled between its owner and its holders.
"""

from typing import NamedTuple

import numpy as np

from daskgraph._engine import Answer, Combine, Inbox, Job, Mail, Outbox, Owners, agree
from daskgraph._engine.kernels import NONE, Flags, Indices, Vertices, lower, shuffled


class Proposal(NamedTuple):
    vertex: Vertices
    leader: Vertices  # or NONE


Verdicts = Inbox[Answer[Vertices]]


def choose_leaders(vertices: Vertices, iteration: int) -> Flags:
    return shuffled(vertices, 0, iteration) >= np.uint32(2**31)


def propose_leaders(
    vertices: Vertices, arcs: list[tuple[Indices, Indices]], iteration: int, owners: Owners
) -> Outbox[Proposal]:
    """Tell each non-leader's owner of the smallest leader that one of these arcs takes it to."""
    leads = choose_leaders(vertices, iteration)
    proposal = np.full(len(vertices), NONE)
    for tails, heads in arcs:
        lower(tails, np.where(leads, vertices, NONE)[heads], proposal)
    return owners.address(Proposal(vertices[~leads], proposal[~leads]))


def elect(job: Job, proposals: Mail[Proposal], owners: Owners) -> Mail[Answer[Vertices]]:
    """Each non-leader follows the smallest leader that was proposed to it, if there is one."""
    return agree(job, "contract", proposals, owners, Combine.MIN, everyone=False)


def contracted(vertices: Vertices, verdicts: Verdicts, iteration: int) -> Vertices:
    """What each vertex has become: its leader, or still itself."""
    leader = np.full(len(vertices), NONE)
    leader[~choose_leaders(vertices, iteration)] = verdicts.rows.value
    return np.where(leader == NONE, vertices, leader)
