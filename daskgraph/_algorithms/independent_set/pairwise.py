"""Luby's algorithm with short random numbers, partly derandomized.

After Gross and Lohrey, "Implementing Luby's Algorithm on the Cray T3E". Vertex v becomes a
candidate if (x + v*y) mod p < p / (2 * its live degree), and of two adjacent candidates the one of
lower degree withdraws. An iteration simulates several choices of (x, y), one bit for each, in the
same exchanges, and commits the one that removes the most edges.
"""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from daskgraph._algorithms.shared.elimination import without
from daskgraph._engine import (
    Answer,
    Combine,
    Inbox,
    Job,
    LiveEdges,
    Outbox,
    Output,
    Owners,
    Shards,
    agree,
    send_degrees,
)
from daskgraph._engine.kernels import (
    MAX_VERTICES,
    Degrees,
    Indices,
    Offsets,
    Totals,
    Vertices,
    Words,
    draw,
    kernel,
    pack,
)

PRIME = MAX_VERTICES  # above every vertex number, and below 2**32 so that x + v*y fits 64 bits


class _ByTrial(NamedTuple):
    vertex: Vertices
    bits: Words  # a row for each vertex, with a bit for each trial


def pairwise(
    job: Job, live: Shards[LiveEdges], owners: Owners, iteration: int, seed: int, trials: int
) -> Shards[LiveEdges]:
    x, y = _short_random_numbers(seed, iteration, trials)
    counted = job.send("degrees", send_degrees, live.view(attrgetter("edges")).each, owners)
    degrees = agree(job, "degrees", counted, owners, Combine.SUM)
    candidates = job.step("withdraw", _withdraw, live.each, degrees.inbox, x, y, owners)
    withdrawn = agree(job, "withdraw", candidates.mail, owners, Combine.OR)
    named = job.send("exclude", _exclude, live.each, candidates.state.each, withdrawn.inbox, owners)
    excluded = agree(job, "exclude", named, owners, Combine.OR)
    simulated = job.step("simulate", _count_removed, live.each, excluded.inbox, trials)
    best = int(np.argmax(np.sum(simulated.reports, axis=0)))
    return job.map("commit", _commit, live.each, simulated.state.each, best)


def flip_coins(vertices: Vertices, degrees: Degrees, x: Words, y: Words, prime: int) -> Words:
    """Bit t of row i says whether vertex i is a candidate under (x[t], y[t])."""
    heads = np.zeros((len(vertices), (len(x) + 63) // 64), np.uint64)
    _flip(vertices, degrees, x, y, np.uint64(prime), heads)
    return heads


def _withdraw(
    live: LiveEdges, agreed: Inbox[Answer[Degrees]], x: Words, y: Words, owners: Owners
) -> Output[Words, _ByTrial]:
    edges, degrees = live.edges, agreed.rows.value
    candidate = flip_coins(edges.vertices, degrees, x, y, PRIME)
    withdrawn = np.zeros_like(candidate)
    _mark_withdrawn(edges.offsets, edges.heads, degrees, candidate, withdrawn)
    return Output(candidate, owners.address(_ByTrial(edges.vertices, withdrawn)))


def _exclude(
    live: LiveEdges, candidate: Words, withdrawn: Inbox[Answer[Words]], owners: Owners
) -> Outbox[_ByTrial]:
    edges, excluded = live.edges, np.zeros_like(candidate)
    _mark_neighbours(edges.offsets, edges.heads, candidate & ~withdrawn.rows.value, excluded)
    return owners.address(_ByTrial(edges.vertices, excluded))


def _count_removed(
    live: LiveEdges, agreed: Inbox[Answer[Words]], trials: int
) -> Output[Words, tuple[()], Totals]:
    excluded = agreed.rows.value
    planes = np.zeros((excluded.shape[1], 48), np.uint64)  # plane b has bit b of 64 trials' counts
    if trials > 1:
        _add_removed(live.edges.offsets, live.edges.heads, excluded, planes)
    bits = (planes[:, None, :] >> np.arange(64, dtype=np.uint64)[:, None]) & np.uint64(1)
    removed = bits.astype(np.int64) @ (1 << np.arange(48))
    return Output(excluded, report=removed.ravel()[:trials])


def _commit(live: LiveEdges, by_trial: Words, trial: int) -> LiveEdges:
    excluded = by_trial[:, trial // 64] & np.uint64(1 << trial % 64) != 0
    return without(live, excluded, live.edges.vertices[excluded])


@kernel(allocates=True)
def _short_random_numbers(seed: int, iteration: int, trials: int) -> tuple[Words, Words]:
    x, y = np.empty(trials, np.uint64), np.empty(trials, np.uint64)
    for trial in range(trials):
        x[trial] = draw(seed, iteration, 2 * trial) % np.uint64(PRIME)
        y[trial] = draw(seed, iteration, 2 * trial + 1) % np.uint64(PRIME)
    return x, y


@kernel(writes="heads")
def _flip(
    vertices: Vertices, degrees: Degrees, x: Words, y: Words, p: np.uint64, heads: Words
) -> None:
    for i in range(len(vertices)):
        threshold = (p - np.uint64(1)) // np.uint64(2 * max(degrees[i], 1)) + np.uint64(1)
        for trial in range(len(x)):
            is_head = (x[trial] + np.uint64(vertices[i]) * y[trial]) % p < threshold
            heads[i, trial >> 6] |= np.uint64(is_head) << np.uint64(trial & 63)


@kernel(writes="withdrawn")
def _mark_withdrawn(
    offsets: Offsets, heads: Indices, degrees: Degrees, candidate: Words, withdrawn: Words
) -> None:
    for word in range(candidate.shape[1]):
        for tail in range(len(degrees)):
            if candidate[tail, word]:
                for head in heads[offsets[tail] : offsets[tail + 1]]:
                    weaker = pack(degrees[head], head) < pack(degrees[tail], tail)
                    both = candidate[tail, word] & candidate[head, word]
                    withdrawn[head if weaker else tail, word] |= both


@kernel(writes="excluded")
def _mark_neighbours(offsets: Offsets, heads: Indices, winner: Words, excluded: Words) -> None:
    for word in range(winner.shape[1]):
        for tail in range(len(winner)):
            mine, beside = winner[tail, word], np.uint64(0)
            for head in heads[offsets[tail] : offsets[tail + 1]]:
                beside |= winner[head, word]
                if mine:
                    excluded[head, word] |= mine
            excluded[tail, word] |= beside


@kernel(writes="planes")
def _add_removed(offsets: Offsets, heads: Indices, excluded: Words, planes: Words) -> None:
    """Every removed edge has an excluded end. Count 64 trials' at once, by long addition."""
    for word in range(excluded.shape[1]):
        for tail in range(len(excluded)):
            for head in heads[offsets[tail] : offsets[tail + 1]]:
                carry, plane = excluded[tail, word] | excluded[head, word], 0
                while carry:
                    before = planes[word, plane]
                    planes[word, plane] = before ^ carry
                    carry &= before
                    plane += 1
