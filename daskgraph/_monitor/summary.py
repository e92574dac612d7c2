"""The figures that describe a result. Workers count, and only the counts reach the client."""

from collections import Counter
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from daskgraph._engine.jit import Array
from daskgraph._engine.mail import Inbox, column, slices
from daskgraph._engine.run import Output, Run
from daskgraph._monitor.reporter import UNREPORTED
from daskgraph._partitioned.table import ID_COLUMNS, Fragment

if TYPE_CHECKING:
    from daskgraph._result import Result

Figures = dict[str, int | float]

_LABELS = ("component", "group", "community")
_K_SHIFT = np.uint64(40)  # a key has k above this bit, and a label or a size below
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # spreads labels of any pattern over the partitions


def headline(result: "Result") -> Figures:
    """The few figures that one would quote of a result, by their labels."""
    return _HEADLINES[result._name](result)


def histogram(result: "Result", column: str) -> pd.Series:
    """The number of rows with each value, ascending. Fractions are rounded to two decimals."""
    countable = [name for name in result._table.schema.names if name not in ID_COLUMNS + _LABELS]
    if column not in countable:
        # There can be a label for every row, which is too much for the client.
        raise ValueError(f"the columns of {result._name} with a histogram are {countable}")
    return _series(_add(_ask(result, _count_values, column)), column, "rows")


def group_sizes(result: "Result") -> pd.DataFrame:
    """The ``count`` of components, groups or communities of each ``size``, for each ``k``.

    ``k`` is 0 if the table has no such column.
    """
    (label,) = (name for name in result._table.schema.names if name in _LABELS)
    return _repeats(result, [label])


def has_several_k(result: "Result") -> bool:
    return bool(result._arguments["k"][1:])  # a range can be too long for len()


def degrees(result: "Result") -> pd.Series:
    """For a table of edges, the number of vertices that meet each number of them."""
    repeats = _repeats(result, ["source", "target"])
    return _series(dict(zip(repeats["size"], repeats["count"])), "degree", "vertices")


def _repeats(result: "Result", names: list[str]) -> pd.DataFrame:
    """How many values occur how often in these columns. Each value is pooled on one partition."""
    fragments = result._table.fragments
    with Run(UNREPORTED, fragments.scheduler()) as run:
        sent = run.step("send", _send_counts, fragments, names, len(fragments), to=len(fragments))
        counts = _add(run.step("count", _count_repeats, sent.mail).reports)
    rows = [(*divmod(key, 1 << int(_K_SHIFT)), count) for key, count in sorted(counts.items())]
    return pd.DataFrame(rows, columns=["k", "size", "count"], dtype=np.int64)


def _ask(result: "Result", step: Callable[[Fragment, str], Output], name: str) -> list[Any]:
    with Run(UNREPORTED, result._table.fragments.scheduler()) as run:
        return run.step("count", step, result._table.fragments, name).reports


def _add(parts: list[dict[Any, int]]) -> Counter[Any]:
    total: Counter[Any] = Counter()
    for part in parts:
        total.update(part)
    return total


def _series(counts: dict[Any, int], values: str, name: str) -> pd.Series:
    return pd.Series(dict(sorted(counts.items())), dtype=np.int64, name=name).rename_axis(values)


def _tally(values: Array) -> dict[Any, int]:
    distinct, counts = np.unique(values, return_counts=True)
    return dict(zip(distinct.tolist(), counts.tolist()))


def _count_values(fragment: Fragment, name: str) -> Output:
    values = fragment.rows[name]
    return Output(report=_tally(values.round(2) if values.dtype.kind == "f" else values))


def _sum_values(fragment: Fragment, name: str) -> Output:
    return Output(report=float(fragment.rows[name].sum()))


def _send_counts(fragment: Fragment, names: list[str], count: int) -> Output:
    keys = np.concatenate([fragment.rows[name] for name in names]).astype(np.uint64)
    if "k" in fragment.rows:
        keys |= fragment.rows["k"].astype(np.uint64) << _K_SHIFT
    keys, counts = np.unique(keys, return_counts=True)
    receivers = ((keys * _GOLDEN) >> np.uint64(32)) % np.uint64(count)
    order = np.argsort(receivers.astype(np.min_scalar_type(count)), kind="stable")
    cuts = np.searchsorted(receivers[order], np.arange(count + 1, dtype=np.uint64))
    return Output(outbox=slices(cuts, keys[order], counts[order]))


def _count_repeats(inbox: Inbox) -> Output:
    keys, positions = np.unique(column(inbox, 0, np.uint64), return_inverse=True)
    sizes = np.bincount(positions, column(inbox, 1, np.int64)).astype(np.uint64)
    return Output(report=_tally(keys >> _K_SHIFT << _K_SHIFT | sizes))


def _largest(values: Any) -> int:
    return int(max(values, default=0))


def _count_and_largest(sizes: pd.DataFrame, groups: str, members: str) -> Figures:
    return {groups: int(sizes["count"].sum()), f"{members} in the largest": _largest(sizes["size"])}


def _components(result: "Result") -> Figures:
    return _count_and_largest(group_sizes(result), "components", "vertices")


def _groups(result: "Result") -> Figures:
    sizes = group_sizes(result)
    figures = _count_and_largest(sizes, "groups", "vertices")
    if has_several_k(result):
        figures["largest k with a group"] = _largest(sizes["k"])
    return figures


def _communities(result: "Result") -> Figures:
    return _count_and_largest(group_sizes(result), "communities", "edges")


def _independent_set(result: "Result") -> Figures:
    return {"vertices in the set": int(sum(_ask(result, _sum_values, "in_set")))}


def _subgraph(noun: str) -> Callable[["Result"], Figures]:
    return lambda result: {
        f"edges in the {noun}": result._table.num_rows,
        f"vertices in the {noun}": int(degrees(result).sum()),
    }


def _deepest(name: str, rows: str) -> Callable[["Result"], Figures]:
    def figures(result: "Result") -> Figures:
        counts = histogram(result, name)
        largest = _largest(counts.index)
        return {f"largest {name}": largest, f"{rows} at it": int(counts.get(largest, 0))}

    return figures


def _triangles(result: "Result") -> Figures:
    counts = histogram(result, "triangles")
    return {
        "triangles": sum(int(value) * int(rows) for value, rows in counts.items()) // 3,
        "most at one vertex": _largest(counts.index),
    }


def _clustering(result: "Result") -> Figures:
    total = sum(_ask(result, _sum_values, "clustering"))
    return {"average clustering": total / max(result._table.num_rows, 1)}


def _forest(result: "Result") -> Figures:
    edges = result._table.num_rows
    return {"edges in the forest": edges, "trees": result._graph.num_vertices - edges}


def _matching(result: "Result") -> Figures:
    edges = result._table.num_rows
    return {"matched pairs": edges, "unmatched vertices": result._graph.num_vertices - 2 * edges}


def _colors(result: "Result") -> Figures:
    return {"colours used": len(histogram(result, "color"))}


_HEADLINES: dict[str, Callable[["Result"], Figures]] = {
    "connected_components": _components,
    "maximal_independent_set": _independent_set,
    "k_truss": _subgraph("truss"),
    "truss_decomposition": _deepest("trussness", "edges"),
    "truss_groups": _groups,
    "truss_communities": _communities,
    "triangles": _triangles,
    "clustering": _clustering,
    "core_number": _deepest("core", "vertices"),
    "k_core": _subgraph("core"),
    "spanning_forest": _forest,
    "maximal_matching": _matching,
    "greedy_color": _colors,
}
