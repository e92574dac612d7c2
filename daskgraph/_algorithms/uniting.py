"""Leader contraction with union-find, in one exchange a round.

Each partition finds the components of its own edges, and each of those chooses one leader. A
vertex's owner hears of all its leaders and links them to each other, and the vertex is contracted
away unless it leads one itself. The links are the next round's edges.
"""

from dataclasses import dataclass, replace

import numpy as np

from daskgraph._algorithms.contraction import color, merges_of
from daskgraph._algorithms.union_find import local_roots
from daskgraph._engine.checkpoint import Checkpoints, Saved
from daskgraph._engine.edges import NO_KEYS, NONE, Edges, join
from daskgraph._engine.grouping import lower
from daskgraph._engine.jit import Array, kernel, pack, shuffled
from daskgraph._engine.mail import Inbox, split
from daskgraph._engine.outcome import Sized
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Run, Step
from daskgraph._engine.shards import Shards

# Leaders are the smallest members at first, which spares most graphs a search for the smallest at
# the end. Later they are random, so that no order of the ids can slow the contraction.
_ORDERED_ROUNDS = 4


def label_components(
    run: Run,
    edges: Shards[Edges],
    bounds: Array,
    local_finish: int,
    checkpoints: Checkpoints | None = None,
) -> Shards[Rows]:
    """Each owned ``vertex`` and the smallest in its ``component``. Edges may lie anywhere."""
    checkpoints = checkpoints or Checkpoints(run)
    count = len(bounds) - 1
    to_one_task = np.array([0] + [bounds[-1]] * count)

    def restore(saved: Saved) -> Step:
        return run.step(
            "contract", _resume_uniting, saved.tables["graph"], number, bounds, to=count
        )

    number = checkpoints.saved.values["round"] if checkpoints.saved else 0
    if checkpoints.saved:
        step = restore(checkpoints.saved)
    else:
        step = run.step("contract", _unite, edges, NO_KEYS, number, bounds, to=count)
    while not step.mail.is_empty:
        number += 1
        # The links that owners make are fewer than the pairs that they have been sent.
        finish = sum(step.reports) <= local_finish and len({to for _, to in step.mail.sizes}) > 1
        earlier = step.state if len(step.state) == count else None
        address = to_one_task if finish else bounds
        step = run.step("contract", _relink_leaders, earlier, step.mail, number, address, to=count)
        if not step.mail.is_empty and checkpoints.due():
            step = checkpoints.save(
                restore, {"graph": (_snapshot_uniting, step.state)}, round=number
            )
    return color(run, step.state, bounds, roots_are_smallest=number <= _ORDERED_ROUNDS)


@dataclass
class _Uniting(Sized):
    merges: Array
    members: Array  # with their leaders, what was last sent
    leaders: Array


def _unite(edges: Edges, merges: Array, number: int, bounds: Array) -> Output:
    """Choose a leader in each local component, and tell its members' owners."""
    members, root = local_roots(edges)
    if number < _ORDERED_ROUNDS:
        leaders = edges.vertices[root]
    else:
        best = np.full(len(edges.vertices), np.iinfo(np.uint64).max)
        lower(root, join(shuffled(members, 0, number), members), best)
        leaders = best[root].astype(np.uint32)
    return Output(
        _Uniting(merges, members, leaders),
        split(bounds, members, leaders),
        report=len(members),
        edges=edges.num_edges,
        held=edges.num_edges,
    )


def _relink_leaders(earlier: _Uniting | None, inbox: Inbox, number: int, bounds: Array) -> Output:
    links, merges, heard = NO_KEYS, earlier.merges if earlier else NO_KEYS, 0
    if inbox:
        vertices, positions = renumber(*(members for members, _ in inbox.values()))
        first, leads = np.full(len(vertices), NONE), np.zeros(len(vertices), np.bool_)
        links, size = np.empty(sum(map(len, positions)), np.uint64), 0
        for position, (members, leaders) in zip(positions, inbox.values()):
            size += _link_leaders(position, members, leaders, first, leads, links[size:])
        links, heard = links[:size], len(vertices)
        merges = np.concatenate([merges, join(vertices[~leads], first[~leads])])
    return replace(_unite(Edges.from_keys(links), merges, number, bounds), vertices=heard)


def _snapshot_uniting(state: _Uniting) -> Rows:
    return {"links": merges_of(state.members, state.leaders), "merges": state.merges}


def _resume_uniting(saved: Rows, number: int, bounds: Array) -> Output:
    return _unite(Edges.from_keys(saved["links"].copy()), saved["merges"], number, bounds)


@kernel(writes="first leads links")
def _link_leaders(
    position: Array, members: Array, leaders: Array, first: Array, leads: Array, links: Array
) -> int:
    """Link each leader of a vertex to the first one heard of."""
    size = 0
    for i in range(len(members)):
        vertex = position[i]
        leads[vertex] |= members[i] == leaders[i]
        if first[vertex] == NONE:
            first[vertex] = leaders[i]
        elif first[vertex] != leaders[i]:
            links[size] = pack(first[vertex], leaders[i])
            size += size == 0 or links[size] != links[size - 1]
    return size
