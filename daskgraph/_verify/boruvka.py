"""Components and minimum forests for the verifiers: Borůvka's hooking, with pointer jumping.

Every vertex hooks along its lightest link, so a round at least halves the vertices that have one.
There are no coins, and SciPy thins each partition's links, so no code is shared with contraction.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from daskgraph._engine.edges import Edges, halves, join, numbers, owned_ranges
from daskgraph._engine.grouping import group, lower
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, column, split
from daskgraph._engine.outcome import Sized
from daskgraph._engine.owners import answer
from daskgraph._engine.renumber import renumber
from daskgraph._engine.run import Output, Step
from daskgraph._engine.shards import Each, Shards
from daskgraph._verify.audit import Audit

_HEAVIEST = np.uint64(2**64 - 1)


@dataclass(frozen=True)
class Links(Sized):
    vertices: Array
    tails: Array  # positions in vertices
    heads: Array
    weights: Array  # uint64; equal only for links between the same two vertices

    @classmethod
    def between(cls, tails: Array, heads: Array, weights: Array) -> "Links":
        keep = tails != heads
        vertices, (tails, heads) = renumber(tails[keep], heads[keep])
        return cls(vertices, tails, heads, weights[keep])

    @classmethod
    def of(cls, edges: Edges) -> "Links":
        return cls(edges.vertices, edges.tails(), edges.heads, edges.ordered_keys())

    @property
    def num_edges(self) -> int:
        return len(self.tails)


Thin = Callable[[Links], Links]


def smallest_connected(audit: Audit, links: Shards[Links], bounds: Array) -> Shards[Array]:
    """For each owned vertex, the smallest that the links connect it to."""
    owned = Each(owned_ranges(bounds))
    parents = audit.map(numbers, owned)
    step = audit.step("thin", _thinned, links, _stars)
    while sum(step.reports):
        step = _gather_if_small(audit, step, _stars)
        step, parents, _ = _round(audit, step.state, parents, bounds, _stars)
    return _roots(audit, parents, audit.map(numbers, owned), bounds)


def minimum_forest(audit: Audit, links: Shards[Links]) -> Shards[Array]:
    """The weights of the minimum spanning forest's links, some of them twice."""
    parents = audit.map(numbers, audit.owned)
    step = _gather_if_small(audit, audit.step("thin", _thinned, links, _forest), _forest)
    found = audit.map(_no_weights, audit.owned)
    while np.count_nonzero(step.reports) > 1:
        step, parents, chosen = _round(audit, step.state, parents, audit.bounds, _forest)
        found = audit.map(np.append, found, chosen)
        step = _gather_if_small(audit, step, _forest)
    return audit.map(_with_weights, found, step.state)


def _round(
    audit: Audit, links: Shards[Links], parents: Shards[Array], bounds: Array, thin: Thin
) -> tuple[Step, Shards[Array], Shards[Array]]:
    """The links between the new roots, the parents, and the weights of the links hooked along."""
    offers = audit.step("offer", _offer, links, bounds, to=len(parents)).mail
    hooks = audit.step("hook", _choose, offers, Each(owned_ranges(bounds))).state
    parents = _roots(audit, audit.map(_hooked, parents, hooks), parents, bounds)
    roots = audit.look_up(links, parents, bounds=bounds)
    return (
        audit.step("thin", _relink, links, roots, thin),
        parents,
        audit.map(getattr, hooks, "weights"),
    )


def _gather_if_small(audit: Audit, step: Step, thin: Thin) -> Step:
    if sum(step.reports) > audit.local_finish or np.count_nonzero(step.reports) < 2:
        return step
    sent = audit.step("gather", _send_all, step.state, to=len(step.state))
    return audit.step("thin", _receive_all, sent.mail, thin)


def _roots(
    audit: Audit, parents: Shards[Array], before: Shards[Array], bounds: Array
) -> Shards[Array]:
    """Point the vertices whose parent has changed at their roots, doubling the stride each time."""
    owned, count = Each(owned_ranges(bounds)), len(parents)
    step = audit.step("jump", _start_jumping, parents, before, bounds, to=count)
    while not step.mail.is_empty:
        told = audit.step("jump", _tell_parents, step.mail, owned, step.state, to=count)
        step = audit.step("jump", _jump, step.state, told.mail, owned, bounds, to=count)
    return audit.map(getattr, step.state, "parents")


def _stars(links: Links) -> Links:
    """A star round the smallest vertex of each local component. Its weights keep roots smallest."""
    size = len(links.vertices)
    offsets, heads = group(links.tails, size, links.heads)
    matrix = sparse.csr_array(
        (np.ones(len(heads)), heads.view(np.int32), offsets.astype(np.int32)), (size, size)
    )
    count, labels = csgraph.connected_components(matrix, directed=False)
    smallest = np.full(count, _HEAVIEST)
    lower(labels.view(np.uint32), links.vertices.astype(np.uint64), smallest)
    centres = smallest[labels].astype(np.uint32)
    return Links.between(centres, links.vertices, join(centres, links.vertices))


def _forest(links: Links) -> Links:
    """Without the links that are the heaviest of a local cycle."""
    order = np.argsort(links.weights, kind="stable")
    tails, heads, size = links.tails[order], links.heads[order], len(links.vertices)
    pairs = join(np.minimum(tails, heads), np.maximum(tails, heads))
    pairs, lightest = np.unique(pairs, return_index=True)  # SciPy would add parallel links up
    ends = tuple(side.view(np.int32) for side in halves(pairs))
    tree = csgraph.minimum_spanning_tree(sparse.csr_array((lightest + 1.0, ends), (size, size)))
    kept = order[np.sort(tree.data).astype(np.int64) - 1]
    vertices = links.vertices
    return Links.between(
        vertices[links.tails[kept]], vertices[links.heads[kept]], links.weights[kept]
    )


def _thinned(links: Links, thin: Thin) -> Output:
    thinned = thin(links) if links.num_edges else Links.between(*_columns(links))
    return Output(thinned, report=thinned.num_edges, edges=thinned.num_edges, held=links.num_edges)


def _columns(links: Links) -> tuple[Array, Array, Array]:
    return links.vertices[links.tails], links.vertices[links.heads], links.weights


def _send_all(links: Links) -> Output:
    return Output(outbox={0: _columns(links)})


def _receive_all(inbox: Inbox, thin: Thin) -> Output:
    tails, heads = column(inbox, 0, np.uint32), column(inbox, 1, np.uint32)
    return _thinned(Links.between(tails, heads, column(inbox, 2, np.uint64)), thin)


def _relink(links: Links, told: Inbox, thin: Thin) -> Output:
    roots = column(told, 0, np.uint32)
    return _thinned(Links.between(roots[links.tails], roots[links.heads], links.weights), thin)


def _lightest(near: Array, far: Array, weights: Array, size: int) -> tuple[Array, Array]:
    """For each near end, the weight and the far end of its lightest link."""
    lightest, across = np.full(size, _HEAVIEST), np.zeros(size, np.uint32)
    lower(near, weights, lightest)
    chosen = weights == lightest[near]
    across[near[chosen]] = far[chosen]
    return lightest, across


def _offer(links: Links, bounds: Array) -> Output:
    near, far = np.append(links.tails, links.heads), np.append(links.heads, links.tails)
    weights, across = _lightest(near, far, np.tile(links.weights, 2), len(links.vertices))
    return Output(outbox=split(bounds, links.vertices, links.vertices[across], weights))


@dataclass(frozen=True)
class _Hooks(Sized):
    hooking: Array  # positions among the owned vertices
    weights: Array
    across: Array


def _choose(offers: Inbox, owned: range) -> Output:
    vertices, (near,) = renumber(column(offers, 0, np.uint32))
    far, weights = column(offers, 1, np.uint32), column(offers, 2, np.uint64)
    hooking = vertices - np.uint32(owned.start)
    return Output(_Hooks(hooking, *_lightest(near, far, weights, len(vertices))))


def _hooked(parents: Array, hooks: _Hooks) -> Array:
    parents = parents.copy()
    parents[hooks.hooking] = hooks.across
    return parents


def _no_weights(owned: range) -> Array:
    return np.empty(0, np.uint64)


def _with_weights(found: Array, links: Links) -> Array:
    return np.append(found, links.weights)


@dataclass(frozen=True)
class _Jumping(Sized):
    parents: Array
    moving: Array  # the owned vertices whose parent may not be a root
    asked: Array  # where each of them finds the answer


def _ask_parents(parents: Array, moving: Array, bounds: Array) -> Output:
    wanted, (asked,) = renumber(parents[moving])
    return Output(_Jumping(parents, moving, asked), split(bounds, wanted))


def _start_jumping(parents: Array, before: Array, bounds: Array) -> Output:
    return _ask_parents(parents, np.flatnonzero(parents != before), bounds)


def _tell_parents(questions: Inbox, owned: range, state: _Jumping) -> Output:
    return answer(questions, owned, state.parents)


def _jump(state: _Jumping, told: Inbox, owned: range, bounds: Array) -> Output:
    parents, moving = state.parents.copy(), state.moving
    old, new = parents[moving], column(told, 0, np.uint32)[state.asked]
    mutual = new == moving + owned.start  # of two that chose each other, the smaller is the root
    parents[moving] = new = np.where(mutual, np.minimum(old, new), new)
    return _ask_parents(parents, moving[new != old], bounds)
