import io
import re
import shlex
import uuid
import warnings
from collections import defaultdict
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from itertools import combinations, pairwise

import dask
import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import daskgraph as dg
from daskgraph._cli import main
from daskgraph._graph import partitioned
from daskgraph._partitioned import spans
from tests.depth import examples
from tests.id_kinds import KINDS, column
from tests.io.reading import contents, put, simple, strict
from tests.watching import watch

pytestmark = strict

RAW = [bytes([i] * 16) for i in (0, 1, 255)]
KEYS = {
    "int8": pa.array([-128, 0, 127], pa.int8()),
    "uint64": pa.array([0, 2**63, 2**64 - 1, 2**64 - 2], pa.uint64()),
    "float": pa.array([0.1, 0.1 + 2**-56, 7.0, float("inf"), -float("inf"), 1e300]),
    "text": pa.array(["a", "A", "a ", "a\0", "7", "07", "é"]),
    "bytes": pa.array([b"\0", b"\0\0", b"\xff"]),
    "uuid": pa.ExtensionArray.from_storage(pa.uuid(), pa.array(RAW, pa.binary(16))),
    "bool": pa.array([False, True]),
    "date": pa.array([date(1969, 12, 31), date(1970, 1, 1)]),
    "timestamp": pa.array([-1, 0, 1, 10**9], pa.timestamp("ns", "UTC")),
    "time": pa.array([time(1), time(1, 0, 0, 1)]),
    "duration": pa.array([timedelta(0), timedelta(microseconds=-1)]),
    "decimal": pa.array(map(Decimal, ["0", "1", "10", "0.1", "-1", "0.000000001"])),
    "categorical": pa.array(["a", "b", "ab"]).dictionary_encode(),
    "struct": pa.array([{"a": "x", "b": "yz"}, {"a": "xy", "b": "z"}, {"a": "x", "b": "z"}]),
    "list": pa.array([[1, 2], [2, 1], [1, 3]]),
}
MEMBERS = {
    "integers": ([pa.int64()], [-(2**63), -3, 0, 2, 10, 11, 100, 2**40]),
    "unsigned": ([pa.uint64()], [0, 5, 9, 2**63, 2**64 - 1]),
    "text": ([pa.large_string()], ["10", "9", "B", "a", "ab", "é"]),
    **{name: (types, ids[::3][:10]) for name, (types, ids) in KINDS.items()},
}


def stars(members, *columns):
    """What `contents` should give, which is first held to the full cliques."""
    groups = defaultdict(set)
    for index, keys in enumerate(columns):
        for member, key in zip(members, keys):
            if key is not None:
                groups[index, key].add(member)
    vertices, edges = simple([(min(g), x) for g in groups.values() for x in g], members)
    cliques = nx.Graph(pair for group in groups.values() for pair in combinations(group, 2))
    parts = [nx.connected_components(g) for g in (cliques, nx.Graph(map(tuple, edges)))]
    assert {*map(frozenset, parts[0])} == {*map(frozenset, parts[1])}
    return vertices, edges


def files(folder, *tables):
    for index, table in enumerate(tables):
        pq.write_table(pa.table(table), folder / f"{index}.parquet")
    return folder


def lazy(*frames):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_delayed(list(map(dask.delayed, frames)), frames[0][:0], verify_meta=False)


def grouped(data, **options):
    return contents(dg.from_groups(data, **{"member": "id", "group": "key"} | options))


def objects(*keys):
    return pd.DataFrame({"id": range(len(keys)), "key": np.fromiter(keys, object)})


@pytest.mark.parametrize("kind", KEYS)
@examples(8)
@given(data=st.data())
def test_members_are_joined_to_the_smallest_of_each_group(kind, data, tmp_path_factory):
    types, ids = MEMBERS[data.draw(st.sampled_from(list(MEMBERS)))]
    pools = [KEYS[kind], KEYS[data.draw(st.sampled_from([kind, *KEYS]))]]
    codes = [st.none() | st.integers(0, len(pool) - 1) for pool in pools]
    rows = data.draw(st.lists(st.tuples(st.sampled_from(ids), *codes), min_size=6, max_size=25))
    members, *picks = map(list, zip(*rows))
    parts = column(members, types) if len(types) > 1 else [column(members, types)]
    names = [f"id{i}" for i in range(len(parts))]
    keys = [pool.take(pa.array(some, pa.int64())) for pool, some in zip(pools, picks)]
    table = pa.table([*parts, *keys], [*names, "a", "b"])
    cuts = [0, *sorted(data.draw(st.lists(st.integers(0, len(rows)), max_size=3))), len(rows)]
    pieces = [table[start:stop] for start, stop in pairwise(cuts)]
    form = data.draw(st.sampled_from(["parquet", "dask", "arrow"]))
    options = {"member": names, "group": ["a", "b"], "npartitions": data.draw(st.integers(1, 5))}
    if form == "parquet":
        table = files(tmp_path_factory.mktemp("groups"), *pieces)
        options["blocksize"] = data.draw(st.sampled_from([64, 2**20]))
    elif form == "dask":
        table = lazy(*(piece.to_pandas(types_mapper=pd.ArrowDtype) for piece in pieces))
    graph = dg.from_groups(table, **options)
    assert contents(graph) == stars(members, *picks)
    assert partitioned(graph).loops == 0


@given(data=st.data())
def test_text_files_on_any_block_size(data, tmp_path_factory):
    ids = data.draw(st.sampled_from([[9, 10, 100, -1, 2], ["u9", "u10", "a b", "x,y"]]))
    keys = st.sampled_from([None, "7", "07", "x", 'q"', "Ann Lee", "#fff"])
    rows = data.draw(st.lists(st.tuples(st.sampled_from(ids), keys, keys), max_size=20))
    frame = pd.DataFrame(rows, columns=["id", "email", "phone"])
    sep = data.draw(st.sampled_from(",;\t"))
    order = ["id", *data.draw(st.permutations(["email", "phone"]))]
    path = put(tmp_path_factory.mktemp("groups"), frame[order].to_csv(index=False, sep=sep))
    sizes = {
        "blocksize": data.draw(st.integers(16, 300)),
        "npartitions": data.draw(st.integers(1, 4)),
    }
    expected = stars(*([row[i] for row in rows] for i in range(3)))
    assert grouped(path, group=["email", "phone"], sep=sep, **sizes) == expected


@given(data=st.data())
def test_a_column_of_lists(data, tmp_path_factory):
    kind, ids = MEMBERS[data.draw(st.sampled_from(["integers", "unsigned", "text"]))]
    lists = data.draw(st.lists(st.none() | st.lists(st.sampled_from(ids), max_size=5), max_size=8))
    form = data.draw(
        st.sampled_from(["list", "large", "parquet", "dask", list, tuple, set, "numpy"])
    )
    table = pa.table(
        {"id": pa.array(lists, (pa.large_list if form == "large" else pa.list_)(*kind))}
    )
    if form == "parquet":
        table = files(tmp_path_factory.mktemp("groups"), table[:3], table[3:])
    elif form == "dask":
        table = lazy(table[:2].to_pandas(), table[2:].to_pandas(types_mapper=pd.ArrowDtype))
    elif form == "numpy":
        table = table.to_pandas()
    elif callable(form):
        table = pd.DataFrame({"id": np.fromiter((x and form(x) for x in lists), object)})
    rows = [(member, row) for row, some in enumerate(lists) for member in some or ()]
    graph = dg.from_groups(table, member="id", npartitions=data.draw(st.integers(1, 4)))
    assert contents(graph) == stars([m for m, _ in rows], [row for _, row in rows])
    assert partitioned(graph).loops == 0


def test_other_lists():
    fixed = pa.array([[9, 9], [3, 1], None, [2, 3]], pa.list_(pa.int8(), 2))[1:]
    assert grouped(pa.table({"id": fixed}), group=None) == simple([(1, 3), (2, 3)])
    assert grouped(pd.Series([[3, 1], {4}], name="id"), group=None) == simple([(1, 3)], [4])
    kind = pa.list_(pa.struct({"set": pa.string(), "n": pa.int64()}))
    parts = pa.table({"id": pa.array([[{"set": "b", "n": 1}, {"set": "a", "n": 2}]], kind)})
    assert grouped(parts, group=None) == simple([(("a", 2), ("b", 1))])


def test_views_inside_keys():
    view = pa.string_view()
    for key, kind in ({"a": "x"}, pa.struct([("a", view)])), (["x"], pa.list_(view)):
        table = pa.table({"id": range(4), "key": pa.array([key, None, key, key], kind)})
        assert grouped(table) == simple([(0, 2), (0, 3)], [1])
        assert grouped(table, where="id > 0") == simple([(2, 3)], [0, 1])


def test_polars():
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame({"id": ["c", "b", "a"], "key": ["x", "x", None], "n": [1, 2, 2]})
    for each in frame, frame.lazy(), frame.cast({"key": pl.Categorical}):
        assert grouped(each, group=["key", "n"]) == simple(["bc", "ab"])
        assert grouped(each, group=["key", "n"], where="id != 'a'") == simple(["bc"], "a")
    assert grouped(frame.group_by("n").agg("id"), group=None) == simple(["ab"], "c")
    assert grouped(frame.select("id", key=pl.struct("key")), group="key") == simple(["bc"], "a")


def test_delta(tmp_path):
    deltalake = pytest.importorskip("deltalake")
    table = pa.table({"id": [3, 2, 1], "key": ["x", "y", "x"]})
    deltalake.write_deltalake(tmp_path, table, partition_by="key")
    assert grouped(tmp_path) == simple([(1, 3)], [2])


def test_a_table_in_memory_is_cut_into_blocks(monkeypatch):
    monkeypatch.setattr(spans, "_MOST_ROWS", 3)
    ids, keys = [*range(20, 0, -1)], [None, *[i % 3 for i in range(19)]]
    assert grouped(pd.DataFrame({"id": ids, "key": keys})) == stars(ids, keys)
    assert grouped(pd.DataFrame({"id": [ids, [30]]}), group=None) == stars([*ids, 30], [0] * 20)


ALIKE = {
    "int and float": (pa.array([7, -7, 0], pa.int8()), pa.array([7.0, -7.0, -0.0])),
    "signs": (pa.array([2**63 - 1, 1]), pa.array([2**63 - 1, 1], pa.uint64())),
    "floats": (pa.array([0.5, 3], pa.float32()), pa.array([0.5, 3])),
    "text": (pa.array(["a", "é"]).dictionary_encode(), pa.array([b"a", "é".encode()])),
    "units": (pa.array([-1, 2], "timestamp[ms]"), pa.array([-(10**6), 2 * 10**6], "timestamp[ns]")),
    "zones": tuple(pa.array([1, 2], pa.timestamp("ms", x)) for x in ("UTC", "Asia/Tokyo")),
    "scales": tuple(pa.array([0, 10, Decimal("1.5")], pa.decimal128(20, x)) for x in (1, 12)),
    "fields": (pa.array([{"a": 1, "b": "x"}]), pa.array([{"b": "x", "a": 1.0}])),
}


@pytest.mark.parametrize("name", ALIKE)
def test_a_key_is_the_same_in_any_type_of_its_kind(name, tmp_path):
    one, other = ALIKE[name]
    size = len(one)
    tables = [{"id": range(size), "key": one}, {"id": range(10, 10 + size), "key": other}]
    files(tmp_path, *tables, {"id": [99], "key": [None]})
    for blocksize in 16, 2**20:
        expected = simple([(i, 10 + i) for i in range(size)], [99])
        assert grouped(tmp_path, blocksize=blocksize) == expected


OBJECTS = {
    "huge": [2**100, 2**100 + 1, -1, 2**64 - 1, 2**53 + 1, 2**53, 0.5, 2**2000],
    "text": ["a", "b"],
    "flags": [True, False],
    "uuid": [uuid.UUID(bytes=raw) for raw in RAW],
    "nanoseconds": [pd.Timestamp(1), pd.Timestamp(2), datetime(2020, 1, 1)],
    "zones": [datetime(2020, 1, 1, tzinfo=UTC), pd.Timestamp("2020", tz="Asia/Tokyo")],
    "dates": [date(2020, 1, 1), date(2020, 1, 2)],
    "decimals": [Decimal("1.10"), Decimal(11)],
    "tuples": [(1, "a"), (1, "b"), (1,), (1, "a", 2)],
    "sets": [frozenset([1, 9]), frozenset([1, 2])],
    "dicts": [{"a": 1, "b": "x"}, {"a": 2, "b": "x"}],
}


@pytest.mark.parametrize("name", OBJECTS)
def test_python_objects(name):
    keys = [*OBJECTS[name], None, None] * 2
    expected = stars(range(len(keys)), [None if x is None else repr(x) for x in keys])
    assert grouped(objects(*keys)) == expected
    assert grouped(lazy(*(objects(*keys)[i : i + 1] for i in range(len(keys))))) == expected


def test_pandas_types():
    for keys in (
        pd.Categorical([5, None, 5, None], categories=[5, "NA"]),
        pd.array([2**60 + 1, 2**60, 2**60 + 1, None], "Int64"),
        pd.PeriodIndex(["2020-01", None, "2020-01", None], freq="M"),
        pd.cut([1, 9, 2, 99], [0, 5, 10]),
        np.array([0.5, np.nan, 0.5, np.nan], np.float16),
    ):
        assert grouped(pd.DataFrame({"id": range(4), "key": keys})) == simple([(0, 2)], [1, 3])


@pytest.mark.parametrize(
    "key", ["", b"", float("nan"), [], [1, None], {"a": 1, "b": None}, {"a": ""}], ids=repr
)
def test_a_missing_key_joins_nothing(key):
    for data in objects(key, key), pa.table({"id": [0, 1], "key": [key, key]}):
        assert grouped(data) == simple([], [0, 1])


def test_keys_that_could_never_match_are_refused(tmp_path):
    files(tmp_path, {"id": [1], "key": [7]})
    paths = [tmp_path / "0.parquet", put(tmp_path, "id,key\n2,7\n")]
    for data in paths, objects(7, "7"), objects((7,), ("7",)):
        with pytest.raises(dg.InputError, match="in 'key' are numbers and others are text"):
            grouped(data)
    with pytest.raises(dg.InputError, match="column 'key' holds a complex"):
        grouped(objects(1j))


def test_keys_that_may_mislead_are_questioned(tmp_path):
    for kind in object, "str", "category":
        with pytest.warns(UserWarning, match="'NULL' in 'key' was read as a key, so the 2 rows"):
            assert grouped(objects("NULL", "NULL").astype({"key": kind})) == simple([(0, 1)])
    with pytest.warns(UserWarning, match="may have been rounded"):
        grouped(pd.DataFrame({"id": [0, 1], "key": [2**60 + 1, None]}))
    tags = objects(["a", "b"], ["a"])
    with pytest.warns(UserWarning, match="each list in 'key' is one key.*explode"):
        assert grouped(tags) == simple([], [0, 1])
    assert grouped(tags.explode("key")) == simple([(0, 1)])
    paths = [put(tmp_path, f"id,key\n{row}\n", f"{row[0]}.csv") for row in ("1,7", "2,7.0")]
    with pytest.warns(UserWarning, match="like 7 and others like 7.0"):
        assert grouped(paths) == simple([], [1, 2])


@pytest.mark.parametrize("mark", ["NA", "NULL", "\\N", "*", "#N/A"])
def test_marks_for_no_value_in_text(mark, tmp_path):
    text = "id,key\n1,x\n2,{0}\n3,{0}\n"
    with pytest.warns(UserWarning, match=f"line 3: {re.escape(mark)} in 'key' was read as a key"):
        assert grouped(put(tmp_path, text.format(mark))) == simple([(2, 3)], [1])
    assert grouped(put(tmp_path, text.format(f'"{mark}"'))) == simple([(2, 3)], [1])
    assert grouped(put(tmp_path, text.format(""))) == simple([], [1, 2, 3])


def test_text_layouts(tmp_path):
    headless = put(tmp_path, "1,,\n2,a,b\n3,,b\n")
    assert grouped(headless, member=0, group=[1, 2]) == simple([(2, 3)], [1])
    assert grouped(put(tmp_path, "id,a,b,key\n1,x,{'a': 1},k\n2,x,,k\n")) == simple([(1, 2)])
    assert grouped(put(tmp_path, "id,a,b,key\n1,x,\"{'a': 1}\",k\n2,x,{},k\n")) == simple([(1, 2)])
    named_alike = put(tmp_path, "id,key\nid,x\nid,key\nu,x\n")
    assert grouped(named_alike) == simple([("id", "u")])
    with pytest.warns(UserWarning, match="read as data"):
        assert grouped(put(tmp_path, "key,id\n#a,1\nb,2\n#a,3\n")) == simple([(1, 3)], [2])
    late_text = put(tmp_path, "id,key\n9,a\n10,a\n" + "11,a\n" * 30 + "x,a\n")
    with pytest.warns(UserWarning, match="all ids were read as text"):
        assert grouped(late_text, blocksize=32) == stars(["9", "10", "11", "x"], "aaaa")


def test_a_missing_member_is_named(tmp_path):
    table = pa.table({"key": ["a", "a", None], "id": [1, 2, None]})
    for data in table, table.to_pandas(), files(tmp_path, table), lazy(table.to_pandas()):
        with pytest.raises(
            dg.InputError, match=r"row 2 \(counting from 0\): the member is missing"
        ):
            grouped(data)
    for text in "key,id\na,1\na,\n", "id,key\n1,a\n,a\n":
        with pytest.raises(dg.InputError, match="line 3: the member is missing"):
            grouped(put(tmp_path, text))
    with pytest.raises(dg.InputError, match=r"row 2 \(counting from 0\): the member is missing"):
        grouped(pa.table({"id": [[1, 2, 3], None, [4, None]]}), group=None)


def test_where_and_vertices(tmp_path):
    table = pa.table({"id": [1, 2, 3, None], "key": ["NA", "NA", "NA", "a"], "p": [0, 1, 0, 0]})
    table = pa.concat_tables([table, pa.table({"id": [5, 6], "key": ["a", "a"], "p": [1, 1]})])
    text = table.to_pandas(types_mapper=pd.ArrowDtype).to_csv(index=False).replace("NA", "b")
    records = pd.DataFrame({"age": [1, 2], "id": [8, 9]})
    for data in (
        table,
        lazy(table.to_pandas()),
        files(tmp_path, table) / "0.parquet",
        put(tmp_path, text),
    ):
        graph = dg.from_groups(
            data, member="id", group="key", where="p > 0", vertices=records, vertex_column="id"
        )
        assert contents(graph) == simple([(5, 6)], [1, 2, 3, 8, 9])
        facts = {"member": "'id'", "group": "'key'", "rows left out": "3"}
        assert facts.items() <= partitioned(graph).origin.items()
        assert grouped(data, where="p > 0", vertices="p") == simple([(5, 6)], [0, 1, 2, 3])
    lists = pa.table({"id": [[1, 2], [3, 4, None]], "p": [1, 0]})
    assert grouped(lists, group=None, where="p > 0") == simple([(1, 2)], [3, 4])


def test_refusals(tmp_path):
    frame, text = objects("a", "a"), put(tmp_path, "id,key\n1,a\n")
    dg.from_groups(frame, member="id", group="key").save(tmp_path / "saved")
    frame.to_parquet(tmp_path / "hive", partition_cols=["key"])
    for data, options, message in [
        (text, {"group": None}, "no column of lists.*group="),
        (frame, {"group": None}, "row 0 .*is not a list of members.*group="),
        (pa.table(frame), {"group": None}, "row 0 .*is not a list of members.*group="),
        (text, {"group": "kye"}, "group='kye' is neither.*'id', 'key'"),
        (frame, {"group": "id"}, "both mean 'id'"),
        (frame, {"group": []}, "empty list"),
        (frame, {"sep": ","}, "sep= is for files"),
        (tmp_path / "saved", {}, "is a saved graph"),
        (tmp_path / "hive", {}, "only in the folders' names"),
    ]:
        with pytest.raises(ValueError, match=message):
            grouped(data, **options)
    assert grouped(dd.read_parquet(tmp_path / "hive")) == simple([(0, 1)])


def test_on_worker_processes(client, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 900, (600, 3)), columns=["id", "a", "b"])
    frame["id"] = "u" + frame["id"].astype(str)
    frame.to_csv(tmp_path / "rows.csv", index=False)
    expected = stars(*(frame[name].tolist() for name in frame))
    assert grouped(tmp_path / "rows.csv", group="a,b", blocksize=2000, npartitions=3) == expected
    assert grouped(frame, group=["a", "b"], npartitions=3) == expected

    def counted(part):
        with open(tmp_path / "calls", "a") as calls:
            calls.write("x")
        return part

    parts = dd.from_pandas(frame, 4)
    assert grouped(parts.map_partitions(counted, meta=parts._meta), group=["a", "b"]) == expected
    assert (tmp_path / "calls").read_text() == "xxxx"


def test_one_group_of_a_million_has_no_hot_spot(tmp_path):
    size, count = 10**6, 16
    table = pa.table({"id": np.random.default_rng(0).permutation(size), "key": np.zeros(size, int)})
    pq.write_table(table, tmp_path / "rows.parquet", row_group_size=size // count)
    with watch() as seen:
        graph = dg.from_groups(
            tmp_path, member="id", group="key", blocksize=size, npartitions=count
        )
    assert (graph.num_edges, partitioned(graph).loops) == (size - 1, 0)
    assert max(partitioned(graph).sizes) < 1.15 * size / count
    traffic = {phase: each.bytes for phase, each in seen.exchanges}
    assert traffic["offer keys"].shape == (count, count)
    assert traffic.pop("offer keys").sum() + traffic.pop("find smallest").sum() < 100 * count
    for phase, sent in traffic.items():
        assert max(sent.sum(0).max(), sent.sum(1).max()) < 2 * 16 * size / count, phase


def test_many_keys_are_spread_over_their_owners(tmp_path):
    keys = [f"https://example.org/page/{i}" for i in range(40_000)]
    table = pa.table({"id": range(len(keys)), "key": keys})
    pq.write_table(table, tmp_path / "rows.parquet", row_group_size=5000)
    with watch() as seen:
        graph = dg.from_groups(tmp_path, member="id", group="key", blocksize=80_000, npartitions=4)
    received = dict(seen.exchanges)["offer keys"].bytes.sum(0)
    assert graph.num_edges == 0
    assert received.max() < 0.4 * received.sum()


def command(line):
    with warnings.catch_warnings(action="always", category=UserWarning):
        return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


def labels(line):
    done = command(f"components {line} -o -")
    assert (done.exit_code, done.stderr) == (0, "")
    return pd.read_csv(io.StringIO(done.stdout))["component"].tolist()


def test_the_command(tmp_path):
    path = put(tmp_path, "id,email,phone,zip\n1,x,,\n2,x,5,\n3,,5,\n4,,x,9\n5,,,9\n")
    assert labels(f"{path} --member id --group email,phone") == [1, 1, 1, 4, 5]
    assert labels(f"{path} --member id --group email,phone --group zip") == [1, 1, 1, 4, 4]
    assert labels(f"{path} --member 0 --group 1,3 --where 'id > 1'") == [1, 2, 3, 4, 4]
    assert labels(f"{files(tmp_path, {'ids': [[2, 1], [3]]})}/0.parquet --member ids") == [1, 1, 3]
    summary = command(f"info {path} --member id --group email --group phone").stdout
    assert re.search(r"member +'id'\n\s*group +'email', 'phone'", summary)
    for option in "source", "target", "weight", "offsets":
        done = command(f"info {path} --member id --group email --{option} phone")
        assert (done.exit_code, f"leave out --{option}" in done.stderr) == (2, True)
    assert "--group needs --member" in command(f"info {path} --group email").stderr


@pytest.mark.parametrize("header", ["user_id,item_id", "User ID,Item ID"])
def test_the_warning_about_id_spaces_can_be_followed(header, tmp_path):
    path = put(tmp_path, f"{header}\n1,2\n2,3\n3,2\n")
    for data, make in (path, dg.read), (pd.read_csv(path), dg.from_edges):
        with pytest.warns(UserWarning, match="from_groups") as caught:
            make(data)
        member, group = re.search(
            "member='(.*?)' and group='(.*?)'", str(caught[0].message)
        ).groups()
        assert grouped(data, member=member, group=group) == simple([(1, 3)], [2])
    advice = re.search("use (--member .*) and (--group .*?), or", command(f"info {path}").stderr)
    assert labels(f"{path} {advice[1]} {advice[2]}") == [1, 2, 1]


def test_the_warning_about_a_table_of_vertices_can_be_followed(tmp_path):
    path = put(tmp_path, "id,country\n1,fr\n2,de\n3,fr\n")
    assert "use --member and --group if" in command(f"info {path}").stderr
    assert labels(f"{path} --member id --group country") == [1, 2, 1]
