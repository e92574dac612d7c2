"""The graphs of a scaling study: the user's own, or generated ones of three shapes."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import daskgraph as dg
from daskgraph._arguments import integer
from daskgraph._engine.kernels import MAX_VERTICES
from daskgraph._graph import Graph
from daskgraph._partitioned.synthetic import Ends
from daskgraph.generate import _generate

_NAMES = {"rmat": "R-MAT", "random": "random", "star": "star-shaped"}


@dataclass(frozen=True)
class Workload:
    study: str
    name: str
    num_edges: Callable[[int], int]  # roughly, for a number of workers
    build: Callable[[int, int], Graph]  # for a number of workers, in a number of partitions


def fixed_graph(name: str, read: Callable[[int | None], Graph]) -> Workload:
    size = functools.cache(lambda: read(None).num_edges)
    return Workload("strong", name, lambda _: size(), lambda _, partitions: read(partitions))


def fixed(shape: str, scale: int, edges: int) -> Workload:
    _check_room(shape, scale, edges)
    return Workload(
        "strong",
        f"{_NAMES[shape]} {scale}, {edges:,} edges drawn",
        lambda _: edges,
        lambda _, partitions: _shaped(shape, scale, edges, 1, partitions),
    )


def growing(shape: str, scale: int, edges: int) -> Workload:
    _check_room(shape, scale, edges)
    return Workload(
        "weak",
        f"{_NAMES[shape]}, {edges:,} edges drawn a worker",
        lambda workers: edges * workers,
        functools.partial(_shaped, shape, scale, edges),
    )


def _check_room(shape: str, scale: int, edges: int) -> None:
    if shape == "random" and edges > (pairs := math.comb(2**scale, 2)):
        raise ValueError(
            f"a random graph of 2^{scale} vertices has at most {pairs:,} edges, not {edges:,}; "
            "raise --scale, or lower --edges and --edges-per-worker"
        )


def _shaped(shape: str, scale: int, edges: int, growth: int, partitions: int) -> Graph:
    if shape == "star":
        return star_shaped(2**scale, edges * growth, partitions)
    if shape == "random":
        return dg.generate.gnm(2**scale * growth, edges * growth, npartitions=partitions)
    doublings = (growth - 1).bit_length()
    return dg.generate.rmat(scale + doublings, edges * growth, npartitions=partitions)


def star_shaped(hubs: int, leaves: int, partitions: int) -> Graph:
    """The hubs have the smallest ids, and each leaf is tied to one of them at random."""
    n = integer("hubs + leaves", hubs + leaves, 0, MAX_VERTICES)
    spokes = functools.partial(_spokes, hubs)
    return _generate(f"star_shaped({hubs}, {leaves})", spokes, leaves, n, partitions)


def _spokes(hubs: int, rows: range) -> Ends:
    leaves = np.arange(hubs + rows.start, hubs + rows.stop)
    # A hash of the id, so that the graph does not depend on the partitions.
    hub = pd.util.hash_array(leaves) % np.uint64(hubs)
    return hub.astype(np.uint32), leaves.astype(np.uint32)
