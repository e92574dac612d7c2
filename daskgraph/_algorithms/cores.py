"""Cores: a vertex's core number is the level that splitting finds, by peeling vertices.

Edges stay in their partitions. When a vertex drops, its neighbours in the same range lose one each.
Its owner sees to the edges that it holds, telling a ghost's owner of the loss, and notifies the
partitions that hold the others. Drops cascade inside a partition, and a step takes one exchange.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._algorithms.splitting import (
    DROPPED,
    Levels,
    Rules,
    by_floor,
    first_slack,
    one_range,
    resume,
    split,
)
from daskgraph._arguments import integer
from daskgraph._engine import mail
from daskgraph._engine.edges import Edges, owned_ranges
from daskgraph._engine.grouping import group
from daskgraph._engine.jit import Array, helper, kernel
from daskgraph._engine.mail import Inbox, column
from daskgraph._engine.outcome import Sized
from daskgraph._engine.owners import send_all, send_to_owners
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Each, Shards
from daskgraph._graph import Graph
from daskgraph._result import Result
from daskgraph._table import edge_rows

_GHOST = 2**31 - 1  # its reach: only its owner can drop it
_NOTHING = np.empty(0, np.int32)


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
class _Reverse(Sized):
    """A partition's edges from head to tail, and who else holds edges of its vertices."""

    offsets: Array
    tails: Array
    owned: slice
    cuts: Array  # the local index at which each partition's vertices begin
    readers: dict[int, Array]  # for each other partition, the owned vertices that are its ghosts


def _core_rows(job: Job) -> Shards[Rows]:
    levels, rules = _begin(job)
    while levels.pivots:
        levels = split(job, rules, levels)
    cores = {each.floor: each.ceiling for each in levels.ranges}
    return job.run.step("list", _list_cores, levels.fixed[0], levels.items, cores).state


def _edge_rows(job: Job, k: int) -> Shards[Rows]:
    k = min(max(k, 1), math.isqrt(2 * job.graph.num_edges) + 1)  # no core is that high
    levels, rules = _begin(job)
    levels = split(job, rules, replace(levels, pivots={0: k}))
    return job.run.step("list", _list_edges, levels.fixed[0], levels.items).state


def _begin(job: Job) -> tuple[Levels, Rules]:
    run, edges, bounds = job.run, job.graph._edges, job.cascade_bounds()
    count, owned = len(bounds) - 1, Each(owned_ranges(bounds))
    if count < len(edges):
        gathered = run.step("gather", send_all, edges, to=1)
        edges = run.step("gather", _assemble, gathered.mail, owned).state
    turned = run.step("degrees", _reverse, edges, owned, bounds, to=count)
    counted = run.step("degrees", _add_degrees, edges, turned.state, turned.mail).state
    reverse, items = run.unzip(counted)
    fixed = edges, reverse

    def restore(job: Job, saved: Shards[Rows]) -> tuple[tuple[Shards, ...], Shards[Rows], float]:
        sent = run.step("restore", send_to_owners, saved, bounds, to=count)
        placed = run.step("restore", _place_owned, *fixed, sent.mail, to=count)
        return (
            fixed,
            run.step("restore", _place_ghosts, reverse, placed.state, placed.mail).state,
            seconds,
        )

    seconds = run.rounds[-1].seconds
    rules = Rules(
        lambda k: k + 1,
        lambda _, levels: (*fixed, levels.items),
        _start,
        _peel,
        _snapshot,
        restore,
        boldness=1, finishes=False,
    )
    if job.checkpoints.saved:
        return resume(job, rules, job.checkpoints.saved), rules
    return one_range(job, rules, fixed, items, 0, seconds), rules


def _assemble(inbox: Inbox, owned: range) -> Output:
    return Output(Edges.from_keys(column(inbox, 0, np.uint64), owned))


def _reverse(edges: Edges, owned: range, bounds: Array) -> Output:
    offsets, tails = group(edges.heads, len(edges.vertices), edges.tails())
    cuts, mine = np.searchsorted(edges.vertices, bounds.astype(np.uint32)), edges.local(owned)
    outbox = mail.slices(cuts, edges.vertices, np.diff(offsets).astype(np.int32))
    ghosts = {
        owner: message
        for owner, message in outbox.items()
        if cuts[owner] != mine.start or not owned
    }
    return Output(_Reverse(offsets, tails, mine, cuts, {}), ghosts)


def _local(edges: Edges, reverse: _Reverse, owned_vertices: Array) -> Array:
    return owned_vertices - (
        edges.vertices[reverse.owned][:1].astype(np.int64) - reverse.owned.start
    )


def _blank_items(edges: Edges, reverse: _Reverse) -> Rows:
    size = len(edges.vertices)
    counted = np.zeros(size, np.bool_)
    counted[reverse.owned] = True
    return {
        "floor": np.zeros(size, np.int32),
        "reach": np.full(size, _GHOST, np.int32),
        "counted": counted,
    }


def _add_degrees(edges: Edges, reverse: _Reverse, inbox: Inbox) -> Output:
    items, readers = _blank_items(edges, reverse), {}
    items["reach"][reverse.owned] = (np.diff(edges.offsets) + np.diff(reverse.offsets))[
        reverse.owned
    ]
    for reader, (vertices, degrees) in inbox.items():
        readers[reader] = _local(edges, reverse, vertices)
        items["reach"][readers[reader]] += degrees
    return Output((replace(reverse, readers=readers), items))


def _start(edges: Edges, reverse: _Reverse, items: Rows, pivots: dict[int, int]) -> Output:
    slack = first_slack(items, pivots)
    return _drop(edges, reverse, items, slack, slack.copy(), np.flatnonzero(slack < 0), [])


def _peel(edges: Edges, reverse: _Reverse, items: Rows, before: Array, inbox: Inbox) -> Output:
    if not inbox:
        return Output(before)
    slack, own, ghosts = before.copy(), [], []
    for sender, (notices, losers, amounts) in inbox.items():
        ghosts.append(notices + reverse.cuts[sender])
        slack[ghosts[-1]] = DROPPED
        losers = _local(edges, reverse, losers)
        had = slack[losers]
        slack[losers] = np.maximum(had - amounts, DROPPED)
        own.append(losers[(had >= 0) & (had < amounts)])
    return _drop(edges, reverse, items, before, slack, np.concatenate(own), ghosts)


def _drop(
    edges: Edges,
    reverse: _Reverse,
    items: Rows,
    before: Array,
    slack: Array,
    own: Array,
    ghosts: list[Array],
) -> Output:
    """Cascade from the vertices that have just dropped, and tell the others of the outcome."""
    queue = np.empty(len(slack) + 1, np.uint32)
    start = sum(map(len, ghosts))
    queue[: start + len(own)] = np.concatenate([*ghosts, own])
    size = _cascade(
        edges.offsets,
        edges.heads,
        reverse.offsets,
        reverse.tails,
        items["floor"],
        slack,
        queue,
        start + len(own),
    )
    dropped = np.sort(queue[start:size]).astype(np.int64)
    losers = np.flatnonzero(slack != before)
    losers = losers[(slack[losers] >= 0) & ~items["counted"][losers]]
    amounts = before[losers] - slack[losers]
    losses = mail.slices(np.searchsorted(losers, reverse.cuts), edges.vertices[losers], amounts)
    outbox = {owner: (_NOTHING, *message) for owner, message in losses.items()}
    for reader, wanted in reverse.readers.items():
        at = np.minimum(np.searchsorted(wanted, dropped), len(wanted) - 1)
        if len(notices := at[wanted[at] == dropped].astype(np.int32)):
            outbox[reader] = notices, *losses.get(reader, (edges.vertices[:0], _NOTHING))
    return Output(slack, outbox)


def _snapshot(edges: Edges, items: Rows, slack: Array) -> Rows:
    known = {
        "vertex": edges.vertices,
        "floor": items["floor"],
        "reach": items["reach"],
        "dropped": slack < 0,
    }
    return {name: values[items["counted"]] for name, values in known.items()}


def _place_owned(edges: Edges, reverse: _Reverse, inbox: Inbox) -> Output:
    items = {**_blank_items(edges, reverse), "dropped": np.zeros(len(edges.vertices), np.bool_)}
    for vertices, *columns in inbox.values():
        for name, values in zip(("floor", "reach", "dropped"), columns):
            items[name][_local(edges, reverse, vertices)] = values
    return Output(items, {to: (items["floor"][wanted],) for to, wanted in reverse.readers.items()})


def _place_ghosts(reverse: _Reverse, items: Rows, floors: Inbox) -> Output:
    floor = items["floor"].copy()
    floor[~items["counted"]] = column(floors, 0, np.int32)
    return Output({**items, "floor": floor})


def _list_cores(edges: Edges, items: Rows, cores: dict[int, int]) -> Output:
    core = by_floor(cores, items)[items["floor"][items["counted"]]]
    return Output({"vertex": edges.vertices[items["counted"]], "core": core})


def _list_edges(edges: Edges, items: Rows) -> Output:
    return Output(edge_rows(edges.among(items["floor"] > 0).ordered_keys()))


@helper
def _weaken(
    ends: Array, offsets: Array, vertex: int, floor: Array, slack: Array, queue: Array, size: int
) -> int:
    """Take one from each neighbour in the same range, and queue those that drop."""
    level = floor[vertex]
    for at in range(np.uint64(offsets[vertex]), np.uint64(offsets[vertex + 1])):
        other = ends[at]
        loses = np.int32(floor[other] == level) & np.int32(slack[other] >= 0)
        slack[other] -= loses
        if slack[other] & -loses < 0:
            queue[size] = other
            size += 1
    return size


@kernel(writes="slack queue")
def _cascade(
    offsets: Array,
    heads: Array,
    reverse_offsets: Array,
    tails: Array,
    floor: Array,
    slack: Array,
    queue: Array,
    size: int,
) -> int:
    done = 0
    while done < size:
        vertex = queue[done]
        done += 1
        size = _weaken(heads, offsets, vertex, floor, slack, queue, size)
        size = _weaken(tails, reverse_offsets, vertex, floor, slack, queue, size)
    return size
