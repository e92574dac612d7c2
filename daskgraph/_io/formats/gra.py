"""Binary .gra files of little-endian int32: n, m, then each vertex's id, degree and neighbours."""

import re
import struct
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from daskgraph._engine import Run
from daskgraph._engine.kernels import Array, kernel
from daskgraph._engine.steps.record import Shard
from daskgraph._errors import InputError
from daskgraph._io.files import File, find_files
from daskgraph._io.pieces import (
    NO_IDS,
    AsText,
    Columns,
    Notes,
    Options,
    Plan,
    ask_workers,
    count_mismatch,
)
from daskgraph._io.text import Span, Text

_HEADER = 8  # bytes, of the file and of each record
_OFFSETS_AT_ONCE = 2**20

_Cut = tuple[int, int]  # a vertex, and the offset of its record


def has_exact_size(head: bytes, size: int | None) -> bool:
    """Whether the size is just what the header implies, which hardly happens by chance."""
    if len(head) < _HEADER or size is None:
        return False
    vertices, edges = struct.unpack_from("<ii", head)
    starts_right = head[8:12] == bytes(4) if vertices else size == _HEADER
    return starts_right and size - _HEADER * (1 + vertices) in (8 * edges, 4 * edges)


def plan(run: Run, text: Text, options: Options) -> Plan:
    if text.size < _HEADER or text.size % 4:
        raise text.error("a .gra file consists of 4-byte numbers; this one may be truncated")
    vertices, edges = struct.unpack("<II", text.read(0, _HEADER).tobytes())
    declared = options.declared(text.name, 0, vertices)
    listed = (text.size - _HEADER * (1 + vertices)) // 4
    if listed < 0:
        raise text.error(f"{vertices:,} vertices need a larger .gra file; it may be truncated")
    if listed not in (edges, 2 * edges):
        raise count_mismatch(text.name, listed, 2 * edges, "neighbours")
    index, step = _offset_file(text, vertices, options), text.step(options.blocksize)
    if index:
        (cuts,) = ask_workers(run, "read offsets", partial(_cuts_by_index, vertices, step), [index])
    else:
        whole = Span(text, _HEADER, text.size)
        (cuts,) = ask_workers(run, "find records", partial(_cuts_by_walking, step), [whole])
    cuts = [(0, _HEADER), *cuts, (vertices, text.size)]
    by = f" or its offsets in {index.name}" if index else ""
    if any(a[1] > b[1] for a, b in pairwise(cuts)):
        raise text.error(f"the file{by} must be damaged, as the records are out of order")
    pieces = [_Records(text, start, stop, vertices, by) for start, stop in pairwise(cuts)]
    origin = {"format": "gra", "offsets": index.name if index else "none"}
    return Plan(text.name, pieces, origin, declared)


def _offset_file(text: Text, vertices: int, options: Options) -> Text | None:
    sizes = 4 * vertices, 8 * vertices
    if options.offsets:
        file, *others = find_files([options.offsets], options.storage_options)
        if others or file.size not in sizes:
            raise InputError(
                f"{file.name} does not hold one offset for each of the {vertices:,} vertices of "
                f"{text.name}; name the right file, or leave offsets= out"
            )
        return Text(file, size=file.size or 0)
    folder, _, name = text.file.path.rpartition("/")
    stem = re.sub(r"\.gra\b.*", "", name)
    for candidate in (stem, stem.replace("input", "header")):
        path = f"{folder}/{candidate}.dat"
        if path != text.file.path and text.file.fs.isfile(path):
            file = File.at(text.file.fs, path)
            if file.size in sizes[text.size >= 2**32 :]:
                return Text(file, size=file.size or 0)
    return None


def _cuts_by_index(vertices: int, step: int, index: Text) -> list[_Cut]:
    """The first record that begins in each block."""
    cuts: list[_Cut] = []
    block, width = 0, index.size // max(vertices, 1)
    for first in range(0, vertices, _OFFSETS_AT_ONCE):
        stop = min(first + _OFFSETS_AT_ONCE, vertices)
        offsets = index.read(first * width, stop * width).view(f"<u{width}").astype(np.int64)
        if (offsets % 4).any() or (first == 0 and offsets[0] != _HEADER):
            raise index.error("these are not the offsets of records; name the right offsets=")
        blocks = offsets // step
        new = np.flatnonzero(np.diff(blocks, prepend=block))
        cuts += zip((first + new).tolist(), offsets[new].tolist())
        block = int(blocks[-1])
    return cuts


def _cuts_by_walking(step: int, whole: Span) -> list[_Cut]:
    """As above, by hopping from degree to degree through the whole file."""
    cuts: list[_Cut] = []
    vertex, position, pending, base = 0, _HEADER, b"", _HEADER
    for chunk in whole.text.chunks(whole.start):
        pending += chunk
        words = np.frombuffer(pending, "<u4", len(pending) // 4)[(position - base) // 4 :]
        starts, end = _record_starts(words)
        offsets = position + 4 * starts
        new = np.flatnonzero(np.diff(offsets // step, prepend=cuts[-1][1] // step if cuts else 0))
        cuts += zip((vertex + new).tolist(), offsets[new].tolist())
        vertex, position = vertex + len(starts), position + 4 * end
        used = min(position - base, len(pending) // 4 * 4)
        pending, base = pending[used:], base + used
    return cuts


@dataclass(frozen=True)
class _Records:
    text: Text
    start: _Cut
    stop: _Cut
    vertices: int
    by: str

    @property
    def size(self) -> int:
        return self.stop[1] - self.start[1]

    @property
    def loans(self) -> list[Shard]:
        return Span(self.text, self.start[1], self.stop[1]).loans

    def parse(self, as_text: AsText, notes: Notes) -> Columns:
        (first, start), (last, stop) = self.start, self.stop
        words = self.text.read(start, stop).view("<u4").astype(np.uint32, copy=False)
        starts, end = _record_starts(words)
        owners = words[starts]
        in_order = len(owners) == last - first and (owners == np.arange(first, last)).all()
        if end != len(words) or not in_order:
            raise self.text.error(
                f"bytes {start:,} to {stop:,} are not the records of vertices {first:,} to "
                f"{last - 1:,}; the file{self.by} must be damaged, so fetch it again"
            )
        targets = np.delete(words, np.concatenate([starts, starts + 1]))
        sources = np.repeat(owners, words[starts + 1])
        if (outside := targets >= self.vertices).any():
            edge = outside.argmax()
            raise self.text.error(
                f"vertex {sources[edge]} has the neighbour {targets[edge]}, "
                f"outside the declared range, 0 to {self.vertices - 1:,}; correct it or the header"
            )
        return Columns(sources, targets, NO_IDS)


def _record_starts(words: Array) -> tuple[Array, int]:
    """The records whose id and degree lie in ``words``, and where the next one begins."""
    starts = np.empty(len(words) // 2 + 1, np.int64)
    count, end = _hop(words.astype(np.uint32, copy=False), starts)
    return starts[:count], end


@kernel(writes="starts")
def _hop(words: Array, starts: Array) -> tuple[int, int]:
    count = at = 0
    while at + 1 < len(words):
        starts[count] = at
        count += 1
        at += 2 + int(words[at + 1])
    return count, at
