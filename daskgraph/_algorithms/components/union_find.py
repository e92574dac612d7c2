"""Leader contraction with union-find, in one exchange an iteration.

Each partition finds the components of its own edges, and each of those chooses one leader. A
vertex's owner hears of all its leaders and links them to each other, and the vertex is contracted
away unless it leads one itself. The links are the next iteration's edges.
"""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms import one_task_costs as costs
from daskgraph._algorithms.components.labels import label, merges_of, send_merges
from daskgraph._algorithms.shared.disjoint_sets import local_roots, roots
from daskgraph._algorithms.shared.whole import in_one_task
from daskgraph._engine import (
    Inbox,
    Job,
    Live,
    Loop,
    Output,
    Owners,
    Saved,
    Shards,
    Step,
)
from daskgraph._engine.kernels import (
    NO_KEYS,
    NONE,
    Edges,
    Flags,
    Indices,
    Keys,
    Rows,
    Sized,
    Vertices,
    if_small,
    join,
    kernel,
    lower,
    pack,
    renumber,
    shuffled,
)
from daskgraph._partitioned.graph import PartitionedGraph

# Leaders are the smallest members at first, which spares most graphs a search for the smallest at
# the end. Later they are random, so that no order of the ids can slow the contraction.
_ORDERED_ITERATIONS = 4


# In a sparse graph each partition unites most of the vertices, and then the owners do so again.
_SPARSE_DEGREE = 20


def is_sparse(graph: PartitionedGraph) -> bool:
    return 2 * graph.num_edges < _SPARSE_DEGREE * graph.num_vertices


def find_components(job: Job, graph: PartitionedGraph) -> Shards[Rows]:
    is_small = job.fits_one_task(graph.size)  # then the links are gathered, which is quick enough
    if not is_small and job.fits_one_task(graph.size, costs.COMPONENTS):
        return in_one_task(job, graph, "component", roots)
    return label_components(job, graph.edges, graph.owners)


def label_components(job: Job, edges: Shards[Edges], owners: Owners) -> Shards[Rows]:
    """Each owned ``vertex`` and the smallest in its ``component``. Edges may lie anywhere."""
    last = job.iterate(_Contraction(edges, owners))
    merges = last.step.state.view(attrgetter("merges"))
    if not last.merges_at_owners or len(merges) != len(owners):
        merges = send_merges(job, merges, owners)
    return label(job, merges, owners, roots_are_smallest=last.number <= _ORDERED_ITERATIONS)


class _Following(NamedTuple):
    member: Vertices
    leader: Vertices


@dataclass(frozen=True)
class _United(Sized):
    merges: Keys
    sent: _Following


class _State(NamedTuple):
    step: Step[_United, _Following, Live]
    owners: Owners  # who hears of the leaders next
    number: int
    merges_at_owners: bool  # Owners make the merges, unless they are restored or gathered.
    is_gathered: bool = False


@dataclass(frozen=True)
class _Contraction(Loop[_State]):
    edges: Shards[Edges]
    owners: Owners

    cost = costs.LINKS

    def start(self, job: Job) -> _State:
        step = job.step("contract", _unite, self.edges.each, NO_KEYS, 0, self.owners)
        return _State(step, self.owners, 0, True)

    def advance(self, job: Job, state: _State) -> _State:
        last, owners, number = state.step, state.owners, state.number + 1
        merges = last.state.view(attrgetter("merges"))
        if len(merges) != len(owners):  # the edges were not in the owners' partitions
            merges = Shards.of([NO_KEYS] * len(owners))
        phase = "contract" if owners is self.owners or state.is_gathered else "gather"
        step = job.step(phase, _relink, merges.each, last.mail.inbox, number, owners)
        at_owners = state.merges_at_owners and not state.is_gathered
        return _State(step, owners, number, at_owners, owners is not self.owners)

    def live(self, state: _State) -> Live:
        return Live.added(state.step.reports)

    def is_done(self, state: _State) -> bool:
        return not state.step.mail

    def gather(self, job: Job, state: _State) -> _State:
        return state._replace(owners=self.owners.gathered()) if len(self.owners) > 1 else state

    def save(self, job: Job, state: _State) -> Saved:
        return Saved({"graph": state.step.state.view(_saved)}, {"round": state.number})

    def restore(self, job: Job, saved: Saved) -> _State:
        number = saved.values["round"]
        step = job.step("contract", _restored, saved.tables["graph"].each, number, self.owners)
        return _State(step, self.owners, number, False)


def _unite(
    edges: Edges, merges: Keys, iteration: int, owners: Owners
) -> Output[_United, _Following, Live]:
    """Choose a leader in each local component, and tell its members' owners."""
    members, root = local_roots(edges)
    if iteration < _ORDERED_ITERATIONS:
        leaders = edges.vertices[root]
    else:
        best = np.full(len(edges.vertices), np.iinfo(np.uint64).max)
        lower(root, join(shuffled(members, 0, iteration), members), best)
        leaders = best[root].astype(np.uint32)
    following = _Following(members, leaders)
    return Output(_United(merges, following), owners.address(following), Live(len(members)))


def _relink(
    merges: Keys, inbox: Inbox[_Following], iteration: int, owners: Owners
) -> Output[_United, _Following, Live]:
    vertices, (position,) = renumber(inbox.rows.member)
    first, leads = np.full(len(vertices), NONE), np.zeros(len(vertices), np.bool_)
    links = np.empty(len(inbox), np.uint64)
    size = _link_leaders(position, inbox.rows.member, inbox.rows.leader, first, leads, links)
    merges = np.concatenate([merges, join(vertices[~leads], first[~leads])])
    united = _unite(Edges.from_keys(links[:size]), merges, iteration, owners)
    return replace(united, report=Live(united.report.edges, len(vertices)))


def _saved(united: _United) -> Rows:
    return {"links": merges_of(united.sent.member, united.sent.leader), "merges": united.merges}


def _restored(saved: Rows, iteration: int, owners: Owners) -> Output[_United, _Following, Live]:
    return _unite(Edges.from_keys(saved["links"].copy()), saved["merges"], iteration, owners)


def _link_small(
    position: Indices,
    members: Vertices,
    leaders: Vertices,
    first: Vertices,
    leads: Flags,
    links: Keys,
) -> int:
    heard, earliest = np.unique(position, return_index=True)
    first[heard] = leaders[earliest]
    leads[position[members == leaders]] = True
    found = join(first[position], leaders)[first[position] != leaders]
    found = np.append(found[:1], found[1:][found[1:] != found[:-1]])
    links[: len(found)] = found
    return len(found)


@if_small(_link_small)
@kernel(writes="first leads links")
def _link_leaders(
    position: Indices,
    members: Vertices,
    leaders: Vertices,
    first: Vertices,
    leads: Flags,
    links: Keys,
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
