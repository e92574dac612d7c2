"""Hypothesis draws the graph, the kind of id, the partitions, the threads and `local-finish`."""

import random
from contextlib import nullcontext
from dataclasses import dataclass
from unittest.mock import patch

import dask
import networkx as nx
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._engine.kernels import parallel

IDS = {
    "dense": lambda rng, n: rng.sample(range(n), n),
    "signed": lambda rng, n: list({rng.randrange(-(2**63), 2**63) for _ in range(n)}),
    "unsigned": lambda rng, n: list({rng.randrange(2**64) for _ in range(n)}),
    "text": lambda rng, n: [
        f"{rng.choice(['', 'é', 'rec-0'])}{i}" for i in rng.sample(range(n), n)
    ],
}
SHAPES = {
    "sparse": lambda n, seed: nx.gnm_random_graph(n, n, seed),
    "dense": lambda n, seed: nx.gnp_random_graph(n, 0.45, seed),
    "geometric": lambda n, seed: nx.random_geometric_graph(n + 1, 0.35, seed=seed),
    "skewed": lambda n, seed: nx.powerlaw_cluster_graph(n + 5, 4, 0.8, seed),
    "caves": lambda n, seed: nx.relaxed_caveman_graph(n // 7 + 1, 7, 0.2, seed),
    "path": lambda n, seed: nx.path_graph(n),
    "wheel": lambda n, seed: nx.wheel_graph(n),
}


def fine_grained(grain):
    """A context in which so few elements are worth a thread, whatever tables it needs."""
    return patch.multiple(parallel, GRAIN=grain, TABLE_ENTRIES=1000)


@dataclass
class Case:
    reference: nx.Graph
    npartitions: int
    local_finish: int
    threads: int = 2  # which decide between two tiles and four
    grain: int | None = None

    def run(self, algorithm, *arguments, **options):
        edges, vertices = list(self.reference.edges), list(self.reference)
        graph = dg.from_edges(edges, vertices=vertices, npartitions=self.npartitions)
        settings = {"daskgraph.local-finish": self.local_finish, "num_workers": self.threads}
        with dask.config.set(settings), fine_grained(self.grain) if self.grain else nullcontext():
            return algorithm(graph, *arguments, **options)

    def rows(self, algorithm, *arguments, **options):
        return rows(self.run(algorithm, *arguments, **options))

    def in_one_piece(self):
        return Case(self.reference, 1, 0)


@st.composite
def cases(draw):
    size, seed = draw(st.integers(0, 45)), draw(st.integers(0, 2**16))
    graph = SHAPES[draw(st.sampled_from(list(SHAPES)))](size, seed)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    ids = IDS[draw(st.sampled_from(list(IDS)))](random.Random(seed), len(graph))
    return Case(
        nx.relabel_nodes(graph, dict(zip(graph, ids, strict=True))),
        draw(st.sampled_from([2, 3, 4, 9, 1, 17])),
        draw(st.sampled_from([0, "auto", 25, 0, "auto"])),
        draw(st.sampled_from([4, 2, 12])),
        draw(st.sampled_from([None, 16])),
    )


def rows(result):
    frame = result.to_pandas()
    return list(zip(*(frame[name].tolist() for name in frame)))


def edge_list(graph):
    return sorted(tuple(sorted(edge)) for edge in graph.edges)
