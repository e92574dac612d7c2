"""The tokeniser's work in NumPy, for text with no quotes or other rarities."""

from typing import Any

import numpy as np

from daskgraph._engine.kernels import Array
from daskgraph._io.delimited.integer_pairs import BLANKS
from daskgraph._io.text import PADDING

_RARE_LINE_STARTS = [0xEF, 26]  # of a byte-order mark, and DOS's end of file


def split_simple(data: Array, sep: int) -> tuple[Array, ...] | None:
    """Of padded text, the fields' starts and stops, and the rows' first fields and offsets.

    Then come two masks of rows: those that begin with "#" or "%", and the comments among them.
    """
    is_end = (data == 10) | (data == 13)
    is_blank = (data == 32) | ((data == 9) & (sep != 9))
    after = np.flatnonzero(is_end[:-1] & ((data[:-1] != 13) | (data[1:] != 10))) + 1
    offsets = np.append(0, after)
    offsets = offsets[offsets < len(data) - PADDING]
    if not data.all() or np.isin(data[offsets], _RARE_LINE_STARTS).any() or sep in b"#%":
        return None
    solid = np.flatnonzero(~is_blank)

    def skip_blanks(positions: Array) -> Any:
        return solid[np.searchsorted(solid, positions)]

    openings = skip_blanks(offsets)
    marked = np.isin(data[openings], list(b"#%"))
    comments = marked & (data[openings + 1] <= 32)
    if sep == BLANKS:
        changes = np.flatnonzero(np.diff(is_end | is_blank, prepend=True))
        starts, stops = changes[0::2], changes[1::2]
    else:
        ends = np.flatnonzero(is_end | (data == sep))
        starts = skip_blanks(np.append(0, ends[:-1] + 1))
        last = np.append(-1, solid)[np.searchsorted(solid, ends)]
        stops = np.maximum(last + 1, starts)
    rows = np.searchsorted(offsets, starts, "right") - 1
    filled_to = np.zeros(len(offsets) + 1, np.int64)  # the last is for a text with no row
    filled = np.flatnonzero(stops > starts)
    np.maximum.at(filled_to, rows[filled], filled + 1)
    filled_to[:-1][comments] = 0
    kept = np.arange(len(starts)) < filled_to[rows]
    starts, stops, rows = starts[kept], stops[kept], rows[kept]
    letters = data[starts]
    if np.isin(letters, list(b'"{')).any() or (letters[starts > openings[rows]] == 35).any():
        return None
    firsts = np.append(0, np.cumsum(np.bincount(rows, minlength=len(offsets))))
    return starts, stops, firsts, offsets, marked, comments
