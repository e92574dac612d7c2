"""Luby's algorithm with short random numbers, partly derandomized.

After Gross and Lohrey, "Implementing Luby's Algorithm on the Cray T3E". Vertex v becomes a
candidate if (x + v*y) mod p < p / (2 * its live degree), and of two adjacent candidates the one of
lower degree withdraws. A phase simulates several choices of (x, y), one bit for each, in the same
exchanges, and commits the one that removes the most edges.
"""

import numpy as np

from daskgraph._algorithms.elimination import Live
from daskgraph._engine.edges import MAX_VERTICES, Edges
from daskgraph._engine.jit import Array, draw, kernel, pack
from daskgraph._engine.mail import Inbox, column, split
from daskgraph._engine.owners import agree, send_degrees
from daskgraph._engine.run import Output

PRIME = MAX_VERTICES  # above every vertex number, and below 2**32 so that x + v*y fits 64 bits


def pairwise_phase(live: Live, seed: int, trials: int) -> None:
    run = live.run
    counted = live.tell_owners("degrees", send_degrees)
    degrees = agree(run, "degrees", counted.mail, np.add, census=True)
    candidates = live.tell_owners("withdraw", _withdraw, degrees, seed, live.number, trials)
    withdrawn = agree(run, "withdraw", candidates.mail, np.bitwise_or)
    exclusion = live.tell_owners("exclude", _exclude, candidates.state, withdrawn)
    excluded = agree(run, "exclude", exclusion.mail, np.bitwise_or)
    simulated = run.step("simulate", _count_removed, live.edges, excluded, trials)
    best = int(np.argmax(np.sum(simulated.reports, axis=0)))
    deleted = run.step("commit", _commit, simulated.state, best).state
    live.delete(run.step("commit", _record, live.edges, deleted, live.found).state, deleted)


def flip_coins(vertices: Array, degrees: Array, x: Array, y: Array, prime: int) -> Array:
    """Bit t of row i says whether vertex i is a candidate under (x[t], y[t])."""
    heads = np.zeros((len(vertices), (len(x) + 63) // 64), np.uint64)
    _flip(vertices, degrees, x, y, np.uint64(prime), heads)
    return heads


def _withdraw(
    edges: Edges, agreed: Inbox, seed: int, number: int, trials: int, bounds: Array
) -> Output:
    degrees = column(agreed, 0, np.uint32)
    x, y = _short_random_numbers(seed, number, trials)
    candidate = flip_coins(edges.vertices, degrees, x, y, PRIME)
    withdrawn = np.zeros_like(candidate)
    _mark_withdrawn(edges.offsets, edges.heads, degrees, candidate, withdrawn)
    return Output(candidate, split(bounds, edges.vertices, withdrawn))


def _exclude(edges: Edges, candidate: Array, withdrawn: Inbox, bounds: Array) -> Output:
    winner = candidate & ~column(withdrawn, 0, np.uint64).reshape(candidate.shape)
    excluded = np.zeros_like(winner)
    _mark_neighbours(edges.offsets, edges.heads, winner, excluded)
    return Output(outbox=split(bounds, edges.vertices, excluded))


def _count_removed(edges: Edges, agreed: Inbox, trials: int) -> Output:
    words = (trials + 63) // 64
    excluded = column(agreed, 0, np.uint64).reshape(len(edges.vertices), words)
    planes = np.zeros((words, 48), np.uint64)  # plane b has bit b of 64 trials' counts
    if trials > 1:
        _add_removed(edges.offsets, edges.heads, excluded, planes)
    bits = (planes[:, None, :] >> np.arange(64, dtype=np.uint64)[:, None]) & np.uint64(1)
    removed = bits.astype(np.int64) @ (1 << np.arange(48))
    return Output(excluded, report=removed.ravel()[:trials])


def _commit(excluded: Array, trial: int) -> Output:
    return Output(excluded[:, trial // 64] & np.uint64(1 << trial % 64) != 0)


def _record(edges: Edges, excluded: Array, found: Array) -> Output:
    return Output(np.concatenate([found, edges.vertices[excluded]]))


@kernel
def _short_random_numbers(seed: int, number: int, trials: int) -> tuple[Array, Array]:
    x, y = np.empty(trials, np.uint64), np.empty(trials, np.uint64)
    for trial in range(trials):
        x[trial] = draw(seed, number, 2 * trial) % np.uint64(PRIME)
        y[trial] = draw(seed, number, 2 * trial + 1) % np.uint64(PRIME)
    return x, y


@kernel(writes="heads")
def _flip(vertices: Array, degrees: Array, x: Array, y: Array, p: np.uint64, heads: Array) -> None:
    for i in range(len(vertices)):
        threshold = (p - np.uint64(1)) // np.uint64(2 * max(degrees[i], 1)) + np.uint64(1)
        for trial in range(len(x)):
            is_head = (x[trial] + np.uint64(vertices[i]) * y[trial]) % p < threshold
            heads[i, trial >> 6] |= np.uint64(is_head) << np.uint64(trial & 63)


@kernel(writes="withdrawn")
def _mark_withdrawn(
    offsets: Array, heads: Array, degrees: Array, candidate: Array, withdrawn: Array
) -> None:
    for word in range(candidate.shape[1]):
        for tail in range(len(degrees)):
            if candidate[tail, word]:
                for head in heads[offsets[tail] : offsets[tail + 1]]:
                    weaker = pack(degrees[head], head) < pack(degrees[tail], tail)
                    both = candidate[tail, word] & candidate[head, word]
                    withdrawn[head if weaker else tail, word] |= both


@kernel(writes="excluded")
def _mark_neighbours(offsets: Array, heads: Array, winner: Array, excluded: Array) -> None:
    for word in range(winner.shape[1]):
        for tail in range(len(winner)):
            mine, beside = winner[tail, word], np.uint64(0)
            for head in heads[offsets[tail] : offsets[tail + 1]]:
                beside |= winner[head, word]
                if mine:
                    excluded[head, word] |= mine
            excluded[tail, word] |= beside


@kernel(writes="planes")
def _add_removed(offsets: Array, heads: Array, excluded: Array, planes: Array) -> None:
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
