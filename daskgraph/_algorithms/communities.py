"""Truss communities: the edges of the k-truss, grouped by chains of triangles.

The truss's edges are numbered in sorted order. Each tile unites the edges of its triangles as it
finds them, and the components of what the tiles united are the communities.
"""

import numpy as np

from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._algorithms.tiles import Tile, make_tiles
from daskgraph._algorithms.truss import truss_rows
from daskgraph._algorithms.union_find import find, flatten, link, singletons
from daskgraph._algorithms.uniting import label_components
from daskgraph._arguments import integer
from daskgraph._engine.edges import MAX_VERTICES, Edges, join, numbers, owned_ranges
from daskgraph._engine.jit import Array, kernel
from daskgraph._engine.mail import Inbox, column, split
from daskgraph._engine.owners import answer
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows, sort_rows
from daskgraph._engine.run import Output
from daskgraph._engine.shards import Each, Shards
from daskgraph._graph import Graph
from daskgraph._result import Result


def truss_communities(graph: Graph, k: int, *, checkpoint: Folder = None) -> Result:
    """The k-truss's edges, grouped by chains of triangles that share edges.

    Unlike truss groups, communities may overlap in a vertex.

    Returns
    -------
    Result
        With columns ``source``, ``target`` and ``community``. Communities are numbered from 0 in
        the order of their smallest edges.

    Examples
    --------
    >>> bowtie = dg.from_edges([(1, 2), (1, 3), (2, 3), (3, 4), (3, 5), (4, 5)])
    >>> dg.truss_communities(bowtie, 3).to_pandas()["community"].tolist()
    [0, 0, 0, 1, 1, 1]
    """
    return solve("truss_communities", _solve, graph, checkpoint, k=integer("k", k, 2))


def _solve(job: Job, k: int) -> Shards[Rows]:
    run, count = job.run, job.graph.npartitions
    truss = sort_rows(run, truss_rows(job, k), count)
    bounds = np.cumsum([0, *truss.reports])  # of edge numbers
    if bounds[-1] > MAX_VERTICES:
        raise ValueError(f"the {k}-truss has {bounds[-1]:,} edges; the limit is {MAX_VERTICES:,}")
    owned = Each(owned_ranges(bounds))

    numbered = run.step("bucket", _number_edges, truss.state, owned).state
    tiles = make_tiles(run, numbered.last_use(), count)
    links = run.step("unite", _unite, tiles).state
    smallest = label_components(run, links, bounds, job.local_finish)

    asked = run.step("number", _ask_numbers, smallest, bounds, to=count)
    firsts = Each(np.cumsum([0, *asked.reports[:-1]]).tolist())
    told = run.step("number", _tell_numbers, asked.mail, smallest, owned, firsts, to=count)
    return run.step("list", _list, truss.state, asked.state, told.mail).state


def _number_edges(truss: Rows, owned: range) -> Output:
    return Output({"key": join(truss["source"], truss["target"]), "number": numbers(owned)})


def _unite(tile: Tile) -> Output:
    root = singletons(tile.num_edges)
    _unite_triangles(tile.offsets, tile.heads, np.full(len(tile.vertices), -1), root)
    flatten(root)
    number = tile.columns["number"]
    return Output(Edges.from_keys(join(number, number[root])[number != number[root]]))


def _ask_numbers(smallest: Rows, bounds: Array) -> Output:
    wanted, (position,) = renumber(smallest["component"])
    return Output(position, split(bounds, wanted), int(_starts_community(smallest).sum()))


def _tell_numbers(questions: Inbox, smallest: Rows, owned: range, first: int) -> Output:
    return answer(questions, owned, np.cumsum(_starts_community(smallest)) + (first - 1))


def _starts_community(smallest: Rows) -> Array:
    return smallest["component"] == smallest["vertex"]  # whose vertices are the truss's edges


def _list(truss: Rows, position: Array, told: Inbox) -> Output:
    community = column(told, 0, np.int64)[position]
    return Output({"source": truss["source"], "target": truss["target"], "community": community})


@kernel(writes="mark parent")
def _unite_triangles(offsets: Array, heads: Array, mark: Array, parent: Array) -> None:
    for u in range(len(mark)):
        for edge in range(offsets[u], offsets[u + 1]):
            mark[heads[edge]] = edge
        for edge in range(offsets[u], offsets[u + 1]):
            root = find(parent, np.uint32(edge))
            for second in range(offsets[heads[edge]], offsets[heads[edge] + 1]):
                third = mark[heads[second]]
                if third >= offsets[u]:  # older marks are of earlier rows
                    for side in (second, third):
                        if parent[side] != root:
                            root = link(parent, root, find(parent, np.uint32(side)))
