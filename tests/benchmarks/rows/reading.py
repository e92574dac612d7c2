"""What reading a compressed file costs, beside the plainest way to the same graph."""

import pyarrow.csv

import daskgraph as dg
from tests.benchmarks import answers, inputs
from tests.benchmarks.contest import figures
from tests.benchmarks.measure import at_both_finishes, check_agreement
from tests.benchmarks.report import Line, Target


def _through_pyarrow(path):
    names = pyarrow.csv.ReadOptions(column_names=["source", "target"])
    tabs = pyarrow.csv.ParseOptions(delimiter="\t")
    return dg.from_edges(pyarrow.csv.read_csv(path, names, tabs))


def _describe(graph):
    matrix = graph.to_scipy()
    matrix.sort_indices()
    return {"offsets": answers.digest(matrix.indptr), "neighbours": answers.digest(matrix.indices)}


def gzip(bench):
    source = inputs.gzipped(inputs.rmat(bench, bench.scale))
    ours = bench.time_ours(source.read, _describe)
    theirs = at_both_finishes(lambda: bench.time(lambda: _through_pyarrow(source.path), _describe))
    check_agreement(*ours, *theirs)
    job, against = f"File to a graph, {source.name}", "pyarrow.csv + from_edges"
    yield Line(job, figures(ours), against, figures(theirs), Target(1.2, 1.0))
