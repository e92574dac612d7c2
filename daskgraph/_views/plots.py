"""Matplotlib's pictures of a solution and of its rounds."""

from typing import Any

import pandas as pd

from daskgraph._engine.steps.rounds import Round
from daskgraph._monitor.style import (
    BLUE,
    GREY,
    ORANGE,
    compact,
    count_ticks,
    counted,
    duration,
    largest_phases,
    live_curves,
)
from daskgraph._partitioned.solution import Solution
from daskgraph._views.drawing import whole_numbers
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


def plot_rounds(solution: Solution, rounds: pd.DataFrame) -> Any:
    figure, (live, phases) = _pyplot().subplots(1, 2, figsize=(10.5, 4), layout="constrained")
    took = f"{counted(len(rounds), 'round')} in {duration(rounds['seconds'].sum())}"
    figure.suptitle(f"{solution.name}: {took}")
    _draw_convergence(solution.rounds, live)
    _draw_phases(rounds, phases)
    return figure


def _pyplot() -> Any:
    from matplotlib import pyplot

    return pyplot


def _draw_convergence(rounds: list[Round], ax: Any) -> None:
    ax.set(xlabel="round", ylabel="count")
    _dress(ax, "Still live")
    colors = {"edges": BLUE, "vertices": ORANGE}
    curves = live_curves(**{name: {row.round: row.live(name) for row in rounds} for name in colors})
    if not curves:
        _say(ax, "No change was counted")
        return
    for name, counts in curves.items():
        style = {"color": colors[name], "marker": "o" if len(counts) <= 60 else None}
        ax.plot(list(counts), list(counts.values()), label=name, markersize=4, **style)
    most = max(max(counts.values()) for counts in curves.values())
    ticks, is_log = count_ticks(curves, room=8)
    if is_log:
        ax.set_yscale("symlog", linthresh=1, linscale=0.6)
        ax.set_ylabel("count (log scale)")
    ax.set_yticks(ticks, map(compact, ticks))
    ax.minorticks_off()
    ax.set(
        xlim=(-0.5, len(rounds) - 0.5),
        ylim=(-0.3, 2 * most) if is_log else (-0.03 * most, 1.1 * most),
    )
    whole_numbers(ax.xaxis)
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
