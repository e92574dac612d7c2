"""The programs of the Graph Based Benchmark Suite, by their own clock, which leaves out loading.

None prints its whole answer. Where answers may rightly differ, only the program's own check of
its answer is to be had, and the report says so.
"""

import re
import statistics

import pyarrow as pa
import pyarrow.csv

from daskgraph._atomic import locate, replacing
from tests.benchmarks.inputs import adjacency
from tests.benchmarks.measure import Disagreement, Skip, Timing
from tests.benchmarks.peers.programs import number_in, output_of


def adjacency_file(bench, source):
    """A number on each line: the sizes, where each vertex's neighbours begin, and all of those."""
    path = bench.folder / f"{source.path.name}.adj"
    if not path.exists():
        matrix = adjacency(source)
        options = pyarrow.csv.WriteOptions(include_header=False, batch_size=2**16)
        with replacing(*locate(path)) as stream:
            stream.write(f"AdjacencyGraph\n{matrix.shape[0]}\n{matrix.nnz}\n".encode())
            for numbers in matrix.indptr[:-1], matrix.indices:
                pyarrow.csv.write_csv(pa.table({"number": numbers}), stream, options)
    return path


def _time(bench, source, program, describe, *flags, remark=""):
    """As on our side: the median after a round that warms up, or one round if that was long."""
    if bench.gbbs is None:
        raise Skip("no --gbbs folder was given")
    executable = bench.gbbs / f"{program}_main"
    if not executable.is_file():
        raise Skip(f"{executable.name} is not built in the --gbbs folder")
    path = adjacency_file(bench, source)

    def run(rounds, *flags):
        report = output_of(executable, "-s", "-rounds", rounds, *flags, path)
        return [float(time) for time in re.findall(r"Running Time: (\S+)", report)], report

    (first,), report = run(1, *flags)
    answer = describe(report)
    if first > bench.budget:
        return Timing(first, answer, ", ".join(filter(None, ["1 run", remark])))
    seconds, _ = run(1 + bench.repeats)
    return Timing(statistics.median(seconds[1:]), answer, remark)


def _counts(patterns):
    return lambda report: {fact: number_in(pattern, report) for fact, pattern in patterns.items()}


def _time_self_checked(bench, source, program, claim, approval, *flags):
    def describe(report):
        if not any(line.startswith(approval) for line in report.splitlines()):
            raise Disagreement(f"GBBS does not find its own answer to be {claim}")
        return {claim: True}

    return _time(bench, source, program, describe, *flags, remark="self-checked")


def components(bench, source):
    facts = {"components": r"n_cc = (\d+)", "largest component": r"largest_cc has size: (\d+)"}
    return _time(bench, source, "Connectivity", _counts(facts), "-stats")


def cores(bench, source):
    return _time(bench, source, "KCore", _counts({"largest core": r"k_\{max\} = (\d+)"}))


def triangles(bench, source):
    return _time(bench, source, "Triangle", _counts({"triangles": r"Num triangles = (\d+)"}))


def independent_set(bench, source):
    claim, approval = "a maximal independent set", "valid MaximalIndependentSet"
    return _time_self_checked(bench, source, "MaximalIndependentSet", claim, approval, "-verify")


def matching(bench, source):
    # Its check that no two pairs share a vertex is an assertion, which -DNDEBUG removes.
    return _time_self_checked(bench, source, "MaximalMatching", "a maximal matching", "Matching OK")


def color(bench, source):
    claim, flag = "a proper colouring", "-verify)"  # the program spells it with the bracket
    return _time_self_checked(bench, source, "GraphColoring", claim, "Valid coloring", flag)
