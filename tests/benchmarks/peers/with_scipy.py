"""SciPy's graph routines, with pyarrow to read for them."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from scipy import sparse
from scipy.sparse import csgraph

from tests.benchmarks import answers
from tests.benchmarks.inputs import adjacency, simple_edges


def file_components(bench, source):
    return bench.time(lambda: _file_components(source), answers.component_table)


def _file_components(source):
    kind = pa.string() if source.text_ids else pa.int32()
    table = pyarrow.csv.read_csv(
        source.path,
        pyarrow.csv.ReadOptions(column_names=["s", "t"]),
        pyarrow.csv.ParseOptions(delimiter="\t", quote_char=False),
        pyarrow.csv.ConvertOptions(
            column_types={"s": kind, "t": kind}, check_utf8=False, null_values=[]
        ),
    )
    if source.text_ids:
        coded = pa.chunked_array(table["s"].chunks + table["t"].chunks).dictionary_encode()
        numbers = np.concatenate([chunk.indices.to_numpy() for chunk in coded.chunks])
        ids = coded.chunks[-1].dictionary.to_pandas()
        return pd.DataFrame({"vertex": ids, "component": _labels(*np.split(numbers, 2), len(ids))})
    sources, targets = table["s"].to_numpy(), table["t"].to_numpy()
    present = np.zeros(max(sources.max(), targets.max()) + 1, bool)
    present[sources] = present[targets] = True
    labels = _labels(sources, targets, len(present))
    return pd.DataFrame({"vertex": np.flatnonzero(present), "component": labels[present]})


def _labels(sources, targets, count):
    # One direction, in the type that csgraph works in. Repeats do it no harm, so skip the sort.
    matrix = sparse.coo_array((np.ones(len(sources)), (sources, targets)), (count, count))
    matrix.has_canonical_format = True
    return csgraph.connected_components(matrix.tocsr(), directed=False)[1]


def forest(bench, source):
    """Weighted by their place in sorted order, the edges give the very forest that we give."""
    ends = simple_edges(source)
    weights = np.arange(1.0, len(ends[0]) + 1)
    matrix = sparse.csr_array((weights, ends), adjacency(source).shape)
    return bench.time(
        lambda: csgraph.minimum_spanning_tree(matrix),
        lambda tree: answers.edge_set(*tree.nonzero()),
    )
