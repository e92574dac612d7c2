"""Graphs whose ids are of every kind, made from sorted Python values."""

from datetime import UTC, date, datetime
from itertools import product
from uuid import UUID

import pyarrow as pa

from daskgraph._engine.steps.run import Run
from daskgraph._engine.steps.shards import Each
from daskgraph._graph import Graph
from daskgraph._io.columns import Parts, block_from_columns
from daskgraph._partitioned.build import build_graph

_WORDS = ["\0", "\0\0", "\0a", "\1", "a", "a\0", "a\0b", "ab", "b", "bc", "c", "ÿ", "\U0001f600"]
_RAW = [b"\0", b"\0\0", b"\0\xff", b"a", b"a\0", b"a\0\xff", b"\xff", b"\xff\0"]
_WIDE = [bytes([a, *[0] * 14, b]) for a, b in product([0, 1, 97, 127, 128, 255], repeat=2)]
_UUIDS = [UUID(bytes=raw) for raw in _WIDE]
_DAYS = [date(1969, 12, 31), date(1970, 1, 1), date(2024, 2, 29)]
_TIMES = [datetime(year, 6, 1, 1, 2, 3, tzinfo=UTC) for year in (1960, 2001, 2030)]

# The types of the parts, and ids in ascending order. Few of the bytes are valid text.
KINDS = {
    "uuid": ([pa.uuid()], _UUIDS),
    "digest": ([pa.binary(16)], _WIDE),
    "bytes": ([pa.large_binary()], sorted({*_RAW, *map(b"\xfe".join, product(_RAW, _RAW))})),
    "text, text": ([pa.large_string()] * 2, list(product(_WORDS, _WORDS))),
    "int32, uint64": (
        [pa.int32(), pa.uint64()],
        list(product([-(2**31), -1, 0, 1, 256, 2**31 - 1], [0, 1, 255, 256, 2**63, 2**64 - 1])),
    ),
    "text, uuid, int8": (
        [pa.large_string(), pa.uuid(), pa.int8()],
        list(product(_WORDS[3:7], _UUIDS[::9], [-128, -1, 0, 127])),
    ),
    "date, bool, time, digest": (
        [pa.date32(), pa.bool_(), pa.timestamp("s", "UTC"), pa.binary(16)],
        list(product(_DAYS, [False, True], _TIMES, _WIDE[::20])),
    ),
}


def column(values, types):
    """Python ids as an Arrow column, or as the columns of their parts."""
    if len(types) > 1:
        return Parts(column([v[i] for v in values], [kind]) for i, kind in enumerate(types))
    if types[0] == pa.uuid():
        raw = pa.array([value.bytes for value in values], pa.binary(16))
        return pa.ExtensionArray.from_storage(pa.uuid(), raw)
    return pa.array(values, types[0])


def graph_of_blocks(blocks, npartitions=2):
    """Each block is its sources, its targets, and perhaps its vertices."""
    with Run("read") as run:
        made = run.map("convert", _block, Each(blocks).each)
        return Graph(build_graph(run, made, npartitions))


def _block(columns):
    return block_from_columns(*columns, where="here")


def graph_of(types, edges, vertices=(), npartitions=2, blocks=1):
    cut = [(edges[i::blocks], vertices[i::blocks]) for i in range(blocks)]
    sides = [([u for u, _ in some], [v for _, v in some], lone) for some, lone in cut]
    return graph_of_blocks([[column(c, types) for c in block] for block in sides], npartitions)
