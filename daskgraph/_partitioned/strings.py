"""Number strings in bytewise order: a hash table finds the distinct ones, a radix sort orders them.

Each distinct string is copied once into a *heap* of 64-bit words, as a *record*: one word that
packs its code and its length, then its bytes, padded with zeros. Codes count the strings in order
of appearance. A hash only says where to look: two strings are one only if all their bytes agree.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from daskgraph._engine.kernels import (
    AHEAD,
    Array,
    ahead,
    helper,
    high_half,
    if_small,
    kernel,
    low_half,
    pack,
    prefetch,
)
from daskgraph._engine.kernels.intrinsics import load_word, store_word
from daskgraph._errors import InputError

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)

_BATCH = 2**14  # strings between two looks at how full the table is
_MOST_WORDS = 2**32 - 1  # a slot has 32 bits for its record's place
_INSERTION_SORT = 24  # the longest range that is not worth a radix pass
_DIGIT_BITS = 12
_LINE = 64  # bytes


def _encode_small(columns: Sequence[pa.Array]) -> tuple[pa.Array, list[Array]]:
    distinct = pa.concat_arrays(columns).unique().sort()
    return distinct, [pc.index_in(x, distinct).to_numpy().astype(np.uint32) for x in columns]


@if_small(_encode_small)
def encode_strings(columns: Sequence[pa.Array]) -> tuple[pa.Array, list[Array]]:
    """The sorted distinct strings, and for each column their uint32 positions.

    The columns are all large_string, or all large_binary.
    """
    numbering = Numbering()
    codes = numbering.add(columns)
    distinct, rank = numbering.finish(columns[0].type)
    return distinct, [rank.take(some) for some in codes]


class Numbering:
    """Takes columns as they are read, so that their text need not be kept."""

    def __init__(self) -> None:
        self._heap, self._records = np.empty(1, np.uint64), np.empty(0, np.uint32)
        self._table = np.zeros(2, np.uint64)  # a slot packs a hash and a record's place, or is 0
        self._count, self._end = 0, 1

    def add(self, columns: Sequence[pa.Array], times: int = 1) -> list[Array]:
        """Each column's codes. About ``times`` so much is still to come, this included."""
        buffers = [buffers_of(column) for column in columns]
        left = sum(map(len, columns))
        words = 2 * left + sum(int(offsets[-1] - offsets[0]) for offsets, _ in buffers) // 8
        if self._end + words > _MOST_WORDS:
            raise InputError("one task was given over 32 GiB of ids; use more partitions")
        self._heap = _with_room(self._heap, self._end, words, times)
        self._records = _with_room(self._records, self._count, left, times)
        codes, left = [np.empty(len(column), np.uint32) for column in columns], left * times
        for (offsets, data), column_codes in zip(buffers, codes):
            for start in range(0, len(column_codes), _BATCH):
                self._add_batch(offsets[start:], data, column_codes[start : start + _BATCH], left)
                left -= min(_BATCH, len(column_codes) - start)
        return codes

    def _add_batch(self, offsets: Array, data: Array, codes: Array, left: int) -> None:
        count, end = self._count, self._end
        if 2 * (count + len(codes)) > len(self._table):
            room = min(4 * (count + len(codes)), 2 * (count + left))
            larger = np.zeros(1 << room.bit_length(), np.uint64)
            _rehash(self._table, larger)
            self._table = larger
        slots = np.empty(len(codes), np.uint64)
        _pack(offsets, data, _MULTIPLIER, self._heap, end, slots)
        tables = self._table, self._heap, self._records
        self._count, self._end = _intern(slots, *tables, count, end, codes)

    def finish(self, kind: pa.DataType) -> tuple[pa.Array, Array]:
        """The sorted distinct strings, and the position of each code there."""
        count, heap, records = self._count, self._heap[: self._end], self._records[: self._count]
        del self._table, self._heap, self._records
        keys, spare_keys = np.zeros(count, np.uint64), np.empty(count, np.uint64)
        stack = np.empty(3 * (count // 2 + 1), np.int64)
        counts = np.empty(2**_DIGIT_BITS, np.int64)
        _sort(heap, records, keys, np.empty_like(records), spare_keys, stack, counts)
        del keys, spare_keys, stack

        offsets, data = np.zeros(count + 1, np.int64), np.empty(heap.nbytes, np.uint8)
        rank = np.empty(count, np.uint32)
        _unpack(heap, records, offsets, data, rank)
        data.resize(offsets[-1], refcheck=False)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
        return pa.Array.from_buffers(kind, count, buffers), rank


def _with_room(array: Array, used: int, needed: int, times: int) -> Array:
    """For the case that no string repeats. Pages that stay untouched cost nothing."""
    if used + needed <= len(array):
        return array
    larger = np.empty(used + needed * times + _LINE, array.dtype)
    # The first record begins a line of the cache, so that fewer lie across two.
    larger = larger[-larger[1:].ctypes.data % _LINE // larger.itemsize :]
    larger[:used] = array[:used]
    return larger


def buffers_of(column: pa.Array) -> tuple[Array, Array]:
    """The offsets of a large_string or large_binary column, and the bytes that they point into."""
    if len(column) == 0:
        return np.zeros(1, np.int64), np.empty(0, np.uint8)
    _, offsets, data = column.buffers()
    letters = np.frombuffer(data or b"", np.uint8)
    if len(letters) < 8:  # kernels read a word at a time
        letters = np.pad(letters, (0, 8))
    return np.frombuffer(offsets, np.int64, len(column) + 1, 8 * column.offset), letters


def shortest(column: pa.Array) -> int:
    """The bytes of a column's shortest string, or many if it has none."""
    return int(np.diff(buffers_of(column)[0]).min(initial=2**62))


@helper
def word_before(data: Array, at: int, stop: int) -> Any:
    """Up to eight bytes before ``stop``, as a number that sorts as they do."""
    start = min(at, len(data) - 8)
    word = load_word(data, start) << np.uint64(8 * (at - start))
    beyond = np.uint64(8 * max(at + 8 - stop, 0))
    return word >> beyond << beyond


@helper
def _home(slot: Any, table: Array) -> Any:
    """Where the search for a hash begins. Homes ascend with hashes, so rehashing is sequential."""
    return (np.uint64(high_half(slot)) * np.uint64(len(table))) >> np.uint64(32)


@helper
def _words(first: Any) -> Any:
    """How many follow the first word of a record."""
    return (np.uint64(low_half(first)) + np.uint64(7)) >> np.uint64(3)


@kernel(writes="heap slots")
def _pack(
    offsets: Array, data: Array, multiplier: Any, heap: Array, end: int, slots: Array
) -> None:
    """Write each string as a record past the heap's end, and make the slot that would name it."""
    for i in range(len(slots)):
        start, stop = offsets[i], offsets[i + 1]
        record = end
        heap[np.uint64(record)] = stop - start
        digest = np.uint64(stop - start) * multiplier
        at = start
        while at < stop:
            word, at = word_before(data, at, stop), at + 8
            end += 1
            heap[np.uint64(end)] = word
            digest = (digest ^ word ^ (word >> np.uint64(32))) * multiplier
            digest ^= digest >> np.uint64(29)
        end += 1
        slots[i] = pack(high_half(digest * multiplier), record)


@kernel(writes="table heap records codes")
def _intern(
    slots: Array, table: Array, heap: Array, records: Array, count: int, end: int, codes: Array
) -> tuple[int, int]:
    """Code the records that ``_pack`` wrote, and move the new ones down to the heap's end."""
    one, last, usual = np.uint64(1), len(slots) - 1, _words(heap[end])
    for i in range(len(slots)):
        prefetch(table, _home(slots[min(i + 2 * AHEAD, last)], table))
        likely = low_half(table[_home(slots[min(i + AHEAD, last)], table)])
        prefetch(heap, likely)
        prefetch(heap, likely + usual)
        digest, mine = high_half(slots[i]), np.uint64(low_half(slots[i]))
        length = heap[mine]
        words = _words(length)
        place = _home(slots[i], table)
        while table[place]:
            record = np.uint64(low_half(table[place]))
            if high_half(table[place]) == digest and low_half(heap[record]) == length:
                word = words
                while word and heap[record + word] == heap[mine + word]:
                    word -= one
                if not word:
                    codes[i] = high_half(heap[record])
                    break
            place = (place + one) & np.uint64(len(table) - 1)
        if not table[place]:
            table[place], records[count], codes[i] = pack(digest, end), end, count
            heap[end], word = pack(count, length), one
            while word <= words:
                heap[np.uint64(end) + word] = heap[mine + word]
                word += one
            count, end = count + 1, end + int(np.int64(word))
    return count, end


@kernel(writes="larger")
def _rehash(table: Array, larger: Array) -> None:
    for slot in table:
        if slot:
            place = _home(slot, larger)
            while larger[place]:
                place = (place + np.uint64(1)) & np.uint64(len(larger) - 1)
            larger[place] = slot


@kernel(writes="records keys spare_records spare_keys stack counts")
def _sort(
    heap: Array,
    records: Array,
    keys: Array,
    spare_records: Array,
    spare_keys: Array,
    stack: Array,
    counts: Array,
) -> None:
    """Order the records. The stack holds unsorted ranges, with the word that their keys copy."""
    stack[0], stack[1], stack[2] = 0, len(records), 0
    top = 3 * (len(records) > 1)
    while top:
        top -= 3
        low, high, depth = stack[top], stack[top + 1], stack[top + 2]
        differing = np.uint64(0)
        for i in range(low, high):
            differing |= keys[np.uint64(i)] ^ keys[low]
        while differing == 0:
            longest = 0
            for i in range(low, high):
                prefetch(heap, records[min(i + AHEAD, len(records) - 1)] + depth)
                record = np.int64(records[np.uint64(i)])
                length = int(np.int64(low_half(heap[record])))
                longest = max(longest, length)
                keys[i] = heap[record + 1 + depth] if length > 8 * depth else np.uint64(0)
                differing |= keys[i] ^ keys[low]
            if longest <= 8 * depth:  # they differ only in how many zero bytes they end with
                for i in range(low, high):
                    keys[i] = low_half(heap[records[i]])
                    differing |= keys[i] ^ keys[low]
            depth += 1

        shift = np.uint64(0)
        if high - low <= _INSERTION_SORT:
            _insertion_sort(records, keys, low, high)
        else:
            shift = _radix_pass(
                records, keys, spare_records, spare_keys, counts, low, high, differing
            )
        start = low
        for i in range(low + 1, high + 1):
            if i == high or (keys[np.uint64(i)] ^ keys[np.uint64(start)]) >> shift:
                stack[top], stack[top + 1], stack[top + 2] = start, i, depth
                top += 3 * (i - start > 1)
                start = i


@helper
def _insertion_sort(records: Array, keys: Array, low: int, high: int) -> None:
    one = np.uint64(1)
    for i in range(low + 1, high):
        at = np.uint64(i)
        key, record = keys[at], records[at]
        while at > np.uint64(low) and keys[at - one] > key:
            keys[at], records[at] = keys[at - one], records[at - one]
            at -= one
        keys[at], records[at] = key, record


@helper
def _radix_pass(
    records: Array,
    keys: Array,
    spare_records: Array,
    spare_keys: Array,
    counts: Array,
    low: int,
    high: int,
    differing: Any,
) -> Any:
    """Order a range by the highest bits in which its keys differ. Return how many lie below."""
    bits = _DIGIT_BITS if high - low > 512 else 8
    shift = np.uint64(64 - bits)
    while shift and not differing >> (shift + np.uint64(bits - 1)):
        shift -= np.uint64(1)
    mask = np.uint64((1 << bits) - 1)
    for digit in range(1 << bits):
        counts[digit] = 0
    for i in range(np.uint64(low), np.uint64(high)):
        spare_keys[i], spare_records[i] = keys[i], records[i]
        counts[(keys[i] >> shift) & mask] += 1
    reached = low
    for digit in range(1 << bits):
        counts[digit], reached = reached, reached + counts[digit]
    for i in range(np.uint64(low), np.uint64(high)):
        bucket = (spare_keys[i] >> shift) & mask
        at = np.uint64(counts[bucket])
        keys[at], records[at] = spare_keys[i], spare_records[i]
        counts[bucket] += 1
    return shift


@kernel(writes="offsets data rank")
def _unpack(heap: Array, records: Array, offsets: Array, data: Array, rank: Array) -> None:
    for i in range(len(records)):
        coming = ahead(records, i, 2 * AHEAD)
        prefetch(heap, coming)
        prefetch(heap, coming + _words(heap[1]))
        word = np.int64(records[i])
        rank[high_half(heap[word])], offsets[i + 1] = i, offsets[i] + low_half(heap[word])
        for at in range(offsets[i], offsets[i + 1], 8):  # the next string overwrites the padding
            word += 1
            store_word(data, at, heap[np.uint64(word)])
