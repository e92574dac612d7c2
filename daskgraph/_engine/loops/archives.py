"""Flat arrays as the bytes of a NumPy archive."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from daskgraph._engine.kernels.arrays import Array, Rows

_HEADER = re.compile(
    rb"\x93NUMPY\x01\x00..\{'descr': '(?P<type>[<>|][biuf]\d)', 'fortran_order': False, "
    rb"'shape': \((?P<length>\d+),\), \} *\n",
    re.DOTALL,
)


def archived(rows: Any) -> memoryview:
    buffer = io.BytesIO()
    np.savez(buffer, **rows)
    return buffer.getbuffer()


def unarchived(content: bytes) -> Rows:
    """``np.load`` parses headers as Python, which can fail on 3.11 if two threads do so."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {
            name.removesuffix(".npy"): _array(archive.read(name)) for name in archive.namelist()
        }


def _array(member: bytes) -> Array:
    header = _HEADER.match(member)
    if header is None:  # NumPy is free to spell it otherwise
        return np.asarray(np.load(io.BytesIO(member), allow_pickle=False))
    kind, length = header["type"].decode(), int(header["length"])
    return np.frombuffer(member, kind, length, header.end()).copy()
