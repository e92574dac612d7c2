"""From a Parquet file of scored pairs with string ids to a table of clusters."""

import numpy as np
import pandas as pd

import daskgraph as dg
from tests.benchmarks import inputs
from tests.benchmarks.contest import figures
from tests.benchmarks.measure import check_agreement
from tests.benchmarks.peers import with_splink
from tests.benchmarks.report import Line, Target

_THRESHOLD = 0.9
_THRESHOLDS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, _THRESHOLD, 0.99]


def _describe(frame):
    """Whatever the order of the rows."""
    if "min_weight" in frame:
        frame = frame[frame["min_weight"] == _THRESHOLD]
    hashes = pd.util.hash_pandas_object(frame[["vertex", "component"]].astype(object), index=False)
    return {"rows": len(frame), "labels": int(hashes.to_numpy().sum(dtype=np.uint64))}


def _of(result):
    return _describe(result.to_pandas())


def _on_a_built_graph(bench, graph):
    def timed(min_weight):
        return bench.time_ours(lambda: dg.connected_components(graph, min_weight=min_weight), _of)

    one, ten = timed(_THRESHOLD), timed(_THRESHOLDS)
    check_agreement(*one, *ten)
    job = "Components of the built graph, ten thresholds"
    return Line(job, figures(ten), "one", figures(one), Target(2.5, 1.5))


def scored_pairs(bench):
    rows = 10_000_000 * 2**bench.scale // 2**20
    pairs, records = inputs.scored_pairs(bench.folder, rows)
    job = f"{rows:,} scored pairs to clusters"

    def filtered():
        graph = dg.read(pairs, where=f"match_probability >= {_THRESHOLD}", vertices=records)
        return dg.connected_components(graph).to_pandas()

    def weighted(min_weight):
        graph = dg.read(pairs, weight="match_probability", vertices=records)
        return dg.connected_components(graph, min_weight=min_weight)

    ours = bench.time_ours(filtered, _describe)
    one = bench.time_ours(lambda: weighted(_THRESHOLD), _of)
    ten = bench.time_ours(lambda: weighted(_THRESHOLDS), _of)
    check_agreement(*ours, *one, *ten)
    yield Line(f"{job}, ten thresholds", figures(ten), "one", figures(one), Target(2.5, 1.5))
    yield _on_a_built_graph(bench, dg.read(pairs, weight="match_probability", vertices=records))
    theirs = bench.time(lambda: with_splink.clusters(pairs, records, _THRESHOLD), _describe)
    check_agreement(*ours, theirs)
    yield Line(job, figures(ours), "Splink on DuckDB", figures([theirs]), Target(0.2, 0.1))
