"""``daskgraph truss`` and ``daskgraph communities``."""

import re
from typing import TYPE_CHECKING, Any

import click

import daskgraph as dg
from daskgraph._cli import options
from daskgraph._cli.outputs import STANDARD_OUTPUT, check_outputs, write_frame
from daskgraph._cli.pipeline import run_algorithm
from daskgraph._cli.session import Options, read_graph, workers
from daskgraph._cli.terminal import print_table, say
from daskgraph._errors import VerificationError

if TYPE_CHECKING:
    from daskgraph._graph import Graph

_COLUMNS = ["k", "exists", "edges", "vertices"]
_MOST_EMPTY_ROWS = 100  # so that a generous upper end does not flood the terminal


def k_or_range(ctx: click.Context, param: click.Parameter, text: str | None) -> int | range | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]{1,18})(?:(?::|-|\.\.)([0-9]{1,18}))?", text.strip())
    if not match:
        raise click.BadParameter(f"{text!r} is neither a number nor a range such as 3:10")
    first = int(match[1])
    if first < 2:
        raise click.BadParameter("k is at least 2; a triangle is a 3-truss")
    if match[2] is None:
        return first
    if int(match[2]) < first:
        raise click.BadParameter(f"the range {text} is empty; put the smaller k first")
    return range(first, int(match[2]) + 1)


@click.command()
@click.option("-k", metavar="K|FIRST:LAST", callback=k_or_range, help="One k, or a range of them.")
@click.option("--groups", is_flag=True, help="Give the connected groups of each truss.")
@click.option("--densest", is_flag=True, help="Give the edges of the densest truss, and its k.")
@options.algorithm
def truss(k: int | range | None, groups: bool, densest: bool, **shared: Any) -> None:
    """Give each edge its trussness, or find k-trusses.

    \b
    truss FILE                    the trussness of every edge
    truss FILE -k 5               the edges of the 5-truss
    truss FILE --densest          the edges of the densest truss that has any
    truss FILE -k 3:10            whether each truss from 3 to 10 exists, and its size
    truss FILE -k 3:10 --groups   the vertices of each, by connected group
    """
    if densest and k is not None:
        raise click.UsageError("give -k or --densest, not both")
    if densest and groups:
        raise click.UsageError("--groups needs -k in place of --densest, which alone prints that k")
    if k is None and groups:
        raise click.UsageError("--groups needs -k")
    if k is None and not densest:
        run_algorithm(dg.truss_decomposition, shared, levels=("trussness", "edges"))
    elif groups:
        run_algorithm(dg.truss_groups, shared, levels=("k", "vertices"), k=k)
    elif isinstance(k, range):
        _report_sizes(k, shared)
    else:
        run_algorithm(dg.k_truss, shared, k=k)


@click.command()
@click.option("-k", metavar="K", type=click.IntRange(2), required=True, help="Which truss.")
@options.algorithm
def communities(k: int, **shared: Any) -> None:
    """Group a k-truss's edges by chains of triangles."""
    run_algorithm(dg.truss_communities, shared, k=k)


def _report_sizes(ks: range, shared: Options) -> None:
    import pandas as pd

    from daskgraph._algorithms.truss.api import truss_sizes

    for name in ("checkpoint", "rounds"):
        if shared[name] is not None:
            raise click.UsageError(f"with a range of k, --{name} needs --groups")
    check_outputs(shared)
    with workers(shared):
        graph = read_graph(shared)
        sizes = truss_sizes(graph, ks)
        if shared["verify"]:
            _verify_sizes(graph, sizes)
    listed = ks[: len(sizes) + _MOST_EMPTY_ROWS]
    sizes = dict.fromkeys(listed, (0, 0)) | sizes
    rows = [(k, edges > 0, edges, vertices) for k, (edges, vertices) in sizes.items()]
    if shared["output"] is not None:
        write_frame(pd.DataFrame(rows, columns=_COLUMNS), shared["output"])
    if shared["output"] == STANDARD_OUTPUT:
        return
    print_table(_COLUMNS, rows)
    if listed != ks:
        say("No larger k has a truss.")
    if shared["verify"]:
        say("verified  yes")


def _verify_sizes(graph: "Graph", sizes: dict[int, tuple[int, int]]) -> None:
    for k, size in sizes.items():
        result = dg.k_truss(graph, k)
        result.verify()
        subgraph = result.to_graph()
        if size != (verified := (subgraph.num_edges, subgraph.num_vertices)):
            raise VerificationError(f"the {k}-truss has {verified} edges and vertices, not {size}")
