"""GAP and PKT, which are executables. Both get a clean list: no repeats, and no gaps in its ids."""

import os
import re
import statistics
import subprocess

from tests.benchmarks.inputs import adjacency, edge_file, simple_edges
from tests.benchmarks.measure import THREADS, Skip, Timing

_PATIENCE = 150  # seconds


def output_of(*command):
    environment = os.environ | {"OMP_NUM_THREADS": str(THREADS), "PARLAY_NUM_THREADS": str(THREADS)}
    words = list(map(str, command))
    options = {"env": environment, "capture_output": True, "text": True, "check": True}
    try:
        return subprocess.run(words, timeout=_PATIENCE, **options).stdout
    except subprocess.TimeoutExpired:
        raise Skip(f"the peer gave no answer in {_PATIENCE} s") from None


def number_in(pattern, text):
    return int(re.search(pattern, text)[1])


def _gap(bench, source, program, trials):
    """The times of GAP's own clock, which leaves out loading, and its report."""
    if bench.gap is None:
        raise Skip("no --gap folder was given")
    for name in (program, "converter"):
        if not (bench.gap / name).is_file():
            raise Skip(f"{name} is not built in the --gap folder")
    binary = bench.folder / f"{source.path.name}.sg"
    if not binary.exists():
        text = edge_file(binary.with_suffix(".el"), lambda: [simple_edges(source)])
        draft = binary.with_suffix(".draft")
        output_of(bench.gap / "converter", "-s", "-f", text, "-b", draft)
        draft.rename(binary)
        text.unlink()
    report = output_of(bench.gap / program, "-f", binary, "-n", trials, "-a")
    return [float(time) for time in re.findall(r"Trial Time: +(\S+)", report)], report


def gap_components(bench, source):
    seconds, report = _gap(bench, source, "cc", bench.repeats + 1)
    # Vertices above the last one that has an edge are unknown to GAP.
    unseen = adjacency(source).shape[0] - number_in(r"Graph has (\d+) nodes", report)
    count = number_in(r"There are (\d+) components", report) + unseen
    return Timing(statistics.median(seconds[1:]), {"components": count})


def gap_triangles(bench, source):
    (seconds,), report = _gap(bench, source, "tc", 1)
    return Timing(seconds, {"triangles": number_in(r"(\d+) triangles", report)}, "1 run")


def pkt_decomposition(bench, source):
    """From its text file to its report, as our side goes from a text file to a table."""
    if bench.pkt is None:
        raise Skip("no --pkt executable was given")
    matrix = adjacency(source)
    sizes = f"{matrix.shape[0]} {matrix.nnz // 2}\n"
    path = edge_file(
        bench.folder / f"{source.path.name}.pkt", lambda: [simple_edges(source)], sizes
    )

    def describe(report):
        return {
            "largest": number_in(r"(?m)^Max-truss: (\d+)", report),
            "edges at it": number_in(r"Edges in Max-truss: (\d+)", report),
        }

    return bench.time(lambda: output_of(bench.pkt, path), describe, once=True)
