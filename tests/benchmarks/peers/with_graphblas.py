"""graphblas-algorithms, on a graph that is already built."""

from tests.benchmarks import answers
from tests.benchmarks.inputs import adjacency
from tests.benchmarks.measure import THREADS, need


def k_truss(bench, source):
    algorithms, graphblas = need("graphblas_algorithms"), need("graphblas")
    graphblas.ss.config["nthreads"] = THREADS
    matrix = adjacency(source)
    graph, corner = (
        algorithms.Graph(graphblas.io.from_scipy_sparse(part))
        for part in (matrix, matrix[:99, :99])
    )
    algorithms.k_truss(corner, 3)  # loads its operators

    def describe(truss):
        rows, columns, _ = truss.matrix.to_coo()
        original = truss.id_to_key  # it numbers the remaining vertices afresh
        upper = rows < columns
        return answers.edge_set(*([original[i] for i in ends[upper]] for ends in (rows, columns)))

    return bench.time(lambda: algorithms.k_truss(graph, bench.k), describe, once=True)
