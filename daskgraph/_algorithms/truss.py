"""The k-truss, and its groups over a range of k.

After Mittal and Sharma's MPI report: prefilter by degree, count support, and peel. Each k starts
from the last one's remainder, and the work stops at the first empty truss.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from daskgraph._algorithms.peeling import GONE, neighbours, peel, start_peeling
from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._algorithms.splitting import DROPPED
from daskgraph._algorithms.support import count_support
from daskgraph._algorithms.tiles import Tile, make_tiles
from daskgraph._algorithms.uniting import label_components
from daskgraph._arguments import integer
from daskgraph._config import local_finish
from daskgraph._engine.checkpoint import Checkpoints, Saved
from daskgraph._engine.edges import Edges
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, column
from daskgraph._engine.owners import agree, send_degrees, totals
from daskgraph._engine.rows import Rows, concatenate
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph, partitioned
from daskgraph._partitioned.table import edge_rows
from daskgraph._result import Result

_LARGEST_K = 2**29  # no truss of a graph within the limits comes near, and slack stays in 32 bits
_STEPS_WORTH_A_RECOUNT = 12  # finishing in one task counts support again, so it waits this long
_NO_GROUPS = dict.fromkeys(("k", "vertex", "group"), np.empty(0, np.uint32))


def k_truss(graph: Graph, k: int, *, checkpoint: Folder = None) -> Result:
    """The largest subgraph in which every edge lies in at least ``k - 2`` triangles.

    Parameters
    ----------
    graph : Graph
    k : int
        At least 2. A clique of four vertices is a 4-truss.
    checkpoint : path, optional
        A folder in which progress is saved, and from which the same call resumes.

    Returns
    -------
    Result
        With columns ``source``, ``target`` and ``support``, which is counted within the truss.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.k_truss(graph, 3).to_pandas().values.tolist()
    [[1, 2, 1], [1, 3, 1], [2, 3, 1]]
    """
    return solve("k_truss", truss_rows, graph, checkpoint, k=integer("k", k, 2))


def truss_groups(graph: Graph, k: int | range, *, checkpoint: Folder = None) -> Result:
    """The connected components of the k-truss, for one k or each of a range.

    Returns
    -------
    Result
        With columns ``k``, ``vertex`` and ``group``, the smallest id in the vertex's component.
        An empty truss has no rows.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (2, 3), (1, 3), (3, 4)])
    >>> dg.truss_groups(graph, range(3, 10)).to_pandas().values.tolist()
    [[3, 1, 1], [3, 2, 1], [3, 3, 1]]
    """
    if not isinstance(k, range):
        k = range(integer("k", k), integer("k", k) + 1)
    ascending = k if k.step > 0 else k[::-1]
    if ascending:
        integer("k", ascending[0], 2)
    return solve("truss_groups", _group_rows, graph, checkpoint, k=ascending)


@dataclass
class _Truss:
    """The edges that may be in the k-truss, and the groups found for smaller k."""

    k: int
    tiles: Shards[Tile]
    slack: Shards[Array]
    num_edges: int
    groups: Shards[Rows]
    seconds: float  # that making this from a list of edges took


def truss_rows(job: Job, k: int) -> Shards[Rows]:
    truss = _peel(job, _begin(job, k))
    return job.run.step("list", _list, truss.tiles, truss.slack, truss.k).state


def truss_sizes(users_graph: Graph, ks: range) -> dict[int, tuple[int, int]]:
    """The edges and vertices of the k-truss for ascending ks, up to the first that is empty."""
    integer("k", ks.start, 2)
    sizes, graph = {}, partitioned(users_graph)
    with graph.run("truss_sizes") as run:
        for k, (truss, edges) in zip(
            ks, _trusses(Job(run, graph, Checkpoints(run), local_finish()), ks)
        ):
            met = run.step("count", send_degrees, edges, graph.bounds, to=graph.npartitions)
            sizes[k] = (
                truss.num_edges,
                sum(run.step("count", _count_met, met.mail, graph.owned).reports),
            )
    return sizes


def _group_rows(job: Job, k: range) -> Shards[Rows]:
    run, graph, groups = job.run, job.graph, Shards.of([_NO_GROUPS])
    for truss, edges in _trusses(job, k):
        labels = label_components(run, edges, graph.bounds, job.local_finish)
        met = run.step("group", send_degrees, edges, graph.bounds, to=graph.npartitions).mail
        added = run.step("group", _add_groups, truss.groups, labels, met, graph.owned, truss.k)
        groups = truss.groups = added.state
    return groups


def _trusses(job: Job, ks: range) -> Iterator[tuple[_Truss, Shards[Edges]]]:
    if not ks:
        return
    truss = _begin(job, ks[0])
    while True:
        truss = _peel(job, truss)
        yield truss, job.run.step("list", _as_edges, truss.tiles, truss.slack).state
        if truss.num_edges == 0 or truss.k + ks.step not in ks:
            return
        more = min(ks.step, _LARGEST_K)
        truss.slack = job.run.step("peel", _demand_more, truss.slack, more).state
        truss.k += more


def _begin(job: Job, k: int) -> _Truss:
    if job.checkpoints.saved:
        return _restore(job, job.checkpoints.saved)
    k = min(k, _LARGEST_K)
    edges, size = _prefilter(job, k)
    rows = job.run.step("bucket", list_keys, edges).state
    return _count(job, rows, size, k, Shards.of([_NO_GROUPS] * job.graph.npartitions))


def _prefilter(job: Job, k: int) -> tuple[Shards[Edges], int]:
    """Delete vertices with fewer than k - 1 neighbours, for as long as that is quick progress."""
    run, graph = job.run, job.graph
    edges, size, before = graph.edges, graph.num_edges, np.inf
    while k > 2 and 0 < size < 0.8 * before:
        counted = run.step("prefilter", send_degrees, edges, graph.bounds, to=graph.npartitions)
        degrees = agree(run, "prefilter", counted.mail, np.add, census=True)
        kept = run.step("prefilter", _keep_degrees, edges, degrees, k - 1)
        edges, size, before = kept.state, sum(kept.reports), size
    return edges, size


def _count(job: Job, rows: Shards[Rows], size: int, k: int, groups: Shards[Rows]) -> _Truss:
    run, started = job.run, time.perf_counter()
    run.active_edges = size
    partitions = 1 if 0 < size <= job.local_finish else job.graph.npartitions
    tiles = make_tiles(run, rows.last_use(), partitions)
    slack = count_support(run, tiles, partial(_spare, k=k))
    return _Truss(k, tiles, slack, size, groups, time.perf_counter() - started)


def _peel(job: Job, truss: _Truss) -> _Truss:
    run, checkpoints = job.run, job.checkpoints
    while True:
        tiles, count = truss.tiles, len(truss.tiles)
        near = run.step("peel", _neighbours, tiles, truss.slack).state
        step = run.step("peel", start_peeling, tiles, near, truss.slack, to=count)
        gone, steps = sum(step.reports), 1
        while not step.mail.is_empty:
            run.active_edges = truss.num_edges - gone
            step = run.step("peel", peel, tiles, near, step.state, step.mail, to=count)
            gone, steps = gone + sum(step.reports), steps + 1
            finish = run.active_edges <= job.local_finish and steps > _STEPS_WORTH_A_RECOUNT
            if (finish or checkpoints.due(truss.seconds)) and not step.mail.is_empty:
                break
        else:
            truss.slack = step.state
            truss.num_edges = run.active_edges = truss.num_edges - gone
            return truss
        truss = _start_again(job, truss, step.state, finish)


def _start_again(job: Job, truss: _Truss, slack: Shards[Array], finish: bool) -> _Truss:
    """From the edges that are left: in one task, or from a checkpoint."""
    left = job.run.step("list", _list_left, truss.tiles, slack)
    size = sum(left.reports)
    if finish:
        return _count(job, left.state, size, truss.k, truss.groups)
    tables = {"edges": (dict, left.state), "groups": (dict, truss.groups)}
    return job.checkpoints.save(partial(_restore, job), tables, k=truss.k, edges=size)


def _restore(job: Job, saved: Saved) -> _Truss:
    size, k = saved.values["edges"], saved.values["k"]
    return _count(job, saved.tables["edges"], size, k, saved.tables["groups"])


def list_keys(edges: Edges) -> Output:
    return Output({"key": edges.keys()})


def _keep_degrees(edges: Edges, degrees: Inbox, least: int) -> Output:
    kept = edges.among(column(degrees, 0, np.uint32) >= least)
    return Output(kept, report=kept.num_edges, edges=kept.num_edges)


def _spare(tile: Tile, support: Array, k: int) -> Output:
    return Output(np.maximum(support - (k - 2), DROPPED))


def _demand_more(slack: Array, more: int) -> Output:
    return Output(np.where(slack == GONE, slack, np.maximum(slack - more, DROPPED)))


def _neighbours(tile: Tile, slack: Array) -> Output:
    present = slack != GONE
    return Output(neighbours(tile, present.astype(np.int32), present))


def _left(tile: Tile, slack: Array) -> Array:
    return np.flatnonzero(tile.primary & (slack >= 0))


def _list_left(tile: Tile, slack: Array) -> Output:
    keys = tile.keys(_left(tile, slack))
    return Output({"key": keys}, report=len(keys))


def _list(tile: Tile, slack: Array, k: int) -> Output:
    left = _left(tile, slack)
    return Output(edge_rows(tile.keys(left), support=slack[left] + (k - 2)))


def _as_edges(tile: Tile, slack: Array) -> Output:
    return Output(Edges.from_keys(tile.keys(_left(tile, slack))))


def _count_met(degrees: Inbox, owned: range) -> Output:
    return Output(report=int(np.count_nonzero(totals(degrees, owned, np.uint32))))


def _add_groups(groups: Rows, labels: Rows, degrees: Inbox, owned: range, k: int) -> Output:
    members = np.flatnonzero(totals(degrees, owned, np.uint32))
    vertices = labels["vertex"][members]
    found = {
        "k": np.full(len(members), k, np.uint32),
        "vertex": vertices,
        "group": labels["component"][members],
    }
    return Output(concatenate([groups, found]))
