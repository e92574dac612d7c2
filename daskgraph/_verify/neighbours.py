"""Verifiers of independent sets, colourings and matchings, which each vertex's neighbours settle.

By induction along the priority order, a vertex's value is the serial greedy one exactly when it is
what the greedy rule makes of the values claimed for its earlier neighbours.
"""

import numpy as np

from daskgraph._algorithms.priorities import Priorities, owned_ranks
from daskgraph._engine.edges import Edges, halves, join
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, column, split
from daskgraph._engine.run import Output
from daskgraph._verify.audit import Audit, first
from daskgraph._verify.claims import ABSENT, SortedEdges, first_edge, vertex_claims


def maximal_independent_set(
    audit: Audit, method: str, seed: int, priorities: Priorities, **_: object
) -> None:
    edges, in_set = audit.graph.edges, audit.map(np.bool_, vertex_claims(audit, "in_set"))
    greedy = method in ("counter", "tournament")
    ranks = [owned_ranks(audit.run, audit.graph, priorities, seed, True)] if greedy else []
    told = audit.look_up(edges, in_set, *ranks)
    sent = audit.step("independent", _cover, edges, told, greedy, audit.bounds, to=audit.count)
    audit.step("maximal", _check_covered, in_set, audit.totals(sent.mail), audit.owned, greedy)


def greedy_color(audit: Audit, seed: int, priorities: Priorities) -> None:
    edges, colors = audit.graph.edges, vertex_claims(audit, "color")
    told = audit.look_up(
        edges, colors, owned_ranks(audit.run, audit.graph, priorities, seed, False)
    )
    sent = audit.step("proper", _send_lower_colors, edges, told, audit.bounds, to=audit.count)
    audit.step("greedy", _check_none_free, colors, sent.mail, audit.owned)


def maximal_matching(audit: Audit, **_: object) -> None:
    edges = SortedEdges(audit)
    matches = audit.sum_at_ends(edges.shards, audit.map(np.not_equal, edges.claims(), ABSENT))
    audit.step("disjoint", _check_disjoint, matches, audit.owned)
    audit.step("maximal", _check_touched, edges.shards, audit.look_up(edges.shards, matches))


def _earlier_and_later(edges: Edges, told: Inbox) -> tuple[Array, Array]:
    order = join(column(told, 1, np.uint32), edges.vertices)
    tails, heads = edges.tails(), edges.heads
    tail_first = order[tails] > order[heads]
    return np.where(tail_first, tails, heads), np.where(tail_first, heads, tails)


def _cover(edges: Edges, told: Inbox, greedy: bool, bounds: Array) -> Output:
    in_set = column(told, 0, np.bool_)
    near, far = _earlier_and_later(edges, told) if greedy else (edges.tails(), edges.heads)
    near_in, far_in = in_set[near], in_set[far]
    covered = np.zeros(len(in_set), np.bool_)
    covered[far[near_in]] = True
    if not greedy:
        covered[near[far_in]] = True
    fault = first_edge(edges, near_in & far_in, "neighbours {u} and {v} are both in the set")
    return Output(outbox=split(bounds, edges.vertices, covered), report=fault)


def _check_covered(in_set: Array, covers: Array, owned: range, greedy: bool) -> Output:
    which = "neighbour of higher priority" if greedy else "neighbour"
    text = f"vertex {{v}} is left out, but has no {which} in the set"
    return Output(report=first(~in_set & (covers == 0), text, v=owned))


def _distinct(keys: Array) -> Array:
    keys = np.sort(keys)  # several times quicker than the hashing of np.unique
    return np.delete(keys, np.flatnonzero(keys[1:] == keys[:-1]))


def _send_lower_colors(edges: Edges, told: Inbox, bounds: Array) -> Output:
    """Tell each vertex which colours below its own its earlier neighbours have."""
    colors, (earlier, later) = column(told, 0, np.int64), _earlier_and_later(edges, told)
    theirs, own = colors[earlier], colors[later]
    text = "neighbours {u} and {v} both have colour {color}"
    taken = _distinct(join(edges.vertices[later], theirs)[theirs < own])
    return Output(
        outbox=split(bounds, *halves(taken)),
        report=first_edge(edges, theirs == own, text, color=own),
    )


def _check_none_free(colors: Array, inbox: Inbox, owned: range) -> Output:
    vertices, _ = halves(_distinct(join(column(inbox, 0, np.uint32), column(inbox, 1, np.uint32))))
    taken = np.bincount(vertices - np.uint32(owned.start), minlength=len(owned))
    text = "vertex {v} has colour {color}, but its neighbours of higher priority leave a lower free"
    return Output(report=first(taken != colors, text, v=owned, color=colors))


def _check_disjoint(matches: Array, owned: range) -> Output:
    text = "vertex {v} is matched {times} times"
    return Output(report=first(matches > 1, text, v=owned, times=matches))


def _check_touched(edges: Edges, told: Inbox) -> Output:
    free = column(told, 0, np.int64) == 0
    text = "edge ({u}, {v}) could be added, as neither end is matched"
    return Output(report=first_edge(edges, free[edges.tails()] & free[edges.heads], text))
