"""The picture of a scaling study: a row of time, speed-up and efficiency for each kind."""

import os
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, PercentFormatter

from daskgraph._atomic import locate, replacing

_MEASURES = {"seconds": "time (s)", "speedup": "speed-up", "efficiency": "efficiency"}
_MARKERS, _LINES = "os^Dv<>PX*", ("-", "--", "-.")


def save_plot(table: pd.DataFrame, path: str) -> None:
    studies = table.groupby("study", sort=False)
    lines = max(rows.groupby(["graph", "algorithm"]).ngroups for _, rows in studies)
    height = max(3.6, 1.2 + 0.22 * lines)  # the legend must fit beside a row
    figure = Figure(figsize=(14, height * len(studies)), layout="constrained")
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
    graphs, algorithms = (list(rows[column].unique()) for column in ("graph", "algorithm"))
    for (graph, algorithm), series in rows.groupby(["graph", "algorithm"], sort=False):
        kind = algorithms.index(algorithm)
        colour = graphs.index(graph) if len(graphs) > 1 else kind
        style = f"C{colour % 10}{_MARKERS[kind % len(_MARKERS)]}{_LINES[kind % len(_LINES)]}"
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
