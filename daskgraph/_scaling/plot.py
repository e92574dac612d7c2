"""The picture of a scaling study: a row of time, speed-up and efficiency for each kind."""

import os
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, PercentFormatter

from daskgraph._atomic import locate, replacing

_MEASURES = {"seconds": "time (s)", "speedup": "speed-up", "efficiency": "efficiency"}
_STYLES = {"components": "o-", "mis": "s--", "truss": "^-."}


def save_plot(table: pd.DataFrame, path: str) -> None:
    studies = table.groupby("study", sort=False)
    figure = Figure(figsize=(14, 3.6 * len(studies)), layout="constrained")
    for (study, rows), axes in zip(studies, figure.subplots(len(studies), 3, squeeze=False)):
        for ax, measure in zip(axes, _MEASURES):
            _draw(ax, rows, measure)
            ax.set_title(f"{study.capitalize()} scaling: {_MEASURES[measure]}", loc="left")
        legend = axes[-1].legend(loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False)
        for label in legend.get_texts():
            label.set_parse_math(False)  # a file's name may hold dollar signs
    with replacing(*locate(path)) as stream:
        figure.savefig(stream, format=os.path.splitext(path)[1][1:].lower(), dpi=130)


def _draw(ax: Any, rows: pd.DataFrame, measure: str) -> None:
    for colour, (graph, of_graph) in enumerate(rows.groupby("graph", sort=False)):
        for algorithm, series in of_graph.groupby("algorithm", sort=False):
            style = f"C{colour % 10}{_STYLES[algorithm]}"
            ax.plot(series["workers"], series[measure], style, label=f"{algorithm}: {graph}")
    workers = rows["workers"].drop_duplicates()
    if measure != "seconds":
        ideal = workers / workers.min() if measure == "speedup" else workers / workers
        ax.plot(workers, ideal, ":", color="grey", label="ideal")
    ax.set_xscale("log", base=2)
    ax.set_xticks(workers, map(str, workers))
    if measure == "efficiency":
        ax.set_ylim(bottom=0)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    else:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()
    ax.set(xlabel="workers", ylabel=_MEASURES[measure])
    ax.grid(alpha=0.3)
    ax.spines[["top", "right"]].set_visible(False)
