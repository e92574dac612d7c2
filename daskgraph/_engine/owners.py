"""Conversations between the partitions that hold a vertex and the one that owns it.

A holder sends ``split(bounds, vertices, ...)``. Only the owners that it wrote to reply, and their
replies, joined by ``column``, line up with the holder's ``vertices``.
"""

from typing import Any

import numpy as np

from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, Mail, column
from daskgraph._engine.renumber import renumber
from daskgraph._engine.run import Output, Run


def agree(run: Run, phase: str, mail: Mail, combine: np.ufunc) -> Mail:
    """Owners combine the (vertices, values) that holders sent, and reply with the outcome."""
    return run.step(phase, _pool, mail, combine, to=len(mail.outboxes)).mail


def _pool(inbox: Inbox, combine: np.ufunc) -> Output:
    if len(inbox) <= 1:
        return Output(outbox={sender: message[1:] for sender, message in inbox.items()})
    _, positions, pooled = pool(inbox, combine)
    return Output(outbox={sender: (pooled[at],) for sender, at in zip(inbox, positions)})


def pool(inbox: Inbox, combine: np.ufunc) -> tuple[Array, list[Array], Array]:
    """The vertices in a non-empty inbox, each sender's positions there, and the combined values."""
    vertices, positions = renumber(*(message[0] for message in inbox.values()))
    values = column(inbox, 1, None)
    start = np.iinfo(values.dtype).max if combine is np.minimum else 0
    pooled = np.full((len(vertices), *values.shape[1:]), start, values.dtype)
    for at, message in zip(positions, inbox.values()):
        pooled[at] = combine(pooled[at], message[1])  # no sender names a vertex twice
    return vertices, positions, pooled


def answer(questions: Inbox, owned: range, *tables: Any) -> Output:
    """A step: reply with the entries for the vertices asked about, from tables of owned ones."""
    first = np.uint32(owned.start)
    return Output(
        outbox={
            sender: tuple(table.take(message[0] - first) for table in tables)
            for sender, message in questions.items()
        }
    )
