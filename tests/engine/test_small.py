"""The NumPy paths for small inputs, against the kernels that they stand in for."""

import math
import os
import subprocess
import sys
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._algorithms.shared.disjoint_sets import local_roots
from daskgraph._engine.kernels import grouping, numpy_fallback
from daskgraph._engine.kernels.edges import Edges, halves, join
from daskgraph._io.delimited import conversion
from daskgraph._io.delimited.fields import Syntax, try_split
from daskgraph._io.pieces import Notes
from daskgraph._io.text import PADDING, Lines, Text
from daskgraph._partitioned.block import Block
from tests.depth import examples

pairs = st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40)), max_size=60)


def assert_same_both_ways(call):
    with mock.patch.object(numpy_fallback, "ALLOWANCE", math.inf):
        plain = call()
    with mock.patch.object(numpy_fallback, "ALLOWANCE", 0):
        compiled = call()
    for ours, theirs in zip(plain, compiled, strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def columns(edges, dtype=np.uint32):
    return np.array(edges, dtype).reshape(-1, 2).T.copy()


def lines_of(raw):
    return Lines(Text(None, size=0), 0, np.frombuffer(raw + b"\n" * PADDING, np.uint8))


def test_the_allowance_is_spent_once(monkeypatch):
    monkeypatch.setattr(numpy_fallback, "ALLOWANCE", 10)
    which = numpy_fallback.if_small(lambda x: "plain" if x else NotImplemented)(
        lambda x: "compiled"
    )
    calls = [which(x) for x in (b"", b"1234", b"1234", b"1234", b"1")]
    assert calls == ["compiled", "plain", "plain", "compiled", "compiled"]


@examples(1500)
@given(
    st.lists(st.sampled_from([*"a1 \t,;\n\r"] * 4 + [*'#%"\0\x1a\x0b\ufeff', "{'", "# ", "\r\n"])),
    st.builds(Syntax, st.sampled_from(b" \t,#"), st.booleans(), tags=st.booleans()),
)
def test_splitting(letters, syntax):
    def split():
        found = try_split(lines_of("".join(letters).encode()), syntax)
        return found.starts, found.stops, found.firsts, found.offsets, found.kinds, not found.fault

    assert_same_both_ways(split)


@examples(300)
@given(
    st.lists(
        st.integers(0, 10**18).map(str)
        | st.sampled_from(["", "0", "007", "x", "a1", "+1", "1x", "-3", "1.0", '"a""b"', '"7"']),
        max_size=5,
    )
)
def test_conversion(cells):
    def convert():
        fields = try_split(lines_of(",".join(cells).encode()), Syntax(44, quotes=True))
        picked = np.arange(len(fields.starts))
        text = conversion.strings(fields, picked, Notes()).to_pylist()
        return *conversion._integers(fields, picked), text

    assert_same_both_ways(convert)


@given(pairs, st.sampled_from([np.uint32, np.int64, np.uint64, str]), st.sampled_from([1, 10**8]))
def test_blocks(edges, kind, spread):
    ends = columns(edges, np.int64) * spread
    if kind is str:
        ends = [pa.array(["éa\0"[x % 3] * (x % 11) for x in y], pa.large_string()) for y in ends]
    else:
        ends = (ends - 7).astype(kind)

    def make():
        block = Block.of(*ends)
        ids = block.ids.to_pylist()
        return ids, block.mentions, block.sources, block.targets, str(block.digest)

    assert_same_both_ways(make)


@given(pairs)
def test_edges_and_their_roots(edges):
    def make():
        made = Edges.from_keys(join(*columns(edges)), range(35, 45))
        return made.vertices, made.offsets, *halves(made.keys()), *local_roots(made)

    assert_same_both_ways(make)


@given(pairs, st.integers(1, 6), st.sampled_from(["union-find", "leader"]))
def test_components(edges, npartitions, method):
    def solve():
        graph = dg.from_edges(columns(edges).T, npartitions=npartitions)
        result = dg.connected_components(graph, method=method)
        return result.to_pandas().to_numpy(), result.rounds["bytes"].to_numpy()

    assert_same_both_ways(solve)


@pytest.mark.slow
@pytest.mark.parametrize(("head", "row"), [("# A graph\n", "{}\t{}\n"), ("from,to\n", "u{},u{}\n")])
def test_components_of_a_small_file_compile_nothing(tmp_path, head, row):
    edges = np.random.default_rng(0).integers(0, 100_000, (100_000, 2)).tolist()
    (tmp_path / "edges").write_text(head + "".join(row.format(*edge) for edge in edges))
    command = [sys.executable, "-m", "daskgraph", "components", tmp_path / "edges"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "compiling" not in done.stderr


def test_grouping():
    keys = np.random.default_rng(0).integers(0, 9, 200).astype(np.uint32)
    arguments = keys, 11, np.arange(200), keys / 2
    twin, compiled = grouping._group_small(*arguments), grouping.group(*arguments)
    assert [(x.dtype, x.tolist()) for x in twin] == [(x.dtype, x.tolist()) for x in compiled]
