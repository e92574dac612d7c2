"""``daskgraph bench``: a scaling study on the user's own workers."""

import os
from functools import partial
from typing import Any

import click

from daskgraph._cli import options
from daskgraph._cli.outputs import check_distinct, ending, write_frame
from daskgraph._cli.session import read_graph, workers
from daskgraph._cli.terminal import print_table, say

_PLOT_ENDINGS = (".png", ".svg", ".pdf")


def _counts(ctx: click.Context, param: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    return sorted({click.IntRange(1)(part, param, ctx) for part in text.split(",")})


@click.command()
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "-o", "--output", metavar="OUT", default="scaling.csv", show_default=True, help="The table."
)
@click.option("--plot", metavar="FILE", help="A .png, .svg or .pdf. By default, OUT as .png.")
@click.option(
    "--study",
    type=click.Choice(["strong", "weak", "both"]),
    default="both",
    show_default=True,
    help="Keep the graph the same, or grow it with the workers.",
)
@click.option(
    "--algorithm",
    "algorithms",
    type=click.Choice(["components", "mis", "truss"]),
    multiple=True,
    default=["components", "mis"],
    show_default=True,
    help="May be repeated.",
)
@click.option(
    "--workers",
    "counts",
    metavar="N,N,...",
    callback=_counts,
    help="Workers, or threads with no cluster. By default 1, 2, 4 and so on, up to all.",
)
@click.option(
    "--scale",
    metavar="N",
    type=click.IntRange(1, 31),
    default=15,
    show_default=True,
    help="R-MAT graphs have 2^N vertices; in the weak study, for each worker.",
)
@click.option(
    "--edges",
    metavar="N,N,...",
    callback=_counts,
    default="100000,1000000,10000000",
    show_default=True,
    help="Edges drawn for the strong study's graphs, unless FILE is given.",
)
@click.option(
    "--edges-per-worker",
    metavar="N",
    type=click.IntRange(1),
    default=1_000_000,
    show_default=True,
    help="Edges drawn in the weak study.",
)
@click.option(
    "--repeats",
    metavar="N",
    type=click.IntRange(1),
    default=3,
    show_default=True,
    help="Timed runs, of which the median counts.",
)
@options.local_finish(default=0)
@options.placement
@options.reading
def bench(output: str, plot: str | None, study: str, scale: int, **shared: Any) -> None:
    """Measure strong and weak scaling on your own workers.

    Each run is confined to some of the workers. None is stopped or restarted.
    """
    from daskgraph._io.writing.tables import check_destination
    from daskgraph._scaling import study as scaling
    from daskgraph._scaling.plot import save_plot

    check_destination(output)
    plot = _plot_path(plot, output)
    check_distinct([output, plot], shared)
    workloads = []
    if study != "weak" and shared["files"]:
        name = os.path.basename(shared["files"][0].rstrip("/"))
        workloads.append(scaling.fixed_graph(name, partial(read_graph, shared)))
    elif study != "weak":
        workloads += [scaling.fixed_rmat(scale, edges) for edges in shared["edges"]]
    if study != "strong":
        workloads.append(scaling.growing_rmat(scale, shared["edges_per_worker"]))
    with workers(shared) as client:
        table = scaling.run_study(
            client,
            workloads,
            list(dict.fromkeys(shared["algorithms"])),
            counts=shared["counts"],
            repeats=shared["repeats"],
            npartitions=shared["partitions"],
        )
    write_frame(table, output)
    for (kind, graph), rows in table.groupby(["study", "graph"], sort=False):
        say(f"{kind.capitalize()} scaling: {graph}")
        shown = rows.drop(columns=["study", "graph", "vertices"])
        print_table(list(shown), shown.round({"speedup": 2, "efficiency": 2}).itertuples(False))
        say()
    save_plot(table, plot)
    say(f"Written to {output} and {plot}")


def _plot_path(plot: str | None, output: str) -> str:
    from daskgraph._atomic import check_writable

    if plot is None:
        plot = os.path.splitext(output)[0] + ".png"
    if ending(plot) not in _PLOT_ENDINGS:
        raise ValueError(f"cannot write {plot}: the name must end in {', '.join(_PLOT_ENDINGS)}")
    if "://" not in plot:
        check_writable(os.path.expanduser(plot))
    return plot
