"""Parquet files with text ids, of which pairs and records are parsed by the same tasks."""

import dask
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import daskgraph as dg
from daskgraph._io import intake
from tests.io.reading import strict
from tests.strategies import rows

pytestmark = strict

IDS = [f"r{i:02}" for i in range(60)]
PAIRS = [(IDS[i], IDS[i + 1], i % 4 / 4) for i in range(40)]


@pytest.fixture
def read(tmp_path):
    def read(records, **options):
        pairs = pa.table(list(zip(*PAIRS)), ["id_l", "id_r", "p"])
        pq.write_table(pairs, tmp_path / "pairs", row_group_size=7)
        pq.write_table(pa.table(records), tmp_path / "records", row_group_size=25)
        scores = {"where": "p >= 0.5", "weight": "p"}
        return dg.read(tmp_path / "pairs", vertices=tmp_path / "records", **scores, **options)

    return read


@pytest.mark.parametrize(("blocksize", "threads"), [("auto", 1), ("auto", 3), (128, 2), (400, 2)])
@pytest.mark.parametrize(
    ("records", "column", "passes"),
    [
        ({"id": IDS[30:]}, None, 1),
        ({"name": IDS[:30], "key": IDS[30:]}, "key", 1),
        ({"town": ["x"] * 30, "key": IDS[30:]}, None, 2),  # the edges' ids show which
    ],
)
def test_all_ids_and_the_kept_edges(read, records, column, passes, blocksize, threads, monkeypatch):
    calls, parse = [], intake.parse
    monkeypatch.setattr(intake, "parse", lambda *args: calls.append(1) or parse(*args))
    with dask.config.set(num_workers=threads):
        graph = read(records, vertex_column=column, blocksize=blocksize)
    assert len(calls) == passes
    assert rows(graph) == [pair for pair in PAIRS if pair[2] >= 0.5]
    assert [row[0] for row in rows(dg.degree(graph))] == IDS
    assert graph._partitions.origin["rows left out"] == "20"


def test_a_fault_in_the_records_names_their_file(read):
    with pytest.raises(dg.InputError, match=r"records, row 26 .* the vertex is missing"):
        read({"id": [*IDS[:26], None]})
    with pytest.raises(dg.InputError, match=r"records has integer ids, but those of .*pairs"):
        read({"id": [1, 2]})


def test_text_beyond_ascii_is_checked(read):
    assert rows(dg.degree(read({"id": ["é"]})))[-1] == ("é", 0)
    broken = pa.array([b"a"] * 2000 + [b"\xc3", b"\xa9"]).view(pa.string())  # whole, it is valid
    with pytest.raises(dg.InputError, match=r"records is not a complete Parquet file .*UTF8"):
        read({"id": broken})
