"""Components and minimum forests for the verifiers: Borůvka's hooking, with pointer jumping.

Every vertex hooks along its lightest link, so an iteration at least halves those that have one.
There are no coins, and SciPy thins each partition's links, so no code is shared with contraction.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from daskgraph._engine import (
    Answer,
    Inbox,
    Job,
    Outbox,
    Output,
    Owners,
    Question,
    Shards,
    Step,
    local,
    look_up,
    only_with_mail,
    to_first,
)
from daskgraph._engine.kernels import (
    NO_KEYS,
    Edges,
    Indices,
    Keys,
    Vertices,
    check_limit,
    group,
    halves,
    join,
    lower,
    numbers,
    renumber,
)
from daskgraph._engine.steps.owners import answer

MAX_LINKS = 2**31 - 1  # SciPy's graph routines index with int32
_HEAVIEST = np.uint64(2**64 - 1)


class Links(NamedTuple):
    vertices: Vertices
    tails: Indices
    heads: Indices
    weights: Keys  # equal only for links between the same two vertices

    @classmethod
    def between(cls, tails: Vertices, heads: Vertices, weights: Keys) -> "Links":
        keep = tails != heads
        vertices, (tails, heads) = renumber(tails[keep], heads[keep])
        return cls(vertices, tails, heads, weights[keep])

    @classmethod
    def of(cls, edges: Edges) -> "Links":
        return cls(edges.vertices, edges.tails(), edges.heads, edges.ordered_keys())

    @property
    def num_edges(self) -> int:
        return len(self.tails)


class _Link(NamedTuple):
    near: Vertices
    far: Vertices
    weight: Keys


class _Trees(NamedTuple):
    parents: Vertices  # of the owned vertices
    hooked: Keys = NO_KEYS  # the weights of the links that they hooked along
    moving: Indices = np.empty(0, np.uint32)  # those whose parent may not be a root
    asked: Indices = np.empty(0, np.uint32)  # where each of those finds the answer


_Thin = Callable[[Links], Links]
_Asking = Output[_Trees, Question]


def smallest_connected(job: Job, links: Shards[Links], owners: Owners) -> Shards[Vertices]:
    """For each owned vertex, the smallest that the links connect it to. Uses up the links."""
    trees = job.map("start", _singletons, owners.ranges)
    links = job.map("thin", _thinned, links.spent, _stars)
    while links.num_edges:
        links, trees = _contract(job, _gather_if_small(job, links, _stars), trees, owners, _stars)
    asking = job.step("jump", _move_all, trees.spent, owners.ranges, owners)
    return _jump_to_roots(job, asking, owners).view(_parents)


def minimum_forest(job: Job, links: Shards[Links], owners: Owners) -> Shards[Keys]:
    """The weights of the minimum spanning forest's links, some of them twice."""
    trees = job.map("start", _singletons, (owners if len(links) > 1 else owners.merged()).ranges)
    links = job.map("thin", _thinned, links.each, _forest)
    while _is_spread(links := _gather_if_small(job, links, _forest)):
        links, trees = _contract(job, links, trees, owners, _forest)
    return job.map("list", _forest_weights, trees.spent, links.spent)


def _contract(
    job: Job, links: Shards[Links], trees: Shards[_Trees], owners: Owners, thin: _Thin
) -> tuple[Shards[Links], Shards[_Trees]]:
    """One iteration: the links between the new roots, and the trees."""
    offers = job.send("offer", _offer, links.each, owners)
    asking = job.step("hook", _hook, trees.spent, offers.inbox, owners.ranges, owners)
    trees = _jump_to_roots(job, asking, owners)
    roots = look_up(job, "look up", links, trees.view(_parents), owners)
    return job.map("thin", _relink, links.spent, roots.inbox, thin), trees


def _is_spread(links: Shards[Links]) -> bool:
    return sum(shard.facts.num_edges > 0 for shard in links.shards) > 1


def _gather_if_small(job: Job, links: Shards[Links], thin: _Thin) -> Shards[Links]:
    if not (job.fits_one_task(links.num_edges) and _is_spread(links)):
        return links
    sent = job.send("gather", _send_all, links.spent, len(links))
    return job.map("thin", _receive_all, sent.inbox, thin)


def _jump_to_roots(job: Job, step: Step[_Trees, Question], owners: Owners) -> Shards[_Trees]:
    """Point the moving vertices at their roots, doubling the stride each time."""
    owned = owners.ranges
    while step.mail:
        told = job.send("jump", answer, step.mail.inbox, owned, step.state.view(_parents).each)
        step = job.step("jump", _jump, step.state.spent, told.inbox, owned, owners)
    return step.state


def _stars(links: Links) -> Links:
    """A star at the smallest vertex of each local component. Its weights keep roots smallest."""
    from scipy.sparse import csgraph, csr_array

    size = len(links.vertices)
    offsets, heads = group(links.tails, size, links.heads)
    rows = np.ones(len(heads)), heads.view(np.int32), offsets.astype(np.int32)
    count, labels = csgraph.connected_components(csr_array(rows, (size, size)), directed=False)
    smallest = np.full(count, _HEAVIEST)
    lower(labels.view(np.uint32), links.vertices.astype(np.uint64), smallest)
    centres = smallest[labels].astype(np.uint32)
    return Links.between(centres, links.vertices, join(centres, links.vertices))


def _forest(links: Links) -> Links:
    """Without the links that are the heaviest of a local cycle."""
    from scipy.sparse import csgraph, csr_array

    order, vertices = np.argsort(links.weights, kind="stable"), links.vertices
    tails, heads, size = links.tails[order], links.heads[order], len(vertices)
    pairs = join(np.minimum(tails, heads), np.maximum(tails, heads))
    pairs, lightest = np.unique(pairs, return_index=True)  # SciPy would add parallel links up
    ends = tuple(side.view(np.int32) for side in halves(pairs))
    tree = csgraph.minimum_spanning_tree(csr_array((lightest + 1.0, ends), (size, size)))
    kept = np.sort(tree.data).astype(np.int64) - 1
    return Links.between(vertices[tails[kept]], vertices[heads[kept]], links.weights[order[kept]])


def _thinned(links: Links, thin: _Thin) -> Links:
    what = "the edges or vertices of one partition to verify (use more partitions)"
    check_limit(max(links.num_edges, len(links.vertices)), MAX_LINKS, what)
    return thin(links) if links.num_edges else Links.between(links.tails, links.heads, NO_KEYS)


def _send_all(links: Links, count: int) -> Outbox[_Link]:
    vertices = links.vertices
    return to_first(_Link(vertices[links.tails], vertices[links.heads], links.weights), count)


def _receive_all(inbox: Inbox[_Link], thin: _Thin) -> Links:
    return _thinned(Links.between(inbox.rows.near, inbox.rows.far, inbox.rows.weight), thin)


def _relink(links: Links, told: Inbox[Answer[Vertices]], thin: _Thin) -> Links:
    roots = told.rows.value
    return _thinned(Links.between(roots[links.tails], roots[links.heads], links.weights), thin)


def _lightest(vertices: Vertices, near: Indices, far: Vertices, weights: Keys) -> _Link:
    """The lightest link of each of the vertices, among which ``near`` has positions."""
    lightest, across = np.full(len(vertices), _HEAVIEST), np.zeros(len(vertices), np.uint32)
    lower(near, weights, lightest)
    chosen = weights == lightest[near]
    across[near[chosen]] = far[chosen]
    return _Link(vertices, across, lightest)


def _offer(links: Links, owners: Owners) -> Outbox[_Link]:
    near, far = np.append(links.tails, links.heads), np.append(links.heads, links.tails)
    best = _lightest(links.vertices, near, far, np.tile(links.weights, 2))
    return owners.address(_Link(best.near, links.vertices[best.far], best.weight))


def _singletons(owned: range) -> _Trees:
    return _Trees(numbers(owned))


def _parents(trees: _Trees) -> Vertices:
    return trees.parents


def _forest_weights(trees: _Trees, links: Links) -> Keys:
    return np.append(trees.hooked, links.weights)


def _ask(parents: Vertices, hooked: Keys, moving: Indices, owners: Owners) -> _Asking:
    wanted, (asked,) = renumber(parents[moving])
    return Output(_Trees(parents, hooked, moving, asked), owners.address(Question(wanted)))


@only_with_mail
def _hook(trees: _Trees, offers: Inbox[_Link], owned: range, owners: Owners) -> _Asking:
    vertices, (near,) = renumber(offers.rows.near)
    best = _lightest(vertices, near, offers.rows.far, offers.rows.weight)
    parents, moving = trees.parents.copy(), local(vertices, owned)
    parents[moving] = best.far
    return _ask(parents, np.append(trees.hooked, best.weight), moving, owners)


def _move_all(trees: _Trees, owned: range, owners: Owners) -> _Asking:
    moving = np.flatnonzero(trees.parents != numbers(owned)).astype(np.uint32)
    return _ask(trees.parents, NO_KEYS, moving, owners)


@only_with_mail
def _jump(trees: _Trees, told: Inbox[Answer[Vertices]], owned: range, owners: Owners) -> _Asking:
    parents, moving = trees.parents.copy(), trees.moving
    old, new = parents[moving], told.rows.value[trees.asked]
    mutual = new == moving + owned.start  # of two that chose each other, the smaller is the root
    parents[moving] = new = np.where(mutual, np.minimum(old, new), new)
    return _ask(parents, trees.hooked, moving[new != old], owners)
