"""``daskgraph bench``: a scaling study on the user's own workers."""

import os
from functools import partial
from typing import Any

import click

from daskgraph._cli import options
from daskgraph._cli.outputs import check_distinct, ending, write_frame
from daskgraph._cli.session import Options, read_graph, workers
from daskgraph._cli.terminal import print_table, say
from daskgraph._cli.trusses import k_or_range

_PLOT_ENDINGS = (".png", ".svg", ".pdf")
_ALGORITHM_OF = {
    **dict.fromkeys(["union-find", "leader"], "components"),
    **dict.fromkeys(["luby", "pairwise", "counter", "tournament"], "mis"),
}
_MOST_TRIALS = 256


def _counts(
    ctx: click.Context, param: click.Parameter, text: str | None, most: int | None = None
) -> list[int] | None:
    if text is None:
        return None
    return sorted({click.IntRange(1, most)(part, param, ctx) for part in text.split(",")})


def _ks(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> list[Any]:
    return [k_or_range(ctx, param, text) for text in texts]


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
    help="May be repeated. By default components and mis, unless a method or k is chosen.",
)
@click.option(
    "--method",
    "methods",
    type=click.Choice(list(_ALGORITHM_OF)),
    multiple=True,
    help="Measure this method of components (the first two) or mis. May be repeated.",
)
@click.option(
    "--trials",
    metavar="N,N,...",
    callback=partial(_counts, most=_MOST_TRIALS),
    help="Measure pairwise with each of these numbers of trials.",
)
@click.option(
    "-k",
    "ks",
    metavar="K|FIRST:LAST",
    multiple=True,
    callback=_ks,
    help="Measure one k-truss, or the groups of a range of them. May be repeated.",
)
@click.option(
    "--graph",
    "shapes",
    type=click.Choice(["rmat", "random", "star"]),
    multiple=True,
    help="The shape of the generated graphs; by default rmat. May be repeated.",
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
    help="Generated graphs have 2^N vertices; in the weak study, for each worker. "
    "A star has 2^N hubs in both studies.",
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
    workloads = _workloads(study, scale, shared)
    calls: scaling.Calls = {}
    for algorithm, methods in _methods_by_algorithm(shared).items():
        calls |= scaling.calls_of(algorithm, methods, shared["trials"] or (), shared["ks"])
    with workers(shared) as client:
        table = scaling.run_study(
            client,
            workloads,
            calls,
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


def _methods_by_algorithm(shared: Options) -> dict[str, list[str]]:
    """A method, trials or a k brings its algorithm with it."""
    methods = list(shared["methods"])
    if shared["trials"] and "pairwise" not in methods:
        methods.append("pairwise")
    chosen: dict[str, list[str]] = {algorithm: [] for algorithm in shared["algorithms"]}
    for method in methods:
        chosen.setdefault(_ALGORITHM_OF[method], []).append(method)
    if shared["ks"]:
        chosen["truss"] = []
    return chosen or {"components": [], "mis": []}


def _workloads(study: str, scale: int, shared: Options) -> list[Any]:
    from daskgraph._scaling.workloads import fixed, fixed_graph, growing

    if study == "strong" and shared["files"] and shared["shapes"]:
        raise click.UsageError("a strong study takes FILE or --graph, not both")
    shapes, workloads = dict.fromkeys(shared["shapes"] or ["rmat"]), []
    if study != "weak" and shared["files"]:
        name = os.path.basename(shared["files"][0].rstrip("/"))
        workloads.append(fixed_graph(name, partial(read_graph, shared)))
    elif study != "weak":
        workloads += [fixed(shape, scale, edges) for shape in shapes for edges in shared["edges"]]
    if study != "strong":
        workloads += [growing(shape, scale, shared["edges_per_worker"]) for shape in shapes]
    return workloads


def _plot_path(plot: str | None, output: str) -> str:
    from daskgraph._atomic import check_writable

    if plot is None:
        plot = os.path.splitext(output)[0] + ".png"
    if ending(plot) not in _PLOT_ENDINGS:
        raise ValueError(f"cannot write {plot}: the name must end in {', '.join(_PLOT_ENDINGS)}")
    if "://" not in plot:
        check_writable(os.path.expanduser(plot))
    return plot
