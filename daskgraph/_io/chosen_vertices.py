"""The subgraph among the vertices that a list, a Dask collection or a file names."""

from typing import Any

import dask
import numpy as np
import pyarrow as pa

from daskgraph._engine import Mail, Outbox, Run, Shards, indices
from daskgraph._engine.kernels import MAX_VERTICES, NO_VERTICES, Flags
from daskgraph._io.decision.vertices import Edges
from daskgraph._io.formats.vertex_list import plan_files
from daskgraph._io.intake import taking_in
from daskgraph._io.memory.listed import check_is_collection, in_type, listed_ids
from daskgraph._io.pieces import Options
from daskgraph._partitioned.block import Block
from daskgraph._partitioned.fetching import sending_data
from daskgraph._partitioned.graph import PartitionedGraph
from daskgraph._partitioned.ids import detached
from daskgraph._partitioned.routing import IdRanges
from daskgraph._partitioned.sizing import block_bytes
from daskgraph._partitioned.spans import block_count, spans
from daskgraph._partitioned.subgraph import Listed, flag_listed, induced, send_listed


def among_listed(graph: PartitionedGraph, vertices: Any) -> PartitionedGraph:
    check_is_collection(vertices)
    if graph.num_vertices == 0:  # its type of id may be no more than the default
        return graph
    if dask.is_dask_collection(vertices):  # within a job, Dask would warn of its span
        vertices = Shards.from_delayed(_partitions(vertices))
    with graph.job("subgraph") as job:
        if isinstance(vertices, range) and pa.types.is_integer(graph.id_type):
            return induced(job, graph, job.map("select", _in_range, graph.ids.each, vertices))
        return _among(job, graph, _send(job, vertices, IdRanges.of(job, graph)))


def among_file(
    graph: PartitionedGraph, path: str, column: Any, names: list[str], encoding: str | None
) -> PartitionedGraph:
    """The file is read as for ``vertices=``. ``names`` are those of the edges' id columns."""
    options = Options(block_bytes(), MAX_VERTICES, encoding=encoding)
    with taking_in(options.blocksize, graph.job("subgraph")) as intake:
        run = intake.run
        # The graph's ids show which column of the file holds ids, and whether its digits are text.
        intake.add_blocks("the graph", run.map("list", _as_block, graph.ids.each), None)
        edges = Edges(intake.count_ids, names, intake.parts)
        intake.add_plans(plan_files(run, path, column, edges, options))
        blocks = intake.blocks_of_files()
        if blocks is None or graph.num_vertices == 0:
            return among_listed(graph, [])
        sent = run.send("select", _send_block, blocks.each, IdRanges.of(run, graph), path)
        return _among(run, graph, sent)


def _among(run: Run, graph: PartitionedGraph, sent: Mail[Listed]) -> PartitionedGraph:
    return induced(run, graph, run.map("select", flag_listed, sent.inbox, graph.ids.each))


def _send(run: Run, vertices: Any, ranges: IdRanges) -> Mail[Listed]:
    if isinstance(vertices, Shards):
        return run.send("select", _send_partition, vertices.each, ranges, indices(len(vertices)))
    # A range is of the wrong kind here, which its first member shows.
    vertices = vertices[:1] if isinstance(vertices, range) else vertices
    ids = listed_ids(vertices, ranges.id_type, "vertices")
    cuts = spans(len(ids), block_count(len(ids), run.scheduler))
    parts = Shards.of([detached(ids[cut.start : cut.stop]) for cut in cuts])
    with sending_data():
        return run.send("select", send_listed, parts.each, ranges)


def _partitions(collection: Any) -> list[Any]:
    if not hasattr(type(collection), "to_delayed"):
        raise TypeError("vertices must be a Dask Series, frame or array; compute this one first")
    if hasattr(type(collection), "rechunk"):
        whole_rows = collection.rechunk({1: -1}) if collection.ndim == 2 else collection
        return list(whole_rows.to_delayed().ravel())
    return list(collection.to_delayed())


def _send_partition(values: Any, ranges: IdRanges, index: int) -> Outbox[Listed]:
    return send_listed(listed_ids(values, ranges.id_type, f"vertices, partition {index}"), ranges)


def _send_block(block: Block, ranges: IdRanges, path: str) -> Outbox[Listed]:
    return send_listed(in_type(block.ids, ranges.id_type, path), ranges)


def _as_block(ids: pa.Array) -> Block:
    return Block(ids, np.zeros(len(ids), np.uint32), NO_VERTICES, NO_VERTICES, 0)


def _in_range(ids: pa.Array, listed: range) -> Flags:
    """By arithmetic, as a range may be far longer than the graph."""
    values, listed = ids.to_numpy(), listed if listed.step > 0 else listed[::-1]
    if len(values):
        listed = listed[max(0, -((listed.start - int(values[0])) // listed.step)) :]
    if not len(values) or not listed or listed[0] > int(values[-1]):
        return np.zeros(len(values), np.bool_)
    first, last = listed[0], min(listed[-1], int(values[-1]))
    offsets = (values - values.dtype.type(first)).view(np.uint64)  # exact, where it matters
    on_step = offsets % np.uint64(listed.step) == 0 if listed.step < 2**64 else offsets == 0
    return (values >= first) & (values <= last) & on_step
