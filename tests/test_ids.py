import pickle

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._graph import partitioned
from daskgraph._partitioned import ids, strings
from daskgraph._partitioned.block import Block

# Few letters and shared prefixes, so that strings tie for whole words and differ only at the end.
awkward_text = st.builds(
    str.__add__,
    st.sampled_from(["", "a" * 7, "a" * 8, "https://example.org/people/"]),
    st.text("\0\1abÿ\U0001f600", max_size=10),
)


def text(values):
    return pa.array(values, pa.large_string())


def assert_numbered(encoded, columns, key=None):
    distinct, positions = encoded
    distinct.validate(full=True)
    assert distinct.to_pylist() == sorted({x for column in columns for x in column}, key=key)
    assert [distinct.take(at).to_pylist() for at in positions] == columns
    assert all(at.dtype == np.uint32 for at in positions)


@given(st.lists(st.lists(awkward_text, max_size=80), min_size=1, max_size=3), st.integers(0, 3))
def test_strings_are_numbered_in_bytewise_order(columns, skipped):
    slices = [text(["skipped"] * skipped + column + ["after"])[skipped:-1] for column in columns]
    assert_numbered(ids.encode(*slices), columns, str.encode)


@given(st.lists(awkward_text, max_size=200))
def test_colliding_hashes_merge_nothing(values):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strings, "_MULTIPLIER", np.uint64(0))
        assert_numbered(ids.encode(text(values)), [values], str.encode)


def test_strings_that_differ_only_in_trailing_zero_bytes():
    values = ["x" + "\0" * n for n in np.random.default_rng(0).permutation(700)]
    assert_numbered(ids.encode(text(values)), [values], str.encode)


@pytest.mark.parametrize("pattern", ["{}", "{:x}-{:x}", "a long shared beginning/{}/and an end"])
def test_many_strings(pattern):
    numbers = np.random.default_rng(1).integers(0, 40_000, (2, 50_000)).tolist()
    columns = [[pattern.format(n, n**3) for n in row] for row in numbers]
    assert_numbered(ids.encode(*map(text, columns)), columns, str.encode)


@given(st.lists(st.sets(awkward_text, max_size=30), max_size=5))
def test_merge_of_sorted_runs(sets):
    runs = [value for values in sets for value in sorted(values, key=str.encode)]
    for cuts in None, np.cumsum([0, *map(len, sets)]):
        distinct, positions = ids.merge(text(runs), cuts)
        assert_numbered((distinct, [positions]), [runs], str.encode)


@pytest.mark.parametrize("dtype", [np.uint32, np.int64, np.uint64])
@given(data=st.data())
def test_sparse_integers(dtype, data):
    info = np.iinfo(dtype)
    values = st.integers(info.min, info.max) | st.sampled_from([info.min, info.max, 0, 1])
    columns = data.draw(st.lists(st.lists(values, max_size=60), min_size=1, max_size=3))
    assert_numbered(ids.encode(*(np.array(column, dtype) for column in columns)), columns)


def test_many_sparse_integers():
    rng = np.random.default_rng(2)
    columns = rng.choice(rng.integers(-(2**31), 2**31, 30_000) << 32, (2, 50_000))
    assert_numbered(ids.encode(*columns), columns.tolist())


def test_star_with_long_ids_is_balanced():
    leaves = [f"{i:064}" for i in range(1, 100_001)]
    graph = dg.from_edges(pa.table({"a": ["0" * 64] * len(leaves), "b": leaves}), npartitions=8)
    assert graph.to_pandas()["target"].tolist() == leaves
    assert max(partitioned(graph).sizes) < 1.5 * len(leaves) / 8


@pytest.mark.parametrize("convert", [pa.array, lambda numbers: text(list(map(str, numbers)))])
@pytest.mark.parametrize("length", [0, 3])
def test_a_detached_slice_travels_alone(convert, length):
    some = convert(range(10_000)).slice(5000, length)
    sent = pickle.dumps(ids.detached(some))
    assert pickle.loads(sent).equals(some)
    assert len(sent) < 1000


@pytest.mark.parametrize(
    ("edges", "changed"),
    [
        ([(1, 0), (1, 2), (2, 3)], [(3, 0), (1, 2), (2, 3)]),
        ([(0, 1), (2, 3)], [(0, 3), (2, 1)]),
        ([(0, 1)], [(0, 2)]),
        ([("a", "b1")], [("a", "b2")]),
        ([("a", "bc")], [("ab", "c")]),
    ],
)
def test_a_digest_notices_a_change_but_not_the_order(edges, changed):
    def digest(pairs):
        text = isinstance(pairs[0][0], str)
        ends = (
            pa.array(side, pa.large_string()) if text else np.array(side) for side in zip(*pairs)
        )
        return Block.of(*ends).digest

    assert digest(edges) == digest(edges[::-1]) != digest(changed)
