"""UUIDs and bytes as text, for the formats that hold nothing else."""

import numpy as np
import pyarrow as pa

from daskgraph._partitioned.id_types import TEXT, UUID, family
from daskgraph._partitioned.packing import digits_of, packed, rows_as_bytes
from daskgraph._partitioned.strings import buffers_of

_HEX = np.frombuffer(bytes(range(256)).hex().encode(), np.uint16)  # two digits for each byte
_DASHES = [8, 12, 16, 20]


def spelled(column: pa.Array) -> pa.Array:
    """UUIDs in their canonical form, bytes in hex, and any other column as it is."""
    if column.type == TEXT or family(column.type) not in ("UUIDs", "bytes"):
        return column
    if len(column) == 0:
        return pa.array([], TEXT)
    if column.type == UUID:
        digits = _HEX[digits_of(column)].view(np.uint8)
        return rows_as_bytes(np.insert(digits, _DASHES, ord("-"), axis=1)).view(TEXT)
    offsets, data = buffers_of(packed(column))
    buffers = 2 * (offsets - offsets[0]), _HEX[data[offsets[0] : offsets[-1]]]
    return pa.Array.from_buffers(TEXT, len(column), [None, *map(pa.py_buffer, buffers)])
