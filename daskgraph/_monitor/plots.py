"""Matplotlib's pictures of a result, drawn from the counts that the workers make."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from daskgraph._monitor.style import BLUE, GREY, ORANGE, counted, duration, largest_phases
from daskgraph._monitor.summary import degrees, group_sizes, has_several_k, histogram

try:
    from matplotlib import pyplot as plt
    from matplotlib import ticker
except ImportError as error:
    raise ImportError("plots need Matplotlib: pip install 'daskgraph[plot]'") from error

if TYPE_CHECKING:
    from daskgraph._result import Result

Draw = Callable[["Result", Any], None]

_MAX_BARS = 150  # beyond this they are too thin to see
_LOG_RATIO = 100  # counts further apart get a log scale


def plot_result(result: "Result", ax: Any = None) -> Any:
    if ax is None:
        _, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
    title, x, y, draw = _PLOTS[result._name]
    ax.set(xlabel=x, ylabel=y)
    _dress(ax, title.format(**result._arguments))
    if result._table.num_rows:
        draw(result, ax)
    else:
        _say(ax, "The result has no rows")
    return ax


def plot_rounds(result: "Result") -> Any:
    figure, (live, phases) = plt.subplots(1, 2, figsize=(10.5, 4), layout="constrained")
    rounds = result.rounds
    took = f"{counted(len(rounds), 'round')} in {duration(rounds['seconds'].sum())}"
    figure.suptitle(f"{result._name}: {took}")
    _draw_convergence(rounds, live)
    _draw_phases(rounds, phases)
    return figure


def _draw_convergence(rounds: pd.DataFrame, ax: Any) -> None:
    ax.set(xlabel="round", ylabel="count (log scale)")
    _dress(ax, "Still live")
    live = rounds[["active_edges", "active_vertices"]]
    if not live.to_numpy().any():
        _say(ax, "Nothing was live")
        return
    for name, color in ("edges", BLUE), ("vertices", ORANGE):
        counts = live[f"active_{name}"].replace(0, np.nan)  # a log scale has no zero
        marker = "o" if len(rounds) <= 60 else None
        ax.plot(rounds["round"], counts, color=color, label=name, marker=marker, markersize=4)
    ax.set_xlim(-0.5, len(rounds) - 0.5)
    _whole_numbers(ax.xaxis)
    _log_counts(ax, "y", live.to_numpy().max())
    ax.legend(frameon=False)


def _draw_phases(rounds: pd.DataFrame, ax: Any) -> None:
    seconds = rounds.groupby("phase")["seconds"].sum()
    bars = largest_phases(seconds.to_dict())
    drawn = ax.barh(list(bars), [seconds[bar].sum() for bar in bars.values()], 0.7, color=BLUE)
    counts = [counted(rounds["phase"].isin(bar).sum(), "round") for bar in bars.values()]
    ax.bar_label(drawn, counts, padding=4, fontsize="small")
    ax.set(xlabel="seconds, with the local steps before each exchange")
    ax.set_ylim(max(len(bars), 4) - 0.4, -0.6)
    ax.margins(x=0.25)
    ax.locator_params(axis="x", nbins=5)
    _dress(ax, "Time by phase", grid="x")


def _dress(ax: Any, title: str, grid: str = "y") -> None:
    ax.set_title(title, loc="left", fontweight="bold")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis=grid, color=GREY, linewidth=0.5)
    ax.set_axisbelow(True)


def _say(ax: Any, message: str) -> None:
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])


def _whole_numbers(axis: Any) -> None:
    axis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axis.set_major_formatter("{x:,.0f}")


def _log_counts(ax: Any, side: str, most: int) -> None:
    ax.set(**{f"{side}scale": "log", f"{side}lim": (0.7, max(2 * most, 12))})
    axis = getattr(ax, f"{side}axis")
    axis.set_major_formatter(ticker.EngFormatter(sep=""))
    axis.set_minor_formatter(ticker.NullFormatter())


def _scale_counts(ax: Any, counts: pd.Series) -> None:
    if counts.max() > _LOG_RATIO * counts.min():
        _log_counts(ax, "y", counts.max())
    else:
        _whole_numbers(ax.yaxis)
        ax.set_ylim(0, 1.1 * counts.max())


def _bars(ax: Any, counts: pd.Series) -> None:
    first, last = counts.index[0], counts.index[-1]
    if last - first <= _MAX_BARS:
        ax.bar(counts.index, counts, color=BLUE)
        ax.set_xlim(first - 0.9, last + 0.9)
    else:
        ax.plot(counts.index, counts, "o", color=BLUE, markersize=3)
    _whole_numbers(ax.xaxis)
    _scale_counts(ax, counts)


def _spread(ax: Any, counts: pd.Series) -> None:
    """For values that often span orders of magnitude, such as one giant component among pairs."""
    if counts.index[-1] <= 30:
        _bars(ax, counts)
        return
    ax.plot(counts.index, counts, "o", color=BLUE, markersize=6 if len(counts) < 50 else 3)
    _log_counts(ax, "x", counts.index[-1])
    if counts.index[0] == 0:
        ax.set_xscale("symlog", linthresh=1, linscale=0.4)
        ax.set_xlim(left=-0.4)
        ax.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    _scale_counts(ax, counts)


def _sizes(result: "Result", ax: Any) -> None:
    counts = group_sizes(result).groupby("size")["count"].sum()
    _spread(ax, counts)
    ax.set_title(f"{counts.sum():,} in all, largest {counts.index[-1]:,}", loc="right", size=10)


def _groups(result: "Result", ax: Any) -> None:
    if has_several_k(result):
        ax.set_xlabel("k")
        _bars(ax, group_sizes(result).groupby("k")["count"].sum())
    else:
        _sizes(result, ax)


def _values(column: str, draw: Callable[[Any, pd.Series], None] = _bars) -> Draw:
    return lambda result, ax: draw(ax, histogram(result, column))


def _degrees(result: "Result", ax: Any) -> None:
    _spread(ax, degrees(result))


def _fractions(ax: Any, counts: pd.Series) -> None:
    twentieths = np.minimum(np.rint(counts.index * 100) // 5, 19)
    binned = counts.groupby(twentieths).sum()
    ax.bar((binned.index + 0.5) / 20, binned, width=0.045, color=BLUE)
    ax.set_xlim(0, 1)
    _scale_counts(ax, binned)


def _shares(ax: Any, result: "Result", chosen: int, labels: list[str]) -> None:
    total = result._graph.num_vertices
    counts = [chosen, total - chosen]
    drawn = ax.bar(labels, counts, width=0.6, color=[BLUE, GREY])
    ax.bar_label(drawn, [f"{count:,} ({count / total:.0%})" for count in counts], padding=3)
    ax.margins(y=0.12)
    _whole_numbers(ax.yaxis)


def _independent_set(result: "Result", ax: Any) -> None:
    chosen = histogram(result, "in_set").to_dict().get(True, 0)
    _shares(ax, result, chosen, ["in the set", "next to a member"])


def _matching(result: "Result", ax: Any) -> None:
    _shares(ax, result, 2 * result._table.num_rows, ["matched", "unmatched"])


# The title, the labels of the x and y axes, and what draws the rest.
_PLOTS: dict[str, tuple[str, str, str, Draw]] = {
    "connected_components": ("Component sizes", "size (vertices)", "components", _sizes),
    "maximal_independent_set": ("Independent set", "", "vertices", _independent_set),
    "k_truss": ("Support in the {k}-truss", "support (triangles)", "edges", _values("support")),
    "truss_decomposition": ("Edges by trussness", "trussness", "edges", _values("trussness")),
    "truss_groups": ("Truss groups", "size (vertices)", "groups", _groups),
    "truss_communities": ("{k}-truss communities", "size (edges)", "communities", _sizes),
    "triangles": ("Triangles at a vertex", "triangles", "vertices", _values("triangles", _spread)),
    "clustering": (
        "Clustering",
        "clustering coefficient",
        "vertices",
        _values("clustering", _fractions),
    ),
    "core_number": ("Vertices by core number", "core number", "vertices", _values("core")),
    "k_core": ("Degrees in the {k}-core", "degree (edges)", "vertices", _degrees),
    "spanning_forest": ("Degrees in the spanning forest", "degree (edges)", "vertices", _degrees),
    "maximal_matching": ("Maximal matching", "", "vertices", _matching),
    "greedy_color": ("Vertices by colour", "colour", "vertices", _values("color")),
}
