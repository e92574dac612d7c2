"""Graphs from files."""

import gzip
import os
import re
from typing import Any

import numpy as np
from dask.utils import parse_bytes

from daskgraph._arguments import partition_count
from daskgraph._build.block import Block
from daskgraph._build.builder import build_graph
from daskgraph._config import setting
from daskgraph._engine.run import Output, Run
from daskgraph._engine.shards import Each
from daskgraph._errors import InputError
from daskgraph._graph import Graph
from daskgraph._io.pairs import BLANKS, PADDING, integer_pairs


def read(path: Any, *, npartitions: int | None = None, blocksize: Any = None) -> Graph:
    """Read a list of edges between integer ids."""
    npartitions, path = partition_count(npartitions), os.path.abspath(path)
    step, size = parse_bytes(blocksize or setting("blocksize")), os.path.getsize(path)
    ranges = [(0, 0)] if path.endswith(".gz") else [(i, i + step) for i in range(0, size, step)]
    with Run("read") as run:
        blocks = run.step("parse", _parse, path, Each(ranges)).state
        return build_graph(run, blocks, npartitions, {"format": "edgelist"})


def _parse(path: str, span: tuple[int, int]) -> Output:
    with (gzip.open if path.endswith(".gz") else open)(path, "rb") as file:
        if span[0]:
            file.seek(span[0] - 1)
            file.readline()
        size = span[1] - file.tell()
        text = file.read(max(size - 1, 0) if span[1] else -1)
        text += file.readline() if size > 0 else b""
    if b"#" in text:
        text = re.sub(rb"#.*\n", b"", text)
    pairs = integer_pairs(np.frombuffer(text + b"\n" * PADDING, np.uint8), BLANKS, 2, 2)
    if pairs is None:
        raise InputError(f"{path} is not a list of pairs of integers")
    return Output(Block.of(*pairs))
