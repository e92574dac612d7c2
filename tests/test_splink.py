"""Clusters of scored pairs are those that Splink itself finds."""

import daskgraph as dg
from tests.benchmarks import inputs
from tests.benchmarks.peers import with_splink
from tests.io.reading import strict

pytestmark = strict

THRESHOLDS = [0.3, 0.9]


def test_clusters_agree_with_splinks(tmp_path, scheduler):
    pairs, records = inputs.scored_pairs(tmp_path, 6000)
    scored = dg.read(pairs, weight="match_probability", vertices=records, npartitions=3)
    every = dg.connected_components(scored, min_weight=THRESHOLDS).to_pandas()
    for threshold in THRESHOLDS:
        theirs = with_splink.clusters(pairs, records, threshold)
        expected = sorted(theirs.to_numpy().tolist())
        assert 1 < theirs["component"].nunique() < len(theirs)
        graph = dg.read(pairs, where=f"match_probability >= {threshold}", vertices=records)
        assert dg.connected_components(graph).to_pandas().to_numpy().tolist() == expected
        layer = every[every["min_weight"] == threshold]
        assert layer[["vertex", "component"]].to_numpy().tolist() == expected
