"""Core numbers, by the h-index iteration of Montresor, De Pellegrini and Miorandi.

A vertex's estimate starts at its degree, and falls to the largest h such that h neighbours have an
estimate of at least h. All levels are peeled at once, and falls cascade inside a partition. A
vertex counts its *backers*, the neighbours whose estimate is at least its own, and is looked at
again only when they are too few. For one k, estimates are k or 0, which is plain peeling.
"""

from dataclasses import dataclass

import numpy as np

from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._arguments import integer
from daskgraph._engine.checkpoint import Saved
from daskgraph._engine.edges import Edges, owned_ranges, owners
from daskgraph._engine.grouping import count, place
from daskgraph._engine.jit import Array, kernel
from daskgraph._engine.mail import Inbox, Mail, column, scatter, split
from daskgraph._engine.owners import send_to_owners
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Step
from daskgraph._engine.shards import Each, Shards, Sized
from daskgraph._graph import Graph
from daskgraph._result import Result

_HIGHEST = 2**30  # above any core number, and the backers of a ghost, which is never looked at


def core_number(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """For each vertex, the largest k for which it is in the k-core.

    Returns
    -------
    Result
        With columns ``vertex`` and ``core``, which is 0 for an isolated vertex.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)], vertices=[5])
    >>> dg.core_number(graph).to_pandas()["core"].tolist()
    [2, 2, 2, 1, 0]
    """
    return solve("core_number", _core_rows, graph, checkpoint, by_owner=True)


def k_core(graph: Graph, k: int, *, checkpoint: Folder = None) -> Result:
    """The edges of the largest subgraph in which every vertex has at least k neighbours.

    Returns
    -------
    Result
        With columns ``source`` and ``target``.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.k_core(graph, 2).to_pandas().values.tolist()
    [[1, 2], [1, 3], [2, 3]]
    """
    return solve("k_core", _edge_rows, graph, checkpoint, k=integer("k", k, 0))


@dataclass(frozen=True)
class _Adjacency(Sized):
    """Both directions of every edge that meets an owned vertex."""

    vertices: Array
    offsets: Array
    neighbours: Array
    owned: slice
    first_of: Array  # the local index at which each partition's vertices begin

    @property
    def num_edges(self) -> int:
        return len(self.neighbours) // 2


@dataclass(frozen=True)
class _Estimates(Sized):
    values: Array
    backers: Array
    settled: bool  # false until the ghosts' first estimates have come


def _core_rows(job: Job) -> Shards[Rows]:
    return job.run.step("list", _list_cores, *_estimate(job, 0, _HIGHEST)).state


def _edge_rows(job: Job, k: int) -> Shards[Rows]:
    k = min(max(k, 1), _HIGHEST)
    return job.run.step("list", _list_edges, *_estimate(job, k, k)).state


def _estimate(job: Job, lowest: int, highest: int) -> tuple[Shards[_Adjacency], Shards[_Estimates]]:
    """Core numbers, except that those above ``highest`` are that, and those below ``lowest`` 0."""
    run, checkpoints, bounds = job.run, job.checkpoints, job.cascade_bounds()
    size = len(bounds) - 1
    copied = run.step("mirror", _copy_edges, job.graph._edges, bounds, to=size)
    built = run.step("subscribe", _build, copied.mail, Each(owned_ranges(bounds)), bounds, to=size)
    adjacency = built.state
    readers = run.step("subscribe", _keep_readers, adjacency, built.mail).state

    def begin(saved: Saved | None) -> Step:
        known: Mail | Inbox = {}
        if saved:
            known = run.step(
                "restore", send_to_owners, saved.tables["estimates"], bounds, to=size
            ).mail
        first = run.step("degrees", _start, adjacency, readers, known, highest, to=size)
        return run.step("peel", _peel, adjacency, readers, first.state, first.mail, lowest, to=size)

    step = begin(checkpoints.saved)
    first_seconds = run.rounds[-1].seconds
    while not step.mail.is_empty:
        step = run.step("peel", _peel, adjacency, readers, step.state, step.mail, lowest, to=size)
        if not step.mail.is_empty and checkpoints.due(first_seconds):
            step = checkpoints.save(begin, {"estimates": (_snapshot, adjacency, step.state)})
    return adjacency, step.state


def _copy_edges(edges: Edges, bounds: Array) -> Output:
    """Each edge goes to the owners of both its ends."""
    owner, tails = owners(bounds, edges.vertices), edges.tails()
    ends = edges.vertices.take(tails), edges.vertices.take(edges.heads)
    outbox = scatter(owner.take(edges.heads), len(bounds) - 1, *ends)
    if edges.num_edges:
        outbox[int(owner[tails[0]])] = ends  # one partition owns all these tails
    return Output(outbox=outbox)


def _build(inbox: Inbox, owned: range, bounds: Array) -> Output:
    own = np.arange(owned.start, owned.stop, dtype=np.uint32)
    vertices, (_, *ends) = renumber(own, *(side for message in inbox.values() for side in message))
    degrees = np.zeros(len(vertices), np.uint32)
    for side in ends:
        count(side, degrees)
    offsets = np.concatenate([[0], np.cumsum(degrees, dtype=np.int64)])
    neighbours, cursors = np.empty(offsets[-1], np.uint32), offsets[:-1].copy()
    for tails, heads in zip(ends[::2], ends[1::2]):
        place(tails, heads, cursors, neighbours)
        place(heads, tails, cursors, neighbours)
    first_of = np.searchsorted(vertices, bounds.astype(np.uint32))
    mine = slice(
        *np.searchsorted(vertices, np.array([owned.start, owned.stop], np.uint32)).tolist()
    )
    ghosts = np.delete(vertices, mine)
    return Output(_Adjacency(vertices, offsets, neighbours, mine, first_of), split(bounds, ghosts))


def _keep_readers(adjacency: _Adjacency, ghosts: Inbox) -> Output:
    """For each partition, the local indices of the owned vertices that it has as ghosts."""
    shift = adjacency.vertices[adjacency.owned][:1].astype(np.int64) - adjacency.owned.start
    return Output({reader: vertices - shift for reader, (vertices,) in ghosts.items()})


def _publish(
    readers: dict[int, Array], values: Array, changed: Array
) -> dict[int, tuple[Array, ...]]:
    outbox = {}
    for reader, wanted in readers.items():
        which = np.flatnonzero(changed[wanted])
        if len(which):
            outbox[reader] = which.astype(np.uint32), values[wanted[which]]
    return outbox


def _start(adjacency: _Adjacency, readers: dict[int, Array], known: Inbox, highest: int) -> Output:
    values = np.minimum(np.diff(adjacency.offsets), highest).astype(np.int32)
    values[np.searchsorted(adjacency.vertices, column(known, 0, np.uint32))] = column(
        known, 1, np.int32
    )
    backers = np.full_like(values, _HIGHEST)
    backers[adjacency.owned] = -1
    outbox = _publish(readers, values, np.ones(len(values), np.bool_))
    return Output(_Estimates(values, backers, settled=False), outbox)


def _peel(
    adjacency: _Adjacency, readers: dict[int, Array], before: _Estimates, inbox: Inbox, lowest: int
) -> Output:
    if before.settled and not inbox:
        return Output(before, vertices=0, edges=0)
    values, backers = before.values.copy(), before.backers.copy()
    located = {
        sender: (at + adjacency.first_of[sender], new) for sender, (at, new) in inbox.items()
    }
    ghosts, news = column(located, 0, np.int64), column(located, 1, np.int32)
    queue, size = np.empty(len(values) + 1, np.uint32), 0
    if not before.settled:
        values[ghosts], ghosts = news, ghosts[:0]
        size = len(values[adjacency.owned])  # lowest first, as a serial peeling would go
        order = np.argsort(
            np.minimum(values[adjacency.owned], 2**16 - 1).astype(np.uint16), kind="stable"
        )
        queue[:size] = order + adjacency.owned.start
    tally = np.empty(int(values.max(initial=0)) + 1, np.int32)
    scanned = _lower_estimates(
        adjacency.offsets,
        adjacency.neighbours,
        ghosts,
        news,
        lowest,
        values,
        backers,
        queue,
        size,
        tally,
    )
    changed = values != before.values
    fallen = int(np.count_nonzero(changed[adjacency.owned]))
    outbox = _publish(readers, values, changed)
    return Output(_Estimates(values, backers, settled=True), outbox, vertices=fallen, edges=scanned)


def _snapshot(adjacency: _Adjacency, estimates: _Estimates) -> Rows:
    owned = adjacency.owned
    return {"vertex": adjacency.vertices[owned].copy(), "core": estimates.values[owned].copy()}


def _list_cores(adjacency: _Adjacency, estimates: _Estimates) -> Output:
    return Output(_snapshot(adjacency, estimates))


def _list_edges(adjacency: _Adjacency, estimates: _Estimates) -> Output:
    owned, inside = adjacency.owned, estimates.values > 0
    offsets = adjacency.offsets[owned.start : owned.stop + 1]
    tails = np.repeat(np.arange(owned.start, owned.stop, dtype=np.uint32), np.diff(offsets))
    heads = adjacency.neighbours[offsets[0] : offsets[-1]]
    keep = (tails < heads) & inside[tails] & inside[heads]
    return Output(
        {"source": adjacency.vertices[tails[keep]], "target": adjacency.vertices[heads[keep]]}
    )


@kernel(writes="values backers queue tally")
def _lower_estimates(
    offsets: Array,
    neighbours: Array,
    ghosts: Array,
    news: Array,
    lowest: int,
    values: Array,
    backers: Array,
    queue: Array,
    back: int,
    tally: Array,
) -> int:
    """Take in the ghosts' news, then empty the queue. Returns how many edges met a fall."""
    heard = front = scanned = 0
    while heard < len(ghosts) or front != back:
        if heard < len(ghosts):
            vertex, new = np.uint32(ghosts[heard]), news[heard]
            heard += 1
        else:
            vertex, front = queue[front], front + 1 if front + 1 < len(queue) else 0
            new = values[vertex]
            for level in range(new + 1):
                tally[level] = 0
            for at in range(offsets[vertex], offsets[vertex + 1]):
                tally[np.uint32(min(values[neighbours[np.uint64(at)]], new))] += 1
            enough = tally[new]
            while enough < new:
                new -= 1
                enough += tally[new]
            backers[vertex] = enough
            if new < lowest:
                new = 0
        old, values[vertex] = values[vertex], new
        if new == old:
            continue
        scanned += offsets[vertex + 1] - offsets[vertex]
        for at in range(offsets[vertex], offsets[vertex + 1]):
            other = neighbours[np.uint64(at)]
            lost = np.int32(np.uint32(values[other] - new - 1) < np.uint32(old - new))
            backers[other] -= lost
            if lost & (backers[other] == values[other] - 1):
                queue[back], back = other, back + 1 if back + 1 < len(queue) else 0
    return scanned
