"""The client's peak memory while a result is joined or written, at ten times the rows."""

import tempfile

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow.dataset

import daskgraph as dg
from tests.benchmarks.footprint import resident_bytes
from tests.benchmarks.measure import Disagreement, in_fresh_process
from tests.benchmarks.ours import worker_processes
from tests.benchmarks.report import Figure, Line, Target

_PART_ROWS = 250_000


def _records(start, rows):
    numbers = np.arange(start, min(start + _PART_ROWS, rows)) * 1_000_003 % rows
    ids = "record-" + pd.Series(numbers).astype("string[pyarrow]")
    return pd.DataFrame({"id": ids, "other": ids.str[:-1] + "0"})


def _join(groups, records, folder):
    return groups.join(records, on="id")["component"].count().compute()


def _write(groups, records, folder):
    groups.write(folder)
    return pyarrow.dataset.dataset(folder).count_rows()


def _peak(use, rows, parent):
    """Of this whole process, from its start. It has the scheduler too."""
    with worker_processes(), tempfile.TemporaryDirectory(dir=parent) as folder:
        starts = range(0, rows, _PART_ROWS)
        records = dd.from_map(_records, starts, args=[rows], meta=_records(0, 1)[:0])
        groups = dg.connected_components(dg.from_edges(records, source="id", target="other"))
        if (found := use(groups, records, folder)) != rows:
            raise Disagreement(f"{found} rows came out, of {rows}")
        return Figure(resident_bytes("VmHWM") / 1e6, "MB")


def client_memory(bench):
    rows = max(1_000_000 * 2**bench.scale // 2**20, 100)
    for name, use in ("join onto a Dask frame", _join), ("write to a folder", _write):
        small, large = (in_fresh_process(_peak, use, n, bench.folder) for n in (rows, 10 * rows))
        job = f"The client's peak for {name}: {10 * rows:,} string ids, two worker processes"
        yield Line(job, (large,), f"{rows:,} ids", (small,), Target(1.2))
