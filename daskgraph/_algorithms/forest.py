"""The minimum spanning forest when edges are ordered by (source, target), which is unique.

This is leader contraction in which a vertex may only follow its lightest edge, as in Borůvka's
algorithm. Before each round a partition drops the edges that close a cycle of its own lighter ones.
"""

from dataclasses import dataclass

import numpy as np

from daskgraph._algorithms.contraction import contracted, propose_leaders
from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._algorithms.union_find import find, link, singletons
from daskgraph._engine.checkpoint import Saved
from daskgraph._engine.edges import Edges, halves
from daskgraph._engine.grouping import lower
from daskgraph._engine.jit import Array, kernel
from daskgraph._engine.mail import Inbox, column, split
from daskgraph._engine.outcome import Sized
from daskgraph._engine.owners import agree
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Step
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph
from daskgraph._partitioned.table import edge_rows
from daskgraph._result import Result


def spanning_forest(graph: Graph, *, checkpoint: Folder = None) -> Result:
    """A tree for each component: the path in it shows why two vertices are connected.

    It is the forest that Kruskal's algorithm finds when it takes the edges in sorted order.

    Returns
    -------
    Result
        With columns ``source`` and ``target``.

    Examples
    --------
    >>> dg.spanning_forest(dg.from_edges([(2, 3), (1, 3), (1, 2)])).to_pandas().values.tolist()
    [[1, 2], [1, 3]]
    """
    return solve("spanning_forest", _solve, graph, checkpoint)


def _solve(job: Job) -> Shards[Rows]:
    run, checkpoints = job.run, job.checkpoints
    bounds, count = job.graph.bounds, job.graph.npartitions

    def restore(saved: Saved) -> Step:
        return run.step("restore", _resume, saved.tables["graph"])

    saved = checkpoints.saved
    number = saved.values["round"] if saved else 0
    step = restore(saved) if saved else run.step("filter", _start, job.graph.edges)
    while count > 1 and sum(step.reports) > job.local_finish:
        offers = run.step("lightest", _offer_lightest, step.state, bounds, to=count)
        lightest = agree(run, "lightest", offers.mail, np.minimum, census=True)
        proposals = run.step("contract", _propose, step.state, lightest, number, bounds, to=count)
        verdicts = agree(run, "contract", proposals.mail, np.minimum)
        step = run.step("relink", _relink, step.state, proposals.state, verdicts, number)
        number += 1
        if checkpoints.due():
            step = checkpoints.save(restore, {"graph": (_snapshot, step.state)}, round=number)
    gathered = run.step("gather", _gather, step.state, to=count)
    return run.step("finish", _finish, step.state, gathered.mail, to=count).state


@dataclass
class _Links(Sized):
    keys: Array  # the edges that these links stand for, ascending
    vertices: Array
    tails: Array  # positions in vertices of what the edges' ends have been contracted into
    heads: Array
    forest: Array  # keys of the edges chosen so far

    @property
    def num_edges(self) -> int:
        return len(self.keys)


def _acyclic(keys: Array, tails: Array, heads: Array, forest: Array) -> Output:
    vertices, ends = renumber(tails, heads)
    keep = np.empty(len(keys), np.bool_)
    _kruskal(*ends, singletons(len(vertices)), keep)
    vertices, (tails, heads) = renumber(tails[keep], heads[keep])
    links = _Links(keys[keep], vertices, tails, heads, forest)
    size = links.num_edges
    return Output(links, report=size, edges=size, held=len(keys))


def _start(edges: Edges) -> Output:
    keys = edges.ordered_keys()
    keys.sort()
    return _acyclic(keys, *halves(keys), np.empty(0, np.uint64))


def _offer_lightest(links: _Links, bounds: Array) -> Output:
    lightest = np.full(len(links.vertices), np.iinfo(np.uint64).max)
    lower(links.tails, links.keys, lightest)
    lower(links.heads, links.keys, lightest)
    return Output(outbox=split(bounds, links.vertices, lightest))


def _propose(links: _Links, agreed: Inbox, number: int, bounds: Array) -> Output:
    lightest = column(agreed, 0, np.uint64)
    arcs = []
    for near, far in (links.tails, links.heads), (links.heads, links.tails):
        chosen = lightest[near] == links.keys
        arcs.append((near[chosen], far[chosen]))
    return Output(lightest, propose_leaders(links.vertices, arcs, number, bounds))


def _relink(links: _Links, lightest: Array, verdicts: Inbox, number: int) -> Output:
    became = contracted(links.vertices, verdicts, number)
    followed = np.where(became != links.vertices, lightest, np.iinfo(np.uint64).max)
    used = (followed[links.tails] == links.keys) | (followed[links.heads] == links.keys)
    forest = np.concatenate([links.forest, links.keys[used]])
    return _acyclic(links.keys, became[links.tails], became[links.heads], forest)


def _snapshot(links: _Links) -> Rows:
    tails, heads = links.vertices[links.tails], links.vertices[links.heads]
    return {"keys": links.keys, "tails": tails, "heads": heads, "forest": links.forest}


def _resume(saved: Rows) -> Output:
    order = np.argsort(saved["keys"], kind="stable")
    keys, tails, heads = (saved[name][order] for name in ("keys", "tails", "heads"))
    return _acyclic(keys, tails, heads, saved["forest"])


def _gather(links: _Links) -> Output:
    *remainder, _ = _snapshot(links).values()
    return Output(outbox={0: tuple(remainder)} if links.num_edges else {})


def _finish(links: _Links, remainder: Inbox) -> Output:
    gathered = {
        "keys": column(remainder, 0, np.uint64),
        "tails": column(remainder, 1, np.uint32),
        "heads": column(remainder, 2, np.uint32),
        "forest": links.forest,
    }
    last = _resume(gathered)
    return Output(edge_rows(np.concatenate([links.forest, last.state.keys])), held=last.held)


@kernel(writes="parent keep")
def _kruskal(tails: Array, heads: Array, parent: Array, keep: Array) -> None:
    for i in range(len(keep)):
        root, other = find(parent, tails[i]), find(parent, heads[i])
        keep[i] = root != other
        link(parent, root, other)
