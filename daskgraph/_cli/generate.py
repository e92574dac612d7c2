"""``daskgraph generate``: a generated graph as an edge list or a saved folder."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

import daskgraph as dg
from daskgraph._cli import options
from daskgraph._cli.info import graph_figures
from daskgraph._cli.outputs import STANDARD_OUTPUT, ending
from daskgraph._cli.session import Options, workers
from daskgraph._cli.terminal import print_figures, table_stream

if TYPE_CHECKING:
    from daskgraph._graph import Graph

_TABLES = (".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet")
_BARE_LISTS = (".txt", ".el")
_COUNT = click.IntRange(0)

_shared = options.together(
    click.option(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help="An edge list (.csv, .tsv, either with .gz, .parquet, or .txt and .el with no "
        "header), - for CSV on standard output, or a folder, which keeps isolated vertices too.",
    ),
    options.placement,
)


@click.group()
def generate() -> None:
    """Make a graph, and write it to a file or a folder."""


@generate.command()
@click.argument("scale", type=click.IntRange(0, 31))
@click.argument("edges", type=_COUNT, required=False)
@options.seed
@_shared
def rmat(scale: int, edges: int | None, seed: int, **shared: Any) -> None:
    """Skewed degrees: 2^SCALE vertices and EDGES draws, by default 16 a vertex."""
    _make(dg.generate.rmat, shared, scale, 16 * 2**scale if edges is None else edges, seed=seed)


@generate.command()
@click.argument("n", type=_COUNT)
@click.argument("m", type=_COUNT)
@options.seed
@_shared
def gnm(n: int, m: int, seed: int, **shared: Any) -> None:
    """A uniformly random graph of N vertices and M edges."""
    _make(dg.generate.gnm, shared, n, m, seed=seed)


@generate.command()
@click.argument("leaves", type=_COUNT)
@_shared
def star(leaves: int, **shared: Any) -> None:
    """A hub joined to LEAVES vertices."""
    _make(dg.generate.star, shared, leaves)


@generate.command()
@click.argument("n", type=_COUNT)
@click.option("--shuffle", is_flag=True, help="Visit the vertices in a random order.")
@options.seed
@_shared
def path(n: int, shuffle: bool, seed: int, **shared: Any) -> None:
    """A path through N vertices."""
    _make(dg.generate.path, shared, n, shuffle=shuffle, seed=seed)


@generate.command()
@click.argument("rows", type=_COUNT)
@click.argument("cols", type=_COUNT)
@_shared
def grid(rows: int, cols: int, **shared: Any) -> None:
    """A lattice of ROWS by COLS vertices."""
    _make(dg.generate.grid, shared, rows, cols)


def _make(generator: Callable[..., "Graph"], shared: Options, *sizes: int, **choices: Any) -> None:
    output = shared["output"]
    write = _writer(output)
    with workers(shared):
        graph = generator(*sizes, npartitions=shared["partitions"], **choices)
        write(graph, output)
    if output != STANDARD_OUTPUT:
        caveat = "" if write is dg.Graph.save else " (the edges only, so no isolated vertex)"
        print_figures(graph_figures(graph) | {"written to": output + caveat})


def _writer(output: str) -> Callable[["Graph", str], None]:
    from daskgraph._atomic import check_place, locate

    if output == STANDARD_OUTPUT:
        return _write_table
    fs, place = locate(output)
    if ending(output) in _TABLES + _BARE_LISTS:
        check_place(fs, place)
        return _write_table if ending(output) in _TABLES else write_bare_list
    if not output or (ending(output) and not fs.isdir(place)):
        raise ValueError(
            f"cannot write {output!r}: the name must end in {', '.join(_TABLES + _BARE_LISTS)}, "
            "or in / for a folder"
        )
    if fs.isfile(place):
        raise ValueError(f"cannot save to {output}: it is a file, not a folder")
    return dg.Graph.save


def _write_table(graph: "Graph", output: str) -> None:
    from daskgraph._graph import partitioned
    from daskgraph._io.writing.tables import write_csv

    if output == STANDARD_OUTPUT:
        write_csv(partitioned(graph).edge_table(), table_stream())
    else:
        graph.write(output)


def write_bare_list(graph: "Graph", output: str) -> None:
    """Two ids a line and nothing else, which most other graph programs read."""
    import pyarrow.csv

    from daskgraph._atomic import locate, replacing
    from daskgraph._graph import partitioned

    style = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t")
    with replacing(*locate(output)) as stream:
        for piece in partitioned(graph).edge_table().fragments:
            pyarrow.csv.write_csv(piece.to_arrow(), stream, style)
