"""The ``daskgraph`` command. Heavy imports wait inside the commands, so that help is quick."""

import click

from daskgraph import __version__
from daskgraph._cli import algorithms, trusses
from daskgraph._cli.bench import bench
from daskgraph._cli.cluster import cluster
from daskgraph._cli.generate import generate
from daskgraph._cli.info import info
from daskgraph._cli.messages import PlainSpokenGroup


@click.group(
    "daskgraph",
    cls=PlainSpokenGroup,
    commands=[
        info,
        algorithms.components,
        algorithms.mis,
        trusses.truss,
        trusses.communities,
        algorithms.cores,
        algorithms.degree,
        algorithms.triangles,
        algorithms.clustering,
        algorithms.forest,
        algorithms.matching,
        algorithms.color,
        generate,
        bench,
        cluster,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="daskgraph", message="%(prog)s %(version)s")
def main() -> None:
    """Connected components, independent sets and trusses of large graphs, on Dask.

    \b
    daskgraph generate rmat 16 -o graph.csv
    daskgraph components graph.csv -o components.parquet --verify
    """
