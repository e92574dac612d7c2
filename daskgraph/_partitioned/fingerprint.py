"""A hash of a graph's ids and edges, whatever their order and partitioning."""

from typing import Any

import numpy as np
import pyarrow as pa

from daskgraph._engine import Run
from daskgraph._engine.kernels import Array, Edges, Indices, Offsets, Vertices, kernel, mix, pack
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.id_types import is_basic, name_of, part_types
from daskgraph._partitioned.ids import comparable
from daskgraph._partitioned.strings import buffers_of
from daskgraph._partitioned.weights import hash_weights


def fingerprint(run: Run, graph: PartitionedGraph) -> str:
    parts = run.collect("fingerprint", _hash, graph.edges.each, graph.ids.each, graph.owners.ranges)
    text = f"{graph.num_vertices} vertices, {graph.num_edges} edges, hash {sum(parts) % 2**64:016x}"
    if not is_basic(graph.id_type):
        text += f", ids of {' and '.join(map(name_of, part_types(graph.id_type)))}"
    if graph.weights is not None:
        parts = run.collect("fingerprint", _hash_weights, graph.edges.each, graph.weights.each)
        text += f", {graph.weight_type} weights with hash {sum(parts) % 2**64:016x}"
    return text


def _hash_weights(edges: Edges, weights: Array) -> int:
    return hash_weights(edges.ordered_keys(), weights)


def _hash(edges: Edges, ids: pa.Array, owned: range) -> int:
    total = int(_hash_edges(edges.vertices, edges.offsets, edges.heads))
    if len(ids) and not pa.types.is_integer(ids.type):
        total += int(_hash_ids(*buffers_of(comparable(ids)), owned.start))
    elif len(ids):
        digits = ids.to_numpy().astype("<u8").view(np.uint8)
        total += int(_hash_ids(8 * np.arange(len(ids) + 1), digits, owned.start))
    return total


@kernel()
def _hash_edges(vertices: Vertices, offsets: Offsets, heads: Indices) -> Any:
    total = np.uint64(0)
    for tail in range(len(vertices)):
        for head in heads[offsets[tail] : offsets[tail + 1]]:
            u, v = vertices[tail], vertices[head]
            total += mix(pack(min(u, v), max(u, v)))
    return total


@kernel()
def _hash_ids(starts: Offsets, data: Array, first: int) -> Any:
    total = np.uint64(0)
    for i in range(len(starts) - 1):
        state = mix(~(first + i))
        for byte in data[starts[i] : starts[i + 1]]:
            state = (state ^ np.uint64(byte)) * np.uint64(0x100000001B3)
        total += mix(state)
    return total
