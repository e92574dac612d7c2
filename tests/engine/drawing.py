"""Draw the delayed graph of one of Luby's iterations: ``python -m tests.engine.drawing``.

This needs the program ``dot``, from Graphviz.
"""

from pathlib import Path
from unittest import mock

from dask.dot import dot_graph

import daskgraph as dg
from daskgraph._engine.backends.cluster import Cluster
from tests.benchmarks.rows.cluster import many_workers

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "luby-round.png"


def first_graph(workers):
    graphs, compute = [], Cluster.compute

    def noting(self, graph, kept):
        graphs.append(dict(graph.tasks))
        return compute(self, graph, kept)

    with many_workers(workers, threads=4):
        graph = dg.generate.gnm(500, 2000, npartitions=4 * workers)
        with mock.patch.object(Cluster, "compute", noting):
            dg.maximal_independent_set(graph)
    return graphs[0]


def name_of(key):
    return "barrier" if isinstance(key, str) else key[0].split("_")[0]


if __name__ == "__main__":
    tasks = first_graph(workers=3)
    labels = {key: {"label": name_of(key), "shape": "box"} for key in tasks}
    layout = {"nodesep": "0.25", "ranksep": "0.2", "dpi": "80"}
    dot_graph(
        tasks,
        str(PICTURE),
        collapse_outputs=True,
        function_attributes=labels,
        data_attributes=labels,
        rankdir="LR",
        graph_attr=layout,
    )
