"""Ways to draw counts on Matplotlib's axes, from which an algorithm's summary chooses.

Every algorithm imports this, so Matplotlib is imported only once something is drawn.
"""

from collections.abc import Callable
from typing import Any

import pandas as pd

from daskgraph._monitor.style import BLUE, GREY
from daskgraph._partitioned.solution import Solution
from daskgraph._views.summary import degrees, group_sizes, histogram

_MAX_BARS = 150  # beyond this they are too thin to see
_LOG_RATIO = 100  # counts further apart get a log scale


def whole_numbers(axis: Any) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axis.set_major_formatter("{x:,.0f}")


def log_counts(ax: Any, side: str, most: int) -> None:
    from matplotlib import ticker

    ax.set(**{f"{side}scale": "log", f"{side}lim": (0.7, max(2 * most, 12))})
    axis = getattr(ax, f"{side}axis")
    axis.set_major_formatter(ticker.EngFormatter(sep=""))
    axis.set_minor_formatter(ticker.NullFormatter())


def scale_counts(ax: Any, counts: pd.Series) -> None:
    if counts.max() > _LOG_RATIO * counts.min():
        log_counts(ax, "y", counts.max())
    else:
        whole_numbers(ax.yaxis)
        ax.set_ylim(0, 1.1 * counts.max())


def draw_bars(ax: Any, counts: pd.Series) -> None:
    first, last = counts.index[0], counts.index[-1]
    if last - first <= _MAX_BARS:
        ax.bar(counts.index, counts, color=BLUE)
        ax.set_xlim(first - 0.9, last + 0.9)
    else:
        ax.plot(counts.index, counts, "o", color=BLUE, markersize=3)
    whole_numbers(ax.xaxis)
    scale_counts(ax, counts)


def draw_spread(ax: Any, counts: pd.Series) -> None:
    """For values that often span orders of magnitude, such as one giant component among pairs."""
    from matplotlib import ticker

    first, last = counts.index[0], counts.index[-1]
    if last <= 30 or last <= min(4 * first, first + _MAX_BARS):  # as the degrees in a core may be
        draw_bars(ax, counts)
        return
    ax.plot(counts.index, counts, "o", color=BLUE, markersize=6 if len(counts) < 50 else 3)
    log_counts(ax, "x", last)
    if first == 0:
        ax.set_xscale("symlog", linthresh=1, linscale=0.4)
        ax.set_xlim(left=-0.4)
        ax.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    scale_counts(ax, counts)


def draw_histogram(
    solution: Solution, ax: Any, *, column: str, draw: Callable[[Any, pd.Series], None] = draw_bars
) -> None:
    draw(ax, histogram(solution, column))


def draw_group_sizes(solution: Solution, ax: Any) -> None:
    counts = group_sizes(solution).groupby("size")["count"].sum()
    draw_spread(ax, counts)
    ax.set_title(f"{counts.sum():,} in all, largest {counts.index[-1]:,}", loc="right", size=10)


def draw_degrees(solution: Solution, ax: Any) -> None:
    draw_spread(ax, degrees(solution))


def draw_shares(ax: Any, chosen: int, total: int, labels: list[str]) -> None:
    """Two bars: those chosen, and the rest."""
    counts = [chosen, total - chosen]
    drawn = ax.bar(labels, counts, width=0.6, color=[BLUE, GREY])
    ax.bar_label(drawn, [f"{count:,} ({count / total:.0%})" for count in counts], padding=3)
    ax.margins(y=0.12)
    whole_numbers(ax.yaxis)
