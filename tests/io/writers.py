"""Each format written from its specification, independently of the readers.

A writer takes the number of vertices and a list of distinct pairs u < v from 0. It returns the
bytes, the arguments that `read` needs, and the contents that must come back.
"""

import bz2
import gzip
import io
import lzma
import struct
from itertools import accumulate

import pyarrow as pa
import pyarrow.parquet as pq

from tests.io.reading import simple

COMPRESSORS = {
    "gzip": lambda data: gzip.compress(data, mtime=0),
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}


def neighbours(n, edges):
    lists = [[] for _ in range(n)]
    for u, v in edges:
        lists[u].append(v)
        lists[v].append(u)
    return lists


def text(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()


def from_one(n, edges):
    return simple([(u + 1, v + 1) for u, v in edges], range(1, n + 1))


def snap(n, edges):
    return text([["# a comment"], *edges]), {"format": "edgelist"}, simple(edges)


def csv(n, edges):
    named = [(f'v "{u}",\nx', f"é{v}") for u, v in edges]
    rows = "".join('0.5,"{}",{}\n'.format(u.replace('"', '""'), v) for u, v in named)
    return f"weight,source,target\n{rows}".encode(), {}, simple(named)


def adjlist(n, edges):
    rows = [[u, *others] for u, others in enumerate(neighbours(n, edges))]
    return text(rows), {"format": "adjlist"}, simple(edges, range(n))


def mtx(n, edges):
    banner = ["%%MatrixMarket matrix coordinate real symmetric"]
    entries = [(v + 1, u + 1, "-1.5e3") for u, v in edges]
    return text([banner, ["% note"], (n, n, len(edges)), *entries]), {}, from_one(n, edges)


def mtx_array(n, edges):
    banner = ["%%MatrixMarket matrix array real symmetric"]
    values = [[2.5 * ((u, v) in edges)] for u in range(n) for v in range(u, n)]
    return text([banner, (n, n), *values]), {}, from_one(n, edges)


def metis(n, edges, fmt="0", ncon=1):
    sizes, weights, edge_weights = map(int, fmt.zfill(3))
    rows = [[n, len(edges), fmt, *[ncon] * (ncon > 1)], ["% note"]]
    for others in neighbours(n, edges):
        listed = [word for v in others for word in [v + 1, 99][: 1 + edge_weights]]
        rows.append([77] * (sizes + weights * ncon) + listed)
    return text(rows), {"format": "metis"}, from_one(n, edges)


def dimacs(n, edges):
    rows = [
        ["c note"],
        ["p edge", n, len(edges)],
        ["n 1 9"],
        *(("e", u + 1, v + 1) for u, v in edges),
    ]
    return text(rows), {}, from_one(n, edges)


def ligra(n, edges, weighted=False):
    lists = neighbours(n, edges)
    offsets = list(accumulate(map(len, lists), initial=0))[:-1]
    targets = [v for others in lists for v in others]
    words = ["Weighted" * weighted + "AdjacencyGraph", n, len(targets), *offsets, *targets]
    words += [-7] * len(targets) * weighted
    return text([word] for word in words), {}, simple(edges, range(n))


def gra(n, edges):
    words = [n, len(edges)]
    for u, others in enumerate(neighbours(n, edges)):
        words += [u, len(others), *others]
    return struct.pack(f"<{len(words)}i", *words), {}, simple(edges, range(n))


def gra_offsets(n, edges, code="i"):
    sizes = [8 + 4 * len(others) for others in neighbours(n, edges)]
    return struct.pack(f"<{n}{code}", *list(accumulate(sizes, initial=8))[:-1])


def parquet(n, edges):
    sides = [pa.array([edge[side] for edge in edges], pa.int32()) for side in (0, 1)]
    sink = io.BytesIO()
    pq.write_table(pa.table(sides, ["src", "dst"]), sink, row_group_size=7)
    return sink.getvalue(), {}, simple(edges)


TEXT_WRITERS = [snap, csv, adjlist, mtx, mtx_array, metis, dimacs, ligra]
WRITERS = [*TEXT_WRITERS, gra, parquet]
