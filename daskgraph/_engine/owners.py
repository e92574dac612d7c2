"""Conversations between the partitions that hold a vertex and the one that owns it.

A holder sends ``split(bounds, vertices, ...)``. Only the owners that it wrote to reply, and their
replies, joined by ``column``, line up with the holder's ``vertices``.
"""

from typing import Any

import numpy as np

from daskgraph._engine.edges import Edges
from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, Mail, split
from daskgraph._engine.renumber import renumber
from daskgraph._engine.run import Output, Run


def agree(run: Run, phase: str, mail: Mail, combine: np.ufunc, census: bool = False) -> Mail:
    """Owners combine the (vertices, values) that holders sent, and reply with the outcome.

    ``census`` says that the mail names every active vertex, so that owners can count them.
    """
    return run.step(phase, _pool, mail, combine, census, to=len(mail.outboxes)).mail


def _pool(inbox: Inbox, combine: np.ufunc, census: bool) -> Output:
    messages = list(inbox.values())
    size, replies = sum(len(vertices) for vertices, _ in messages), [m[1:] for m in messages]
    if len(messages) > 1:
        vertices, positions = renumber(*(vertices for vertices, _ in messages))
        size, like = len(vertices), messages[0][1]
        start = np.iinfo(like.dtype).max if combine is np.minimum else 0
        pooled = np.full((size, *like.shape[1:]), start, like.dtype)
        positions = [at.astype(np.intp) for at in positions]
        for at, (_, values) in zip(positions, messages):
            pooled[at] = combine(pooled[at], values)  # no sender names a vertex twice
        replies = [(pooled[at],) for at in positions]
    return Output(outbox=dict(zip(inbox, replies)), vertices=size if census else None)


def totals(inbox: Inbox, owned: range, dtype: type) -> Array:
    """For each owned vertex, the sum of the values that holders sent."""
    total: Array = np.zeros(len(owned), dtype)
    for vertices, values in inbox.values():
        total[vertices - np.uint32(owned.start)] += values
    return total


def send_degrees(edges: Edges, bounds: Array) -> Output:
    """A step: tell owners how many of this partition's edges meet their vertices."""
    return Output(outbox=split(bounds, edges.vertices, edges.degrees()))


def send_all(edges: Edges) -> Output:
    """A step: send the keys of a remainder to partition 0, for one task to finish."""
    return Output(outbox={0: (edges.keys(),)} if edges.num_edges else {})


def send_to_owners(rows: dict[str, Array], bounds: Array) -> Output:
    """A step: send rows in any order to the owners of their first column, ``vertex``."""
    order = np.argsort(rows["vertex"], kind="stable")
    return Output(outbox=split(bounds, *(values[order] for values in rows.values())))


def ask(holder: Any, bounds: Array) -> Output:
    """A step: ask the owners of a holder's ``vertices`` about them."""
    return Output(outbox=split(bounds, holder.vertices))


def answer(questions: Inbox, owned: range, *tables: Any) -> Output:
    """A step: reply with the entries for the vertices asked about, from tables of owned ones."""
    first = np.uint32(owned.start)
    return Output(
        outbox={
            sender: tuple(table.take(message[0] - first) for table in tables)
            for sender, message in questions.items()
        }
    )
