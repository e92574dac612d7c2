"""Luby's maximal independent set, with fresh random priorities each round.

A vertex joins the set if it beats all its live neighbours, and it and they are deleted. As in the
third version of Mahankali and Xu's MPI report, a pair of partitions exchanges one message a step,
and only while a live edge joins them. Priorities are hashes, so they are never sent.

Rounds record the vertices that they exclude. The rest form the set.
"""

import numpy as np

from daskgraph._algorithms.elimination import Live
from daskgraph._engine.edges import Edges
from daskgraph._engine.jit import Array, kernel, shuffled
from daskgraph._engine.mail import Inbox, column, split
from daskgraph._engine.owners import agree
from daskgraph._engine.run import Output


def luby_round(live: Live, seed: int) -> None:
    contest = live.tell_owners("compete", _compete, seed, live.number)
    beaten = agree(live.run, "select", contest.mail, np.bitwise_or, census=True)
    exclusion = live.tell_owners("exclude", _exclude, beaten, live.found)
    live.delete(exclusion.state, agree(live.run, "remove", exclusion.mail, np.bitwise_or))


def _compete(edges: Edges, seed: int, number: int, bounds: Array) -> Output:
    beaten = np.zeros(len(edges.vertices), np.bool_)
    _mark_losers(edges.offsets, edges.heads, shuffled(edges.vertices, seed, number), beaten)
    return Output(outbox=split(bounds, edges.vertices, beaten))


def _exclude(edges: Edges, beaten: Inbox, found: Array, bounds: Array) -> Output:
    winner = ~column(beaten, 0, np.bool_)
    excluded = np.zeros(len(winner), np.bool_)
    _mark_neighbours(edges.offsets, edges.heads, winner, excluded)
    # Deleting the excluded leaves a winner with no edge, so it needs no deleting of its own.
    found = np.concatenate([found, edges.vertices[excluded]])
    return Output(found, split(bounds, edges.vertices, excluded))


@kernel(writes="beaten")
def _mark_losers(offsets: Array, heads: Array, priority: Array, beaten: Array) -> None:
    for tail in range(len(beaten)):
        mine = priority[tail]
        for head in heads[offsets[tail] : offsets[tail + 1]]:
            beaten[head if priority[head] < mine else np.uint32(tail)] = True


@kernel(writes="excluded")
def _mark_neighbours(offsets: Array, heads: Array, winner: Array, excluded: Array) -> None:
    for tail in range(len(winner)):
        row = heads[offsets[tail] : offsets[tail + 1]]
        if winner[tail]:
            for head in row:
                excluded[head] = True
        elif not excluded[tail]:
            for head in row:
                if winner[head]:
                    excluded[tail] = True
                    break
