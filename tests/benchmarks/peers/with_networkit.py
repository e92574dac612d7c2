"""NetworKit, on a graph that is already built."""

import functools

import numpy as np

from tests.benchmarks import answers
from tests.benchmarks.inputs import adjacency, simple_edges
from tests.benchmarks.measure import THREADS, fastest, need


@functools.lru_cache(maxsize=1)
def _loaded(source):
    nk = need("networkit")
    nk.setNumberOfThreads(THREADS)
    graph = nk.Graph(adjacency(source).shape[0])
    graph.addEdges(tuple(ends.astype(np.uint64) for ends in simple_edges(source)))
    return nk, graph


def _run(kind, graph):
    algorithm = kind(graph)
    algorithm.run()
    return algorithm


def _fastest_of(bench, graph, kinds, describe):
    return fastest(
        {
            kind.__name__: bench.time(functools.partial(_run, kind, graph), describe)
            for kind in kinds
        }
    )


def components(bench, source):
    nk, graph = _loaded(source)
    kinds = [nk.components.ConnectedComponents, nk.components.ParallelConnectedComponents]
    return _fastest_of(
        bench, graph, kinds, lambda done: answers.components(done.getPartition().getVector())
    )


def luby(bench, source):
    nk, graph = _loaded(source)
    return bench.time(
        lambda: nk.independentset.Luby().run(graph),
        lambda in_set: answers.independent_set(source, in_set),
    )


def cores(bench, source):
    nk, graph = _loaded(source)

    def time(buckets):
        kind = functools.partial(
            nk.centrality.CoreDecomposition, enforceBucketQueueAlgorithm=buckets
        )
        return bench.time(lambda: _run(kind, graph), lambda done: answers.cores(done.scores()))

    return fastest({"ParK": time(False), "bucket queue": time(True)})


def forest(bench, source):
    nk, graph = _loaded(source)
    return bench.time(
        lambda: _run(nk.graph.SpanningForest, graph),
        lambda done: {"edges": done.getForest().numberOfEdges()},
    )


def matching(bench, source):
    nk, graph = _loaded(source)

    def describe(done):
        mates = np.array(done.getMatching().getVector(), np.uint64).astype(np.int64)  # none is -1
        firsts = np.flatnonzero(mates > np.arange(len(mates)))
        return answers.matching(source, firsts, mates[firsts])

    suitor = functools.partial(nk.matching.SuitorMatcher, sortSuitor=False)
    return bench.time(lambda: _run(suitor, graph), describe)
