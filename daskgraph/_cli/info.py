"""``daskgraph info``."""

from typing import TYPE_CHECKING, Any

import click

from daskgraph._cli import options
from daskgraph._cli.outputs import check_distinct
from daskgraph._cli.session import read_graph, workers
from daskgraph._cli.terminal import print_figures

if TYPE_CHECKING:
    from daskgraph._graph import Graph


@click.command()
@options.files
@options.placement
@options.reading
def info(**shared: Any) -> None:
    """Show a graph's size, and how its files were understood."""
    check_distinct([], shared)
    with workers(shared):
        print_figures(graph_figures(read_graph(shared)))


def graph_figures(graph: "Graph") -> dict[str, Any]:
    from daskgraph._graph import partitioned

    figures = {
        "vertices": graph.num_vertices,
        "edges": graph.num_edges,
        "repeats merged": partitioned(graph).merged,
        "loops dropped": partitioned(graph).loops,
        "ids": "text"
        if "string" in str(partitioned(graph).id_type)
        else f"integers ({partitioned(graph).id_type})",
        "partitions": graph.npartitions,
    }
    return figures | {
        name: value for name, value in partitioned(graph).origin.items() if name not in figures
    }
