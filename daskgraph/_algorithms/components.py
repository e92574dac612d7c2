"""Connected components, labelled by their smallest vertex, by leader contraction.

``"leader"`` is the paper's form: coins choose the leaders, and a round takes two exchanges.

In the default form each partition finds the components of its own edges by union-find, and each of
those chooses one leader. A vertex's owner hears of all its leaders and links them to each other,
and the vertex is contracted away unless it leads one itself. A round takes one exchange.
"""

from dataclasses import dataclass, replace

import numpy as np

from daskgraph._algorithms.contraction import color, contracted, merges_of, propose_leaders
from daskgraph._algorithms.solve import Folder, Job, solve
from daskgraph._algorithms.union_find import find, flatten, link, singletons
from daskgraph._arguments import choice
from daskgraph._engine.checkpoint import Checkpoints, Saved
from daskgraph._engine.edges import NONE, Edges, join
from daskgraph._engine.grouping import lower
from daskgraph._engine.jit import Array, kernel, pack, shuffled
from daskgraph._engine.mail import Inbox, column, split
from daskgraph._engine.outcome import Sized
from daskgraph._engine.owners import agree
from daskgraph._engine.renumber import renumber
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Run, Step
from daskgraph._engine.shards import Shards
from daskgraph._graph import Graph
from daskgraph._result import Result

_NO_KEYS = np.empty(0, np.uint64)
# Leaders are the smallest members at first, which spares most graphs a search for the smallest at
# the end. Later they are random, so that no order of the ids can slow the contraction.
_ORDERED_ROUNDS = 4


def connected_components(
    graph: Graph, *, method: str = "union-find", checkpoint: Folder = None
) -> Result:
    """Label each vertex with the smallest id in its connected component.

    Parameters
    ----------
    graph : Graph
    method : {"union-find", "leader"}
        ``"leader"`` is plain coin-flip contraction. The answer is the same, in more rounds.
    checkpoint : path, optional
        A folder in which progress is saved, and from which the same call resumes.

    Returns
    -------
    Result
        With columns ``vertex`` and ``component``.

    Examples
    --------
    >>> graph = dg.from_edges([(1, 2), (4, 3)], vertices=[5])
    >>> dg.connected_components(graph).to_pandas()["component"].tolist()
    [1, 1, 3, 3, 5]
    """
    method = choice("method", method, ("union-find", "leader"))
    return solve("connected_components", _solve, graph, checkpoint, by_owner=True, method=method)


def _solve(job: Job, method: str) -> Shards[Rows]:
    run, graph = job.run, job.graph
    contract = _contract_by_coins if method == "leader" else label_components
    return contract(run, graph._edges, graph._bounds, job.local_finish, job.checkpoints)


def label_components(
    run: Run,
    edges: Shards[Edges],
    bounds: Array,
    local_finish: int,
    checkpoints: Checkpoints | None = None,
) -> Shards[Rows]:
    """Rows of each owned ``vertex`` and the smallest in its ``component``. Edges may lie anywhere."""
    checkpoints = checkpoints or Checkpoints(run)
    count = len(bounds) - 1
    to_one_task = np.array([0] + [bounds[-1]] * count)

    def restore(saved: Saved) -> Step:
        return run.step(
            "contract", _resume_uniting, saved.tables["graph"], number, bounds, to=count
        )

    number = checkpoints.saved.values["round"] if checkpoints.saved else 0
    if checkpoints.saved:
        step = restore(checkpoints.saved)
    else:
        step = run.step("contract", _unite, edges, _NO_KEYS, number, bounds, to=count)
    while not step.mail.is_empty:
        number += 1
        # The links that owners make are fewer than the pairs that they have been sent.
        finish = sum(step.reports) <= local_finish and len({to for _, to in step.mail.sizes}) > 1
        earlier = step.state if len(step.state) == count else None
        address = to_one_task if finish else bounds
        step = run.step("contract", _relink_leaders, earlier, step.mail, number, address, to=count)
        if not step.mail.is_empty and checkpoints.due():
            step = checkpoints.save(
                restore, {"graph": (_snapshot_uniting, step.state)}, round=number
            )
    return color(run, step.state, bounds, roots_are_smallest=number <= _ORDERED_ROUNDS)


@dataclass
class _Uniting(Sized):
    merges: Array
    members: Array  # with their leaders, what was last sent
    leaders: Array


def _unite(edges: Edges, merges: Array, number: int, bounds: Array) -> Output:
    """Choose a leader in each local component, and tell its members' owners."""
    root = singletons(len(edges.vertices))
    joined = np.zeros(len(root), np.bool_)
    _unite_edges(edges.offsets, edges.heads, root, joined)
    flatten(root)
    joined[root[joined]] = True
    members, root = edges.vertices[joined], root[joined]
    if number < _ORDERED_ROUNDS:
        leaders = edges.vertices[root]
    else:
        best = np.full(len(joined), np.iinfo(np.uint64).max)
        lower(root, join(shuffled(members, 0, number), members), best)
        leaders = best[root].astype(np.uint32)
    return Output(
        _Uniting(merges, members, leaders),
        split(bounds, members, leaders),
        report=len(members),
        edges=edges.num_edges,
        held=edges.num_edges,
    )


def _relink_leaders(earlier: _Uniting | None, inbox: Inbox, number: int, bounds: Array) -> Output:
    links, merges, heard = _NO_KEYS, earlier.merges if earlier else _NO_KEYS, 0
    if inbox:
        vertices, positions = renumber(*(members for members, _ in inbox.values()))
        first, leads = np.full(len(vertices), NONE), np.zeros(len(vertices), np.bool_)
        links, size = np.empty(sum(map(len, positions)), np.uint64), 0
        for position, (members, leaders) in zip(positions, inbox.values()):
            size += _link_leaders(position, members, leaders, first, leads, links[size:])
        links, heard = links[:size], len(vertices)
        merges = np.concatenate([merges, join(vertices[~leads], first[~leads])])
    return replace(_unite(Edges.from_keys(links), merges, number, bounds), vertices=heard)


def _snapshot_uniting(state: _Uniting) -> Rows:
    return {"links": merges_of(state.members, state.leaders), "merges": state.merges}


def _resume_uniting(saved: Rows, number: int, bounds: Array) -> Output:
    return _unite(Edges.from_keys(saved["links"].copy()), saved["merges"], number, bounds)


def _contract_by_coins(
    run: Run, edges: Shards[Edges], bounds: Array, local_finish: int, checkpoints: Checkpoints
) -> Shards[Rows]:
    count = len(bounds) - 1

    def restore(saved: Saved) -> Step:
        return run.step("restore", _resume_flipping, saved.tables["graph"])

    number = checkpoints.saved.values["round"] if checkpoints.saved else 0
    step = restore(checkpoints.saved) if checkpoints.saved else run.step("start", _start, edges)
    while sum(step.reports) > local_finish:
        proposals = run.step("choose leaders", _propose, step.state, number, bounds, to=count)
        verdicts = agree(run, "contract", proposals.mail, np.minimum)
        step = run.step("relink", _relink, step.state, verdicts, number)
        number += 1
        if checkpoints.due():
            step = checkpoints.save(
                restore, {"graph": (_snapshot_flipping, step.state)}, round=number
            )
    if sum(step.reports):
        gathered = run.step("gather", _gather, step.state, to=count)
        step = run.step("finish", _finish, step.state, gathered.mail, to=count)
    return color(run, step.state, bounds, roots_are_smallest=number == 0)


@dataclass
class _Flipping(Sized):
    merges: Array
    links: Edges

    @property
    def num_edges(self) -> int:
        return self.links.num_edges


def _start(links: Edges, merges: Array = _NO_KEYS) -> Output:
    size = links.num_edges
    return Output(_Flipping(merges, links), report=size, edges=size)


def _propose(state: _Flipping, number: int, bounds: Array) -> Output:
    ends = state.links.tails(), state.links.heads
    return Output(outbox=propose_leaders(state.links.vertices, [ends, ends[::-1]], number, bounds))


def _relink(state: _Flipping, verdicts: Inbox, number: int) -> Output:
    links = state.links
    became = contracted(links.vertices, verdicts, number)
    tails, heads = became[links.tails()], became[links.heads]
    keys = join(np.minimum(tails, heads), np.maximum(tails, heads))[tails != heads]
    merges = np.concatenate([state.merges, merges_of(links.vertices, became)])
    return _start(Edges.from_keys(keys), merges)


def _gather(state: _Flipping) -> Output:
    return Output(outbox={0: (state.links.keys(),)} if state.num_edges else {})


def _finish(state: _Flipping, remainder: Inbox) -> Output:
    links = Edges.from_keys(column(remainder, 0, np.uint64))
    united = _unite(links, _NO_KEYS, 0, np.array([0])).state
    merges = np.concatenate([state.merges, merges_of(united.members, united.leaders)])
    return Output(_Flipping(merges, links))


def _snapshot_flipping(state: _Flipping) -> Rows:
    return {"links": state.links.keys(), "merges": state.merges}


def _resume_flipping(saved: Rows) -> Output:
    return _start(Edges.from_keys(saved["links"].copy()), saved["merges"])


@kernel(writes="parent joined")
def _unite_edges(offsets: Array, heads: Array, parent: Array, joined: Array) -> None:
    """``joined`` marks the vertices that stop being roots."""
    for tail in range(len(parent)):
        root = find(parent, np.uint32(tail))
        for head in heads[offsets[tail] : offsets[tail + 1]]:
            if parent[head] != root:
                other = find(parent, head)
                if other != root:
                    joined[max(root, other)] = True
                    root = link(parent, root, other)
                parent[head] = root


@kernel(writes="first leads links")
def _link_leaders(
    position: Array, members: Array, leaders: Array, first: Array, leads: Array, links: Array
) -> int:
    """Link each leader of a vertex to the first one heard of."""
    size = 0
    for i in range(len(members)):
        vertex = position[i]
        leads[vertex] |= members[i] == leaders[i]
        if first[vertex] == NONE:
            first[vertex] = leaders[i]
        elif first[vertex] != leaders[i]:
            links[size] = pack(first[vertex], leaders[i])
            size += size == 0 or links[size] != links[size - 1]
    return size
