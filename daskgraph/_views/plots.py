"""Matplotlib's pictures of a solution and of its rounds."""

from typing import Any

import numpy as np
import pandas as pd

from daskgraph._monitor.style import BLUE, GREY, ORANGE, counted, duration, largest_phases
from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import log_counts, whole_numbers
from daskgraph._views.summary import Summary


def plot_solution(solution: Solution, summary: Summary, ax: Any = None) -> Any:
    if ax is None:
        _, ax = _pyplot().subplots(figsize=(6.4, 4), layout="constrained")
    ax.set(xlabel=summary.x_label, ylabel=summary.y_label)
    _dress(ax, summary.title.format(**solution.arguments))
    if solution.table.num_rows:
        summary.draw(solution, ax)
    else:
        _say(ax, "The result has no rows")
    return ax


def plot_rounds(name: str, rounds: pd.DataFrame) -> Any:
    figure, (live, phases) = _pyplot().subplots(1, 2, figsize=(10.5, 4), layout="constrained")
    took = f"{counted(len(rounds), 'round')} in {duration(rounds['seconds'].sum())}"
    figure.suptitle(f"{name}: {took}")
    _draw_convergence(rounds, live)
    _draw_phases(rounds, phases)
    return figure


def _pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need Matplotlib: pip install 'daskgraph[plot]'") from error
    return pyplot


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
    whole_numbers(ax.xaxis)
    log_counts(ax, "y", live.to_numpy().max())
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
