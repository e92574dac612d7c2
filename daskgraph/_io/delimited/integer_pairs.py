"""The fast path for text: lines that begin with two plain integers, read eight bytes at a time."""

from typing import Any

import numpy as np

from daskgraph._engine.kernels import Array, helper, if_small, kernel, popcount
from daskgraph._engine.kernels.intrinsics import word_at
from daskgraph._io.text import PADDING

BLANKS = 32  # the separator that stands for any run of spaces and tabs

_GAVE_UP, _TOO_LARGE = -1, -2


@if_small(lambda *_: None)  # the closer look needs no compiling
def integer_pairs(data: Array, sep: int, fewest: int, most: int) -> tuple[Array, Array] | None:
    """The first two columns of padded text, or None if any line needs a closer look.

    Each line must have from ``fewest`` to ``most`` fields.
    """
    if not 48 <= data[0] <= 57:
        return None
    for dtype in (np.uint32, np.int64):
        # A line has at least four bytes, and pages that are never written cost nothing.
        sources, targets = np.empty(len(data) // 4, dtype), np.empty(len(data) // 4, dtype)
        count = _read_pairs(data, sep, fewest, most, np.iinfo(dtype).max, sources, targets)
        if count != _TOO_LARGE:
            break
    return None if count < 0 else (sources[:count], targets[:count])


@helper
def first_flagged(flags: Any) -> Any:
    """The index of the lowest byte that is not zero, or 8."""
    return popcount(~flags & (flags - np.uint64(1))) >> 3


@helper
def opens_dict(data: Array, at: int) -> Any:
    """Whether ``{'`` stands here, as in the data column that NetworkX writes."""
    return word_at(data, at) & np.uint64(0xFFFF) == 0x277B


@helper
def _leading_number(word: Any) -> Any:
    """The value and the count of the digits that a word begins with."""
    digits = word ^ np.uint64(0x3030303030303030)
    above_nine = (digits + np.uint64(0x7676767676767676)) | digits
    count = first_flagged(above_nine & np.uint64(0x8080808080808080))
    digits <<= np.uint64((64 - 8 * count) & 63)
    twos = (digits * np.uint64(10 << 8 | 1) >> np.uint64(8)) & np.uint64(0x00FF00FF00FF00FF)
    fours = (twos * np.uint64(100 << 16 | 1) >> np.uint64(16)) & np.uint64(0x0000FFFF0000FFFF)
    return np.int64(fours * np.uint64(10000 << 32 | 1) >> np.uint64(32)), count


@kernel(writes="sources targets")
def _read_pairs(
    data: Array, sep: int, fewest: int, most: int, largest: int, sources: Array, targets: Array
) -> int:
    size = len(data) - PADDING
    other_sep = 9 if sep == BLANKS else sep
    at = rows = source = 0
    while at < size:
        target = byte = 0
        for side in range(2):
            word = word_at(data, at)
            source = target
            target, digits = _leading_number(word)
            byte = data[np.uint64(at + digits)]
            while digits >= 8 and 48 <= byte <= 57 and digits < 18:
                target = target * 10 + (byte - 48)
                digits += 1
                byte = data[np.uint64(at + digits)]
            if digits == 0 or ((word & np.uint64(255) == 48) & (digits > 1)):
                return _GAVE_UP
            if side == 0 and byte != sep and byte != other_sep:
                return _GAVE_UP
            at += digits + 1
        fields = 2
        while (byte == sep) | (byte == other_sep):
            start = at
            while data[np.uint64(at)] > 37 and data[np.uint64(at)] != sep:  # above " # and %
                at += 1
            if opens_dict(data, start) or (at == start and sep != BLANKS):
                return _GAVE_UP
            fields += at > start
            byte = data[np.uint64(at)]
            at += 1
        if (byte != 10 and byte != 13) or not fewest <= fields <= most:
            return _GAVE_UP
        if source | target > largest:
            return _TOO_LARGE
        sources[np.uint64(rows)], targets[np.uint64(rows)] = source, target
        rows += 1
        while data[np.uint64(at)] <= 13 and at < size:
            if data[np.uint64(at)] != 10 and data[np.uint64(at)] != 13:
                return _GAVE_UP
            at += 1
    return rows
