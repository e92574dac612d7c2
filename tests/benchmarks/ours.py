"""daskgraph's side of each job. Every function gives a Timing for each ``local-finish``."""

import numpy as np
import pyarrow as pa

import daskgraph as dg
from daskgraph._graph import partitioned
from tests.benchmarks import answers
from tests.benchmarks.inputs import built
from tests.benchmarks.measure import THREADS


def worker_processes(**overrides):
    return dg.launch("local", jobs=THREADS, cores=1, dashboard_address=0, **overrides)


def file_components(bench, source, **options):
    return bench.time_ours(
        lambda: dg.connected_components(source.read()).to_pandas(),
        answers.component_table,
        **options,
    )


def file_components_on_processes(bench, source):
    with worker_processes():
        return file_components(bench, source, always_warm=True)


def file_decomposition(bench, source):
    return bench.time_ours(
        lambda: dg.truss_decomposition(source.read()).to_pandas(),
        lambda frame: answers.trussness(frame["trussness"]) | _whole(frame["trussness"]),
    )


def _whole(column):
    return {column.name: answers.digest(column)}


def _on_built(bench, source, algorithm, describe, *arguments):
    graph = built(source)
    return bench.time_ours(
        lambda: algorithm(graph, *arguments), lambda result: describe(result.to_pandas())
    )


def _rows(source, frame):
    """An edge table's ends as rows of the peers' matrix."""
    ids = pa.concat_arrays(list(partitioned(built(source)).ids)).to_numpy(zero_copy_only=False)
    return [np.searchsorted(ids, frame[end].to_numpy()) for end in ("source", "target")]


def components(bench, source):
    return _on_built(bench, source, dg.connected_components, answers.component_table)


def luby(bench, source):
    def describe(frame):
        return answers.independent_set(source, frame["in_set"]) | _whole(frame["in_set"])

    return _on_built(bench, source, dg.maximal_independent_set, describe)


def k_truss(bench, source):
    return _on_built(
        bench, source, dg.k_truss, lambda frame: answers.edge_set(*_rows(source, frame)), bench.k
    )


def triangles(bench, source):
    return _on_built(
        bench, source, dg.triangles, lambda frame: {"triangles": int(frame["triangles"].sum()) // 3}
    )


def cores(bench, source):
    return _on_built(bench, source, dg.core_number, lambda frame: answers.cores(frame["core"]))


def forest(bench, source):
    return _on_built(
        bench, source, dg.spanning_forest, lambda frame: answers.edge_set(*_rows(source, frame))
    )


def matching(bench, source):
    def describe(frame):
        pairs = _rows(source, frame)
        return answers.matching(source, *pairs) | answers.edge_set(*pairs)

    return _on_built(bench, source, dg.maximal_matching, describe)


def color(bench, source):
    def describe(frame):
        return answers.coloring(source, frame["color"]) | _whole(frame["color"])

    return _on_built(bench, source, dg.greedy_color, describe)


def communities(bench, source):
    def describe(result):
        result.verify()  # no peer can confirm the grouping
        frame = result.to_pandas()
        return answers.edge_set(*_rows(source, frame)) | _whole(frame["community"])

    graph = built(source)
    return bench.time_ours(lambda: dg.truss_communities(graph, bench.k), describe)
