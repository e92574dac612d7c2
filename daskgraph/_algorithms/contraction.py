"""Leader contraction: choose leaders, contract the other vertices into them, relink, and colour.

After Kumar and Kumar, "Scaling Graph Connectivity", with no all-gather: a coin flip is a hash that
any partition can work out, and a vertex's fate is settled between its owner and its holders.
A *merge* is the key (vertex, leader that it was contracted into).
"""

from typing import Any

import numpy as np

from daskgraph._engine.edges import NONE, halves, join, numbers, owned_ranges
from daskgraph._engine.grouping import lower
from daskgraph._engine.jit import Array, kernel, shuffled
from daskgraph._engine.mail import Inbox, Outbox, column, split
from daskgraph._engine.owners import agree, answer
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Run
from daskgraph._engine.shards import Each, Shards
from daskgraph._partitioned.table import vertex_rows


def choose_leaders(vertices: Array, round_number: int) -> Array:
    return shuffled(vertices, 0, round_number) >= np.uint32(2**31)


def propose_leaders(
    vertices: Array, arcs: list[tuple[Array, Array]], round_number: int, bounds: Array
) -> Outbox:
    """Tell each non-leader's owner of the smallest leader that one of these arcs takes it to."""
    leads = choose_leaders(vertices, round_number)
    proposal = np.full(len(vertices), NONE)
    for tails, heads in arcs:
        lower(tails, np.where(leads, vertices, NONE)[heads], proposal)
    return split(bounds, vertices[~leads], proposal[~leads])


def contracted(vertices: Array, verdicts: Inbox, round_number: int) -> Array:
    """What each vertex has become: its leader, or still itself."""
    leader = np.full(len(vertices), NONE)
    leader[~choose_leaders(vertices, round_number)] = column(verdicts, 0, np.uint32)
    return np.where(leader == NONE, vertices, leader)


def merges_of(vertices: Array, became: Array) -> Array:
    moved = became != vertices
    return join(vertices[moved], became[moved])


def color(run: Run, states: Shards[Any], bounds: Array, roots_are_smallest: bool) -> Shards[Rows]:
    """Each owned ``vertex`` and its ``component``: the smallest that ended in the same leader.

    The ``merges`` of ``states`` form chains, which are followed by pointer jumping.
    """
    count, owned = len(bounds) - 1, Each(owned_ranges(bounds))
    run.active_vertices = run.active_edges = 0
    sent = run.step("color", _send_merges, states, bounds, to=count)
    jump = run.step("color", _start_jumping, sent.mail, owned, bounds, to=count)
    while not jump.mail.is_empty:
        told = run.step("color", _tell_parents, jump.mail, owned, jump.state, to=count)
        jump = run.step("color", _jump, jump.state, told.mail, owned, bounds, to=count)
    if roots_are_smallest:
        return run.step("color", _roots, jump.state, owned).state
    offered = run.step("color", _offer_smallest, jump.state, owned, bounds, to=count)
    smallest = agree(run, "color", offered.mail, np.minimum)
    return run.step("color", _take_smallest, offered.state, smallest, owned).state


# Each owned vertex's ancestor, whether that is known to be a root, and where its answer will be.
_Pointers = tuple[Array, Array, Array]


def _send_merges(state: Any, bounds: Array) -> Output:
    return Output(outbox=split(bounds, *halves(np.sort(state.merges, kind="stable"))))


def _start_jumping(merges: Inbox, owned: range, bounds: Array) -> Output:
    parent = numbers(owned)
    rooted = np.ones(len(owned), np.bool_)
    for vertices, leaders in merges.values():
        local = vertices - np.uint32(owned.start)
        parent[local], rooted[local] = leaders, False
    _jump_locally(owned.start, parent, rooted)
    return _ask_parents(parent, rooted, bounds)


def _ask_parents(parent: Array, rooted: Array, bounds: Array) -> Output:
    wanted, (position,) = renumber(parent[~rooted])
    return Output((parent, rooted, position), split(bounds, wanted))


def _tell_parents(questions: Inbox, owned: range, pointers: _Pointers) -> Output:
    return answer(questions, owned, *pointers[:2])


def _jump(pointers: _Pointers, told: Inbox, owned: range, bounds: Array) -> Output:
    parent, rooted, position = pointers[0].copy(), pointers[1].copy(), pointers[2]
    asking = ~rooted
    parent[asking] = column(told, 0, np.uint32)[position]
    rooted[asking] = column(told, 1, np.bool_)[position]
    return _ask_parents(parent, rooted, bounds)


def _roots(pointers: _Pointers, owned: range) -> Output:
    return Output(vertex_rows(owned, component=pointers[0]))


def _offer_smallest(pointers: _Pointers, owned: range, bounds: Array) -> Output:
    roots, (position,) = renumber(pointers[0])
    smallest = np.full(len(roots), NONE)
    lower(position, numbers(owned), smallest)
    return Output(position, split(bounds, roots, smallest))


def _take_smallest(position: Array, smallest: Inbox, owned: range) -> Output:
    return Output(vertex_rows(owned, component=column(smallest, 0, np.uint32)[position]))


@kernel(writes="parent rooted")
def _jump_locally(first: int, parent: Array, rooted: Array) -> None:
    for vertex in range(len(parent)):
        while not rooted[vertex] and 0 <= parent[vertex] - first < len(parent):
            above = parent[vertex] - first
            parent[vertex], rooted[vertex] = parent[above], rooted[above]
