"""Plain leader contraction, as in the paper: coins choose the leaders, in two exchanges a round."""

from dataclasses import dataclass

import numpy as np

from daskgraph._algorithms.contraction import color, contracted, merges_of, propose_leaders
from daskgraph._algorithms.union_find import local_roots
from daskgraph._engine.checkpoint import Checkpoints, Saved
from daskgraph._engine.edges import NO_KEYS, Edges, join
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, column
from daskgraph._engine.outcome import Sized
from daskgraph._engine.owners import agree, send_all
from daskgraph._engine.rows import Rows
from daskgraph._engine.run import Output, Run, Step
from daskgraph._engine.shards import Shards


def label_by_coins(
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


def _start(links: Edges, merges: Array = NO_KEYS) -> Output:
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
    return send_all(state.links)


def _finish(state: _Flipping, remainder: Inbox) -> Output:
    links = Edges.from_keys(column(remainder, 0, np.uint64))
    members, root = local_roots(links)
    merges = np.concatenate([state.merges, merges_of(members, links.vertices[root])])
    return Output(_Flipping(merges, links))


def _snapshot_flipping(state: _Flipping) -> Rows:
    return {"links": state.links.keys(), "merges": state.merges}


def _resume_flipping(saved: Rows) -> Output:
    return _start(Edges.from_keys(saved["links"].copy()), saved["merges"])
