"""Every format round-trips wherever the blocks are cut, and damage raises only InputError."""

import contextlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._io.delimited import conversion
from daskgraph._io.delimited.fields import Syntax, try_split
from daskgraph._io.delimited.integer_pairs import integer_pairs
from daskgraph._io.pieces import Notes
from daskgraph._io.text import PADDING, Lines, Remark, Text
from tests.depth import examples
from tests.io import writers
from tests.io.reading import contents, load, put, simple

each_writer = pytest.mark.parametrize("write", writers.WRITERS, ids=lambda write: write.__name__)


@st.composite
def graphs(draw):
    n = draw(st.integers(2, 12))
    pairs = [(u, v) for u in range(n) for v in range(u + 1, n)]
    return n, draw(st.lists(st.sampled_from(pairs), min_size=1, max_size=25, unique=True))


@each_writer
@examples(10)
@given(graph=graphs(), data=st.data())
def test_round_trip(write, tmp_path_factory, graph, data):
    raw, options, expected = write(*graph)
    if write in writers.TEXT_WRITERS and write is not writers.csv:
        raw = raw.replace(b"\n", data.draw(st.sampled_from([b"\n", b"\r\n", b"\r"])))
    blocksize = data.draw(st.integers(len(raw) // 12 + 1, len(raw) // 2 + 1))
    if write is writers.parquet:
        blocksize //= 8
    elif data.draw(st.booleans()):
        raw = data.draw(st.sampled_from(list(writers.COMPRESSORS.values())))(raw)
    options |= {"blocksize": blocksize, "npartitions": data.draw(st.integers(1, 3))}
    assert load(tmp_path_factory.mktemp("trip"), raw, **options) == expected


@each_writer
@pytest.mark.filterwarnings("ignore::UserWarning")
@examples(25)
@given(graph=graphs(), data=st.data())
def test_damage_raises_only_input_error(write, tmp_path_factory, graph, data):
    raw, options, _ = write(*graph)
    start = data.draw(st.integers(0, len(raw) - 1))
    junk = st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b" ", b"-", b"9" * 22, b"\xff"])
    raw = raw[:start] + data.draw(junk) + raw[start + data.draw(st.sampled_from([0, 1, 3, 999])) :]
    path = put(tmp_path_factory.mktemp("damage"), raw)
    # A damaged header can declare millions of vertices, which is valid but slow.
    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(dg.InputError):
        patch.setattr("daskgraph._read.MAX_VERTICES", 1000)
        graph = dg.read(path, blocksize=len(raw) // 3 + 1, **options)
        assert graph.num_edges <= len(raw)


def lines_of(raw):
    data = np.frombuffer(raw + b"\n" * PADDING, np.uint8)
    return Lines(Text(None, size=len(raw)), 0, data)


@examples(400)
@given(
    st.lists(st.sampled_from([*"0179 \t,\n\r#\"-{'", "12345678", "4294967296", "1 2\n", "3,4\n"])),
    st.sampled_from(b" ,\t"),
)
def test_fast_path_agrees_with_the_tokeniser(parts, sep):
    lines = lines_of(b"5%c" % sep + "".join(parts).encode())
    pairs = integer_pairs(lines.data, sep, 2, 3)
    if pairs is not None:
        fields = try_split(lines, Syntax(sep, quotes=True))
        firsts = fields.firsts[:-1][fields.widths > 0]
        assert set(fields.widths) <= {0, 2, 3}
        slow = conversion.ids(fields, [firsts, firsts + 1], frozenset(), Notes())
        assert [side.tolist() for side in pairs] == [side.tolist() for side in slow]


@examples(25)
@given(
    st.lists(st.integers(-(2**63), 2**63 - 1), min_size=2, max_size=8)
    | st.lists(st.integers(0, 2**64 - 1), min_size=2, max_size=8)
    | st.lists(st.integers(0, 18).map(lambda digits: 10**digits - 1), min_size=2, max_size=8)
)
def test_integers_come_back_exactly(tmp_path_factory, ids):
    edges = list(zip(ids, reversed(ids)))
    options = {"blocksize": 50, "header": False}
    assert load(tmp_path_factory.mktemp("ids"), writers.text(edges), **options) == simple(edges)


@examples(25)
@given(
    st.lists(st.text("ab ,;\t\"'\\\n\r#%é名", min_size=1, max_size=5), min_size=2, max_size=8),
    st.sampled_from(",\t;"),
    st.integers(8, 60),
)
def test_quoted_text_comes_back_exactly(tmp_path_factory, ids, sep, blocksize):
    edges = list(zip(ids, ids[1:] + ids[:1]))
    rows = [sep.join('"{}"'.format(end.replace('"', '""')) for end in edge) for edge in edges]
    path = put(tmp_path_factory.mktemp("ids"), "\n".join([f"source{sep}target", *rows]))
    assert contents(dg.read(path, blocksize=blocksize)) == simple(edges)


def split_random_bytes(rounds):
    """Run by the next test, in a process whose kernels check every index."""
    random = np.random.default_rng(0)
    alphabet = np.frombuffer(b'01999  \t,,\n\n\r#%""\\-.e+{\'\0\x1a\xef\xbb\xbf', np.uint8)
    for _ in range(rounds):
        letters = random.choice(alphabet, random.integers(2, 9))
        lines = lines_of(random.choice(letters, random.integers(40)).tobytes())
        sep, escape = (int(random.choice(list(choices))) for choices in (b" ,\t", b'"\\'))
        integer_pairs(lines.data, sep, 2, 5)
        fields = try_split(lines, Syntax(sep, True, escape, bool(random.integers(2))))
        assert (fields.starts <= fields.stops).all()
        assert (fields.stops <= lines.size).all()
        for convert in (
            lambda *a: conversion.numbers(*a, "", 0, 9),
            lambda *a: conversion.strings(*a, Notes()),
        ):
            with contextlib.suppress(Remark):
                convert(fields, np.arange(len(fields.starts)))


@pytest.mark.slow
def test_kernels_stay_in_bounds(tmp_path):
    code = (
        "from daskgraph._engine.kernels import numpy_fallback; numpy_fallback.ALLOWANCE = 0\n"
        "from tests.io.test_read_properties import *; split_random_bytes(50_000)"
    )
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], env=env, cwd=Path(__file__).parents[2])
    assert done.returncode == 0
