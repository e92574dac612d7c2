"""The input files, which are made once and kept, and the graphs built from them."""

import functools
import gzip
import math
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq
from scipy import sparse

import daskgraph as dg
from daskgraph._atomic import locate, replacing
from daskgraph._partitioned.synthetic import rmat_edges
from tests.benchmarks import shapes
from tests.trees import shuffled

_CHUNK = 2**22
_TEXT = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")


@dataclass(frozen=True)
class Input:
    name: str
    path: Path
    rows: int | None = None  # lines of a generated file, repeats and loops included
    text_ids: bool = False

    def read(self, **options):
        return dg.read(self.path, **({"header": False} if self.text_ids else {}), **options)


def edge_file(path, chunks, first_line=""):
    """Unless the file is there, write the pairs of arrays that ``chunks()`` gives."""
    if not path.exists():
        with replacing(*locate(path)) as stream:
            stream.write(first_line.encode())
            for sources, targets in chunks():
                pyarrow.csv.write_csv(pa.table({"s": sources, "t": targets}), stream, _TEXT)
    return path


def gzipped(source):
    """One member at level 6, as the ``gzip`` command writes it."""
    path = source.path.with_name(f"{source.path.name}.gz")
    if not path.exists():
        with (
            source.path.open("rb") as plain,
            replacing(*locate(path)) as stream,
            gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed,
        ):
            shutil.copyfileobj(plain, packed)
    return replace(source, name=f"{source.name} as .gz", path=path)


def _as_text(numbers):
    """Twenty characters that sort in no relation to the numbers, as hashed record ids do."""
    scrambled = numbers.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) % np.uint64(2**53)
    digits = pc.utf8_lpad(pa.array(scrambled).cast(pa.string()), 16, "0")
    return pc.binary_join_element_wise("rec", digits, "-")


def rmat(bench, scale, rows=None, text_ids=False):
    """The edges as they were drawn: unsorted, with repeats and loops."""
    name = f"R-MAT {scale}" + (f", {rows:,} edges" if rows else "") + ", string ids" * text_ids
    rows = rows or 16 * 2**scale

    def chunks():
        for start in range(0, rows, _CHUNK):
            span = range(start, min(start + _CHUNK, rows))
            ends = rmat_edges(span, scale=scale, seed=0, a=0.57, b=0.19, c=0.19)
            yield map(_as_text, ends) if text_ids else ends

    path = bench.folder / f"rmat-{scale}-{rows}{'-text' * text_ids}.txt"
    return Input(name, edge_file(path, chunks), rows, text_ids)


def rmat_parquet(bench, scale, files):
    """The same edges as ``rmat``, in a folder of Parquet files."""
    rows, folder = 16 * 2**scale, bench.folder / f"rmat-{scale}-in-{files}"
    folder.mkdir(exist_ok=True)
    for index in range(files):
        if not (path := folder / f"part-{index:04}.parquet").exists():
            span = range(rows * index // files, rows * (index + 1) // files)
            sources, targets = (ends.astype(np.int64) for ends in rmat_edges(span, scale=scale))
            with replacing(*locate(path)) as stream:
                pq.write_table(pa.table({"source": sources, "target": targets}), stream)
    return Input(f"R-MAT {scale} in {files} Parquet files", folder, rows)


def uniform(bench, rows, text_ids):
    """Equally common ids, so that a block repeats few. As text they have 12 to 36 characters."""
    count = rows // 10

    def chunks():
        random = np.random.default_rng(0)
        ends = random.integers(0, count, (2, rows))
        names = pa.array(random.bytes(18).hex()[:size] for size in random.integers(12, 37, count))
        yield map(names.take, ends) if text_ids else ends

    name = f"{rows:,} edges among equally common ids" + ", long strings" * text_ids
    path = bench.folder / f"uniform-{rows}{'-text' * text_ids}.txt"
    return Input(name, edge_file(path, chunks), rows, text_ids)


def road_grid(bench):
    """A lattice with three in ten of its streets missing: low degrees and a long diameter."""
    side = math.isqrt(2 ** (bench.scale + 1))

    def chunks():
        ids = np.arange(side * side).reshape(side, side)
        random = np.random.default_rng(0)
        for sources, targets in [(ids[:, :-1], ids[:, 1:]), (ids[:-1], ids[1:])]:
            kept = random.random(sources.shape) < 0.7
            yield sources[kept], targets[kept]

    return Input(f"grid {side} x {side}", edge_file(bench.folder / f"grid-{side}.txt", chunks))


def mesh(bench):
    side = _side(bench, 1200)
    return _shuffled(bench, f"mesh {side} x {side}", shapes.mesh, side)


def geometric(bench):
    size = 1_000_000 * 2**bench.scale // 2**20
    return _shuffled(bench, f"geometric {size:,}", shapes.geometric, size)


def roads(bench):
    side = _side(bench, 900)
    return _shuffled(bench, f"roads {side} x {side}", shapes.roads, side)


def _side(bench, at_scale_20):
    return math.isqrt(at_scale_20**2 * 2**bench.scale // 2**20)


def _shuffled(bench, name, shape, size):
    path = bench.folder / f"{shape.__name__}-{size}.txt"
    return Input(name, edge_file(path, lambda: [shuffled(*shape(size))]))


def small_components(bench):
    """Matched records: groups of two to six, each a random tree, in shuffled rows."""
    groups = 2 ** (bench.scale - 1)

    def chunks():
        random = np.random.default_rng(0)
        sizes = random.integers(2, 7, groups)
        firsts = np.repeat(np.cumsum(sizes) - sizes, sizes)
        later = random.permutation(np.flatnonzero(np.arange(len(firsts)) > firsts))
        yield _as_text(later), _as_text(random.integers(firsts[later], later))

    path = edge_file(bench.folder / f"records-{groups}.txt", chunks)
    return Input(f"{groups:,} small components, string ids", path, text_ids=True)


def scored_pairs(folder, rows):
    """Parquet files of pairs and of records, as a record-linkage model gives them.

    Records come in runs of one to six duplicates. Each pair has a record and one a few places on,
    as blocking finds them, and scores high if they are of one run. The rows are shuffled.
    """
    pairs, records = folder / f"pairs-{rows}.parquet", folder / f"records-{rows}.parquet"
    if not pairs.exists():
        random, count = np.random.default_rng(0), rows // 3
        entity = np.repeat(np.arange(count), random.integers(1, 7, count))[:count]
        left, gap = np.divmod(random.choice(4 * (count - 4), rows, replace=False), 4)
        right, ids = left + gap + 1, _as_text(np.arange(count))
        noise = random.beta(1, 6, rows)
        scores = np.where(entity[left] == entity[right], 1 - noise, noise)
        pq.write_table(pa.table({"unique_id": ids.take(random.permutation(count))}), records)
        columns = {"unique_id_l": ids.take(left), "unique_id_r": ids.take(right)}
        with replacing(*locate(pairs)) as stream:
            table = pa.table({"match_probability": scores, **columns})
            pq.write_table(table, stream, row_group_size=122_880)  # as DuckDB writes
    return pairs, records


@functools.lru_cache(maxsize=2)
def built(source):
    return source.read()


@functools.lru_cache(maxsize=2)
def adjacency(source):
    """The symmetric matrix from which peers build their graphs. Row i is the i-th smallest id."""
    matrix = built(source).to_scipy()
    matrix.sort_indices()
    indices, offsets = (array.astype(np.int32) for array in (matrix.indices, matrix.indptr))
    return sparse.csr_array((np.ones(matrix.nnz, np.int32), indices, offsets), matrix.shape)


def simple_edges(source):
    """Each edge once and in sorted order, by the rows of ``adjacency``."""
    upper = sparse.triu(adjacency(source), format="coo")
    return upper.row, upper.col
