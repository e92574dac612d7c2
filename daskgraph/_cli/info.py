"""``daskgraph info``."""

from typing import TYPE_CHECKING, Any

import click

from daskgraph._cli import options
from daskgraph._cli.outputs import check_distinct
from daskgraph._cli.session import read_graph, workers
from daskgraph._cli.terminal import print_figures, say

if TYPE_CHECKING:
    from daskgraph._graph import Graph


@click.command()
@options.files
@options.placement
@options.reading
@options.narrowing
def info(**shared: Any) -> None:
    """Show a graph's size, how its files were understood, and its first edges."""
    from daskgraph._graph import partitioned
    from daskgraph._views.reading import first_edges

    check_distinct([], shared)
    with workers(shared):
        graph = read_graph(shared)
        print_figures(graph_figures(graph))
        if edges := first_edges(partitioned(graph)):
            say()
            say("first edges, as read")
            for edge in edges:
                say(f"  {edge}")


def graph_figures(graph: "Graph") -> dict[str, Any]:
    from daskgraph._graph import partitioned
    from daskgraph._views.reading import decisions

    facts = decisions(partitioned(graph))
    figures = {
        "vertices": graph.num_vertices,
        "edges": graph.num_edges,
        "repeats merged": partitioned(graph).merged,
        "loops dropped": partitioned(graph).loops,
        "ids": facts["ids"],
        "partitions": graph.npartitions,
    }
    return figures | {name: value for name, value in facts.items() if name not in figures}
