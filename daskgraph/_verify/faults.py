"""Counter-examples, as a partition reports them."""

from typing import NamedTuple

import numpy as np

from daskgraph._engine.kernels import Array, Edges, Flags, Totals, Vertices, halves


class Fault(NamedTuple):
    text: str  # its fields u, v and w are vertex numbers, which are shown as ids
    fields: dict[str, object]


def first(wrong: Flags, text: str, **columns: Array | range) -> Fault | None:
    """The fault at the first flagged position, if there is one."""
    if not wrong.any():
        return None
    at = int(wrong.argmax())
    return Fault(text, {name: np.asarray(x[at : at + 1]).item() for name, x in columns.items()})


def first_edge(edges: Edges, wrong: Flags, text: str, **columns: Array) -> Fault | None:
    """As ``first``, with the edge's ends as u and v."""
    if not wrong.any():
        return None
    u, v = halves(edges.keys())
    return first(wrong, text, u=u, v=v, **columns)


def same_labels(labels: Totals, smallest: Vertices, owned: range, what: str) -> Fault | None:
    text = f"vertex {{v}} is labelled {{u}}, but the smallest id in its {what} is {{w}}"
    return first(labels != smallest, text, v=owned, u=labels, w=smallest)
