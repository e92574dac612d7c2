"""Six algorithms beside GBBS on built graphs of several shapes, and how they do as a whole."""

import dataclasses
import statistics

from tests.benchmarks import inputs, ours
from tests.benchmarks.contest import Contest, Peer
from tests.benchmarks.measure import Skip
from tests.benchmarks.peers import gbbs
from tests.benchmarks.report import Figure, Line, Target

_ROUNDS = 3
_JOBS = {
    "Components": (ours.components, gbbs.components),
    "Independent set": (ours.luby, gbbs.independent_set),
    "Core numbers": (ours.cores, gbbs.cores),
    "Maximal matching": (ours.matching, gbbs.matching),
    "Greedy colouring": (ours.color, gbbs.color),
    "Triangles": (ours.triangles, gbbs.triangles),
}
_MEAN, _WORST = Target(0.8, 0.6), Target(2, 1)


def suite(bench):
    if bench.gbbs is None:
        raise Skip("no --gbbs folder was given")
    bench = dataclasses.replace(bench, repeats=min(bench.repeats, _ROUNDS))
    counted = []
    for source in inputs.rmat(bench, bench.scale), inputs.geometric(bench), inputs.mesh(bench):
        for line in _lines(bench, source):
            counted.append(line)
            yield line
    yield from _summary(counted)
    for line in _lines(bench, inputs.roads(bench)):
        yield dataclasses.replace(line, job=f"{line.job} (outside the mean)")


def _lines(bench, source):
    for job, (our_side, their_side) in _JOBS.items():
        peer = Peer(f"GBBS, medians of {bench.repeats}", their_side)
        yield from Contest(job, our_side, peer).on(bench, source)


def _summary(lines):
    mean, worst = (f"{kind} of the {len(lines)} ratios" for kind in ("Geometric mean", "Worst"))
    if any(line.absent for line in lines):
        yield Line(mean, target=_MEAN, absent="skipped: some are missing")
        yield Line(worst, target=_WORST, absent="skipped: some are missing")
        return
    columns = list(zip(*(line.ratios for line in lines)))
    means = (Figure(statistics.geometric_mean(ratios), "") for ratios in columns)
    yield Line(mean, tuple(means), target=_MEAN)
    highest = (max(zip(ratios, (line.job for line in lines))) for ratios in columns)
    yield Line(worst, tuple(Figure(ratio, "", job) for ratio, job in highest), target=_WORST)
