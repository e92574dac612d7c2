"""A partition's edges.

Inside the engine a vertex is its *number*: the rank of its id among all ids, as a uint32. So
numbers sort as ids do and do not depend on the partitioning. An edge's *key* packs two numbers
into a uint64.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from daskgraph._engine.kernels.arrays import (
    Array,
    Degrees,
    Flags,
    Indices,
    Keys,
    Offsets,
    Sized,
    Vertices,
)
from daskgraph._engine.kernels.grouping import count
from daskgraph._engine.kernels.jit import high_half, kernel, low_half, pack
from daskgraph._engine.kernels.numpy_fallback import if_small
from daskgraph._engine.kernels.radix import sort_in_place
from daskgraph._engine.kernels.renumbering import renumber

MAX_VERTICES = 2**32 - 5  # a prime, as the pairwise coin flips need
NONE = np.uint32(2**32 - 1)  # no vertex
NO_KEYS = np.empty(0, np.uint64)
NO_VERTICES = np.empty(0, np.uint32)


@dataclass(frozen=True)
class Edges(Sized):
    """Edges from tail to head, as sorted compressed rows over local indices into ``vertices``."""

    vertices: Vertices  # ascending
    offsets: Offsets  # the heads of local vertex i are heads[offsets[i]:offsets[i + 1]]
    heads: Indices

    @classmethod
    def from_keys(cls, keys: Keys, owned: range = range(0)) -> "Edges":
        """From (tail, head) keys, which are sorted in place. ``owned`` vertices are all listed."""
        _sort(keys)
        tails, starts = np.empty(len(keys), np.uint32), np.empty(len(keys) + 1, np.int64)
        heads = np.empty(len(keys), np.uint32)
        rows = _compress(keys, tails, starts, heads)
        del keys
        vertices, (local_tails, local_heads, _) = renumber(
            tails[:rows], heads[: starts[rows]], numbers(owned)
        )
        offsets = np.zeros(len(vertices) + 1, np.int64)
        offsets[1:][local_tails] = np.diff(starts[: rows + 1])
        return cls(vertices, np.cumsum(offsets, out=offsets), local_heads)

    @property
    def num_edges(self) -> int:
        return len(self.heads)

    def tails(self) -> Indices:
        """The local index of each edge's tail."""
        return row_indices(self.offsets)

    def keys(self) -> Keys:
        """The (tail, head) key of each edge."""
        return self._keys(False)

    def ordered_keys(self) -> Keys:
        """The (smaller end, larger end) key of each edge."""
        return self._keys(True)

    def _keys(self, smaller_first: bool) -> Keys:
        keys = np.empty(self.num_edges, np.uint64)
        _expand(self.vertices, self.offsets, self.heads, smaller_first, keys)
        return keys

    def local(self, owned: range) -> slice:
        """The local indices of a range of numbers."""
        ends = np.array([owned.start, owned.stop], np.uint32)
        return slice(*map(int, np.searchsorted(self.vertices, ends)))

    def degrees(self) -> Degrees:
        """How many of these edges meet each local vertex."""
        degrees = np.diff(self.offsets).astype(np.uint32)
        count(self.heads, degrees)
        return degrees

    def where(self, keep: Flags) -> "Edges":
        """The edges in a mask. All vertices stay listed."""
        before = np.zeros(self.num_edges + 1, np.int64)
        np.cumsum(keep, out=before[1:])
        return Edges(self.vertices, before[self.offsets], self.heads[keep])

    def among(self, keep: Flags) -> "Edges":
        """The edges with both ends in a mask of local vertices. Only their ends stay listed."""
        size = len(keep)
        used, heads = np.zeros(size, np.bool_), np.empty(self.num_edges + 1, np.uint32)
        vertices, offsets = np.empty(size + 1, np.uint32), np.zeros(size + 2, np.int64)
        _filter(self.offsets, self.heads, keep, used, offsets, heads)
        left = _drop_unused(
            self.vertices, used, np.empty(size, np.uint32), vertices, offsets, heads
        )
        return Edges(
            vertices[:left].copy(), offsets[: left + 1].copy(), heads[: offsets[left]].copy()
        )


class EdgeList(NamedTuple):
    """A message of edges."""

    key: Keys

    @property
    def num_edges(self) -> int:
        return len(self.key)


def numbers(owned: range) -> Vertices:
    return np.arange(owned.start, owned.stop, dtype=np.uint32)


def row_indices(offsets: Offsets) -> Indices:
    """For each entry of compressed rows, the row that it is in."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.uint32), np.diff(offsets))


def join(high: Array, low: Array) -> Keys:
    """Keys from their halves."""
    keys = high.astype(np.uint64)
    keys <<= np.uint64(32)
    keys |= low.astype(np.uint32, copy=False)
    return keys


def halves(keys: Keys) -> tuple[Vertices, Vertices]:
    words = np.ascontiguousarray(keys, "<u8").view("<u4")
    return words[1::2].astype(np.uint32), words[::2].astype(np.uint32)


_sort = if_small(np.ndarray.sort)(sort_in_place)


def _compress_small(keys: Keys, tails: Vertices, starts: Offsets, heads: Indices) -> int:
    high, low = halves(np.append(keys[:1], keys[1:][keys[1:] != keys[:-1]]))
    distinct, firsts = np.unique(high, return_index=True)
    rows = len(distinct)
    tails[:rows], starts[:rows], starts[rows], heads[: len(low)] = distinct, firsts, len(low), low
    return rows


@if_small(_compress_small)
@kernel(writes="tails starts heads")
def _compress(keys: Keys, tails: Vertices, starts: Offsets, heads: Indices) -> int:
    rows = size = 0
    for i in range(len(keys)):
        key = keys[i]
        if i == 0 or high_half(key) != tails[rows - 1]:
            tails[rows], starts[rows] = high_half(key), size
            rows += 1
        heads[size] = low_half(key)
        size += i + 1 == len(keys) or key != keys[i + 1]
    starts[rows] = size
    return rows


@kernel(writes="keys")
def _expand(
    vertices: Vertices, offsets: Offsets, heads: Indices, smaller_first: bool, keys: Keys
) -> None:
    for tail in range(len(vertices)):
        for edge in range(offsets[tail], offsets[tail + 1]):
            u, v = vertices[tail], vertices[heads[edge]]
            keys[edge] = pack(min(u, v), max(u, v)) if smaller_first else pack(u, v)


@kernel(writes="used new_offsets new_heads")
def _filter(
    offsets: Offsets,
    heads: Indices,
    keep: Flags,
    used: Flags,
    new_offsets: Offsets,
    new_heads: Indices,
) -> None:
    size = np.uint64(0)
    for tail in range(len(keep)):
        # An empty range, and not a branch, passes over a deleted tail.
        start, first = size, offsets[tail]
        for edge in range(np.uint64(first), np.uint64(offsets[tail + 1] if keep[tail] else first)):
            new_heads[size] = heads[edge]
            size += np.uint64(keep[heads[edge]])
        new_offsets[tail + 1] = size
        used[tail] = size > start
    for head in new_heads[:size]:
        used[head] = True


@kernel(writes="position vertices offsets heads")
def _drop_unused(
    old: Vertices,
    used: Flags,
    position: Indices,
    vertices: Vertices,
    offsets: Offsets,
    heads: Indices,
) -> int:
    left, edges = np.uint64(0), offsets[len(used)]
    for vertex in range(len(used)):
        position[vertex], vertices[left], offsets[left] = left, old[vertex], offsets[vertex]
        left += np.uint64(used[vertex])
    offsets[left] = edges
    for edge in range(edges):
        heads[edge] = position[heads[edge]]
    return int(np.int64(left))
